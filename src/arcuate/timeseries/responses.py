"""Regressors for the responses that a run's events evoke, whatever their shape (Cole 2019).

Two regions that respond to the same events correlate without being connected. One fixed response shape
leaves enough behind to confirm that. The flexible basis spans a family of plausible responses instead.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.dataset import REST
from arcuate.timeseries.blocks import EVENT_GAP_S, Event, Span, joined
from arcuate.timeseries.hrf import RESPONSE_S, gamma_density

_STEP_S = 0.2
_EARLIEST_S = -3.0
_LAGS_S = np.arange(_EARLIEST_S, RESPONSE_S + 3, _STEP_S)
_TRANSIENT_S = 2.0
_HABITUATION, _EARLY_SHARE = 0.6, 0.15
_LEAST_SHARE = 3e-3
"""A component is kept if it holds this share of the variance of its condition's plausible responses."""


def task_regressors(
    events: Sequence[Event],
    n_volumes: int,
    tr_s: float,
    modulation: Sequence[float] = (),
) -> Floats:
    """Volumes × regressors for all conditions but `rest`, the most important first.

    Volume 0 was sampled at time 0 of the events. `modulation` gives each event's height, if they vary.
    """
    times_s = np.arange(n_volumes) * tr_s
    columns, shares = [], []
    for condition, spans in condition_spans(events).items():
        heights = np.array(
            [height for event, height in zip(events, modulation, strict=False) if event[2] == condition]
        )
        components, their_shares = _components(_plausible_responses(spans, heights, times_s))
        columns += list(components.T)
        shares += list(their_shares)
    return np.reshape(columns, (-1, n_volumes)).T[:, np.argsort(np.negative(shares), kind="stable")]


def condition_spans(events: Sequence[Event]) -> dict[str, list[Span]]:
    """The start and end of each event in seconds, for each condition but `rest`."""
    spans: dict[str, list[Span]] = {}
    for onset, duration, condition in events:
        if condition != REST:
            spans.setdefault(condition, []).append((onset, onset + duration))
    return spans


def coverage(spans: Sequence[Span], edges_s: Floats, heights: Floats | None = None) -> Floats:
    """The share of each interval between the edges that the spans cover. An impulse lasts one second."""
    starts, ends = np.transpose(spans)
    ends = np.where(ends > starts, ends, starts + 1)
    weights = np.ones(len(starts)) if heights is None else heights

    def elapsed(moments_s: Floats) -> Floats:
        """At each edge, the summed time since those of the moments that have passed."""
        order = np.argsort(moments_s)
        passed = np.searchsorted(moments_s[order], edges_s)
        total, moment = (
            np.append(0, np.cumsum(terms[order]))[passed] for terms in (weights, weights * moments_s)
        )
        return total * edges_s - moment

    return np.diff(elapsed(starts) - elapsed(ends)) / np.diff(edges_s)


def _plausible_responses(spans: list[Span], heights: Floats, times_s: Floats) -> Floats:
    """Volumes × responses: each haemodynamic kernel convolved with each course of neural activity.

    Activity follows the events or their heights, fades within a block, or is a transient at its start or end.
    It may also fade or grow over the run, steadily or mostly at first.
    """
    grid_s = np.arange(-_LAGS_S[-1], times_s[-1] - _EARLIEST_S + 2 * _STEP_S, _STEP_S)
    edges_s = np.append(grid_s, grid_s[-1] + _STEP_S) - _STEP_S / 2
    blocks = joined(spans, EVENT_GAP_S)
    courses = [coverage(spans, edges_s)]
    if len(set(heights)) > 1:
        courses.append(coverage(spans, edges_s, (heights - heights.mean()) / heights.std()))
    if len(blocks) > 1:
        elapsed = np.clip((grid_s - max(blocks[0][0], 0)) / times_s[-1], 0, 1)
        for change in (elapsed, np.exp(-elapsed / _EARLY_SHARE)):
            usual = np.average(change, weights=courses[0] + 1e-9)
            courses.append(_HABITUATION * (change - usual) * courses[0])
    if lasting := [(start, end) for start, end in blocks if end - start > 2 * _TRANSIENT_S]:
        starts, ends = np.transpose(lasting)
        latest = np.maximum(np.searchsorted(starts, grid_s, "right") - 1, 0)
        fading = 0.5 - np.clip((grid_s - starts[latest]) / (ends - starts)[latest], 0, 1)
        courses.append(0.5 * fading * courses[0])
        strength = courses[0].sum() * _STEP_S / sum(max(end - start, 1) for start, end in blocks)
        for moments in (starts, ends):
            courses.append(strength * coverage([(one, one + _TRANSIENT_S) for one in moments], edges_s))
    steps = np.rint((times_s[:, None] - _LAGS_S - grid_s[0]) / _STEP_S).astype(int)
    return np.hstack([course[steps] @ _kernels() for course in courses])


def _components(responses: Floats) -> tuple[Floats, Floats]:
    """The principal components over time that matter, and the share of the variance that each holds."""
    components, strengths, _ = np.linalg.svd(responses - responses.mean(axis=0), full_matrices=False)
    if strengths[0] < 1e-6:  # the condition fills the segment, or lies outside it
        return components[:, :0], strengths[:0]
    shares = strengths**2 / np.sum(strengths**2)
    return components[:, shares > _LEAST_SHARE], shares[shares > _LEAST_SHARE]


@cache
def _kernels() -> Floats:
    """Lags × 8: the principal components, at their own sizes, of double-gamma responses to an impulse.

    These vary in onset (±2.5 s), in the delay and width of the peak, and in the undershoot.
    """
    shapes = []
    for shift, delay, dispersion, late, ratio in product(
        (-2.5, -1.25, 0, 1.25, 2.5), (5, 6, 7), (0.7, 1, 1.3), (12, 16), (0, 0.2, 0.4)
    ):
        since_s = np.maximum(_LAGS_S - shift, 0)
        shapes.append(gamma_density(since_s, delay, dispersion) - ratio * gamma_density(since_s, late, 1))
    components, strengths, _ = np.linalg.svd(np.transpose(shapes), full_matrices=False)
    return components[:, :8] * strengths[:8] / strengths[0]
