"""Zero-phase Butterworth filtering of many series at once.

SciPy designs the filter, and applies it to series in double precision, such as those of regions. The voxels
of an image are in single precision, and far more. For them the same recursion is unrolled over short blocks
of volumes, so that each block is one matrix product over all series, which takes a third of the time.
"""

from functools import lru_cache

import numpy as np
import scipy

from arcuate.core.arrays import Floats

BLOCK_VOLUMES = 16


class Butterworth:
    """A low-, high- or band-pass filter, run forwards and backwards over odd-padded series."""

    def __init__(
        self, tr_s: float, low_pass_hz: float | None, high_pass_hz: float | None, order: int
    ) -> None:
        self._sections = sections = _sections(tr_s, low_pass_hz, high_pass_hz, order)
        self._padding = 3 * (order * (2 if low_pass_hz and high_pass_hz else 1) + 1)
        # One matrix takes (state, a block of input) to (next state, that block of output). It is the
        # recursion (transposed direct form II) run on the rows of an identity matrix.
        n_states = 2 * len(sections)
        step = np.eye(n_states + BLOCK_VOLUMES)
        for sample in step[n_states:]:
            for (b, a), state in zip(
                sections.reshape(-1, 2, 3), np.split(step[:n_states], len(sections)), strict=True
            ):
                output = b[0] * sample + state[0]
                state[:] = b[1] * sample - a[1] * output + state[1], b[2] * sample - a[2] * output
                sample[:] = output
        # A slow section's two states nearly cancel, so single precision carries their sum as the second.
        step[1:n_states:2] += step[0:n_states:2]
        step[:, 0:n_states:2] -= step[:, 1:n_states:2]
        from_states, from_input = np.split(step[:n_states], [n_states], axis=1)
        self._steady_state = np.linalg.solve(np.eye(n_states) - from_states, from_input.sum(axis=1)[:, None])
        states, block = np.split(np.arange(len(step)), [n_states])
        self._forwards = step[np.r_[block, states]]
        self._backwards = step[np.ix_(np.r_[states, block[::-1]], np.r_[block[::-1], states])]

    def __call__(self, series: Floats) -> Floats:
        """Filter the columns of a volumes × series array, in its own precision."""
        pad = min(self._padding, len(series) - 1)
        if series.dtype == np.float32:
            return self._in_blocks(series, pad)
        return scipy.signal.sosfiltfilt(self._sections, series, axis=0, padlen=pad)

    def _in_blocks(self, series: Floats, pad: int) -> Floats:
        n_volumes, n_states = len(series), len(self._steady_state)
        # Whole blocks, with room for a state at each end. The series ends where the last block does.
        n_rows = 2 * n_states + BLOCK_VOLUMES * -(-(n_volumes + 2 * pad) // BLOCK_VOLUMES)
        stop = n_rows - n_states - pad
        start = stop - n_volumes
        outer, inner = np.empty((2, n_rows, series.shape[1]), series.dtype)
        outer[start:stop] = series
        outer[start - pad : start] = 2 * series[0] - series[1 : pad + 1][::-1]
        outer[stop : stop + pad] = 2 * series[-1] - series[n_volumes - 1 - pad : -1][::-1]
        outer[n_states : start - pad] = outer[start - pad]  # more of the first value keeps the steady state
        # A state lies next to its block, so that a product reads both in place.
        forwards, backwards = self._forwards.astype(series.dtype), self._backwards.astype(series.dtype)
        blocks = range(n_states, n_rows - n_states, BLOCK_VOLUMES)
        state = self._steady_state * outer[n_states]
        for first in blocks:
            last = first + BLOCK_VOLUMES
            outer[first - n_states : first] = state
            np.dot(forwards, outer[first - n_states : last], out=inner[first : last + n_states])
            state = inner[last : last + n_states]
        state = self._steady_state * inner[-n_states - 1]
        for first in reversed(blocks):
            last = first + BLOCK_VOLUMES
            inner[last : last + n_states] = state
            np.dot(backwards, inner[first : last + n_states], out=outer[first - n_states : last])
            state = outer[first - n_states : first]
        return outer[start:stop]


def _sections(tr_s: float, low_pass_hz: float | None, high_pass_hz: float | None, order: int) -> Floats:
    """Sections × 6: the numerator and the denominator of each second-order section.

    They are arranged for single precision: slow poles take the zeros at 0 Hz, each section passes the band
    at a gain of 1, and the sharpest come last.
    """
    cutoffs_hz = [hz for hz in (high_pass_hz, low_pass_hz) if hz]
    kind = "bandpass" if len(cutoffs_hz) == 2 else "lowpass" if low_pass_hz else "highpass"
    zeros, poles, _ = scipy.signal.butter(order, np.squeeze(cutoffs_hz), kind, fs=1 / tr_s, output="zpk")
    centre = np.exp(2j * np.arctan(np.sqrt(np.tan(np.pi * tr_s * np.array(cutoffs_hz)).prod())))
    passed = {"lowpass": 1, "highpass": -1, "bandpass": centre}[kind]
    pairs = [[pole, pole.conj()] for pole in sorted(poles[poles.imag > 1e-12], key=np.angle)]
    unused_zeros, sections = sorted(zeros.real), []
    for section_poles in filter(None, [list(poles[abs(poles.imag) <= 1e-12]), *pairs]):
        section_zeros = [unused_zeros.pop() for _ in section_poles]
        b, a = (np.pad(np.poly(roots).real, (0, 2 - len(roots))) for roots in (section_zeros, section_poles))
        sections.append([*b * abs(np.polyval(a, passed) / np.polyval(b, passed)), *a])
    return np.array(sorted(sections, key=lambda section: section[5]))


butterworth = lru_cache(maxsize=16)(Butterworth)
"""The filter for some settings, designed once."""
