"""The BOLD response to a module's activity, in closed form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.special import gammainc

from arcuate.core.arrays import Floats, Integers

MOST_EXACT_LAGS = 1500
GRID_LAGS = 500


@dataclass(frozen=True)
class Response:
    """A region's response: t^exponent · e^-t in units of `scale` seconds. `magnitude` is M·Γ(a+1)."""

    scale: float
    exponent: float
    magnitude: float = 1.0

    @property
    def peak_s(self) -> float:
        """When the response to a brief event is largest."""
        return self.scale * self.exponent

    @property
    def parameters(self) -> dict[str, float]:
        return vars(self) | {"peak": self.peak_s}


@dataclass(frozen=True)
class Activity:
    """A module's activity i(x) in one condition: it changes by `steps` at `times_s`."""

    times_s: Floats
    steps: Floats

    @property
    def busy_s(self) -> float:
        return abs(float(self.times_s @ self.steps))


def merge_intervals(onsets_s: Floats, durations_s: Floats) -> tuple[Floats, Floats]:
    """Starts and ends of the union of the intervals: a module is either busy or not."""
    order = np.argsort(onsets_s)
    starts, ends = onsets_s[order], np.maximum.accumulate((onsets_s + durations_s)[order])
    gap = starts[1:] > ends[:-1] + 1e-12
    return starts[np.r_[True, gap]], ends[np.r_[gap, True]]


def module_activity(timeline: pd.DataFrame, module: str, condition: str) -> Activity:
    """The activity in a timeline (condition, module, onset, duration), averaged over any `trial` column."""
    rows = timeline[timeline["condition"] == condition]
    trials = rows["trial"].to_numpy() if "trial" in rows else np.zeros(len(rows))
    onsets, durations = rows["onset"].to_numpy(float), rows["duration"].to_numpy(float)
    busy = (rows["module"] == module).to_numpy() & (durations > 0)
    times: list[Floats] = [np.empty(0)]
    steps: list[Floats] = [np.empty(0)]
    for trial in pd.unique(trials[busy]):
        chosen = busy & (trials == trial)
        starts, ends = merge_intervals(onsets[chosen], durations[chosen])
        times += [starts, ends]
        steps += [np.ones_like(starts), -np.ones_like(ends)]
    return Activity(np.concatenate(times), np.concatenate(steps) / max(len(set(trials)), 1))


def step_response(lags_s: Floats, scale: float, exponent: float) -> Floats:
    """The response of magnitude 1 to a module that became busy `lags_s` ago and has stayed so.

    M ∫ B(u/s) du from 0 to t is M·Γ(a+1)·s·P(a+1, t/s), with P the regularised incomplete gamma function.
    """
    return scale * gammainc(exponent + 1, np.maximum(lags_s, 0) / scale)


def predict(activity: Activity, times_s: Floats, response: Response) -> Floats:
    """CB(t) of Qin 2003 for one trial in isolation: a value for each time, in the magnitude's units."""
    lags_s = np.subtract.outer(times_s, activity.times_s)
    return response.magnitude * step_response(lags_s, response.scale, response.exponent) @ activity.steps


@dataclass(frozen=True)
class Sampling:
    """How measured curves arise from isolated responses.

    Cell i of the curves is the sum over j of `weights[i, j]` times the response to a trial of
    `conditions[j]` at `lags_s[j]`. The weights carry the baseline and any neighbouring trials.
    """

    conditions: np.ndarray
    lags_s: Floats
    weights: Floats

    @classmethod
    def direct(cls, cells: pd.DataFrame, baseline_scans: int = 0) -> "Sampling":
        """Isolated trials at `cells` (condition, time), less the mean of each curve's first scans."""
        conditions, times_s = cells["condition"].to_numpy(str), cells["time"].to_numpy(float)
        weights = np.eye(len(cells))
        for condition in np.unique(conditions) if baseline_scans else ():
            curve = np.flatnonzero(conditions == condition)
            first = curve[np.argsort(times_s[curve])[:baseline_scans]]
            weights[np.ix_(curve, first)] -= 1 / len(first)
        return cls(conditions, times_s, weights)

    def of_cells(self, cells: np.ndarray) -> "Sampling":
        return Sampling(self.conditions, self.lags_s, self.weights[cells])


def _collect(lags_s: Floats, sources: Integers, steps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Gather terms that share a lag, so that each step response is computed once.

    Long traces and overlapping trials give many thousands of lags. Those are spread over an even grid by
    cubic interpolation, which changes a prediction by less than a millionth of its height.
    """
    distinct, position = np.unique(lags_s.round(12), return_inverse=True)
    if len(distinct) > MOST_EXACT_LAGS:
        # The grid is even in the square root of the lag: step responses bend most near zero.
        spacing = np.sqrt(distinct[-1]) / (GRID_LAGS - 3)
        place = np.sqrt(lags_s) / spacing
        first = np.maximum(place.astype(int) - 1, 0).clip(max=GRID_LAGS - 4)
        nodes = range(4)
        shares = [np.prod([(place - first - j) / (i - j) for j in nodes if j != i], axis=0) for i in nodes]
        distinct = (np.arange(GRID_LAGS) * spacing) ** 2
        position = np.concatenate([first + i for i in nodes])
        sources, steps = np.tile(sources, 4), np.concatenate([steps * share for share in shares])
    terms = coo_array((steps, (position, sources)), shape=(len(distinct), weights.shape[1]))
    return distinct, (terms.tocsr() @ weights.T).T


@dataclass(frozen=True)
class Predictor:
    """One module's predicted curves, at every cell, as a function of the response parameters."""

    timeline: pd.DataFrame
    module: str
    sampling: Sampling

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """Distinct lags since a change of activity, and the weight of each in each cell."""
        sampling = self.sampling
        lags, sources, steps = [], [], []
        measured = sampling.weights.any(axis=0)
        for condition in np.unique(sampling.conditions):
            activity = module_activity(self.timeline, self.module, condition)
            columns = np.flatnonzero((sampling.conditions == condition) & measured)
            since = np.subtract.outer(sampling.lags_s[columns], activity.times_s)
            source, edge = np.nonzero(since > 0)
            lags.append(since[source, edge])
            sources.append(columns[source])
            steps.append(activity.steps[edge])
        terms = np.concatenate(lags), np.concatenate(sources), np.concatenate(steps)
        return _collect(*terms, sampling.weights)

    def __call__(self, response: Response) -> Floats:
        lags_s, weights = self._terms
        return response.magnitude * (weights @ step_response(lags_s, response.scale, response.exponent))

    @property
    def silent(self) -> bool:
        """Whether the module is never busy before a measured time."""
        return not self._terms[1].any()
