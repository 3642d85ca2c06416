"""Error variance, goodness of fit and bootstrap intervals for curves measured in several subjects."""

import numpy as np
from scipy.special import ndtri, stdtrit

from arcuate.core.arrays import Flags, Floats

LEVEL = 0.95
FEWEST_SUBJECTS = 3
SMALLEST_P = 1e-12


def variance_of_means(curves: Floats) -> float:
    """The cell × subject interaction mean square over n (Qin 2003, Table 2). Rows are subjects."""
    subjects, cells = curves.shape
    if subjects < 2:
        return np.nan
    interaction = curves - curves.mean(axis=0) - curves.mean(axis=1, keepdims=True) + curves.mean()
    return float(np.square(interaction).sum() / ((subjects - 1) * (cells - 1)) / subjects)


def calibrated_p(residuals: Floats, gradient: Floats, fitted: Flags, scored: Flags) -> float:
    """Whether the mean residual in the `scored` cells is more than the subjects' scatter explains.

    Each subject's residual loses what refitting the parameters to that subject's `fitted` cells would
    absorb. If the model holds, what is left has mean zero, and the mean over subjects is no different from
    any other unit-length combination of them. This rotation test is exact for normal errors, however the
    time points are correlated. With one cell it is Student's t test.

    `residuals` is subjects × cells, `gradient` is cells × parameters, and the flags choose cells.
    """
    subjects = len(residuals)
    if subjects < FEWEST_SUBJECTS:
        return np.nan
    absorbed = gradient[scored] @ np.linalg.lstsq(gradient[fitted], residuals[:, fitted].T)[0]
    left = residuals[:, scored] - absorbed.T
    if np.square(left - left.mean(axis=0)).sum() <= 1e-20 * np.square(residuals).sum():
        return np.nan
    spread = np.zeros(subjects)
    spread[: min(left.shape)] = np.linalg.svd(left, compute_uv=False) ** 2
    return _chance_positive(spread - subjects * np.square(left.mean(axis=0)).sum())


def _chance_positive(weights: Floats) -> float:
    """P(Σ weight·z² > 0) for independent normal z, by Imhof's integral over the logarithm of its variable."""
    step = 0.05
    scaled = np.outer(np.exp(np.arange(-35, 35, step)), weights / np.abs(weights).max())
    integrand = np.sin(np.arctan(scaled).sum(axis=1) / 2) * np.exp(-np.log1p(scaled**2).sum(axis=1) / 4)
    return float(np.clip(0.5 + step * integrand.sum() / np.pi, SMALLEST_P, 1))


def resampling_weights(subjects: int, resamples: int, rng: np.random.Generator) -> Floats:
    """Resamples × subjects: each row times the subjects' values is one bootstrap mean."""
    return rng.multinomial(subjects, np.full(subjects, 1 / subjects), size=resamples) / subjects


def interval(estimate: float, draws: Floats, subjects: int, positive: bool = False) -> tuple[float, float]:
    """A 95% percentile interval, widened for a small sample.

    Resampled means vary less than real ones by √((n-1)/n), and percentiles ignore that the spread is itself
    estimated. The interval is stretched about the estimate to undo both, in logarithms if `positive`.
    """
    if not len(draws):
        return np.nan, np.nan
    if positive:
        low, high = np.exp(interval(np.log(estimate), np.log(draws), subjects))
        return float(low), float(high)
    upper = (1 + LEVEL) / 2
    stretch = np.sqrt(subjects / (subjects - 1)) * stdtrit(subjects - 1, upper) / ndtri(upper)
    low, high = estimate + stretch * (np.quantile(draws, [1 - upper, upper]) - estimate)
    return float(min(low, estimate)), float(max(high, estimate))
