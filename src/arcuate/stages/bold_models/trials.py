"""From a run's events to the trials that event-locked curves are measured on."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import REST, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.stages.bold_models.curves import Trials, Window
from arcuate.stages.bold_models.schedule import session_condition
from arcuate.stages.bold_models.settings import Curves
from arcuate.stages.bold_models.stretch import rounded_s, timeline_name
from arcuate.stages.bold_models.task_models import LONGEST_TRIAL_S
from arcuate.tables.events import segment_events
from arcuate.timeseries.confounds import Confounds

_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def window(settings: Curves, tr_s: float) -> Window:
    return Window(
        tr_s, settings.scans, settings.before, settings.baseline_scans, settings.method, settings.high_pass_hz
    )


def _comparable(value: object) -> float | str:
    """So that `1`, `1.0`, `TRUE` and `yes` all match each other."""
    text = str(value).strip().casefold()
    try:
        return float(text)
    except ValueError:
        return _TRUTH.get(text, text)


def _column(events: pd.DataFrame, name: str, key: str, segment: Segment) -> pd.Series:
    """The column that the study's `key` names, in any letter case."""
    columns = {str(column).casefold(): column for column in events}
    if name.casefold() not in columns:
        raise InputError(f"there is no column '{name}' for `{key}`", nearest(name, events), segment.events)
    return events[columns[name.casefold()]]


def kept_trials(events: pd.DataFrame, only: Mapping[str, Sequence[str]], segment: Segment) -> Flags:
    """Which events have one of the wanted values in every column of `only`."""
    kept = np.ones(len(events), dtype=bool)
    for name, values in only.items():
        wanted = {_comparable(value) for value in values}
        kept &= _column(events, name, "curves.only", segment).map(_comparable).isin(wanted).to_numpy(bool)
    return kept


def _response_times_s(events: pd.DataFrame, settings: Curves, segment: Segment) -> Floats:
    """Each event's rounded response time, from time 0 of the timeline. NaN marks a trial with no response."""
    assert settings.response_time
    column = _column(events, settings.response_time, "curves.response_time", segment)
    if not pd.api.types.is_numeric_dtype(column):
        cause = f"the response times in column '{column.name}' are not all numbers"
        raise InputError(cause, "Give seconds, and n/a for a trial with no response.", segment.events)
    if column.max() > LONGEST_TRIAL_S:
        cause = f"column '{column.name}' has the value {column.max():g}, which looks like milliseconds"
        raise InputError(cause, "Give response times in seconds from each trial's onset.", segment.events)
    # Many programs write 0 or -1 for a trial with no response.
    times_s = column.where(column > 0) - settings.onset_shift_s
    return rounded_s(times_s.where(times_s > 0).to_numpy(float))


def _conditions(events: pd.DataFrame, session: str) -> np.ndarray:
    return np.array([session_condition(name, session) for name in events["trial_type"]], dtype=str)


def segment_trials(
    segment: Segment, events: pd.DataFrame, confounds: Confounds, session: str, settings: Curves
) -> Trials:
    """A segment's trials, from events on its own clock. With a `session`, conditions are named after it."""
    events = events[events["trial_type"] != REST]
    conditions, timelines = _conditions(events, session), None
    if settings.response_time:
        times_s = _response_times_s(events, settings, segment)
        timelines = np.array(list(map(timeline_name, conditions, times_s)), dtype=str)
    return Trials(
        events["onset"].to_numpy(float) + settings.onset_shift_s,
        conditions,
        kept_trials(events, settings.only, segment),
        confounds.censored,
        confounds.nuisance,
        timelines,
    )


def response_time_table(
    series: Mapping[str, Sequence[Segment]], sessions: Mapping[str, str], settings: Curves
) -> pd.DataFrame:
    """The condition and the rounded `response_time` (s, or NaN) of every trial in the subjects' runs."""
    tables = []
    for segment in chain.from_iterable(series.values()):
        events = segment_events(segment)
        events = events[events["trial_type"] != REST]
        conditions = _conditions(events, sessions.get(segment.run, ""))
        times_s = _response_times_s(events, settings, segment)
        tables.append(pd.DataFrame({"condition": conditions, "response_time": times_s}))
    return pd.concat(tables, ignore_index=True)
