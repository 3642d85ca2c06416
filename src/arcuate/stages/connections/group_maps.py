"""A seed map over subjects, from the sum of each subject's maps that its comparison asks for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import special

from arcuate.core.arrays import Floats
from arcuate.groups.maps import TestedMap, map_over_subjects
from arcuate.groups.question import Question
from arcuate.images.grids import Grid
from arcuate.images.maps import grid_of
from arcuate.images.nifti import read_on_grid
from arcuate.images.voxels import Voxels
from arcuate.stages.connections.analyses import Cell, GroupMap
from arcuate.timeseries.seed_maps import unscaled_z
from arcuate.timeseries.standardize import fit_null

SubjectFiles = dict[str, dict[tuple[str, str], Path]]
"""Each subject's maps of z, by seed analysis and condition. The map of r lies beside each."""


@dataclass(frozen=True)
class SubjectMaps:
    """The subjects' images behind one group map."""

    group_map: GroupMap
    question: Question
    files: SubjectFiles

    @cached_property
    def cells(self) -> dict[str, list[Cell]]:
        """The weights of each subject who takes part, and has enough of the comparison's maps."""
        comparison, cells = self.group_map.comparison, {}
        for subject in self.question.among(self.files):
            present = {
                (condition, session)
                for condition, session, _ in comparison.cells
                if all((name, condition) in self.files[subject] for name in self.group_map.sources[session])
            }
            if weights := comparison.cells_of(subject, self.question, present):
                cells[subject] = weights
        return cells

    @cached_property
    def grid(self) -> Grid:
        first_subject = next(iter(self.cells))
        return grid_of(next(iter(self.files[first_subject].values())))

    def effect(self, subject: str) -> Floats:
        return self._weighted_sum(subject, self.cells[subject])

    def baseline(self, subject: str) -> Floats:
        return self._weighted_sum(subject, self.group_map.comparison.baseline)

    def test(self, random: np.random.Generator) -> TestedMap | None:
        """Two-sided. None if too few subjects have the maps. With one subject, `t` holds z."""
        subjects, group_map = list(self.cells), self.group_map
        if len(subjects) < 2:
            return self._alone(subjects[0]) if subjects and self.question.is_mean else None
        return map_over_subjects(
            self.question,
            subjects,
            self.grid,
            self.effect,
            self.baseline,
            p=group_map.p,
            permutations=group_map.permutations,
            random=random,
        )

    def _alone(self, subject: str) -> TestedMap:
        image = self.effect(subject)
        mask = np.isfinite(image)
        if self.group_map.standardized:  # a difference of two unrelated standardised maps stays standard
            z = image[mask] / np.linalg.norm([weight for *_, weight in self._terms(self.cells[subject])])
        else:
            z = fit_null(image).standardize(image[mask])
        threshold = float(-special.ndtri(self.group_map.p / 2))
        return TestedMap(Voxels(mask, self.grid.affine), np.nan, threshold, {"t": z}, signs=(1, -1))

    def _terms(self, cells: list[Cell]) -> list[tuple[str, str, float]]:
        """The seed analysis, condition and weight of each map that is summed."""
        return [
            (name, condition, sign * weight)
            for condition, session, weight in cells
            for name, sign in self.group_map.sources[session].items()
        ]

    def _weighted_sum(self, subject: str, cells: list[Cell]) -> Floats:
        """An image of z, with NaN where any of its terms has no value."""
        total, standardized = np.zeros(self.grid.shape), self.group_map.standardized
        for name, condition, weight in self._terms(cells):
            file = self.files[subject][name, condition]
            if not standardized:
                file = file.with_name(f"{file.name.removesuffix('_z.nii.gz')}_r.nii.gz")
            image = read_on_grid(file, self.grid.shape, self.grid.affine)
            image = np.where(image == 0, np.nan, image)  # images are read with zero for a missing value
            total += weight * (image if standardized else unscaled_z(image, self.group_map.method))
        return total
