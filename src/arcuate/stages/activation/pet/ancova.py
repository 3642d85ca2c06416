"""Least squares at every voxel: adjusted means, t and F (Friston et al. 1990)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.stages.activation.pet.design import PetDesign

_VOXELS_PER_BLOCK = 2048


def scaled_blocks(design: PetDesign, values: Floats) -> Iterator[tuple[slice, Floats]]:
    """The scans at the target global flow, in double precision, a few voxels at a time."""
    for first in range(0, values.shape[1], _VOXELS_PER_BLOCK):
        voxels = slice(first, first + _VOXELS_PER_BLOCK)
        yield voxels, values[:, voxels] * design.scale[:, None]


@dataclass(frozen=True)
class AncovaFit:
    """A design fitted to `values`, which are scans × voxels as measured."""

    design: PetDesign
    values: Floats
    condition_effects: Floats
    residual_variance: Floats
    f: Floats
    """The omnibus F for any difference between conditions."""

    @property
    def adjusted_means(self) -> Floats:
        """Conditions × voxels. NaN for a condition whose mean is confounded with its subjects."""
        design = self.design
        is_estimable = np.array([design.estimable(design.vector({name: 1.0})) for name in design.conditions])
        return np.where(is_estimable[:, None], self.condition_effects, np.nan)

    @property
    def adjusted_scans(self) -> Floats:
        """Scans × voxels, less the fitted effects of subjects and global flow."""
        design, k = self.design, len(self.design.conditions)
        data = self.values * design.scale[:, None]
        return data - design.matrix[:, k:] @ (design.inverse[k:] @ data)

    def effect(self, vector: Floats) -> Floats:
        """A contrast of adjusted means at each voxel, in the units of the target global flow."""
        return vector[: len(self.condition_effects)] @ self.condition_effects

    def standard_error(self, vector: Floats) -> Floats:
        """That of `effect`, at each voxel, with subjects as fixed effects."""
        return np.sqrt(self.residual_variance) * np.linalg.norm(vector @ self.design.inverse)

    def t(self, vector: Floats) -> Floats:
        return self.effect(vector) / self.standard_error(vector)


def fit_ancova(design: PetDesign, values: Floats) -> AncovaFit:
    """Fit each column of `values`, which are scans × voxels as measured (Friston et al. 1990).

    Effects are in the units of the target global flow. A voxel that the model fits exactly gets t = F = 0.
    """
    k, count = len(design.conditions), values.shape[1]
    effects, variance, between = np.empty((k, count)), np.empty(count), np.empty(count)
    for voxels, data in scaled_blocks(design, values):
        effects[:, voxels] = design.inverse[:k] @ data
        error = np.square(data - design.space @ (design.space.T @ data)).sum(axis=0) / design.df
        variance[voxels] = np.where(error > 1e-13 * np.square(data).mean(axis=0), error, np.inf)
        between[voxels] = np.square(design.condition_space.T @ data).sum(axis=0)
    return AncovaFit(design, values, effects, variance, between / max(design.df_conditions, 1) / variance)
