"""A map that is tested: by the group model over subjects' effects, or by one subject's own fit."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.stats import fdr, one_sided_p, t_threshold
from arcuate.groups.clusters import Clusters
from arcuate.groups.fellows import testable_voxels
from arcuate.groups.inference import GroupTest, group_test
from arcuate.groups.question import Question
from arcuate.images.grids import Grid
from arcuate.images.maps import companion, grid_of, in_blocks
from arcuate.images.nifti import Orientation, read_on_grid, read_volume
from arcuate.stages.activation.smoothness import rft_fwe_p
from arcuate.stages.activation.tables import TestedMap
from arcuate.tables.plain import read_sidecar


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

    def without(self, subjects: Collection[str]) -> "Effects":
        return replace(self, files={name: file for name, file in self.files.items() if name not in subjects})


def one_subject(t_file: Path, p: float) -> TestedMap:
    """`p` sets the threshold. A mean of runs' t maps has no smoothness, and gets no p values."""
    volume, described = read_volume(t_file).data, read_sidecar(t_file)
    mask, df = volume != 0, described["DegreesOfFreedom"]
    t, effect = volume[mask], read_volume(companion(t_file, "effect")).data[mask]
    values = {"t": t, "effect": effect}
    if resels := described["Resels"]:
        margin = t_threshold(0.025, df) * effect / t
        values |= {"low": effect - margin, "high": effect + margin, "p": one_sided_p(t, df)}
        values |= {"p_corrected": rft_fwe_p(t, df, np.array(resels), len(t)), "p_fdr": fdr(values["p"])}
    notes = {"Correction": "random field" if resels else None}
    return TestedMap(grid_of(t_file), mask, df, t_threshold(p, df), values, notes)


def with_one_df(test: GroupTest) -> GroupTest:
    """A map has one threshold, so all its voxels take the median of their degrees of freedom.

    A voxel that a subject lacks has one less.
    """
    return replace(test, df=test.typical_df - (test.n.max(initial=0) - test.n))


def over_subjects(
    effects: Effects,
    question: Question,
    tails: int,
    p: float,
    permutations: int,
    random: np.random.Generator,
    baselines: Effects | None = None,
) -> TestedMap:
    """`p` sets the threshold, which also forms the clusters."""
    grid, subjects, covered = effects.grid, list(effects.files), []

    def masks() -> Iterator[Flags]:
        for subject in subjects:
            yield (has_data := np.isfinite(effects.of(subject)))
            covered.append(has_data.sum())

    if not (mask := testable_voxels(masks())).any():
        return TestedMap.empty(grid)

    def blocks(maps: Effects) -> Iterator[Floats]:
        return in_blocks((maps.of(subject)[mask] for subject in subjects), len(subjects), int(mask.sum()))

    test = group_test(
        question,
        subjects,
        blocks(effects),
        tails=tails,
        resamples=permutations,
        random=random,
        clusters=Clusters(mask, p),
        baselines=blocks(baselines) if baselines else None,
    )
    if not (tested := np.isfinite(test.t)).any():
        return TestedMap.empty(grid)
    test = with_one_df(test)
    kinds = ("t", "low", "high", "p", "p_corrected", "p_fdr", "p_cluster")
    values = {"effect": test.estimate, **{kind: getattr(test, kind) for kind in kinds}}
    notes = {
        "Correction": "permutation",
        "Permutations": len(test.maxima),
        "TypicalVoxels": np.median(covered),
        "Tails": test.tails,
        "Bounds": [np.nanmin(test.low), np.nanmax(test.high)],
    }
    values = {kind: column[tested] for kind, column in values.items() if np.isfinite(column).any()}
    mask = mask.copy()
    mask[mask.copy()] = tested
    return TestedMap(grid, mask, test.typical_df, test.height, values, notes)
