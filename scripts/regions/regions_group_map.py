"""The group's seed map that selects a region, as z scores."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import special

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.images.maps import in_blocks
from arcuate.images.nifti import write_image
from arcuate.stages.regions.settings import ByCorrelation
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.recordings import Locations, common_grid, pooled_request
from arcuate.timeseries.seed_maps import seed_map
from arcuate.timeseries.settings import Connectivity


def main(
    out: Outputs,
    segments: dict[str, list[Segment]],
    masks: dict[str, dict[str, Path]],
    selector: ByCorrelation,
    connectivity: Connectivity,
) -> list[Exclusion]:
    """Read the subjects' runs and their `masks` of the seeds, and write the group's map of z."""
    grid, excluded = common_grid(segments)
    locations = Locations(grid)
    settings = connectivity.model_copy(update={"standardize": True})

    subjects = [subject for subject in segments if subject not in {one.subject for one in excluded}]
    mapped: list[str] = []

    def subject_maps() -> Iterator[Floats]:
        for subject in subjects:
            runs = segments[subject]
            request = pooled_request(selector.seed, selector.condition, selector.partial, runs, settings)
            regions = locations.regions({name: files[subject] for name, files in masks.items()})
            correlations = locations.correlate(runs, [request], regions, settings)
            excluded.extend(Exclusion(subject, *skipped) for skipped in correlations.excluded)
            try:
                yield seed_map(correlations, request).z
                mapped.append(subject)
            except NoData as reason:
                excluded.append(Exclusion(subject, "", str(reason)))
                yield np.full(len(grid), np.nan)

    z = [
        group_z(block[np.isin(subjects, mapped)], mapped)
        for block in in_blocks(subject_maps(), len(subjects), len(grid))
    ]
    write_image(out["map"], grid.image(np.nan_to_num(np.concatenate([[], *z])), 0), grid.affine)
    return excluded


def group_z(maps: Floats, subjects: list[str]) -> Floats:
    """The one-sample t of subjects × voxels as z, where everyone has a value. A lone map is its own."""
    if len(subjects) < 2:
        return maps.sum(axis=0)
    test = group_test(Question(), subjects, maps)
    return np.where(test.n == len(subjects), -np.sign(test.t) * special.ndtri(test.p / 2), np.nan)


if __name__ == "__main__":
    run(main)
