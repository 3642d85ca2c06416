"""What the jobs of a connectome hand to each other, and the columns of its tables."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.groups.visits import Weights, slope_within
from arcuate.stages.connectomes.matrices import fisher_z
from arcuate.tables.glossary import terms


@dataclass(frozen=True)
class Visits:
    """One subject's matrices, and how they make the values that are tested."""

    files: dict[str, Path]
    weights: Weights
    baseline: Path | None = None
    is_slope: bool = False

    def usable(self) -> "Visits":
        """A slope does without a visit whose runs were all lost, if it has two others."""
        kept = [visit for visit, file in self.files.items() if not self.is_slope or _use(file)[0]]
        if len(kept) == len(self.files) or not (weights := slope_within(self.weights, kept)):
            return self
        return replace(self, files={visit: self.files[visit] for visit in kept}, weights=weights)

    def edges(self, cleaned: bool = True) -> Floats:
        """The weighted sum of Fisher's z at each edge, in the order of `numpy.triu_indices(regions, 1)`."""
        parts = [weight * _edges(self.files[visit], cleaned) for visit, weight in self.weights.items()]
        return np.asarray(np.sum(parts, axis=0))

    def baseline_edges(self) -> Floats:
        assert self.baseline
        return _edges(self.baseline, cleaned=True)

    def use(self) -> tuple[int, str]:
        """The fewest volumes behind any of the matrices, and the reason if that is none."""
        return min(_use(file) for file in (*self.files.values(), self.baseline) if file)


Sample = dict[str, Visits]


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


def _edges(file: Path, cleaned: bool) -> Floats:
    with np.load(file) as saved:
        matrix = saved["matrix" if cleaned else "uncleaned"]
    return fisher_z(matrix[~np.tri(len(matrix), dtype=bool)].astype(float))


def _use(file: Path) -> tuple[int, str]:
    with np.load(file) as saved:
        return int(saved["volumes"]), str(saved["excluded"])


_EDGE = {
    "seed": "One region of the edge, which has no direction",
    "target": "The other region",
    "seed_label": "The seed's name, where a table gives one",
    "target_label": "The target's name, likewise",
}
EDGE_COLUMNS = {
    **_EDGE,
    **terms("effect", "n"),
    "mean_z": "Their mean Fisher's z, or its contrast within subjects",
    "estimate": "The effect in Fisher's z; for a slope, per unit of the predictor",
    **terms("low", "high", "d"),
    "estimate_proposed": "The effect in the split that proposed the edge, which the choice inflates",
    "t_proposed": "Its t there",
    **terms("t", "df"),
    "p": "Uncorrected: one-sided in the proposed direction for a proposal, and else two-sided",
    **terms("p_corrected", "p_fdr", "confirmed"),
}
ALL_EDGE_COLUMNS = EDGE_COLUMNS | {"component": "Its row in components.tsv, if it is in a component"}
NETWORK_COLUMNS = {
    "seed": "One network",
    "target": "The other network, or the same for the edges within it",
    "edges": "How many edges the block has",
    **{
        name: EDGE_COLUMNS[name]
        for name in ("effect", "n", "mean_z", "estimate", "low", "high", "d", "t", "df")
    },
    **terms("p", "p_corrected", "confirmed"),
}
SITE_COLUMNS = {
    "seed": "One region of one of the whole sample's strongest edges",
    "target": "The other region",
    "site": "The site whose subjects are tested, or `all sites`",
    **{name: EDGE_COLUMNS[name] for name in ("n", "estimate", "low", "high", "t")},
    **terms("p"),
}
COMPONENT_COLUMNS = {
    "component": "Its number, the largest first",
    "sign": "1 if its edges have a positive effect, and -1 if they have a negative one",
    "edges": "How many edges it has",
    "regions": "How many regions they join",
    "p_corrected": "Family-wise, by the largest component of either sign in each resample",
    **terms("confirmed"),
}
VALUE_COLUMNS = {
    **terms("subject"),
    **_EDGE,
    "z": "Fisher's z, or its contrast or slope within the subject",
    "baseline": "Fisher's z at the baseline, if the change is adjusted for it",
}
SUBJECT_COLUMNS = {
    **terms("subject"),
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
