"""The blocks of each condition in a run, from its events."""

from collections.abc import Iterable

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.dataset import REST, Segment
from arcuate.tables.events import open_events

Event = tuple[float, float, str]
"""Onset and duration in seconds, and the condition."""
Span = tuple[float, float]
EVENT_GAP_S = 2.0
_ROUNDING_S = 1e-6


def segment_timeline(segment: Segment) -> list[Event]:
    """The events of a segment's run in order, on a clock whose zero is when its first volume was sampled."""
    if segment.events is None:
        return []
    events, began_s = (
        open_events(segment.events, segment.named_by),
        segment.start_time_s + segment.start * segment.tr_s,
    )
    rows = zip([onset - began_s for onset in events.onsets], events.durations, events.conditions, strict=True)
    return sorted(rows, key=lambda event: event[0])


def segment_modulation(segment: Segment) -> list[float]:
    """The height of each event of `segment_timeline`."""
    if segment.events is None:
        return []
    events = open_events(segment.events, segment.named_by)
    return [events.modulation[place] for place in np.argsort(events.onsets, kind="stable")]


def segment_blocks(segment: Segment, settle_s: float, delay_s: float = 0.0) -> dict[str, list[Integers]]:
    """The steady blocks of a segment, each taken `delay_s` late. A run with no events is one whole block."""
    volumes = np.arange(segment.stop - segment.start)
    if not (events := segment_timeline(segment)):
        return {segment.task: [volumes]}
    return steady_blocks(events, volumes * segment.tr_s - delay_s, settle_s)


def steady_blocks(
    events: Iterable[Event], times_s: Floats, settle_s: float, opens_settled: bool = False
) -> dict[str, list[Integers]]:
    """For each condition, the volumes of each of its blocks, without the block's first `settle_s`.

    `times_s` is the time of each volume on the clock of the events. Events up to 2 s apart, or less than one
    volume, form one block. Time that no block covers is `rest`, and any event ends a stretch of it. With
    `opens_settled`, the rest before the first event loses nothing. A condition whose blocks are all too
    short maps to an empty list.
    """
    tr_s = times_s[1] - times_s[0] if len(times_s) > 1 else 0
    gap_s = max(EVENT_GAP_S, tr_s - 2 * _ROUNDING_S)
    listed: dict[str, list[Span]] = {}
    for onset, duration, condition in events:
        listed.setdefault(condition, []).append((onset, onset + duration))
    spans = {name: joined(intervals, gap_s) for name, intervals in listed.items() if name != REST}

    busy = joined([span for intervals in spans.values() for span in intervals], gap_s)
    starts = [-np.inf if opens_settled else min(0.0, times_s[0]), *(end for _, end in busy)]
    ends = [*(start for start, _ in busy), np.inf]
    idle = [span for span in zip(starts, ends, strict=True) if len(_volumes_within(times_s, *span))]
    if idle or REST in listed:
        spans[REST] = joined([*listed.get(REST, []), *idle], -_ROUNDING_S)
    return {
        name: [
            block
            for start, end in spans[name]
            if len(block := _volumes_within(times_s, start + settle_s, end))
        ]
        for name in dict.fromkeys([*listed, *spans])
    }


def _volumes_within(times_s: Floats, start_s: float, end_s: float) -> Integers:
    return np.flatnonzero((times_s >= start_s - _ROUNDING_S) & (times_s < end_s - _ROUNDING_S))


def joined(spans: list[Span], gap_s: float) -> list[Span]:
    """Spans with no more than this gap between them become one."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start - merged[-1][1] <= gap_s:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged
