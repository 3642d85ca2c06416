"""A seed map over subjects: the group model at each voxel, and its clusters."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from arcuate.core.arrays import Flags, Floats
from arcuate.groups.clusters import Clusters
from arcuate.groups.fellows import testable_voxels
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.images.grids import Grid
from arcuate.images.maps import grid_of, in_blocks
from arcuate.images.nifti import read_on_grid
from arcuate.images.peaks import label_clusters
from arcuate.images.voxels import Voxels
from arcuate.stages.connections.seeding import Cell, GroupMap
from arcuate.timeseries.seed_maps import unscaled_z
from arcuate.timeseries.standardize import fit_null

SubjectFiles = dict[str, dict[tuple[str, str], Path]]
"""Each subject's maps of z, by seeding and condition. The map of r lies beside each."""


@dataclass
class PooledMap:
    grid: Grid
    mask: Flags
    subjects: list[str]
    values: dict[str, Floats]
    """Over the mask: `t` and `thresholded`; with several subjects, `effect` and the kinds of p too."""
    df: float
    height: float
    clusters: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each one's peak, by its place in the mask."""
    peak_values: list[float] = field(default_factory=list)
    """Each subject's value at the strongest peak, for a question about people."""
    peak_baselines: list[float] = field(default_factory=list)


def pooled_map(
    wanted: GroupMap, question: Question, files: SubjectFiles, random: np.random.Generator
) -> PooledMap | None:
    """None if no subject has all of its terms. With one subject, the map holds z in place of t."""
    question = wanted.comparison.asked(question)
    cells = {
        subject: _cells_of(wanted, question, subject, files[subject]) for subject in question.among(files)
    }
    subjects = [subject for subject in cells if cells[subject]]
    if not subjects or (len(subjects) == 1 and not question.is_mean):
        return None
    grid = grid_of(next(iter(files[subjects[0]].values())))

    def value(subject: str) -> Floats:
        return _subject_map(wanted, cells[subject], files[subject], grid)

    def baseline(subject: str) -> Floats:
        return _subject_map(wanted, wanted.comparison.baseline, files[subject], grid)

    first = value(subjects[0])
    mask = np.isfinite(first)
    if len(subjects) == 1:
        # The first scaling keeps a difference of two unrelated standardised maps standard.
        z = (
            first[mask] / np.linalg.norm([weight for _, _, weight in _terms(wanted, cells[subjects[0]])])
            if wanted.standardized
            else fit_null(first).standardize(first[mask])
        )
        found = PooledMap(grid, mask, subjects, {"t": z}, np.nan, float(-special.ndtri(wanted.p / 2)))
    else:
        mask = testable_voxels(np.isfinite(value(subject)) for subject in subjects)
        size = len(subjects), int(mask.sum())
        blocks = in_blocks((value(subject)[mask] for subject in subjects), *size)
        test = group_test(
            question,
            subjects,
            blocks,
            resamples=wanted.permutations,
            random=random,
            clusters=Clusters(mask, wanted.p),
            baselines=in_blocks((baseline(subject)[mask] for subject in subjects), *size),
        )
        tested = np.isfinite(test.t)
        mask = mask.copy()  # the test keeps its own, for the clusters
        mask[mask] = tested
        values = {
            name: getattr(test, name)[tested] for name in ("t", "p", "p_corrected", "p_fdr", "p_cluster")
        }
        found = PooledMap(
            grid, mask, subjects, values | {"effect": test.estimate[tested]}, test.typical_df, test.height
        )
    _add_clusters(found, wanted.min_cluster)
    if len(found.clusters) and not question.is_mean:
        peak = tuple(np.argwhere(mask)[found.clusters.index[0]])
        found.peak_values = [float(value(subject)[peak]) for subject in subjects]
        found.peak_baselines = [float(baseline(subject)[peak]) for subject in subjects]
    return found


def _cells_of(
    wanted: GroupMap, question: Question, subject: str, files: dict[tuple[str, str], Path]
) -> list[Cell]:
    present = {
        (condition, session)
        for condition, session, _ in wanted.comparison.cells
        if all((seeding, condition) in files for seeding in wanted.seedings[session])
    }
    return wanted.comparison.cells_of(subject, question, present)


def _terms(wanted: GroupMap, cells: list[Cell]) -> list[tuple[str, str, float]]:
    """The seeding, condition and weight of each of a subject's maps that are summed."""
    return [
        (seeding, condition, sign * weight)
        for condition, session, weight in cells
        for seeding, sign in wanted.seedings[session].items()
    ]


def _subject_map(
    wanted: GroupMap, cells: list[Cell], files: dict[tuple[str, str], Path], grid: Grid
) -> Floats:
    """The weighted sum of a subject's maps, as an image with NaN where any has no value."""
    total = np.zeros(grid.shape)
    for seeding, condition, weight in _terms(wanted, cells):
        file = files[seeding, condition]
        if not wanted.standardized:
            file = file.with_name(f"{file.name.removesuffix('_z.nii.gz')}_r.nii.gz")
        image = read_on_grid(file, grid.shape, grid.affine)
        image = np.where(image == 0, np.nan, image)  # images are read with zero for a missing value
        total += weight * (image if wanted.standardized else unscaled_z(image, wanted.method))
    return total


def _add_clusters(found: PooledMap, min_cluster: int) -> None:
    """Threshold the map in both directions, and list each cluster's peak, strongest first."""
    voxels, t = Voxels(found.mask, found.grid.affine), found.values["t"]
    positive, negative = (
        label_clusters(voxels.image(sign * t, 0) > found.height, min_cluster)[found.mask] for sign in (1, -1)
    )
    labels = np.where(negative > 0, negative + positive.max(initial=0), positive)
    found.values["thresholded"] = np.where(labels > 0, t, 0)
    table = pd.DataFrame(voxels.world_mm, columns=list("xyz")).assign(
        **found.values, voxels=np.bincount(labels)[labels], cluster=labels
    )
    strongest_first = table[labels > 0].sort_values("t", key=abs, ascending=False, kind="stable")
    found.clusters = strongest_first.drop_duplicates("cluster").rename(
        columns={"t": "peak", "effect": "estimate"}
    )
