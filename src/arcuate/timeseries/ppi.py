"""Generalised psychophysiological interaction (McLaren 2012): a seed's coupling in each condition.

A location is regressed on the seed and on one interaction for each condition. Interactions are formed at
the neural level, by deconvolving the seed (Gitelman 2003), so that trials may be shorter than the response.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.dataset import REST
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.cleaning import FEWEST_DF, Cleaner, NoData, orthonormal, residuals
from arcuate.timeseries.hrf import RESPONSE_S, impulse_response
from arcuate.timeseries.responses import condition_spans, coverage

_STEP_S = 0.5
_NOISE_SHARE = 0.3
"""The noise that deconvolution assumes, as a share of the response's peak power."""


class Interactions:
    """The PPI models of one run. They hold all of its conditions, whichever are compared."""

    def __init__(
        self, cleaner: Cleaner, n_volumes: int, tr_s: float, events: Sequence[Event], task: str
    ) -> None:
        self._cleaner, self._n_volumes, self._events = cleaner, n_volumes, events
        self._baseline = REST if events else task
        # Activity lies on a finer grid than the volumes, and begins a response's length before the first.
        self._steps = int(np.ceil(tr_s / _STEP_S))
        self._lead = int(np.ceil(RESPONSE_S / tr_s))
        self._step_s = tr_s / self._steps
        self._times_s = (
            np.arange(self._steps * (n_volumes + 3 * self._lead)) * self._step_s - self._lead * tr_s
        )
        self._models: dict[tuple[str, ...], tuple[dict[str, Floats], Floats]] = {}

    @cached_property
    def shares(self) -> dict[str, float]:
        """The share of the run that each condition covers, and the baseline if it has any."""
        gates = {name: gate[self._scanned] for name, gate in self._gates.items()}
        idle = 1 - np.minimum(1, np.sum(list(gates.values()), axis=0))
        shares = {name: float(np.mean(gate)) for name, gate in {**gates, self._baseline: idle}.items()}
        return {name: share for name, share in shares.items() if share * self._n_volumes > 0.25}

    def slope_weights(
        self, condition: str, names: tuple[str, ...], seed: Floats, given: Floats, covariates: Floats
    ) -> tuple[Floats, Floats]:
        """Weights whose product with a cleaned series is its slope on the seed in a condition, and the model.

        `seed` has unit length, and is free of the orthonormal `covariates`. The `given` regions among those
        get interactions too. `names` are those of the seed and the given regions.
        """
        if names not in self._models:
            terms = [self._terms(series, covariates) for series in (seed, *given.T)]
            # Deconvolving and convolving again smooths the seed. What that changes is a regressor of its
            # own, or it would pass for an interaction (Di 2017).
            always, *during = (terms[0] / (terms[0][:, 0] @ seed)).T
            design = np.column_stack([seed, *during, always - seed, *terms[1:]]) if during else seed[:, None]
            if self._cleaner.degrees_of_freedom - design.shape[1] < FEWEST_DF:
                raise NoData(f"too few volumes ({len(seed)}) for a PPI of {len(during)} conditions")
            baseline, *changes = np.linalg.pinv(design, rcond=1e-6)[: 1 + len(during)]
            slopes = {name: baseline + change for name, change in zip(self._gates, changes, strict=True)}
            self._models[names] = {**slopes, self._baseline: baseline}, orthonormal(design)
        slopes, model = self._models[names]
        return slopes[condition], model

    @property
    def _scanned(self) -> slice:
        return slice(self._lead * self._steps, (self._lead + self._n_volumes) * self._steps)

    @cached_property
    def _gates(self) -> dict[str, Floats]:
        """For each condition that occurs during the scan, how much of each step it covers."""
        edges_s = np.append(self._times_s, self._times_s[-1] + self._step_s) - self._step_s / 2
        gates = {
            name: np.minimum(coverage(spans, edges_s), 1)
            for name, spans in condition_spans(self._events).items()
        }
        return {name: gate for name, gate in gates.items() if gate[self._scanned].max() > 1e-6}

    def _terms(self, series: Floats, covariates: Floats) -> Floats:
        """Kept volumes × (1 + conditions): the response to a region's activity at all times, then in each.

        The activity is the ridge (Wiener) estimate from the region's cleaned series.
        """
        volumes = np.arange(-self._lead, self._n_volumes + 2 * self._lead)
        padded = np.interp(volumes, self._cleaner.volumes, series, left=0, right=0)
        kernel = np.fft.fft(impulse_response(self._times_s - self._times_s[0]))
        power = (np.abs(kernel) ** 2).reshape(self._steps, -1).mean(axis=0)  # as sampled once in each volume
        spectrum = np.tile(np.fft.fft(padded) / (power + _NOISE_SHARE * power.max()), self._steps)
        activity = np.fft.ifft(spectrum * kernel.conj()).real
        gated = np.array([activity, *(gate * activity for gate in self._gates.values())])
        responses = np.fft.ifft(np.fft.fft(gated) * kernel).real[:, self._scanned][:, :: self._steps]
        return residuals(self._cleaner(responses.T), covariates)
