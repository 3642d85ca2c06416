"""Where several maps are all active: their smallest t, with their largest p (Nichols 2005)."""

from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.script import Outputs, run
from arcuate.core.stats import t_threshold
from arcuate.groups.maps import TestedMap
from arcuate.images.anatomy import with_labels
from arcuate.images.maps import Space, companion, grid_of
from arcuate.images.nifti import read_on_grid
from arcuate.images.voxels import Voxels
from arcuate.stages.activation.files import GROUP
from arcuate.stages.activation.group import COLUMNS, peak_table
from arcuate.stages.activation.settings import Peaks
from arcuate.tables.plain import read_sidecar
from arcuate.tables.results import write_result


def main(
    out: Outputs,
    groups: list[Path],
    subjects: dict[str, list[Path]],
    peaks: Peaks,
    space: Space,
    adult_mni: bool = False,
) -> None:
    """Reads the parts' t maps. Writes their conjunction for each subject and the group, and its peaks."""
    for name, files in subjects.items():
        _conjunction(files, peaks.p).write(out["group"].parent / name, space)
    group = _conjunction(groups, peaks.p)
    parts = [read_sidecar(file) for file in groups]
    described: dict[str, Any] = {
        "Subjects": sorted({subject for part in parts for subject in part["Subjects"]}),
        "Permutations": min((part["Permutations"] for part in parts if "Permutations" in part), default=None),
    }
    group.write(out["group"], space, **described)
    write_result(with_labels(peak_table(GROUP, group, peaks), adult_mni), out["peaks"], COLUMNS)


def _conjunction(files: list[Path], p: float) -> TestedMap:
    grid = grid_of(files[0])

    def stack(kind: str) -> np.ndarray:
        return np.array([read_on_grid(companion(file, kind), grid.shape, grid.affine) for file in files])

    t = stack("t")
    mask = (t != 0).min(axis=0)
    values = {"t": t.min(axis=0)[mask]}
    if all(companion(file, "p").exists() for file in files):
        for kind in ("p", "p_corrected"):
            largest = stack(kind).max(axis=0)[mask]
            # A two-sided map has a small p for a decrease too, which is no evidence of activity.
            values[kind] = np.where(values["t"] > 0, largest, np.maximum(largest, 0.5))
    df = min(read_sidecar(file).get("DegreesOfFreedom", 1) for file in files)
    return TestedMap(Voxels(mask, grid.affine), df, t_threshold(p, df), values)


if __name__ == "__main__":
    run(main)
