"""A map with its p values, and its table of peaks."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid
from arcuate.images.maps import Space, write_map
from arcuate.images.peaks import find_peaks
from arcuate.images.spaces import LABEL_COLUMN
from arcuate.stages.activation.settings import Peaks

GROUP = "group"
_PEAK_COLUMNS = {
    "map": "`group` for the map of all subjects, even if there is one, or else `sub-` and the subject",
    "x": "World mm, to the right",
    "y": "World mm, to the front",
    "z": "World mm, upwards",
    "t": "The t value",
    "df": "Degrees of freedom",
    "effect": "The contrast or its slope, in percent of the mean signal or in the units of `data.maps`",
    "p": "Uncorrected. One-sided, unless group_t.json gives 2 `Tails`",
    "p_corrected": "Family-wise p, corrected for all voxels of the map",
    "cluster": "The cluster, numbered from the largest of its sign",
    "cluster_voxels": "Connected voxels beyond the threshold",
    "low": "The lower end of the effect's 95% interval, which does not allow for the choice of the peak",
    "high": "Its upper end",
    "p_fdr": "Adjusted for the false discovery rate over voxels (Benjamini and Hochberg 1995)",
    "p_cluster": "Family-wise p of the cluster's size, by permutation",
}
COLUMNS = {
    **_PEAK_COLUMNS,
    **LABEL_COLUMN,
    "subject": "The subject",
    "baseline": "The effect at the baseline",
}


@dataclass(frozen=True)
class TestedMap:
    grid: Grid
    mask: Flags
    df: float
    threshold: float
    values: dict[str, Floats]
    """Over the mask: `t`, and whichever other columns of the table of peaks the map has."""
    notes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def empty(cls, grid: Grid) -> Self:
        return cls(grid, np.zeros(grid.shape, bool), 1, 0, {"t": np.zeros(0)})

    def volume(self, kind: str) -> Floats:
        volume = np.zeros(self.grid.shape)
        volume[self.mask] = self.values[kind]
        return volume

    def write(self, t_file: Path, space: Space, **described: Any) -> None:
        described = {"DegreesOfFreedom": self.df, "Threshold": self.threshold, **described, **self.notes}
        write_map(t_file, self.grid, space, self.mask, described, **self.values)


def peak_table(name: str, found: TestedMap, settings: Peaks) -> pd.DataFrame:
    """Strongest first. A two-sided map lists its minima too."""
    t, signs = found.volume("t"), (1, -1) if found.notes.get("Tails") == 2 else (1,)
    limits = settings.cluster, settings.separation_mm, settings.most
    peaks = pd.concat(find_peaks(sign * t, found.grid.affine, found.threshold, *limits) for sign in signs)
    peaks = peaks.sort_values("t", ascending=False, kind="stable").head(settings.most)
    at = tuple(peaks[axis].to_numpy() for axis in "ijk")
    read = {kind: found.volume(kind)[at] for kind in found.values}
    return peaks.assign(map=name, df=float(found.df), **read).reindex(columns=list(_PEAK_COLUMNS))
