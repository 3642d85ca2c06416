"""Search for new regions: propose them in one split, test them in the other, swap and repeat."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Integers
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.images.anatomy import with_labels
from arcuate.images.maps import Space
from arcuate.images.nifti import write_image
from arcuate.stages.connections.analyses import PlannedSplit
from arcuate.stages.connections.columns import PROPOSAL_COLUMNS, ROUND_SUBJECT_COLUMNS
from arcuate.stages.connections.rounds import RegionSearch, SearchSplit
from arcuate.stages.connections.settings import Rounds
from arcuate.tables.results import write_result
from arcuate.timeseries.correlation import Request, SeedCorrelations
from arcuate.timeseries.recordings import Locations, common_grid
from arcuate.timeseries.settings import Connectivity


def main(
    out: Outputs,
    splits: tuple[PlannedSplit, PlannedSplit],
    seeds: dict[str, tuple[str, ...]],
    masks: dict[str, dict[str, Path | None]],
    columns: list[str],
    settings: Rounds,
    connectivity: Connectivity,
    space: Space,
    adult_mni: bool = False,
) -> list[Exclusion]:
    """Reads the runs of two splits, and the masks of the regions that the search starts from or avoids.

    Writes each proposal with its test, the subjects' values and, for images, the proposed regions.
    """
    sessions = [session for split in splits for session in split.segments.values()]
    runs = {
        subject: [segment for session in sessions for segment in session.get(subject, [])]
        for subject in masks
    }
    grid, excluded = (None, []) if columns else common_grid(runs)
    locations = Locations(grid, columns)
    left_out = {exclusion.subject for exclusion in excluded}
    regions_of = {
        subject: locations.regions(files) for subject, files in masks.items() if subject not in left_out
    }

    def measure(
        split: PlannedSplit,
        subject: str,
        session: str,
        requests: Sequence[Request],
        frozen: Mapping[str, Integers],
    ) -> SeedCorrelations | None:
        segments, regions = split.segments[session].get(subject), {**regions_of[subject], **frozen}
        return locations.correlate(segments, requests, regions, connectivity) if segments else None

    subjects, free = list(regions_of), np.ones(len(locations), bool)
    first, second = (
        SearchSplit(
            split.name,
            subjects,
            partial(measure, split),
            tuple(split.conditions),
            split.method,
            split.question,
        )
        for split in splits
    )
    rounds = RegionSearch((first, second), settings, connectivity, free, grid, columns)
    starting = [region for regions in regions_of.values() for region in regions.values()]
    rounds.reserve(np.unique(np.concatenate(starting)))
    table = pd.DataFrame(rounds.run(seeds), columns=list(PROPOSAL_COLUMNS))
    table = table.assign(effect=first.question.effect, covariates=", ".join(first.question.adjusted_for))
    write_result(with_labels(table, adult_mni), out["table"], PROPOSAL_COLUMNS)
    values = [
        (row.round, row.target, *value)
        for row, tested in zip(table.itertuples(), rounds.tested, strict=True)
        for value in tested.itertuples()
    ]
    write_result(
        pd.DataFrame(values, columns=list(ROUND_SUBJECT_COLUMNS)), out["subjects"], ROUND_SUBJECT_COLUMNS
    )
    if grid is not None:
        images = [
            grid.image(np.isin(np.arange(len(grid)), rounds.frozen[name]), 0) > 0 for name in table["target"]
        ]
        stack = np.stack(images or [np.zeros_like(grid.mask)], axis=-1)
        write_image(out["table"].with_name("regions.nii.gz"), stack, grid.affine, space=space)
    return excluded + list(dict.fromkeys(rounds.excluded))


if __name__ == "__main__":
    run(main)
