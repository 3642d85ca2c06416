"""One effect of the group model, with a standard error that holds under unequal variances.

With one value y for each subject, and an orthonormal basis Q of the model:

    estimate  = w·y           w is the least-squares `estimator`
    residuals = y − QQᵀy = e
    variance  = eᵀWe          W = diag(w² / (1 − leverage)), the sandwich HC2 (MacKinnon and White 1985)

The degrees of freedom are Satterthwaite's, given one variance for each group (after Bell and McCaffrey 2002).
Without covariates, all this is exactly the one-sample t, or Welch's.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Floats, Integers

ROUNDING = 1e-9


class Estimates(NamedTuple):
    """One value for each column of the data. All but `estimate` are NaN where the model leaves no noise."""

    estimate: Floats
    se: Floats
    df: Floats
    residual_sd: Floats


class Contrast:
    """An effect in unrelated subjects, ready to be estimated from many columns of values."""

    def __init__(self, basis: Floats, estimator: Floats, members: Floats) -> None:
        """`basis` is subjects × the model's rank, and `members` subjects × groups, with 1 for a member."""
        rotation = np.linalg.qr((basis.T @ estimator)[:, None], mode="complete").Q
        self.basis = basis @ rotation * np.sign(rotation[:, 0] @ basis.T @ estimator)
        """Q, turned so that its first column points along w. The others span the model without the effect."""
        self.estimator = estimator
        self.residual_df = len(basis) - basis.shape[1]
        self._members = members
        self._residual_share = 1 - (basis**2).sum(axis=1)
        """1 − leverage: the share of each subject's variance that the fit leaves in their residual."""

        # A subject whom the model fits exactly shows no variance, and is given the others' pooled one.
        has_residual = self._residual_share > ROUNDING
        self._weight_without_residual = float((estimator[~has_residual] ** 2).sum())
        hc2 = estimator**2 / np.where(has_residual, self._residual_share, np.inf)
        self.variance_weights = hc2 + has_residual * self._weight_without_residual / self.residual_df
        """The diagonal of W."""

    def estimate(self, values: Floats) -> Estimates:
        """Least squares on subjects × columns."""
        residuals = values - self.basis @ (self.basis.T @ values)
        variance = self.variance(residuals)
        has_noise = variance > ROUNDING**2 * (self.variance_weights @ values**2)
        group_squares = self._members.T @ residuals**2
        group_df = np.maximum(self._members.T @ self._residual_share, ROUNDING)
        df = self._satterthwaite_df(np.where(has_noise, group_squares / group_df[:, None], np.nan))
        residual_sd = np.sqrt(group_squares.sum(axis=0) / self._residual_share.sum())
        se, residual_sd = np.where(has_noise, [np.sqrt(variance), residual_sd], np.nan)
        return Estimates(self.estimator @ values, se, df, residual_sd)

    def variance(self, residuals: Floats) -> Floats:
        """eᵀWe for each column of subjects × columns."""
        return self.variance_weights @ residuals**2

    def _weighted(self, columns: Floats) -> Floats:
        """W times subjects × columns."""
        return self.variance_weights[:, None] * columns

    @cached_property
    def fit_correction(self) -> Floats:
        """P = 2WQ − QQᵀWQ, with which the variance needs no residuals: eᵀWe = yᵀWy − (Qᵀy)·(Pᵀy)."""
        weighted = self._weighted(self.basis)
        return 2 * weighted - self.basis @ (self.basis.T @ weighted)

    @property
    def has_lone_carrier(self) -> bool:
        """Whether someone who leaves no residual, as a site's one patient does, weighs on the estimate."""
        return bool(self._weight_without_residual > 0.1 * (self.estimator**2).sum())

    @property
    def planned_df(self) -> float:
        """The degrees of freedom under equal variances: about how many people carry the estimate."""
        return float(self._satterthwaite_df(np.ones((self._members.shape[1], 1)))[0])

    def _satterthwaite_df(self, group_variances: Floats) -> Floats:
        """From groups × columns: twice the squared mean of eᵀWe, over its variance."""
        traces, squares = self._moments
        return (traces @ group_variances) ** 2 / (group_variances * (squares @ group_variances)).sum(axis=0)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Write eᵀWe as yᵀAy. These are A's trace in each group, and its sum of squares in groups × groups.

        With group variances v, eᵀWe has the mean `traces @ v` and the variance `2 v @ squares @ v`. A is
        subjects × subjects, and too large to build. But A = W − LRᵀ for the narrow L = [Q P] and
        R = [P Q] / 2, and the squares of LRᵀ over two groups add up to (LᵀL in one)·(RᵀR in the other).
        """
        left = np.hstack([self.basis, self.fit_correction])
        right = np.hstack([self.fit_correction, self.basis]) / 2
        left_products, right_products = (
            np.array([((side.T * is_member) @ side).ravel() for is_member in self._members.T])
            for side in (left, right)
        )
        weights, diagonal = self.variance_weights, (left * right).sum(axis=1)
        traces = self._members.T @ (weights - diagonal)
        added_by_weights = self._members.T @ (weights**2 - 2 * weights * diagonal)
        return traces, left_products @ right_products.T + np.diag(added_by_weights)


class FamilyContrast(Contrast):
    """An effect among relatives, whose residuals are summed before they are squared.

    So W = SᵀS, where S has a row for each family (CR2; Bell and McCaffrey 2002). The degrees of freedom take
    everyone to have the same variance.
    """

    def __init__(self, basis: Floats, estimator: Floats, families: Integers) -> None:
        super().__init__(basis, estimator, members=np.ones((len(basis), 1)))
        labels = np.unique(families)
        self._sums = np.zeros((len(labels), len(basis)))
        """S: each family's part of w, times (I − QQᵀ)^−½ within the family."""
        for row, family in zip(self._sums, labels, strict=True):
            relatives = families == family
            left_by_fit = np.eye(relatives.sum()) - basis[relatives] @ basis[relatives].T
            shares, directions = np.linalg.eigh(left_by_fit)
            scale = np.where(shares > ROUNDING, shares, np.inf) ** -0.5
            row[relatives] = directions * scale @ directions.T @ estimator[relatives]

    def variance(self, residuals: Floats) -> Floats:
        return ((self._sums @ residuals) ** 2).sum(axis=0)

    def _weighted(self, columns: Floats) -> Floats:
        return self._sums.T @ (self._sums @ columns)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """A = BᵀB for B = S(I − QQᵀ), so the smaller BBᵀ has the same trace and sum of squares."""
        on_values = self._sums - self._sums @ self.basis @ self.basis.T
        products = on_values @ on_values.T
        return np.array([np.trace(products)]), np.array([[(products**2).sum()]])
