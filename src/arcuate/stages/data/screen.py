"""Finds what all regions of a table share and the brain did not make: filler rows, spikes and steps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.dataset import Artefacts

STEP_WINDOW = 12
"""The volumes on each side of a step whose levels are compared."""
_MOST_REGIONS, _FEWEST_VOLUMES = 24, 30
_SD_PER_MAD = 1.4826
_SPIKE_SD, _SPIKE_ABRUPTNESS = 6.0, 0.7
_STEP_SD, _STEP_ABRUPTNESS = 3.0, 0.5
_MOST_CHANCE = 0.01
_STOP_BAND = 0.05


def find_artefacts(series: Floats) -> Artefacts:
    """`series` is volumes × regions that vary. A volume with no values is NaN throughout."""
    if len(series) < 3:
        return Artefacts()
    sample = series[:, :: -(-series.shape[1] // _MOST_REGIONS)]
    fillers = _repeated(sample) | _level(sample)
    volumes = np.flatnonzero(~fillers & ~np.isnan(sample[:, 0]))
    spikes = steps = volumes[:0]
    if sample.shape[1] > 1 and len(volumes) >= _FEWEST_VOLUMES:
        is_spike = _spikes(sample[volumes])
        spikes, volumes = volumes[is_spike], volumes[~is_spike]
        steps = volumes[_steps(sample[volumes])]
    return Artefacts(*(tuple(each.tolist()) for each in (np.flatnonzero(fillers), spikes, steps)))


def is_matrix(values: Floats) -> bool:
    """Whether a table is square and symmetric, or a triangle, as no time series is."""
    if values.shape[0] != values.shape[1]:
        return False
    below, above = (np.nan_to_num(np.tril(each, -1)) for each in (values, values.T))
    return np.allclose(below, above, rtol=1e-3, atol=0) or not (below.any() and above.any())


def why_too_censored(censored: Flags, most: float) -> str:
    """Padding after a run's last volume does not count against it."""
    if censored.all():
        return "Every volume is censored"
    censored = censored[: np.flatnonzero(~censored)[-1] + 1]
    return f"{censored.sum()} of {len(censored)} volumes are censored" if censored.mean() > most else ""


def _repeated(series: Floats) -> Flags:
    """Stretches of three or more rows that are the same."""
    ties = series[1:] == series[:-1]
    repeats = ties.all(axis=1)
    stretches = np.convolve(repeats[1:] & repeats[:-1], np.ones(3)) > 0
    if stretches.any() and _may_be_chance(ties[~stretches[1:]], 2 * series.shape[1]):
        return np.zeros(len(series), bool)
    return stretches


def _level(series: Floats) -> Flags:
    """Rows with one value in every region, as AFNI writes zeros for a censored volume."""
    level = np.zeros(len(series), bool)
    for ties in (series == 0, series[:, 1:] == series[:, :-1]):
        rows = ties.all(axis=1)
        if rows.any() and not _may_be_chance(ties[~rows], ties.shape[1]):
            level |= rows
    return level


def _may_be_chance(ties: Flags, needed: int) -> bool:
    """Whether values are so few, or so coarsely rounded, that this many could tie somewhere in the run."""
    return not ties.size or ((ties.sum() + 1) / ties.size) ** needed * len(ties) > _MOST_CHANCE


def _spikes(series: Floats) -> Flags:
    """One or two volumes far from those around them, in most regions. A response rises more slowly."""
    windows = sliding_window_view(np.pad(series, [(2, 2), (0, 0)], "reflect"), 5, axis=0)
    local = np.abs(series - np.sort(windows)[..., 2])
    overall = np.abs(series - np.median(series, axis=0))
    spread = _SD_PER_MAD * np.median(overall, axis=0)
    return _in_most((local > _SPIKE_SD * spread) & (local > _SPIKE_ABRUPTNESS * overall) & (spread > 0), 0.5)


def _steps(series: Floats) -> Integers:
    """Where nearly all regions jump to a new level from one volume to the next, and stay there."""
    width, centred = STEP_WINDOW, np.pad(series - series.mean(axis=0), [(1, 0), (0, 0)])
    sums, squares = np.cumsum(centred, axis=0), np.cumsum(centred**2, axis=0)
    means = (sums[width:] - sums[:-width]) / width
    variances = np.maximum((squares[width:] - squares[:-width]) / width - means**2, 0)
    shifts, spreads = means[width:] - means[:-width], np.sqrt((variances[width:] + variances[:-width]) / 2)
    jumps = np.diff(series, axis=0)[width - 1 : len(series) - width]
    is_abrupt = jumps * np.sign(shifts) > _STEP_ABRUPTNESS * np.abs(shifts)
    return width + np.flatnonzero(_in_most((np.abs(shifts) > _STEP_SD * spreads) & is_abrupt, 0.7))


def _in_most(flags: Flags, share: float) -> Flags:
    return flags.mean(axis=1) > share


def is_band_passed(series: Floats) -> bool:
    """Whether volumes × regions have next to no power at the highest frequencies, as after denoising."""
    if len(series) < _FEWEST_VOLUMES:
        return False
    sample = series[:, :: -(-series.shape[1] // 4)]
    tapered = np.diff(sample, axis=0) * np.hanning(len(sample) - 1)[:, None]
    power = np.abs(np.fft.rfft(tapered, axis=0)) ** 2
    return bool((power[-len(power) // 4 :].mean(axis=0) < _STOP_BAND * power.mean(axis=0)).all())
