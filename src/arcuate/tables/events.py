"""Events: when each condition occurred."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arcuate.core.dataset import REST, Segment
from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.tables.cells import Row, is_missing, is_number
from arcuate.tables.packages import events_sheet
from arcuate.tables.tables import Table, find_table

if TYPE_CHECKING:
    import pandas as pd

UNNAMED = "event"
"""The condition of events whose file has no `trial_type` column."""
_COLUMNS = ("onset", "duration", "trial_type")


@dataclass(frozen=True)
class Events:
    """The rows of an events file that name a condition. Times are in seconds."""

    table: Table
    onsets: list[float]
    durations: list[float]
    conditions: list[str]
    modulation: list[float]
    """The height of each event, from nilearn's column of this name; 1 without it."""
    repeats: int = 0
    """The rows that were dropped because they repeat an earlier event."""
    untimed: int = 0
    """The rows that were dropped because their onset is unknown."""
    unmeasured: tuple[str, ...] = ()
    """The conditions whose durations are unknown, and so are 0."""


def open_events(file: Path, named_by: Sequence[str] = ()) -> Events:
    """A row whose trial type or onset is `n/a` is no event, and a repeat counts once.

    `named_by` are the columns that name the conditions, in place of `trial_type`.
    """
    optional = [name for name in ("trial_type", "modulation") if name not in named_by]
    table = find_table(
        events_sheet(file), list(dict.fromkeys([*_COLUMNS, "modulation", *named_by])), optional
    )
    listed = table.rows
    table.rows = [row for row, cell in zip(listed, table.cells("onset"), strict=True) if not is_missing(cell)]
    if listed and not table.rows:
        raise table.sheet.error(listed[0], "no event has an onset", "Give the onsets in seconds.")
    untimed, conditions = len(listed) - len(table.rows), [UNNAMED] * len(table.rows)
    if any(labels := _labels(table, named_by)):
        table.rows = [row for row, label in zip(table.rows, labels, strict=True) if label]
        conditions = [REST if label.lower() == REST else label for label in labels if label]
    onsets, durations = table.numbers("onset"), table.numbers("duration", gaps=True)
    unmeasured = _unmeasured(table, conditions, durations)
    durations = [0.0 if math.isnan(duration) else duration for duration in durations]
    heights = _heights(table, conditions)
    firsts: dict[tuple[float, float, str, float], Row] = {}
    for event, row in zip(zip(onsets, durations, conditions, heights, strict=True), table.rows, strict=True):
        firsts.setdefault(event, row)
    repeats, table.rows = len(table.rows) - len(firsts), list(firsts.values())
    columns: list[Any] = [[event[field] for event in firsts] for field in range(4)]
    return Events(table, columns[0], columns[1], columns[2], columns[3], repeats, untimed, unmeasured)


def _labels(table: Table, named_by: Sequence[str]) -> list[str]:
    """The cells of these columns joined by `_`, without those that are `n/a`. The first must have a value."""
    columns = [
        table.labels(name, gaps=True) for name in named_by or ["trial_type"] if name in table.positions
    ]
    return ["_".join(filter(None, cells)) if cells[0] else "" for cells in zip(*columns, strict=True)]


def _unmeasured(table: Table, conditions: list[str], durations: list[float]) -> tuple[str, ...]:
    """The conditions with no known duration. An impulse beside longer trials would pass for a weak one."""
    unknown: dict[str, list[Row]] = {}
    for row, name, duration in zip(table.rows, conditions, durations, strict=True):
        if duration < 0:
            raise table.sheet.error(row, f"the duration is negative ({duration:g})", "Give it in seconds.")
        if math.isnan(duration):
            unknown.setdefault(name, []).append(row)
    for name, duration in zip(conditions, durations, strict=True):
        if duration > 0 and name in unknown:
            lines = some((str(row.line) for row in unknown[name]), 6)
            cause = f"'{name}' has a duration of n/a on line(s) {lines}, though its other events have one"
            fix = "Fill them in, or give such trials a trial type of their own."
            raise InputError(cause, fix, table.sheet.file)
    return tuple(unknown)


def _heights(table: Table, conditions: list[str]) -> list[float]:
    """A condition that has no modulation at all has the height 1."""
    if "modulation" not in table.positions or not any(map(is_number, table.cells("modulation"))):
        return [1.0] * len(conditions)
    heights = table.numbers("modulation", gaps=True)
    modulated = {name for name, height in zip(conditions, heights, strict=True) if not math.isnan(height)}
    for row, name, height in zip(table.rows, conditions, heights, strict=True):
        if math.isnan(height) and name in modulated:
            fix = "Fill it in, or give such trials a trial type of their own."
            raise table.sheet.error(row, f"this event of '{name}' has no modulation, though others have", fix)
    return [1.0 if math.isnan(height) else height for height in heights]


def read_events(file: Path, named_by: Sequence[str] = ()) -> pd.DataFrame:
    """Onset, duration and trial_type, then any other columns: as numbers if they all are, else as text."""
    import pandas as pd

    events = open_events(file, named_by)
    table = events.table
    frame = pd.DataFrame({"onset": events.onsets, "duration": events.durations}, dtype=float)
    frame["trial_type"] = pd.Series(events.conditions, dtype=str)
    for name in (name for name in table.positions if name not in _COLUMNS):
        numeric = all(is_number(cell) or is_missing(cell) for cell in table.cells(name))
        frame[name] = table.numbers(name, gaps=True) if numeric else table.labels(name, gaps=True)
    return frame.sort_values("onset", kind="stable", ignore_index=True)


def segment_events(segment: Segment) -> pd.DataFrame:
    """The events of a segment's run, on a clock whose zero is when volume `segment.start` was sampled.

    Events before the segment keep their negative onsets, since their responses reach into it. A run
    with no events is one block, named after its task.
    """
    import pandas as pd

    if segment.events is None:
        duration = (segment.stop - segment.start) * segment.tr_s
        return pd.DataFrame({"onset": [0.0], "duration": [duration], "trial_type": [segment.task]})
    events = read_events(segment.events, segment.named_by)
    return events.assign(onset=events["onset"] - segment.start_time_s - segment.start * segment.tr_s)


def coded_events(table: Table, column: str) -> list[tuple[int, str]]:
    """The volume and trial type of each event in a column of a time series table. 0 or a gap is none."""
    events = []
    for volume, (row, cell) in enumerate(zip(table.rows, table.cells(column), strict=True)):
        name = f"{table.sheet.number(row, cell, column):.15g}" if is_number(cell) else cell
        if name != "0" and not is_missing(name):
            events.append((volume, name))
    return events
