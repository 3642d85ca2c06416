"""A map of fMRI activation: subjects' effects, one subject's own test, and the table of peaks."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.stats import fdr, one_sided_p, t_threshold
from arcuate.groups.maps import TestedMap, strongest_first
from arcuate.images.grids import Grid
from arcuate.images.maps import companion
from arcuate.images.nifti import Orientation, read_on_grid, read_volume
from arcuate.images.voxels import Voxels
from arcuate.stages.activation.files import GROUP
from arcuate.stages.activation.settings import Peaks
from arcuate.stages.activation.smoothness import rft_fwe_p
from arcuate.tables.glossary import terms
from arcuate.tables.plain import read_sidecar

_PEAK_COLUMNS = {
    "map": f"`{GROUP}` for the map of all subjects, even if there is one, or else `sub-` and the subject",
    **terms("x", "y", "z", "t", "df"),
    "effect": "The contrast or its slope, in percent of the mean signal or in the units of `data.maps`",
    "p": "Uncorrected. One-sided, unless group_t.json gives 2 `Tails`",
    **terms("p_corrected"),
    "cluster": "The cluster, numbered from the largest of its sign",
    **terms("cluster_voxels"),
    "low": "The lower end of the effect's 95% interval, which does not allow for the choice of the peak",
    **terms("high", "p_fdr", "p_cluster"),
}
COLUMNS = _PEAK_COLUMNS | {"baseline": "The effect at the baseline"}


@dataclass(frozen=True)
class Effects:
    """Each subject's map of an effect, read on one grid."""

    files: Mapping[str, Path]
    grid: Grid
    orientation: Orientation | None = None

    def of(self, subject: str) -> Floats:
        """NaN where the subject has no value, which some programs mark with 0."""
        values = read_on_grid(self.files[subject], self.grid.shape, self.grid.affine, self.orientation)
        return np.where(np.isfinite(values) & (values != 0), values, np.nan)


def one_subject(t_file: Path, p: float) -> TestedMap:
    """A subject's own fit, with p corrected by random field theory. `p` sets the threshold.

    A mean of runs' t maps has no smoothness, and gets no p values.
    """
    (volume, affine), described = read_volume(t_file), read_sidecar(t_file)
    mask, df = volume != 0, described["DegreesOfFreedom"]
    t, effect = volume[mask], read_volume(companion(t_file, "effect")).data[mask]
    values = {"t": t, "effect": effect}
    if resels := described["Resels"]:
        margin = t_threshold(0.025, df) * effect / t
        values |= {"low": effect - margin, "high": effect + margin, "p": one_sided_p(t, df)}
        values |= {"p_corrected": rft_fwe_p(t, df, np.array(resels), len(t)), "p_fdr": fdr(values["p"])}
    notes = {"Correction": "random field" if resels else None}
    return TestedMap(Voxels(mask, affine), df, t_threshold(p, df), values, notes=notes)


def peak_table(name: str, tested: TestedMap, settings: Peaks) -> pd.DataFrame:
    """A map's rows of peaks.tsv, strongest first. A two-sided map lists its minima too."""
    peaks = strongest_first(tested.peaks(*settings.limits)).head(settings.most)
    return peaks.assign(map=name, df=float(tested.df)).reindex(columns=list(_PEAK_COLUMNS))
