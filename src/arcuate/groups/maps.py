"""A tested map, whether of fMRI, PET or a seed: its test over subjects, its peaks and its files."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats
from arcuate.groups.clusters import Clusters
from arcuate.groups.comparability import testable_voxels
from arcuate.groups.inference import GroupTest, group_test
from arcuate.groups.question import Question
from arcuate.images.grids import Grid
from arcuate.images.maps import Space, in_blocks, write_map
from arcuate.images.peaks import find_peaks, label_clusters
from arcuate.images.voxels import Voxels

XYZ = ["x", "y", "z"]
ReadImage = Callable[[str], Floats]
"""Gives a subject's image, with NaN where they have no value."""


@dataclass(frozen=True)
class TestedMap:
    voxels: Voxels
    df: float
    threshold: float
    """The uncorrected height that peaks and clusters exceed."""
    values: dict[str, Floats]
    """One value for each voxel, by kind: `t`, and those of `effect`, `low`, `p` and so on that it has."""
    signs: tuple[int, ...] = (1,)
    """The directions in which peaks are sought."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What the sidecar says of the test."""

    @classmethod
    def empty(cls, grid: Grid) -> Self:
        return cls(Voxels(np.zeros(grid.shape, bool), grid.affine), 1, 0, {"t": np.zeros(0)})

    def at(self, places: pd.DataFrame) -> pd.DataFrame:
        """Places, indexed by their voxels, with the map's values. Those are NaN for a voxel of −1."""
        rows = pd.DataFrame(self.values).reindex(places.index)
        return places.assign(**{kind: rows[kind].to_numpy() for kind in rows})

    def peaks(self, min_voxels: int, separation_mm: float, most: int, of: str = "t") -> pd.DataFrame:
        """The local extremes of each sign in turn, strongest first, indexed by their voxels."""
        image, limits = self.voxels.image(self.values[of], 0), (min_voxels, separation_mm, most)
        peaks = pd.concat(
            find_peaks(sign * image, self.voxels.affine, self.threshold, *limits) for sign in self.signs
        )
        peaks.index = self.voxels.numbered[peaks["i"], peaks["j"], peaks["k"]]
        return self.at(peaks[XYZ].astype(float)).assign(
            cluster=peaks["cluster"], cluster_voxels=peaks["cluster_voxels"]
        )

    def clusters(self, min_voxels: int) -> tuple[pd.DataFrame, Flags]:
        """The one peak of each cluster, strongest first, and which voxels lie in any cluster."""
        image, labels = self.voxels.image(self.values["t"], 0), np.zeros(len(self.voxels), int)
        for sign in self.signs:
            numbers = label_clusters(sign * image > self.threshold, min_voxels)[self.voxels.mask]
            labels = np.where(numbers > 0, numbers + labels.max(initial=0), labels)
        table = self.at(pd.DataFrame(self.voxels.world_mm, columns=XYZ))
        table = table.assign(cluster=labels, cluster_voxels=np.bincount(labels)[labels])[labels > 0]
        return strongest_first(table).drop_duplicates("cluster"), labels > 0

    def write(self, t_file: Path, space: Space, kinds: Iterable[str] = (), **described: Any) -> None:
        """An image of each of these kinds, or of all, and a sidecar. `Bounds` spans all the intervals."""
        sidecar: dict[str, Any] = {
            "DegreesOfFreedom": None if np.isnan(self.df) else self.df,
            "Threshold": self.threshold,
        }
        sidecar |= described | self.notes
        if len(self.values.get("low", [])):
            sidecar["Bounds"] = [np.nanmin(self.values["low"]), np.nanmax(self.values["high"])]
        grid = Grid(self.voxels.mask.shape, self.voxels.affine)
        images = {kind: self.values[kind] for kind in kinds or self.values}
        write_map(t_file, grid, space, self.voxels.mask, sidecar, **images)


def strongest_first(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.sort_values("t", key=abs, ascending=False, kind="stable")


def with_one_df(test: GroupTest) -> GroupTest:
    """A map has one threshold, so all its voxels take the median of their degrees of freedom.

    A voxel that a subject lacks has one less.
    """
    return replace(test, df=test.typical_df - (test.n.max(initial=0) - test.n))


def map_over_subjects(
    question: Question,
    subjects: Sequence[str],
    grid: Grid,
    read_effect: ReadImage,
    read_baseline: ReadImage,
    *,
    p: float,
    permutations: int,
    random: np.random.Generator,
    tails: int = 2,
    one_df: bool = False,
) -> TestedMap:
    """The group model at each voxel that enough subjects have, with p corrected by sign flips (Nichols 2002).

    `p` sets the threshold, which also forms the clusters. Images are read one at a time, and baselines only
    if the question adjusts for them. Effects and their intervals are in the units of the images.
    """
    covered = []

    def masks() -> Iterator[Flags]:
        for subject in subjects:
            yield (has_data := np.isfinite(read_effect(subject)))
            covered.append(has_data.sum())

    mask = testable_voxels(masks())

    def blocks(read: ReadImage) -> Iterator[Floats]:
        return in_blocks((read(subject)[mask] for subject in subjects), len(subjects), int(mask.sum()))

    test = group_test(
        question,
        subjects,
        blocks(read_effect),
        tails=tails,
        resamples=permutations,
        random=random,
        clusters=Clusters(mask, p),
        baselines=blocks(read_baseline),
    )
    test = with_one_df(test) if one_df else test
    is_tested, tested_mask = np.isfinite(test.t), mask.copy()
    tested_mask[mask] = is_tested
    kinds = ("t", "low", "high", "p", "p_corrected", "p_fdr", "p_cluster")
    values = {"effect": test.estimate[is_tested], **{kind: getattr(test, kind)[is_tested] for kind in kinds}}
    notes = {
        "Correction": "permutation" if permutations else "Holm",
        "Permutations": len(test.maxima),
        "TypicalVoxels": np.median(covered),
        "Tails": test.tails,
    }
    signs = (1, -1) if test.tails == 2 else (1,)
    return TestedMap(Voxels(tested_mask, grid.affine), test.typical_df, test.height, values, signs, notes)
