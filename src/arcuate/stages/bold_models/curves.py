"""Event-locked curves, by averaging or deconvolution.

Both methods are linear in the signal. So the same weights that turn a run into curves also say how the
responses to neighbouring trials leak into those curves, and a prediction can be measured as the data were.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.linalg import orth, pinvh
from scipy.sparse import coo_array, csr_array

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.stages.bold_models.response import Sampling
from arcuate.timeseries.hrf import cosine_basis

FINEST_LAG_S = 0.25
MOST_PARTS = 8


@dataclass(frozen=True)
class Window:
    """`scans` time points, of which `before` precede the onset and the first `baseline` define zero."""

    tr_s: float
    scans: int = 12
    before: int = 2
    baseline: int = 3
    method: Literal["average", "deconvolve"] = "average"
    high_pass_hz: float = 0.0

    @property
    def times_s(self) -> Floats:
        return ((np.arange(self.scans) - self.before) * self.tr_s).round(6)

    def cells(self, conditions: Sequence[str]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([conditions, self.times_s], names=["condition", "time"])
        return index.to_frame(index=False)


@dataclass(frozen=True)
class Trials:
    """A run's trials, timed from its first volume. All cause a response; only `kept` ones are measured."""

    onsets_s: Floats
    conditions: np.ndarray
    kept: Flags
    censored: Flags
    nuisance: Floats | None = None
    timelines: np.ndarray | None = None
    """The name of each trial's timeline, where that is not simply its condition."""

    @property
    def volumes(self) -> int:
        return len(self.censored)

    def codes(self, conditions: Sequence[str]) -> Integers:
        """Each trial's position in `conditions`, or -1."""
        return pd.Index(conditions).get_indexer(self.conditions)

    def timeline_codes(self, names: Sequence[str]) -> Integers:
        """The position of each trial's timeline in `names`, or -1."""
        return pd.Index(names).get_indexer(self.conditions if self.timelines is None else self.timelines)


class CurveEstimator:
    """The weights that turn one subject's runs into curves, a cell for each condition and scan."""

    def __init__(self, runs: Sequence[Trials], conditions: Sequence[str], window: Window) -> None:
        self.runs, self.conditions, self.window = runs, conditions, window
        estimate = _average if window.method == "average" else _deconvolve
        self._change, self._level, self.counts = estimate(runs, conditions, window)

    def curves(self, signals: Iterable[Floats], percent: bool) -> Floats:
        """Conditions × scans × channels, from each run's volumes × channels. Unmeasured cells are NaN."""
        change: Floats | float = 0.0
        level: Floats | float = 100.0
        by_run = zip(self.runs, signals, self._change, self._level, strict=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            for run, values, weights, baseline in by_run:
                kept = ~run.censored
                mean = values[kept].mean(axis=0, dtype=float)
                centred = (values[kept] - mean) * (np.where(mean > 0, 100 / mean, np.nan) if percent else 1)
                change = change + weights[:, kept] @ centred
                if percent and self.window.baseline:
                    level = level + baseline[:, kept] @ centred
            curves = np.where(self.counts[:, None] > 0, 100 * change / level, np.nan)
        return curves.reshape(len(self.conditions), self.window.scans, -1)

    def sampling(self, sources: Sequence[str], span_s: float) -> Sampling:
        """How the responses to trials of the `sources`, which last up to `span_s`, add up in the curves."""
        step_s = self.window.tr_s / np.ceil(self.window.tr_s / FINEST_LAG_S)
        lags_s = np.arange(0, span_s + step_s, step_s)
        weights = sum(
            change @ _lag_design(run, run.timeline_codes(sources), len(sources), lags_s, self.window)
            for run, change in zip(self.runs, self._change, strict=True)
        )
        return Sampling(np.repeat(sources, len(lags_s)), np.tile(lags_s, len(sources)), np.asarray(weights))


Weights = tuple[list[Floats], list[Floats], Integers]
"""For each run, cells × volumes that give the change and the baseline; and the trials behind each cell."""


def _neighbours(position: Floats, points: int) -> tuple[Integers, Integers, Floats, Flags]:
    """The grid points either side of each position, the share of the upper one, and whether both exist."""
    position = position.round(4)
    lower, upper = np.floor(position).astype(int), np.ceil(position).astype(int)
    inside = (lower >= 0) & (upper < points)
    return lower.clip(0, points - 1), upper.clip(0, points - 1), position - lower, inside


def _lag_design(run: Trials, codes: Integers, groups: int, lags_s: Floats, window: Window) -> csr_array:
    """Volumes × (group, lag): the run's signal, given each group's response at the evenly spaced lags."""
    since_s = np.subtract.outer(np.arange(run.volumes) * window.tr_s, run.onsets_s)
    lower, upper, share, inside = _neighbours((since_s - lags_s[0]) / (lags_s[1] - lags_s[0]), len(lags_s))
    volume, trial = at = np.nonzero(inside & (codes >= 0))
    first = codes[trial] * len(lags_s)
    columns = np.r_[first + lower[at], first + upper[at]]
    entries = np.r_[1 - share[at], share[at]], (np.r_[volume, volume], columns)
    return coo_array(entries, shape=(run.volumes, groups * len(lags_s))).tocsr()


def _without_drift(weights: Floats, run: Trials, window: Window) -> Floats:
    """Rows of `weights` over volumes, made blind to the mean, slow cosines, nuisance and censored volumes."""
    drift = cosine_basis(run.volumes, window.tr_s, window.high_pass_hz)
    if run.nuisance is not None:
        spread = run.nuisance[~run.censored].std(axis=0)
        drift = np.column_stack([drift, np.nan_to_num(run.nuisance[:, spread > 0] / spread[spread > 0])])
    basis, weights = orth(drift * ~run.censored[:, None]), weights * ~run.censored
    return weights - (weights @ basis) @ basis.T


def _average(runs: Sequence[Trials], conditions: Sequence[str], window: Window) -> Weights:
    """Each trial less its own baseline. A scan that is censored or past the run's end is skipped."""
    counts = np.zeros((len(conditions), window.scans), dtype=int)
    changes, levels, scans = [], [], np.arange(window.scans)
    for run in runs:
        change, level = np.zeros((2, len(conditions), window.scans, run.volumes))
        codes = run.codes(conditions)
        chosen = run.kept & (codes >= 0)
        for onset_s, code in zip(run.onsets_s[chosen], codes[chosen], strict=True):
            positions = onset_s / window.tr_s + scans - window.before
            lower, upper, share, inside = _neighbours(positions, run.volumes)
            seen = inside & ~run.censored[lower] & ~run.censored[upper]
            if not seen[: window.baseline].all():
                continue
            epoch = np.zeros((window.scans, run.volumes))
            epoch[scans, lower] += 1 - share
            epoch[scans, upper] += share
            baseline = epoch[: window.baseline].sum(axis=0) / max(window.baseline, 1)
            change[code, seen] += epoch[seen] - baseline
            level[code, seen] += baseline
            counts[code] += seen
        changes.append(_without_drift(change.reshape(-1, run.volumes), run, window))
        levels.append(level.reshape(-1, run.volumes))
    trials = np.maximum(counts.reshape(-1, 1), 1)
    return [change / trials for change in changes], [level / trials for level in levels], counts.ravel()


def _deconvolve(runs: Sequence[Trials], conditions: Sequence[str], window: Window) -> Weights:
    """Least squares for a finite response of every condition. Unmeasured trials get their own."""
    others = sorted({condition for run in runs for condition in run.conditions})
    groups, cells = len(conditions) + 2 * len(others), len(conditions) * window.scans
    designs, trials = [], np.zeros(groups, dtype=int)
    for run in runs:
        codes = run.codes(conditions)
        codes = np.where(run.kept & (codes >= 0), codes, len(conditions) + 2 * run.codes(others) + run.kept)
        trials += np.bincount(codes, minlength=groups)
        # Interpolating between lags would be singular for onsets halfway between scans.
        nearest_s = np.floor((run.onsets_s / window.tr_s).round(4) + 0.5) * window.tr_s
        design = _lag_design(replace(run, onsets_s=nearest_s), codes, groups, window.times_s, window)
        designs.append(_without_drift(design.toarray().T, run, window))
    used = (np.arange(groups * window.scans) < cells) | np.repeat(trials > 0, window.scans)
    designs = [design[used] for design in designs]
    normal = sum(design @ design.T for design in designs)
    inverse = pinvh(normal, rtol=1e-10)[:cells]
    estimable = np.diag(inverse @ normal) > 1 - 1e-6
    rebase = Sampling.direct(window.cells(conditions), window.baseline).weights
    estimable = estimable & (np.abs(rebase) @ ~estimable == 0)  # a cell needs its baseline too
    changes = [rebase @ inverse @ design for design in designs]
    counts = np.repeat(trials[: len(conditions)], window.scans) * estimable
    return changes, [np.zeros_like(change) for change in changes], counts


def consecutive_parts(runs: Sequence[Trials], conditions: Sequence[str]) -> list[list[Trials]]:
    """Share one subject's trials of each condition among consecutive parts, which stand in for subjects."""
    codes = np.concatenate([np.where(run.kept, run.codes(conditions), -1) for run in runs])
    totals = np.bincount(codes[codes >= 0])
    count = int(np.clip(totals[totals > 0].min(initial=3 * MOST_PARTS) // 3, 1, MOST_PARTS))
    part = np.full(len(codes), -1)
    for code in np.flatnonzero(totals):
        part[codes == code] = np.arange(totals[code]) * count // totals[code]
    by_run = np.split(part, np.cumsum([len(run.kept) for run in runs])[:-1])
    return [
        [replace(run, kept=parts == index) for run, parts in zip(runs, by_run, strict=True)]
        for index in range(count)
    ]
