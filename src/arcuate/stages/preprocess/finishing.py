"""The last steps for a run that lies on its final grid: mask, scale, measure and smooth."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid, Smoother
from arcuate.images.motion import PARAMETERS, excursions, framewise_displacement
from arcuate.stages.preprocess.chunks import Volumes, chunks, do_in_parallel, each_volume, voxel_series
from arcuate.stages.preprocess.masks import blank_volumes, intensity_mask
from arcuate.stages.preprocess.nuisance import (
    TISSUES,
    Confounds,
    chosen_regressors,
    compcor,
    dvars,
    tissue_masks,
    tissue_means,
)
from arcuate.stages.preprocess.settings import Censor, Preprocess

_FEWEST_VOLUMES = 3


@dataclass(frozen=True)
class Finished:
    mask: Flags
    confounds: Confounds
    tsnr: float | None
    """The median voxel's mean over its standard deviation in time, before smoothing."""
    unusable: str
    """Why the run is excluded, if it is."""


def finish(
    data: Volumes,
    brain: Flags | None,
    measured: Confounds,
    settings: Preprocess,
    unusable: str = "",
    tr_s: float | None = None,
    tissues: Floats | None = None,
) -> Finished:
    """Censor, mask and scale a run, and measure its confounds. `data` is scaled in place.

    `measured` holds the motion, and any columns that another tool supplied. PET has no `tr_s`. `tissues` is
    from `noise_tissues`, where the study's confounds need it.
    """
    confounds = with_censoring(measured, blank_volumes(data), settings.censoring)
    kept = confounds["censored"] == 0
    mask = intensity_mask(data, kept)
    if brain is not None:
        mask &= brain
    if tr_s and (limit := settings.censoring.std_dvars) and mask.any() and kept.sum() >= _FEWEST_VOLUMES:
        kept &= dvars(data, mask, kept)["std_dvars"] <= limit
        confounds["censored"] = (~kept).astype(int)
    tsnr = _median_tsnr(data, mask, kept)
    noise = {} if tissues is None else tissue_masks(tissues, mask)
    unusable = unusable or _why_unusable(kept, mask, tsnr, settings)
    if tissues is not None and not unusable and len(noise) < len(TISSUES):
        unusable = "Its mask does not reach the deep white matter and the ventricles, as `confounds` needs"
    if unusable:
        confounds["censored"][:] = 1
    means = _global_signal(data, mask)
    if settings.scale and not unusable:
        factor = settings.scale / means[kept].mean()
        _scale(data, np.float32(factor))
        means *= factor
    confounds |= {"global_signal": means, **tissue_means(data, noise)}
    regressors = chosen_regressors(confounds, settings.confounds)
    if tr_s and not unusable:
        confounds |= dvars(data, mask, kept)
        if noise and "acompcor" in settings.confounds:
            regressors |= compcor(data, np.logical_or(*noise.values()), kept, tr_s)
    confounds |= regressors
    confounds |= {f"nuisance_{name}": column for name, column in regressors.items()}
    return Finished(mask, confounds, tsnr, unusable)


def smoothed(data: Volumes, grid: Grid, fwhm_mm: float, mask: Flags) -> Iterator[Floats]:
    """The volumes in turn, so that one thread can compress them while others smooth."""
    if not fwhm_mm:
        return each_volume(np.asfortranarray, data)
    smoother = Smoother(grid, fwhm_mm, mask)
    return each_volume(lambda volume: np.asfortranarray(smoother(volume)), data)


def with_censoring(measured: Confounds, blank: Flags, limits: Censor) -> Confounds:
    """The motion parameters, framewise displacement, `censored`, and any regressors in `measured`."""
    motion = np.column_stack([measured.get(name, np.zeros(len(blank))) for name in PARAMETERS])
    displacement = measured.get("framewise_displacement", framewise_displacement(motion))
    shift_mm, rotation_deg = excursions(motion)
    censored = blank | (measured.get("censored", 0) != 0)
    censored |= shift_mm > (limits.translation_mm or np.inf)
    censored |= rotation_deg > (limits.rotation_deg or np.inf)
    censored |= displacement > (limits.displacement_mm or np.inf)
    return {
        **dict(zip(PARAMETERS, motion.T, strict=True)),
        "framewise_displacement": displacement,
        "censored": censored.astype(int),
        **{name: column for name, column in measured.items() if name.startswith("nuisance_")},
    }


def _global_signal(data: Volumes, mask: Flags) -> Floats:
    positions = np.flatnonzero(mask.T)
    if not positions.size:
        return np.zeros(data.shape[3])
    return np.fromiter(each_volume(lambda volume: volume.T.take(positions).mean(dtype=float), data), float)


def _scale(data: Volumes, factor: np.float32) -> None:
    def multiply(chunk: slice) -> None:
        data[..., chunk] *= factor

    do_in_parallel(multiply, chunks(data))


def _median_tsnr(data: Volumes, mask: Flags, kept: Flags) -> float | None:
    """None for a run in which nothing changes."""
    some = tuple(index[:: max(mask.sum() // 5000, 1)] for index in np.nonzero(mask))
    series = voxel_series(data, some)[:, kept].astype(float)
    if not series.size:
        return None
    mean, spread = series.mean(axis=1), series.std(axis=1)
    varies = spread > 1e-6 * mean
    return float(np.median(mean[varies] / spread[varies])) if varies.any() else None


def _why_unusable(kept: Flags, mask: Flags, tsnr: float | None, settings: Preprocess) -> str:
    if not kept.any():
        return "Every volume was censored"
    if 1 - kept.mean() > settings.censoring.most or kept.sum() < min(_FEWEST_VOLUMES, len(kept)):
        return f"{(~kept).sum()} of {len(kept)} volumes were censored"
    if not mask.any():
        return "No voxel of the brain stays above zero; images must not be demeaned"
    return "The images are constant in time" if tsnr is None and len(kept) > 1 else ""
