"""What the jobs of a connectome hand to each other, and the columns of its tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.stages.connectomes.matrices import fisher_z

Terms = list[tuple[float, Path]]
"""One subject's matrices, each with its weight in the contrast."""
Sample = dict[str, Terms]


@dataclass(frozen=True)
class Node:
    """A region of a connectome. Its centre is in MNI mm, where that is known."""

    region: str
    label: str = ""
    network: str = ""
    x: float | None = None
    y: float | None = None
    z: float | None = None


def write_matrix(
    file: Path, matrix: Floats, uncleaned: Floats, regions: list[str], volumes: int, excluded: str
) -> None:
    matrix, uncleaned = matrix.astype(np.float32), uncleaned.astype(np.float32)
    np.savez(file, matrix=matrix, uncleaned=uncleaned, regions=regions, volumes=volumes, excluded=excluded)


def read_edges(terms: Terms, cleaned: bool = True) -> Floats:
    """A subject's contrast of Fisher's z at each edge, in the order of `numpy.triu_indices(regions, 1)`."""
    parts = []
    for weight, file in terms:
        with np.load(file) as saved:
            matrix = saved["matrix" if cleaned else "uncleaned"]
        parts.append(weight * fisher_z(matrix[~np.tri(len(matrix), dtype=bool)].astype(float)))
    return np.asarray(np.sum(parts, axis=0))


def read_use(terms: Terms) -> tuple[int, str]:
    """The fewest volumes behind any of a subject's matrices, and the reason if that is none."""
    found = []
    for _, file in terms:
        with np.load(file) as saved:
            found.append((int(saved["volumes"]), str(saved["excluded"])))
    return min(found)


_EDGE = {
    "seed": "One region of the edge, which has no direction",
    "target": "The other region",
    "seed_label": "The seed's name, where a table gives one",
    "target_label": "The target's name, likewise",
}
EDGE_COLUMNS = {
    **_EDGE,
    "effect": "What is tested: the mean, a contrast of groups, or the slope on a predictor",
    "n": "Subjects who have this edge",
    "mean_z": "Their mean Fisher's z, or its contrast within subjects",
    "estimate": "The effect in Fisher's z; for a slope, per unit of the predictor",
    "low": "The lower end of its 95% interval, uncorrected",
    "high": "The upper end",
    "d": "The effect over the residual standard deviation; for a slope, per SD of the predictor",
    "estimate_proposed": "The effect in the split that proposed the edge, which the choice inflates",
    "t_proposed": "Its t there",
    "t": "The effect over its standard error, which allows unequal variances",
    "df": "Satterthwaite's degrees of freedom",
    "p": "Uncorrected: one-sided in the proposed direction for a proposal, and else two-sided",
    "p_corrected": "Family-wise over the edges of this table, by resampling the largest t",
    "p_fdr": "Adjusted for the false discovery rate over the edges of this table",
    "confirmed": "Whether p_corrected is below alpha, unless the test is exploratory",
}
VALUE_COLUMNS = {"subject": "The subject", **_EDGE, "z": "Fisher's z, or its contrast within the subject"}
SUBJECT_COLUMNS = {
    "subject": "The subject",
    "group": "The subject's group, where the question names groups",
    "volumes": "Uncensored volumes behind the subject's matrix; of a contrast, behind the shortest term",
    "excluded": "Why the subject is left out; empty for those who take part",
}
REGION_COLUMNS = {
    "region": "The region, in the order of the matrices",
    "label": "Its name, where a table gives one",
    "network": "Its network, where the atlas or a table gives one",
    **{axis: f"Its centre's MNI {axis}, in mm" for axis in "xyz"},
}
