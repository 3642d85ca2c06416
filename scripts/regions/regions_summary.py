"""Every subject's regions in one table, the share of subjects who have each voxel, and the close pairs."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_header, read_on_grid, read_volume, write_image
from arcuate.stages.regions.closeness import closeness
from arcuate.stages.regions.recipe import CLOSE_PAIRS, PAIR_COLUMNS, REGION_COLUMNS, share_file_name
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs,
    tables: list[Path],
    masks: dict[str, list[Path]],
    varying: list[str],
    fwhm_mm: float,
    space: Literal["mni", "native"],
) -> None:
    """Read the subjects' tables and masks, and write regions.tsv, close_pairs.tsv and the maps in group/.

    `varying` are the regions whose closeness to others could not be judged before they were drawn.
    """
    rows = pd.concat(map(read_result, tables))
    write_result(pd.concat(rows[rows["region"] == name] for name in masks), out["table"], REGION_COLUMNS)
    folder = out["table"].with_name("group")
    folder.mkdir()
    for name, files in masks.items():
        pooled = files[:1] if space == "native" else files
        grid = read_header(files[0])
        count = np.zeros(grid.shape, np.float32)
        for file in pooled:
            count += read_on_grid(file, grid.shape, grid.affine)
        write_image(folder / share_file_name(name), count / len(pooled), grid.affine, space=space)
    pairs = [pair for pair in combinations(masks, 2) if set(pair) & set(varying)]
    close = [
        (subject, *row)
        for index, subject in enumerate(rows["subject"].unique())
        for row in _close_pairs({name: masks[name][index] for pair in pairs for name in pair}, pairs, fwhm_mm)
    ]
    write_result(
        pd.DataFrame(close, columns=list(PAIR_COLUMNS)), out["table"].with_name(CLOSE_PAIRS), PAIR_COLUMNS
    )


def _close_pairs(
    masks: dict[str, Path], pairs: list[tuple[str, str]], fwhm_mm: float
) -> Iterator[tuple[str, str, float, float]]:
    voxels = {name: np.argwhere(read_volume(file).data) for name, file in masks.items()}
    grids = {name: read_header(file).grid for name, file in masks.items()}
    for a, b in pairs:
        if (measured := closeness(voxels[a], voxels[b], grids[a], fwhm_mm)).matters:
            yield a, b, measured.shared, measured.noise_r


if __name__ == "__main__":
    run(main)
