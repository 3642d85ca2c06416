"""Takes a run to its final grid: slices are shifted in time, and then one interpolation does the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import Echo
from arcuate.images.grids import Grid
from arcuate.images.nifti import Image, iter_volumes
from arcuate.stages.preprocess.chunks import OnDisk, chunks, do_in_parallel, in_parallel, slabs
from arcuate.stages.preprocess.niimath import resample_run, shift_slices
from arcuate.stages.preprocess.source import RawRun, SliceTiming
from arcuate.stages.preprocess.warps import Placement

_PLAUSIBLE_T2STAR_S = (0.002, 0.5)


@dataclass(frozen=True)
class Resampler:
    raw_grid: Grid
    tr_s: float
    timing: SliceTiming | None
    kept: Flags
    """The volumes that are not censored."""
    motion: Floats
    """Volumes × 4 × 4, as `estimate_motion` gives it."""
    placement: Placement
    """Where the final grid lies in the run's representative volume."""

    def __call__(self, raw: OnDisk) -> OnDisk:
        """The run on its final grid. `raw` may be changed in place, and is returned if nothing moves."""
        if timing := self.timing:
            do_in_parallel(lambda slab: self._shift_slices(raw, slab, timing), slabs(raw))
        placement = self.placement
        is_still = np.allclose(self.motion, np.eye(4)) and not (placement.warp or placement.distortion)
        if is_still and placement.grid.moved(placement.matrix).matches(self.raw_grid):
            return raw
        return resample_run(raw, self.raw_grid, self.motion, placement)

    def combined(self, echoes: Sequence[Echo], source: RawRun) -> OnDisk:
        """The weighted sum of the echoes. They are read one at a time, and all have the same motion."""
        means = in_parallel(lambda echo: self.placement.pull(self._echo_mean(echo, source)), echoes)
        weights = echo_weights(np.stack(list(means), axis=3), [echo.time_s for echo in echoes])
        total = OnDisk((*self.placement.grid.shape, len(self.kept)))
        for index, echo in enumerate(echoes):
            _add(total, self(OnDisk.read(echo.file, source.drop, source.orientation)), weights[..., index])
        return total

    def mean(self, raw: OnDisk) -> Image:
        """The mean of the kept volumes, as they were acquired."""
        sums = in_parallel(lambda chunk: raw[..., chunk].T[self.kept[chunk]].sum(axis=0).T, chunks(raw))
        return Image(sum(sums, np.zeros(self.raw_grid.shape)) / max(self.kept.sum(), 1), self.raw_grid.affine)

    def _echo_mean(self, echo: Echo, source: RawRun) -> Image:
        total = np.zeros(self.raw_grid.shape, order="F")
        volumes = iter_volumes(echo.file, source.drop, None, source.orientation)
        for volume, kept in zip(volumes, self.kept, strict=True):
            if kept:
                total += volume
        return Image(total / max(self.kept.sum(), 1), self.raw_grid.affine)

    def _shift_slices(self, raw: OnDisk, slab: slice, timing: SliceTiming) -> None:
        """Replace each censored volume with the nearest kept one while shifting, so that it cannot spread."""
        data = raw[:, :, slab]
        usable = np.flatnonzero(self.kept)
        hidden = np.flatnonzero(~self.kept & self.kept.any())
        originals = data[..., hidden]
        for volume in hidden:
            data[..., volume] = data[..., usable[abs(usable - volume).argmin()]]
        times_s = timing.times_s[slab] if timing.axis == 2 else timing.times_s
        shift_slices(data, self.tr_s, times_s, timing.axis, timing.middle_s)
        data[..., hidden] = originals
        raw[:, :, slab] = data


def _add(total: OnDisk, echo: OnDisk, weights: Floats) -> None:
    in_order = np.asfortranarray(weights)[..., None]

    def add(chunk: slice) -> None:
        total[..., chunk] += echo[..., chunk] * in_order

    do_in_parallel(add, chunks(total))


def echo_weights(means: Floats, times_s: Sequence[float]) -> Floats:
    """Weights in proportion to TE·exp(−TE/T2*), which sum to 1 (Posse 1999).

    Each voxel's T2* comes from a straight line through the logarithms of its mean signals. Both arrays
    have the echoes along the last axis.
    """
    echo_s = np.array(times_s)
    centred = echo_s - echo_s.mean()
    decay_rate = -np.log(np.maximum(means, 1e-6)) @ centred / (centred @ centred)
    shortest_s, longest_s = _PLAUSIBLE_T2STAR_S
    weights = echo_s * np.exp(-echo_s * np.clip(decay_rate, 1 / longest_s, 1 / shortest_s)[..., None])
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)
