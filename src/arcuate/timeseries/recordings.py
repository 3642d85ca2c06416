"""A subject's prepared runs as recordings for seed correlation, whether they are images or tables."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.dataset import REST, Exclusion, Segment
from arcuate.images.nifti import read_masked, read_on_grid, read_volume
from arcuate.images.voxels import Voxels
from arcuate.tables.series import series_values
from arcuate.timeseries.blocks import Event, segment_modulation, segment_timeline
from arcuate.timeseries.confounds import read_confounds
from arcuate.timeseries.correlation import Recording, Request, SeedCorrelations
from arcuate.timeseries.designs import WHOLE_RUN, TaskDesign
from arcuate.timeseries.segments import without_gaps
from arcuate.timeseries.settings import Connectivity


@dataclass(frozen=True)
class Locations:
    """What is correlated with a seed: the voxels of a grid, or else the columns of tables."""

    grid: Voxels | None
    columns: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns) if self.grid is None else len(self.grid)

    def regions(self, masks: Mapping[str, Path | None]) -> dict[str, Integers]:
        """The locations of each region, from its mask or from its name."""
        if self.grid is None:
            return {name: np.array([self.columns.index(name)]) for name in masks}
        return {
            name: self.grid.locations(values_on(self.grid, file) > 0) for name, file in masks.items() if file
        }

    def correlate(
        self,
        segments: Iterable[Segment],
        requests: Sequence[Request],
        regions: Mapping[str, Integers],
        settings: Connectivity,
    ) -> SeedCorrelations:
        """One subject's seed maps. Runs that hold none of the conditions are not read."""
        if self.grid is None:
            settings = settings.model_copy(update={"standardize": False})
        order = None if self.grid is None else self.grid.numbered.T[self.grid.mask.T]
        correlations = SeedCorrelations(requests, regions, len(self), settings, self.grid, order)
        wanted = {name for one in requests if one.seed in correlations.regions for name in one.conditions}
        for segment in segments:
            events = segment_timeline(segment)
            held = {REST, *(condition for _, _, condition in events)} if events else {segment.task}
            if wanted & {WHOLE_RUN, *held}:
                correlations.add(self._recording(segment, events))
        return correlations

    def _recording(self, segment: Segment, events: list[Event]) -> Recording:
        confounds = read_confounds(segment)
        censored = confounds.censored
        if self.grid is None:
            values = series_values(segment.data, self.columns)[1]
            series, gaps = without_gaps(values[segment.start : segment.stop])
            censored = censored | gaps
        else:
            series = read_masked(segment.data, self.grid.mask, segment.start, segment.stop, as_stored=True).T
        return Recording(
            segment.run,
            series,
            segment.tr_s,
            segment.task,
            events,
            censored,
            confounds.nuisance,
            segment_modulation(segment),
            np.nan if segment.removed_per_volume is None else segment.removed_per_volume * len(series),
        )


def read_grid(masks: Iterable[Path | None]) -> Voxels:
    """The voxels that all of a subject's brain masks share. A blank mask belongs to a run that failed."""
    images = [read_volume(file) for file in dict.fromkeys(masks) if file]
    usable = [image.data > 0 for image in images if image.data.any()]
    return Voxels(np.all(usable, axis=0) if usable else images[0].data > 0, images[0].affine)


def common_grid(segments: Mapping[str, Sequence[Segment]]) -> tuple[Voxels, list[Exclusion]]:
    """The voxels that subjects share. Those on another grid than most, or with no mask, are left out."""
    grids = {subject: read_grid(one.mask for one in runs) for subject, runs in segments.items()}
    kinds = {
        subject: (grid.mask.shape, tuple(grid.affine.round(3).flat)) if grid.mask.any() else None
        for subject, grid in grids.items()
    }
    counts = Counter(kind for kind in kinds.values() if kind)
    usual = counts.most_common(1)[0][0] if counts else None
    matching = [grid for subject, grid in grids.items() if kinds[subject] == usual]
    reason = "left out of maps over subjects, as its mask is blank or on another grid than the others'"
    excluded = [Exclusion(subject, "", reason) for subject, kind in kinds.items() if kind != usual]
    return Voxels(np.all([grid.mask for grid in matching], axis=0), matching[0].affine), excluded


def values_on(grid: Voxels, file: Path) -> Floats:
    return read_on_grid(file, grid.mask.shape, grid.affine)


def pooled_request(
    seed: str,
    conditions: Sequence[str],
    given: Sequence[str],
    segments: Sequence[Segment],
    settings: Connectivity,
) -> Request:
    """One map over some conditions, by the method that their design allows. By default, all steady ones."""
    design = TaskDesign.of(segments, settings)
    chosen = tuple(conditions) or design.default_conditions()
    return Request(seed, chosen, tuple(given), design.method_for(conditions))
