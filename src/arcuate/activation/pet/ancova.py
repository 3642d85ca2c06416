"""Least squares at every voxel: adjusted means, t and F (Friston et al. 1990)."""

from dataclasses import dataclass

import numpy as np

from arcuate.activation.pet.design import Design
from arcuate.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """A fitted design. `data` is scans × voxels, scaled to the target global flow."""

    design: Design
    data: Floats
    coefficients: Floats
    residual_variance: Floats

    @property
    def adjusted_means(self) -> Floats:
        """Conditions × voxels. NaN for a condition whose mean is confounded with its subjects."""
        design = self.design
        known = np.array([design.estimable(design.vector({name: 1.0})) for name in design.conditions])
        return np.where(known[:, None], self.coefficients[: len(known)], np.nan)

    @property
    def adjusted_scans(self) -> Floats:
        """Scans × voxels, less the fitted effects of subjects and global flow."""
        k = len(self.design.conditions)
        return self.data - self.design.matrix[:, k:] @ self.coefficients[k:]

    def effect(self, vector: Floats) -> Floats:
        return vector @ self.coefficients

    def standard_error(self, vector: Floats) -> Floats:
        return np.sqrt(self.residual_variance) * np.linalg.norm(vector @ self.design.inverse)

    def t(self, vector: Floats) -> Floats:
        return self.effect(vector) / self.standard_error(vector)

    def f(self) -> Floats:
        """The omnibus F for any difference between conditions."""
        return np.square(self.design.condition_space.T @ self.data).mean(axis=0) / self.residual_variance


def fit_ancova(design: Design, values: Floats) -> Fit:
    """Fit unscaled `values` (scans × voxels). A voxel that the model fits exactly gets t = F = 0."""
    data = values * design.scale[:, None]
    coefficients = design.inverse @ data
    variance = np.square(data - design.matrix @ coefficients).sum(axis=0) / design.df
    exact = variance <= 1e-20 * np.square(data).mean(axis=0)
    return Fit(design, data, coefficients, np.where(exact, np.inf, variance))
