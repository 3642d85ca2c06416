"""The linear model over subjects, and a t statistic for it that holds under unequal variances.

The variance of an estimate is the sandwich HC2 (MacKinnon and White 1985), with Satterthwaite's degrees of
freedom given one variance for each group (after Bell and McCaffrey 2002). Without covariates that is exactly
the one-sample t, or Welch's. Relatives share one term of the sandwich (CR2, in the same paper).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers

_ROUNDING = 1e-9
_CENTRING = 0.45
"""How far the null model of a resample leans away from those who carry the estimate. See docs/groups.md."""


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
    """How many of the covariates, from the first, are changes. Means are taken where those are 0."""

    def of(self, present: Flags) -> "Design":
        predictor = None if self.predictor is None else self.predictor[present]
        families = None if self.families is None else self.families[present]
        covariates = self.covariates[present]
        return Design(self.groups[present], self.weights, predictor, covariates, families, self.changes)

    def given(self, covariate: Floats) -> "Design":
        return replace(self, covariates=np.column_stack([self.covariates, covariate]))

    @cached_property
    def members(self) -> Floats:
        """Subjects × groups, 1 for a member."""
        return np.eye(self.weights.shape[1])[self.groups]

    @cached_property
    def matrix(self) -> Floats:
        """Subjects × regressors, the tested ones first. Means are those at the average of the covariates."""
        changes, levels = np.hsplit(self.covariates, [self.changes])
        sizes = np.abs(changes).max(axis=0, initial=0)
        parts = [self.members, changes / np.where(sizes > 0, sizes, 1), _standardised(levels)]
        if self.predictor is not None:
            parts.insert(0, self.members * _standardised(self.predictor[:, None]))
        return np.hstack(parts)

    @property
    def unit(self) -> float:
        """The standard deviation of the predictor, or 1."""
        return 1.0 if self.predictor is None else float(self.predictor.std(ddof=1))

    def contrasts(self) -> list["Contrast"]:
        """One for each row of `weights`, or none if these subjects cannot answer the question."""
        if self.members.sum(axis=0).min() < (2 if self.predictor is None else 3):
            return []
        left, singular, right = np.linalg.svd(self.matrix, full_matrices=False)
        rank = int((singular > _ROUNDING * singular[0]).sum())
        wanted = np.pad(self.weights, [(0, 0), (0, self.matrix.shape[1] - self.weights.shape[1])])
        in_basis = wanted @ right[:rank].T
        if rank >= len(left) or not np.allclose(in_basis @ right[:rank], wanted, atol=1e-6):
            return []
        estimators = in_basis / singular[:rank] @ left[:, :rank].T / self.unit
        if self.families is None:
            return [Contrast(left[:, :rank], estimator, self.members) for estimator in estimators]
        if len(set(self.families.tolist())) < 2:
            return []
        return [FamilyContrast(left[:, :rank], estimator, self.families) for estimator in estimators]

    def adjusted(self, values: Floats) -> Floats:
        """The values that the subjects would have at the average of the covariates."""
        first = self.matrix.shape[1] - self.covariates.shape[1]
        slopes = np.linalg.lstsq(self.matrix, values, rcond=_ROUNDING)[0][first:]
        return values - self.matrix[:, first:] @ slopes


class Estimates(NamedTuple):
    """One value for each column of the data. All but `estimate` are NaN where the model leaves no noise."""

    estimate: Floats
    se: Floats
    df: Floats
    residual_sd: Floats


class Contrast:
    """One effect of a design, ready to be estimated from many columns of values."""

    def __init__(self, basis: Floats, estimator: Floats, members: Floats) -> None:
        """`basis` is orthonormal and spans the model. The estimate is `estimator @ values`."""
        self.estimator, self._members = estimator, members
        # Turn the basis so that its first direction is the estimator's, and the others span the null model.
        turn = np.linalg.qr((basis.T @ estimator)[:, None], mode="complete").Q
        self._basis = basis @ turn * np.sign(turn[:, 0] @ basis.T @ estimator)
        self._freedom = 1 - (basis**2).sum(axis=1)
        self.residual_df = len(basis) - basis.shape[1]

    @property
    def has_lone_carrier(self) -> bool:
        """Whether someone who leaves no residual, as a site's one patient does, weighs on the estimate."""
        return bool(self._unexplained > 0.1 * (self.estimator**2).sum())

    @cached_property
    def _unexplained(self) -> float:
        return float((self.estimator[self._freedom <= _ROUNDING] ** 2).sum())

    @cached_property
    def _shares(self) -> Floats:
        """The variance is `shares @ residuals**2`. Someone who leaves no residual has the pooled one."""
        has_residual = self._freedom > _ROUNDING
        shares = self.estimator**2 / np.where(has_residual, self._freedom, np.inf)
        return shares + has_residual * self._unexplained / self.residual_df

    def _variance(self, residuals: Floats) -> Floats:
        return self._shares @ residuals**2

    def _weighted(self, columns: Floats) -> Floats:
        """The matrix of the quadratic form `_variance`, applied to columns."""
        return self._shares[:, None] * columns

    @cached_property
    def _partner(self) -> Floats:
        """With it, `_variance(values) - (basis.T @ values) @ (partner.T @ values)` needs no residuals."""
        weighted = self._weighted(self._basis)
        return 2 * weighted - self._basis @ (self._basis.T @ weighted)

    @property
    def planned_df(self) -> float:
        """The degrees of freedom under equal variances: about how many people carry the estimate."""
        return float(self._df(np.ones((self._members.shape[1], 1)))[0])

    def _df(self, group_variances: Floats) -> Floats:
        first, second = self._moments
        return (first @ group_variances) ** 2 / (group_variances * (second @ group_variances)).sum(axis=0)

    def estimate(self, values: Floats) -> Estimates:
        """Least squares on subjects × columns."""
        residuals = values - self._basis @ (self._basis.T @ values)
        variance = self._variance(residuals)
        noisy = variance > _ROUNDING**2 * (self._shares @ values**2)
        in_groups = self._members.T @ residuals**2
        group_variances = in_groups / np.maximum(self._members.T @ self._freedom, _ROUNDING)[:, None]
        group_variances[:, ~noisy] = np.nan
        df = self._df(group_variances)
        residual_sd = np.sqrt(in_groups.sum(axis=0) / self._freedom.sum())
        se, residual_sd = np.where(noisy, [np.sqrt(variance), residual_sd], np.nan)
        return Estimates(self.estimator @ values, se, df, residual_sd)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """With group variances v, the variance estimate has mean `first @ v` and variance `2 v @ second @ v`.

        It is the quadratic form of `diag(shares) - left @ right.T`, which is too large to build.
        """
        left, right = np.hstack([self._basis, self._partner]), np.hstack([self._partner, self._basis]) / 2
        diagonal = (left * right).sum(axis=1)
        lefts, rights = (
            np.array([((side.T * member) @ side).ravel() for member in self._members.T])
            for side in (left, right)
        )
        within = self._members.T @ (self._shares**2 - 2 * self._shares * diagonal)
        return self._members.T @ (self._shares - diagonal), lefts @ rights.T + np.diag(within)

    def null_residuals(self, values: Floats) -> Floats:
        """Departures from the best model without the effect, scaled for `flipped_t`, in single precision."""
        null_model = self._basis[:, 1:]
        residuals = values - null_model @ (self._null_fit @ values)
        return (residuals / np.sqrt(self._variance(residuals))).astype(np.float32)

    @cached_property
    def _null_fit(self) -> Floats:
        """A small group would pull the null model towards itself, and shrink its resampled extremes."""
        weights = (0.05 + self.estimator**2 / np.mean(self.estimator**2)) ** -_CENTRING
        null_model = self._basis[:, 1:]
        return np.linalg.solve((null_model.T * weights) @ null_model, null_model.T * weights)

    def flipped_t(self, null_residuals: Floats, signs: Floats) -> Floats:
        """Resamples × columns: t after each subject's residual is multiplied by a sign.

        The signs go into the model's few directions and the data never move, so this is one matrix product.
        """
        length = np.linalg.norm(self.estimator)
        directions = np.hstack([self._basis * length, self._partner / length]).T.astype(np.float32, order="C")
        flipped = (directions[:, None, :] * signs).reshape(-1, len(null_residuals))
        along, partner = (flipped @ null_residuals).reshape(2, self._basis.shape[1], len(signs), -1)
        variance = np.einsum("drc,drc->rc", along, partner)
        np.subtract(1, variance, out=variance)
        np.sqrt(np.maximum(variance, 1e-7, out=variance), out=variance)  # single precision resolves no less
        return np.divide(along[0], variance, out=variance)

    def flipped_bound(self, null_residuals: Floats) -> Floats | None:
        """Subjects × columns such that `abs(signs @ bound)` is at least `abs(flipped_t)`, at far less cost.

        A refit takes a share out of the variance, which on average is at most a weighted mean of leverages.
        The chance of 37 times that is below one in a million (Hsu, Kakade and Zhang 2012), and on normal
        data far below. With few subjects for each regressor the bound is of no use, and None is returned.
        """
        weighted = np.linalg.qr(np.sqrt(self._shares)[:, None] * self._basis).Q
        leverages = (self._shares * (weighted**2).sum(axis=1)).astype(np.float32)
        left = 1 - 37 * leverages @ null_residuals**2
        if np.median(left) < 0.2:
            return None
        return self.estimator.astype(np.float32)[:, None] * null_residuals / np.sqrt(np.maximum(left, 1e-12))


class FamilyContrast(Contrast):
    """The same, where each family's residuals are summed before they are squared."""

    def __init__(self, basis: Floats, estimator: Floats, families: Integers) -> None:
        super().__init__(basis, estimator, np.ones((len(basis), 1)))
        self._sums = np.zeros((len(set(families.tolist())), len(basis)))
        """Families × subjects: the estimator's weights, enlarged by what the fit takes from each family."""
        for row, family in zip(self._sums, np.unique(families), strict=True):
            relatives = families == family
            freedom, directions = np.linalg.eigh(
                np.eye(relatives.sum()) - basis[relatives] @ basis[relatives].T
            )
            scale = np.where(freedom > _ROUNDING, freedom, np.inf) ** -0.5
            row[relatives] = directions * scale @ directions.T @ estimator[relatives]

    def _variance(self, residuals: Floats) -> Floats:
        return ((self._sums @ residuals) ** 2).sum(axis=0)

    def _weighted(self, columns: Floats) -> Floats:
        return self._sums.T @ (self._sums @ columns)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        of_residuals = self._sums - self._sums @ self._basis @ self._basis.T
        products = of_residuals @ of_residuals.T
        return np.array([np.trace(products)]), np.array([[(products**2).sum()]])

    def flipped_bound(self, null_residuals: Floats) -> None:
        return None


def _standardised(columns: Floats) -> Floats:
    """With a mean of 0 and a standard deviation of 1. A constant column becomes zeros."""
    varies = np.ptp(columns, axis=0) > 0
    return (columns - columns.mean(axis=0)) / np.where(varies, columns.std(axis=0, ddof=1), np.inf)
