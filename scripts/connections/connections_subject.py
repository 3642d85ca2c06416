"""One subject's seed maps, and their values in each target."""

from pathlib import Path
from typing import Any

import pandas as pd

from arcuate.core.dataset import Exclusion
from arcuate.core.jobs import safe_name
from arcuate.core.script import Outputs, run
from arcuate.images.maps import Space
from arcuate.images.nifti import write_image
from arcuate.stages.connections.analyses import SplitWork
from arcuate.stages.connections.columns import SUBJECT_MAP_COLUMNS, VALUE_COLUMNS
from arcuate.stages.connections.measure import SubjectSeeds
from arcuate.tables.results import write_result
from arcuate.timeseries.recordings import Locations, read_grid
from arcuate.timeseries.settings import Connectivity
from arcuate.timeseries.standardize import NullFit


def main(
    out: Outputs,
    subject: str,
    work: list[SplitWork],
    masks: dict[str, Path],
    settings: Connectivity,
    space: Space,
) -> list[Exclusion]:
    """Reads a subject's runs and masks. Writes their maps of r and z, an index, and each target's values."""
    grid = read_grid(segment.mask for split in work for segment in split.segments)
    locations = Locations(grid)
    seeds = SubjectSeeds(subject, locations, locations.regions(masks), settings)
    index = {}
    for split in work:
        for analysis, seed_map in seeds.measure(split):
            (condition,) = seed_map.request.conditions
            stem = f"{analysis.name}_condition-{safe_name(condition, longest=40)}"
            for suffix, values in (("r", seed_map.r), ("z", seed_map.z)):
                file = out["maps"].with_name(f"{stem}_{suffix}.nii.gz")
                write_image(file, grid.image(values), grid.affine, space=space)
            names = {"subject": subject, "map": analysis.name, "condition": condition}
            index[stem] = {**names, "file": f"{stem}_z.nii.gz", **fit_row(seed_map.fit)}
    maps = pd.DataFrame(list(index.values()), columns=list(SUBJECT_MAP_COLUMNS))
    write_result(maps, out["maps"], SUBJECT_MAP_COLUMNS)
    write_result(pd.DataFrame(seeds.rows, columns=list(VALUE_COLUMNS)), out["values"], VALUE_COLUMNS)
    return seeds.excluded


def fit_row(fit: NullFit | None) -> dict[str, Any]:
    if fit is None:
        return {"fit": "none"}
    numbers = {f"fit_{name}": getattr(fit, name) for name in ("mean", "sd", "chi2", "df", "p")}
    return {"fit": "gaussian" if fit.fitted else "median", **numbers}


if __name__ == "__main__":
    run(main)
