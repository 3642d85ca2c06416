"""Maximum likelihood: starting values, several starts for the data, and one start for each resample."""

from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.core.errors import InputError
from arcuate.paths import algebra, kernel
from arcuate.paths.model import FIXED, Model

SAME_MINIMUM = 1e-3  # in chi-square
UNSTABLE_HANDICAP = 10.0  # in chi-square
RUNAWAY = 10.0  # a standardized path


@dataclass(frozen=True)
class Fits:
    """One model fitted to many data sets. `deviance` is Σ (n - 1)(log|Σ| + tr(SΣ⁻¹)) over groups."""

    values: Floats
    deviance: Floats
    converged: Flags


@dataclass(frozen=True)
class Fit:
    """The best of several starts. `other_minima` holds each other minimum's excess in chi-square."""

    model: Model
    values: Floats
    deviance: float
    other_minima: tuple[float, ...] = ()


def solve(model: Model, covariances: Floats, n: Floats, start: Floats) -> Fits:
    """Fit each set in `covariances` (set × group × region × region). Fixed terms keep their `start`.

    As in lavaan, groups weigh n in the minimum and n - 1 in the deviance. The two agree unless groups of
    unequal size share a parameter, and then differ in about the third decimal.
    """
    count = len(covariances)
    values = np.array(np.broadcast_to(start, (count, *model.index.shape)), dtype=float, order="C")
    weights = n / n.sum()
    minima, converged = np.full((count, len(n)), np.inf), np.zeros(count, bool)
    index, share = np.ascontiguousarray(model.index, dtype=np.int64), _closed_form_shares(model, weights)
    row, column = model.row.astype(np.uint64), model.column.astype(np.uint64)
    terms = kernel.Terms(model.is_path, row, column, index, share, weights)
    work = kernel.Workspace.empty(len(n), len(model.regions), model.n_free)
    kernel.minimise(terms, work, np.array(covariances, dtype=float, order="C"), values, minima, converged)
    return Fits(values, minima @ (n - 1), converged)


def _closed_form_shares(model: Model, weights: Floats) -> Floats:
    """A free variance outside every covariance is a weighted mean of residual variances: these weights."""
    covaries = ~model.is_path & ~model.is_variance
    alone = model.is_variance & ~np.isin(model.row, [model.row[covaries], model.column[covaries]])
    simple = (model.index != FIXED) & ~np.isin(model.index, model.index[:, ~alone])
    share = simple * weights[:, None]
    totals = np.bincount(model.index.ravel() + 1, share.ravel())[model.index + 1]
    return np.ascontiguousarray(np.divide(share, totals, out=np.zeros_like(share), where=simple))


def constrained(model: Model, values: Floats) -> Floats:
    """`values` (group × term) with tied terms averaged and fixed terms at their fixed values."""
    return np.where(model.index == FIXED, model.value, model.tied_means(values))


def two_stage_paths(model: Model, covariances: Floats) -> Floats:
    """Group × term, by two-stage least squares. An equation with too few instruments gets ordinary ones."""
    downstream = algebra.reach(model) | np.eye(len(model.regions), dtype=bool)
    values = np.where(model.index == FIXED, model.value, 0.0)
    for group, covariance in enumerate(covariances):
        for target in np.unique(model.row[model.is_path]):
            incoming = model.is_path & (model.row == target)
            free = incoming & (model.index[group] != FIXED)
            sources, held = model.column[free], incoming & ~free
            with_target = covariance[:, target] - covariance[:, model.column[held]] @ values[group, held]
            instruments = np.flatnonzero(~downstream[:, target])
            relevance = covariance[np.ix_(instruments, sources)]
            if not relevance.size or np.linalg.matrix_rank(relevance) < len(sources):
                instruments, relevance = sources, covariance[np.ix_(sources, sources)]
            first_stage = relevance.T @ np.linalg.pinv(covariance[np.ix_(instruments, instruments)])
            second_stage = np.linalg.pinv(first_stage @ relevance) @ first_stage
            values[group, free] = second_stage @ with_target[instruments]
    return values


def starting_values(model: Model, covariances: Floats, count: int) -> Floats:
    """Two-stage least squares (or the model's own starts), then no paths at all, then random paths."""
    spread = algebra.deviations(covariances)
    units = spread[:, model.row] / spread[:, model.column]
    inputs = np.bincount(model.row[model.is_path], minlength=len(model.regions))[model.row]
    random = generator(0, "starts").uniform(-1, 1, (count, *units.shape)) / np.sqrt(np.maximum(inputs, 1))
    starts = random * units * model.is_path
    starts[0], starts[1:2] = two_stage_paths(model, covariances), 0
    for place, start in enumerate(starts):
        unexplained = algebra.residual_covariance(model, start, covariances)[:, model.row, model.row]
        variances = np.maximum(unexplained, 0.05 * spread[:, model.row] ** 2)
        start[:] = np.where(model.is_variance, variances, start)
        start[:] = constrained(model, np.where(np.isnan(model.value) | (place > 0), start, model.value))
    return starts


def fit(model: Model, covariances: Floats, n: Floats, starts: int = 10, also: Floats | None = None) -> Fit:
    """The lowest minimum over the starts; of equally good ones, that with the weakest loops.

    A solution with an unstable loop must fit clearly better than a stable one to be preferred.
    `also` is one more start, such as the solution of a more constrained model.
    """
    initial = starting_values(model, covariances, starts)
    if also is not None:
        initial = np.concatenate([initial, constrained(model, also)[None]])
    fits = solve(model, np.broadcast_to(covariances, (len(initial), *covariances.shape)), n, initial)
    if not fits.converged.all():
        restarts = _beyond_infinity(model, covariances, fits.values[~fits.converged])
        initial = np.concatenate([initial, restarts])
        fits = solve(model, np.broadcast_to(covariances, (len(initial), *covariances.shape)), n, initial)
    if not fits.converged.any():
        raise _failure(model, covariances, fits)
    values, deviance = fits.values[fits.converged], fits.deviance[fits.converged]
    gain = algebra.loop_gain(model, values).max(axis=1).round(4)
    merit = deviance + UNSTABLE_HANDICAP * (gain >= 1)
    best = np.lexsort((deviance, gain, merit > merit.min() + SAME_MINIMUM))[0]
    excess = np.sort(deviance - deviance[best])
    others = excess[(np.diff(excess, prepend=-np.inf) > SAME_MINIMUM) & (np.abs(excess) > SAME_MINIMUM)]
    return Fit(model, values[best], float(deviance[best]), tuple(others.tolist()))


def _beyond_infinity(model: Model, covariances: Floats, runaways: Floats) -> Floats:
    """New starts for fits whose paths ran away, with those paths large and of the opposite sign.

    In a loop the likelihood is continuous where a path passes from +∞ to -∞, so the minimum may lie there.
    """
    spread = algebra.deviations(covariances)
    size = np.abs(runaways * spread[:, model.column] / spread[:, model.row]) * model.is_path
    largest = np.array([size[..., model.row == row].max(axis=-1) for row in model.row]).transpose(1, 2, 0)
    factor = np.where(largest > RUNAWAY, -RUNAWAY / np.maximum(largest, RUNAWAY), 1)
    variance_of = np.flatnonzero(model.is_variance)[np.argsort(model.row[model.is_variance])]
    factor = np.where(model.is_path, factor, factor * factor[..., variance_of[model.column]])
    return np.array([constrained(model, start) for start in runaways * factor])


def _failure(model: Model, covariances: Floats, fits: Fits) -> InputError:
    spread = algebra.deviations(covariances)
    for values in (two_stage_paths(model, covariances), fits.values[0]):
        left = algebra.residual_covariance(model, values, covariances).diagonal(axis1=1, axis2=2) / spread**2
        if (left < 1e-8).any():
            group, region = np.argwhere(left < 1e-8)[0]
            return InputError(
                f"negative variance: in group '{model.groups[group]}' the paths into {model.regions[region]} "
                f"leave it a residual variance of {round(left[group, region], 8):.3g} times its variance",
                "Its sources predict it perfectly or the matrix is indefinite. Check those cells, "
                "or drop a region that duplicates another.",
            )
    size = np.abs(fits.values[0] * spread[:, model.column] / spread[:, model.row]) * model.is_path
    group, term = np.unravel_index(np.nan_to_num(size, nan=np.inf).argmax(), size.shape)
    return InputError(
        f"no convergence from {len(fits.values)} start(s); the largest estimate is "
        f"{model.label(int(term))} = {fits.values[0, group, term]:.3g} in group '{model.groups[group]}'",
        "Simplify the loop it is part of, check that fixed variances and covariances are possible "
        "together, or raise `starts`.",
    )


def restaged(model: Model, covariances: Floats, n: Floats, values: Floats) -> Floats:
    """`values` for each resample, with the paths held from earlier stages estimated again on it."""
    result = np.array(np.broadcast_to(values, (len(covariances), *model.index.shape)))
    for stage in model.stages:
        keep = [model.regions.index(name) for name in stage.model.regions]
        part = covariances[..., keep, :][..., keep]
        earlier = solve(stage.model, part, n, restaged(stage.model, part, n, stage.values))
        here, there = model.inherited(stage)
        result[..., here] = earlier.values[..., there]
    return result


def saturated_deviance(covariances: Floats, n: Floats) -> Floats:
    """The deviance of a model that fits perfectly; NaN unless every matrix is positive definite."""
    variances = covariances.diagonal(axis1=-2, axis2=-1)
    eigenvalues = np.linalg.eigvalsh(covariances / np.sqrt(variances[..., None] * variances[..., None, :]))
    log_det = np.log(np.where(eigenvalues > 1e-10, eigenvalues, np.nan)).sum(axis=-1)
    return (log_det + np.log(variances).sum(axis=-1) + covariances.shape[-1]) @ (n - 1)
