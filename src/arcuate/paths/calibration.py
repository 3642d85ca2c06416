"""Calibrated p: how often resamples in which the null hypothesis holds give a statistic as large."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from arcuate.core.arrays import Floats
from arcuate.paths import algebra, fitting
from arcuate.paths.fitting import Fit, solve
from arcuate.paths.model import FIXED, Model
from arcuate.paths.samples import Sample, chunks

CONFIDENCE = 0.95
TIE = 1e-4
MAX_TRANSFORM_STEPS = 30


@dataclass(frozen=True)
class Test:
    """A likelihood-ratio test. `null` holds the statistic of each resample, NaN where it is undefined."""

    chi2: float
    df: int
    null: Floats
    method: str
    unconverged: int = 0
    p_studentized: float | None = None
    """Where there is one, it is the calibrated p, and `null` shows only how the nominal test errs."""

    @property
    def p_nominal(self) -> float:
        return float(special.chdtrc(self.df, self.chi2)) if self.df else np.nan

    @property
    def p_calibrated(self) -> float:
        """Undefined resamples count against the finding."""
        if self.p_studentized is not None:
            return self.p_studentized
        if not len(self.null) or not self.df or np.isnan(self.chi2):
            return np.nan
        return float((1 + (~(self.null < self.chi2 - TIE)).sum()) / (1 + len(self.null)))

    @property
    def nominal_false_positive_rate(self) -> float:
        """The share of resamples that the nominal test rejects at 0.05."""
        if not len(self.null) or not self.df:
            return np.nan
        return float((self.null > special.chdtri(self.df, 0.05)).mean())


def _test(inner: Fit, outer: Fit, null: Sequence[Floats], method: str, unconverged: int) -> Test:
    statistics = np.concatenate([np.empty(0), *null])
    chi2 = max(0.0, inner.deviance - outer.deviance)
    return Test(chi2, inner.model.df - outer.model.df, statistics, method, unconverged)


def difference_statistics(
    free: Model, equal: Fit, tied: Sequence[Model], covariances: Floats, n: Floats
) -> tuple[Floats, int]:
    """Chi-square against `free` of `equal` and of each of `tied` (test × resample), and the failures."""
    null = solve(equal.model, covariances, n, fitting.restaged(free, covariances, n, equal.values))
    alternative = solve(free, covariances, n, null.values)
    deviances = [null.deviance, *(solve(model, covariances, n, null.values).deviance for model in tied)]
    with np.errstate(invalid="ignore"):
        statistics = np.array(deviances) - alternative.deviance
    return statistics, int((~(null.converged & alternative.converged)).sum())


def difference_tests(
    free: Fit, equal: Fit, tied: Sequence[Fit], sample: Sample, rng: Generator, resamples: int
) -> list[Test]:
    """Test `equal` against `free`, and then each of `tied`, which make only some paths equal.

    All tests share resamples in which the groups are exchanged. Exchanging is invalid if the model treats
    the groups differently, or if their sizes differ much, since a small group would get the large one's
    spread. Each is then tested as a pair of nested models, on resamples in which a group keeps its variances.
    """
    if not free.model.treats_groups_alike or (sample.has_unequal_groups and not free.model.stages):
        return [nested_test(inner, free, sample, rng, resamples) for inner in (equal, *tied)]
    batches = [
        difference_statistics(
            free.model, equal, [fit.model for fit in tied], sample.exchange(rng, count), sample.n
        )
        for count in chunks(sample.footprint, resamples)
    ]
    failed = sum(failures for _, failures in batches)
    return [
        _test(inner, free, [statistics[place] for statistics, _ in batches], sample.exchange_method, failed)
        for place, inner in enumerate((equal, *tied))
    ]


def nested_test(inner: Fit, outer: Fit, sample: Sample, rng: Generator, resamples: int) -> Test:
    """A test of two models with the same terms, on resamples of data in which `outer` adds nothing."""
    transform = _null_transform(inner, outer, sample)
    null, failed = [], 0
    for count in chunks(sample.footprint, resamples):
        covariances = sample.simulate(rng, count, transform)
        smaller = solve(inner.model, covariances, sample.n, inner.values)
        start = np.where(outer.model.index == FIXED, outer.values, smaller.values)
        larger = solve(outer.model, covariances, sample.n, start)
        with np.errstate(invalid="ignore"):
            gain = smaller.deviance - larger.deviance
        null.append(sample.widen(gain, inner.model.df - outer.model.df, rng))
        failed += int((~(smaller.converged & larger.converged)).sum())
    return _test(inner, outer, null, sample.simulation_method, failed)


def fit_test(fit: Fit, sample: Sample, rng: Generator, resamples: int) -> Test:
    """Goodness of fit, on resamples of data turned to fit exactly (the Bollen-Stine bootstrap)."""
    chi2 = float(np.maximum(0, fit.deviance - fitting.saturated_deviance(sample.covariances, sample.n)))
    null: list[Floats] = [np.empty(0)]
    failed = 0
    if fit.model.df and not np.isnan(chi2):
        transform = mapping(sample.covariances, algebra.implied(fit.model, fit.values))
        for count in chunks(sample.footprint, resamples):
            covariances = sample.simulate(rng, count, transform)
            fits = solve(fit.model, covariances, sample.n, fit.values)
            misfit = fits.deviance - fitting.saturated_deviance(covariances, sample.n)
            null.append(sample.widen(misfit, fit.model.df, rng))
            failed += int((~fits.converged).sum())
    return Test(chi2, fit.model.df, np.concatenate(null), sample.simulation_method, failed)


def mapping(source: Floats, target: Floats) -> Floats:
    """The C with C·source·Cᵀ = target that moves the data least, whatever their units."""
    root = np.linalg.cholesky(source)
    whiten = np.linalg.inv(root)
    eigenvalues, directions = np.linalg.eigh(whiten @ target @ whiten.mT)
    return root @ (directions * np.sqrt(eigenvalues)[:, None, :]) @ directions.mT @ whiten


def _null_transform(inner: Fit, outer: Fit, sample: Sample) -> Floats:
    """Mix each group's regions until fitting `outer` to them returns the estimates of `inner`.

    Each step passes the residuals of the outer fit through the inner fit's paths. Whatever neither
    model explains, such as a fixed variance that is too small, stays in the data, as it must: that
    misfit is what takes the statistic away from its nominal distribution.
    """
    model, observed = outer.model, sample.covariances
    paths, residual = algebra.matrices(model, inner.values)
    carry, identity = algebra.propagator(paths), np.eye(len(model.regions))
    wanted = algebra.residual_covariance(model, inner.values, observed).diagonal(axis1=1, axis2=2)
    fixed = algebra.matrices(model, (model.index == FIXED) * 1.0)[1].diagonal(axis1=1, axis2=2) > 0
    transform, values = np.broadcast_to(identity, observed.shape), outer.values
    best, best_gain = transform, np.inf
    for _ in range(MAX_TRANSFORM_STEPS):
        outer_paths, outer_residual = algebra.matrices(model, values)
        to_residuals = mapping(outer_residual, residual) @ (identity - outer_paths) @ transform
        present = (to_residuals @ observed @ to_residuals.mT).diagonal(axis1=1, axis2=2)
        transform = carry @ (to_residuals * np.sqrt(np.where(fixed, wanted / present, 1))[:, :, None])
        turned = (transform @ observed @ transform.mT)[None]
        refit = solve(model, turned, sample.n, inner.values)
        gain = solve(inner.model, turned, sample.n, inner.values).deviance[0] - refit.deviance[0]
        if gain < best_gain:
            best, best_gain = transform, gain
        if not gain > 1e-4 or not refit.converged[0]:
            break
        values = refit.values[0]
    return best


def bootstrap_values(fit: Fit, sample: Sample, rng: Generator, resamples: int) -> Floats:
    """The estimates in each resample that converged, resample × group × term."""
    values: list[Floats] = [np.empty((0, *fit.values.shape))]
    for count in chunks(sample.footprint, resamples):
        with np.errstate(invalid="ignore", divide="ignore"):
            covariances = sample.bootstrap(rng, count)
        start = fitting.restaged(fit.model, covariances, sample.n, fit.values)
        fits = solve(fit.model, covariances, sample.n, start)
        values.append(fits.values[fits.converged])
    return np.concatenate(values)


def interval(draws: Floats, sample: Sample) -> Floats:
    """95% bootstrap limits (2, …) from draws (resample, …).

    They are percentiles, moved outwards by as much as Student's t is wider than the normal distribution at
    the number of independent units.
    """
    draws = draws[~np.isnan(draws).any(axis=tuple(range(1, draws.ndim)))]
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    tail = special.ndtr(special.stdtrit(max(sample.independent_units - 1, 1), (1 - CONFIDENCE) / 2))
    return np.quantile(draws, [tail, 1 - tail], axis=0)


def interval_p(draws: Floats, sample: Sample) -> Floats:
    """The two-sided p at which `interval` just reaches 0."""
    draws = draws[~np.isnan(draws).any(axis=tuple(range(1, draws.ndim)))]
    if not len(draws):
        return np.full(draws.shape[1:], np.nan)
    tail = (1 + np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))) / (1 + len(draws))
    return np.minimum(1, 2 * special.stdtr(max(sample.independent_units - 1, 1), special.ndtri(tail)))
