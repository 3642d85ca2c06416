"""The conditions of runs, and the audit of each design against its run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from pathlib import Path
from statistics import median

from arcuate.core.dataset import REST, Run
from arcuate.core.errors import InputError
from arcuate.stages.data.index.findings import Findings
from arcuate.tables.cells import folded, is_missing
from arcuate.tables.events import UNNAMED, Events, open_events

_IN_SECONDS = "Give onsets and durations in seconds from the first stored volume."
_NAMING_COLUMNS = ("condition", "conditions", "eventtype", "stimtype", "type", "trialname")
_LEAST_POOLED_SHARE = 0.05
_LEAST_EVENTS_TO_JUDGE = 3
_MOST_OVERRUN = 1.05


def with_conditions(runs: list[Run], findings: Findings, key: str, named_by: Sequence[str]) -> list[Run]:
    """The runs with their events checked. A run with no events is one condition, named after its task."""
    audited: dict[tuple[Path, float, float], tuple[tuple[str, ...], float]] = {}
    checked, overrun = [], []
    unmeasured: dict[str, Path] = {}
    lasting: set[str] = set()
    for run in runs:
        conditions: tuple[str, ...] = ()
        if run.events:
            use = (run.events, _length_s(run), run.tr_s)
            with findings.at(key):
                if use not in audited:
                    events = open_events(run.events, named_by)
                    audited[use] = _conditions(run, events, findings), max(events.onsets, default=0)
                    unmeasured |= dict.fromkeys(events.unmeasured, run.events)
                    lasting.update(compress(events.conditions, events.durations))
                conditions, last_onset_s = audited[use]
                if last_onset_s >= _length_s(run) + run.tr_s:
                    overrun.append((run, last_onset_s))
        checked.append(
            replace(run, events=run.events if conditions else None, conditions=conditions or (run.task,))
        )
    for name in sorted(lasting & unmeasured.keys()):
        with findings.at(key):
            cause = f"'{name}' has durations of n/a here, and real ones in other runs"
            raise InputError(cause, "Fill them in.", unmeasured[name])
    timed = Counter(run.task for run in checked if run.events)
    for run in runs:
        if timed[run.task] and not run.events:
            cause = f"This run has no events, though others of the task '{run.task}' have"
            findings.doubt("runs_without_events", cause, "Add them, or `exclude` the run.", run.file)
    _audit_overruns(overrun, timed, findings)
    return checked


def _audit_overruns(overrun: list[tuple[Run, float]], timed: Counter[str], findings: Findings) -> None:
    """One scan may have stopped early. If most of a task's did, the TR or the unit of the onsets is wrong."""
    far = Counter(run.task for run, onset_s in overrun if onset_s > _MOST_OVERRUN * _length_s(run))
    for run, onset_s in overrun:
        if 2 * far[run.task] > timed[run.task]:
            cause = f"An event starts at {onset_s:g}, after the last volume at {_length_s(run):g} s"
            findings.doubt("events_in_seconds", cause, f"{_IN_SECONDS} Check the TR too.", run.events)
        else:
            findings.warn("Events that start after the last volume are left out", run.events)


def _length_s(run: Run) -> float:
    """When the last volume ends, counting the whole volumes that another tool dropped from the start."""
    return (max(run.start_time_s // run.tr_s, 0) + run.volumes) * run.tr_s


def _conditions(run: Run, events: Events, findings: Findings) -> tuple[str, ...]:
    """The conditions that occur in a run, with `rest` if a volume's worth of time is uncovered."""
    if not events.onsets:
        findings.warn("Some events files list no event, so their runs are one condition", run.events)
        return ()
    length_s = _length_s(run)
    _require_seconds(events, length_s)
    rows = sorted(zip(events.onsets, events.durations, events.conditions, strict=True))
    inside = [row for row in rows if row[0] < length_s]
    conditions = [condition for _, _, condition in inside]
    uncovered_s = reached = 0.0
    for onset, duration, _ in inside:
        uncovered_s += max(onset - reached, 0)
        reached = max(reached, onset + duration)
    uncovered_s += max(length_s - reached, 0)
    if doubt := _doubt_of_times(events, length_s, run.tr_s):
        findings.doubt("events_in_seconds", *doubt, run.events)
    for note in _notes(events):
        findings.warn(note, run.events)
    if REST in conditions and uncovered_s >= max(run.tr_s, _LEAST_POOLED_SHARE * length_s):
        findings.warn(
            "The events list `rest` and also leave gaps, and both are pooled as one rest with no response of "
            "its own. To tell them apart, give the listed blocks another name, such as `fixation`",
            run.events,
        )
    return tuple(dict.fromkeys([*conditions, REST] if uncovered_s >= run.tr_s else conditions))


def _require_seconds(events: Events, length_s: float) -> None:
    """A scan may stop before its task does, but not long before."""
    first, last, longest = min(events.onsets), max(events.onsets), max(events.durations)
    too_long = len(events.onsets) >= _LEAST_EVENTS_TO_JUDGE and median(events.durations) > 1.2 * length_s
    if first < length_s and max(last, longest) <= 5 * length_s and not too_long:
        return
    observation = f"An event starts at {last:g}" if last >= length_s else f"An event lasts {longest:g}"
    cause = f"{observation}, but the run lasts {length_s:g} s"
    if too_long or 5 * length_s < max(last, longest) <= 2000 * length_s:
        cause += ": the times look like milliseconds"
    fix = "Give onsets and durations in seconds from the first volume, and check the TR."
    raise InputError(cause, fix, events.table.sheet.file)


def _doubt_of_times(events: Events, length_s: float, tr_s: float) -> tuple[str, str] | None:
    """Why the times may not be seconds from the first volume, and how to convert them."""
    if len(events.onsets) < _LEAST_EVENTS_TO_JUDGE:
        return None
    end = max(onset + duration for onset, duration in zip(events.onsets, events.durations, strict=True))
    are_whole = all(onset.is_integer() for onset in events.onsets)
    if are_whole and tr_s > 1.25 and 0.7 < end * tr_s / length_s <= 1.02:
        cause = "The events end early, and would fill the run if they were counted in volumes"
        return cause, f"If they are, multiply onsets and durations by the TR, {tr_s:g} s."
    if end <= length_s / 2:
        return "The events cover under half of the run, as if counted in volumes or minutes", _IN_SECONDS
    if min(events.onsets) >= length_s / 2:
        return "The events start only in the second half of the run", _IN_SECONDS
    if _overlap_themselves(events):
        cause = "Most events last well into the next of their condition"
        return cause, "Give each event's length in seconds as its duration, and not its end."
    return None


def _overlap_themselves(events: Events) -> bool:
    """Whether most events reach well into the next of their kind, as with offsets given for durations."""
    spans = defaultdict(list)
    for onset, duration, name in zip(events.onsets, events.durations, events.conditions, strict=True):
        spans[name].append((onset, duration))
    pairs = [pair for of_condition in spans.values() for pair in pairwise(sorted(of_condition))]
    overlapping = sum(duration > 1.1 * (later - onset) for (onset, duration), (later, _) in pairs)
    return overlapping > max(1, len(pairs) / 2)


def _notes(events: Events) -> Iterator[str]:
    if events.untimed:
        yield "Events whose onset is n/a are left out"
    if events.repeats:
        yield "Some rows of the events repeat an earlier one, and each such event counts once"
    names = set(events.conditions)
    naming = [name for name in events.table.positions if folded(name) in _NAMING_COLUMNS]
    if names == {UNNAMED} and naming:
        yield f"The events have no `trial_type`, so all are alike. Rename '{naming[0]}' if it names them"
    for name in sorted(filter(is_missing, names)):
        yield f"'{name}' counts as a condition. If it means that a row has none, write n/a"
