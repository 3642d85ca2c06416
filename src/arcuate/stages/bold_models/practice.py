"""How latency falls with practice: a power law against an exponential."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.stages.bold_models.inference import FEWEST_SUBJECTS, interval, resampling_weights

# The share of the improvable time that is left after N units of practice. Both are 1 at N = 1.
LAWS: dict[str, Callable[[Floats, float], Floats]] = {
    "power": lambda practice, rate: practice**-rate,
    "exponential": lambda practice, rate: np.exp(-rate * (practice - 1)),
}
_LOG_RATES = np.linspace(np.log(1e-4), np.log(5), 25)


@dataclass(frozen=True)
class LearningCurve:
    """T = intercept + gain · law(N, rate), with one gain for each condition (Qin 2003, Figure 2)."""

    intercept_s: float
    rate: float
    gains_s: dict[str, float]
    fitted_s: Floats
    squared_error: float

    @property
    def parameters(self) -> dict[tuple[str, str], float]:
        shared = {("intercept", "all"): self.intercept_s, ("rate", "all"): self.rate}
        return shared | {("gain", condition): gain for condition, gain in self.gains_s.items()}


def subject_means(latencies: pd.DataFrame) -> pd.DataFrame:
    """(condition, practice) × subjects. A table without subjects counts as one."""
    table = latencies if "subject" in latencies else latencies.assign(subject="all")
    means = table.pivot_table("latency", ["condition", "practice"], "subject", sort=False)
    return means.reindex(sorted(means.columns), axis=1)


def mean_latencies(latencies: pd.DataFrame) -> pd.DataFrame:
    """Condition, practice and the mean over subjects of their mean latency."""
    return subject_means(latencies).mean(axis=1).rename("latency").reset_index()


def can_fit_learning(means: pd.DataFrame) -> bool:
    """Whether there are three amounts of practice, and more means than a law has parameters."""
    return means["practice"].nunique() >= 3 and len(means) > means["condition"].nunique() + 2


def fit_learning(means: pd.DataFrame, law: str) -> LearningCurve:
    """Least squares with a shared intercept and rate, and no negative intercept or gain."""
    if not can_fit_learning(means):
        raise InputError(
            "the latencies are too few to fit a learning curve",
            "Give at least three amounts of `practice`, or four for a single condition.",
        )
    codes, conditions = pd.factorize(means["condition"])
    practice, latency_s = means["practice"].to_numpy(float), means["latency"].to_numpy(float)
    members = np.eye(len(conditions))[codes]

    def design(log_rate: float) -> Floats:
        left = LAWS[law](practice, np.exp(log_rate))
        return np.column_stack([np.ones(len(left)), members * left[:, None]])

    def error(log_rate: float) -> float:
        return float(nnls(design(log_rate), latency_s)[1] ** 2)

    best = int(np.argmin([error(log_rate) for log_rate in _LOG_RATES]))
    bracket = _LOG_RATES[max(best - 1, 0)], _LOG_RATES[min(best + 1, len(_LOG_RATES) - 1)]
    optimum = minimize_scalar(error, bounds=bracket, method="bounded", options={"xatol": 1e-8})
    linear = nnls(design(optimum.x), latency_s)[0]
    gains_s = dict(zip(conditions, linear[1:].tolist(), strict=True))
    return LearningCurve(linear[0], np.exp(optimum.x), gains_s, design(optimum.x) @ linear, optimum.fun)


def compare_laws(
    latencies: pd.DataFrame, resamples: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The parameters of both laws with intervals over subjects, how well each fits, and the fitted means."""
    means, by_subject = mean_latencies(latencies), subject_means(latencies)
    subjects = by_subject.shape[1]
    draws = _resampled_means(by_subject, resamples if subjects >= FEWEST_SUBJECTS else 0, rng)
    refits = {law: [fit_learning(means.assign(latency=draw), law) for draw in draws] for law in LAWS}
    errors = np.array([[refit.squared_error for refit in refits[law]] for law in LAWS])
    parameters, laws = [], []
    for index, law in enumerate(LAWS):
        curve = fit_learning(means, law)
        means[law] = curve.fitted_s
        for key, estimate in curve.parameters.items():
            spread = np.array([refit.parameters[key] for refit in refits[law]])
            low, high = interval(estimate, spread, subjects)
            parameters.append((law, *key, estimate, np.maximum(low, 0), high))
        total = np.square(means["latency"] - means["latency"].mean()).sum()
        wins = np.mean(errors.argmin(axis=0) == index) if len(draws) else np.nan
        rmse_s = np.sqrt(curve.squared_error / len(means))
        laws.append((law, rmse_s, 1 - curve.squared_error / total if total else np.nan, wins))
    return (
        pd.DataFrame(parameters, columns=["law", "parameter", "condition", "estimate", "low", "high"]),
        pd.DataFrame(laws, columns=["law", "rmse", "r2", "wins"]),
        means,
    )


def _resampled_means(by_subject: pd.DataFrame, resamples: int, rng: np.random.Generator) -> Floats:
    """Bootstrap means, without the resamples in which no subject has some cell."""
    weights = resampling_weights(by_subject.shape[1], resamples, rng)
    present = weights @ by_subject.notna().to_numpy(float).T
    complete = (present > 0).all(axis=1)
    return (weights @ by_subject.fillna(0).to_numpy().T)[complete] / present[complete]
