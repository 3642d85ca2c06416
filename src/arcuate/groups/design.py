"""The linear model over subjects: its design matrix, and the effects that it can estimate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.groups.contrast import ROUNDING, Contrast, FamilyContrast


@dataclass(frozen=True)
class Design:
    """Each group has its own mean, and its own slope on the predictor. The covariates' slopes are shared."""

    groups: Integers
    """Each subject's group, numbered from 0."""
    weights: Floats
    """Contrasts × groups: on the groups' slopes if there is a predictor, and else on their means."""
    predictor: Floats | None
    covariates: Floats
    """Subjects × regressors."""
    families: Integers | None = None
    """A number for each subject, which relatives share."""
    changes: int = 0
    """How many of the covariates, from the first, are changes within a subject."""

    def of(self, present: Flags) -> Self:
        """The same model of only these subjects."""
        return replace(
            self,
            groups=self.groups[present],
            predictor=None if self.predictor is None else self.predictor[present],
            covariates=self.covariates[present],
            families=None if self.families is None else self.families[present],
        )

    def given(self, covariate: Floats) -> Self:
        """The same model with a further covariate."""
        return replace(self, covariates=np.column_stack([self.covariates, covariate]))

    @cached_property
    def members(self) -> Floats:
        """Subjects × groups, 1 for a member."""
        return np.eye(self.weights.shape[1])[self.groups]

    @cached_property
    def matrix(self) -> Floats:
        """Subjects × regressors: the groups' slopes if there are any, their means, and the covariates.

        A covariate is centred, so that a group's mean is that at its average. A change is only scaled, so
        that the mean is that at no change.
        """
        changes, levels = np.hsplit(self.covariates, [self.changes])
        largest = np.abs(changes).max(axis=0, initial=0)
        slopes = [] if self.predictor is None else [self.members * _standardised(self.predictor[:, None])]
        return np.hstack(
            [*slopes, self.members, changes / np.where(largest > 0, largest, 1), _standardised(levels)]
        )

    @property
    def unit(self) -> float:
        """The standard deviation of the predictor, or 1."""
        return 1.0 if self.predictor is None else float(self.predictor.std(ddof=1))

    def contrasts(self) -> list[Contrast]:
        """One for each row of `weights`, or none if these subjects cannot answer the question."""
        has_small_group = self.members.sum(axis=0).min() < (2 if self.predictor is None else 3)
        is_one_family = self.families is not None and len(np.unique(self.families)) < 2
        if has_small_group or is_one_family:
            return []
        # Redundant regressors, such as a site that no one here is from, drop out with their singular values.
        left, singular, right = np.linalg.svd(self.matrix, full_matrices=False)
        rank = int((singular > ROUNDING * singular[0]).sum())
        basis, singular, row_space = left[:, :rank], singular[:rank], right[:rank]

        on_regressors = np.pad(self.weights, [(0, 0), (0, self.matrix.shape[1] - self.weights.shape[1])])
        on_row_space = on_regressors @ row_space.T
        is_estimable = np.allclose(on_row_space @ row_space, on_regressors, atol=1e-6)
        if not is_estimable or rank >= len(basis):
            return []
        # The weights times the matrix's pseudo-inverse, in the predictor's own units.
        estimators = on_row_space / singular @ basis.T / self.unit
        if self.families is None:
            return [Contrast(basis, estimator, self.members) for estimator in estimators]
        return [FamilyContrast(basis, estimator, self.families) for estimator in estimators]

    def adjusted(self, values: Floats) -> Floats:
        """The values that the subjects would have at the average of the covariates."""
        first = self.matrix.shape[1] - self.covariates.shape[1]
        slopes = np.linalg.lstsq(self.matrix, values, rcond=ROUNDING)[0][first:]
        return values - self.matrix[:, first:] @ slopes


def _standardised(columns: Floats) -> Floats:
    """With a mean of 0 and a standard deviation of 1. A constant column becomes zeros."""
    varies = np.ptp(columns, axis=0) > 0
    return (columns - columns.mean(axis=0)) / np.where(varies, columns.std(axis=0, ddof=1), np.inf)
