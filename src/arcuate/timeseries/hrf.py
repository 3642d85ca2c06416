"""Haemodynamic responses (Friston 1998; Glover 1999) and drifts."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from arcuate.core.arrays import Floats

HrfModel = Literal["spm", "glover", "none"]
Seconds = Sequence[float] | Floats
RESPONSE_S = 32.0
_STEP_S = 0.01
_IMPULSE_S = 1.0
# Delay and dispersion of the peak, the same of the undershoot, and the undershoot's size.
_SHAPES = {"spm": (6.0, 1.0, 16.0, 1.0, 0.167), "glover": (6.0, 0.9, 12.0, 0.9, 0.48)}


def impulse_response(times_s: Floats, response: HrfModel = "spm") -> Floats:
    """The haemodynamic response to an impulse at time 0: two gamma densities, with unit area."""
    grid, curve = _curve(response)
    return np.interp(times_s, grid, curve, left=0, right=0)


def regressor(onsets_s: Seconds, durations_s: Seconds, times_s: Floats, response: HrfModel = "spm") -> Floats:
    """The response to some events at each of `times_s`.

    A long block levels off at 1. An event of no duration counts as one second of activity.
    """
    if response == "none":
        return _boxcar(onsets_s, durations_s, times_s)
    grid, curve = _curve(response)
    rising = np.cumsum(curve) * _STEP_S
    total = np.zeros(len(times_s))
    for onset, duration in zip(onsets_s, durations_s, strict=True):
        since = times_s - onset
        if duration:
            total += np.interp(since, grid, rising) - np.interp(since - duration, grid, rising)
        else:
            total += _IMPULSE_S * impulse_response(since, response)
    return total


def cosine_basis(volumes: int, tr_s: float, cutoff_hz: float) -> Floats:
    """Volumes × regressors: a constant, and the discrete cosines up to this frequency."""
    cosines = min(math.floor(2 * volumes * tr_s * cutoff_hz + 1e-9), volumes - 1)
    return np.cos(np.pi * np.outer((np.arange(volumes) + 0.5) / volumes, np.arange(cosines + 1)))


def drift_basis(volumes: int, tr_s: float, period_s: float | None) -> Floats:
    """A constant, and the cosines with a longer period than this. With no such cosine, a straight line."""
    basis = cosine_basis(volumes, tr_s, 1 / period_s if period_s else 0)
    if basis.shape[1] > 1:
        return basis
    return np.column_stack([basis, (np.arange(volumes) + 0.5) / volumes - 0.5])


def _boxcar(onsets_s: Seconds, durations_s: Seconds, times_s: Floats) -> Floats:
    """The share of the time from each volume to the next that the events cover."""
    step = times_s[1] - times_s[0]
    starts = np.array(onsets_s)[:, None]
    ends = starts + np.array([duration or _IMPULSE_S for duration in durations_s])[:, None]
    return (np.minimum(ends, times_s + step) - np.maximum(starts, times_s)).clip(0).sum(axis=0) / step


@cache
def _curve(response: HrfModel) -> tuple[Floats, Floats]:
    grid = np.arange(0, RESPONSE_S, _STEP_S)
    delay, dispersion, late, late_dispersion, ratio = _SHAPES[response]
    curve = gamma_density(grid, delay, dispersion) - ratio * gamma_density(grid, late, late_dispersion)
    return grid, curve / (curve.sum() * _STEP_S)


def gamma_density(times_s: Floats, mean_s: float, scale_s: float) -> Floats:
    """The gamma distribution with this mean and scale, per second."""
    shape = mean_s / scale_s
    return (times_s / scale_s) ** (shape - 1) * np.exp(-times_s / scale_s) / (math.gamma(shape) * scale_s)
