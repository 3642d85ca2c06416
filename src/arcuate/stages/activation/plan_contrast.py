"""Checks a contrast of fMRI conditions against the events, and finds each subject's runs for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from arcuate.core.dataset import REST, Run, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import PENDING
from arcuate.core.words import counted, listed, some
from arcuate.groups.visits import slope_weights
from arcuate.planning.columns import refuse_missing_codes
from arcuate.planning.contrasts import parse_contrast
from arcuate.planning.plan import Plan
from arcuate.planning.visits import session_named, slope_times
from arcuate.stages.activation.blocks import against_rest, block_members
from arcuate.stages.activation.design import Session, SubjectContrast, contrast_parts, read_timing, run_design
from arcuate.stages.activation.overlaps import refuse_ambiguous_contrast
from arcuate.stages.activation.settings import Activation, modulated
from arcuate.tables.cells import matching_name
from arcuate.tables.events import open_events
from arcuate.tables.tables import Table
from arcuate.timeseries.confounds import read_confounds

_MOST_FILTER_INFLATION = 4
"""Warn if removing drift multiplies the contrast's variance by more than this."""


def subject_contrasts(plan: Plan, settings: Activation) -> dict[str, SubjectContrast]:
    """The contrast of each subject who has runs for it."""
    segments = plan.segments(settings.split)
    weights, conditions = _weights(plan, settings)
    informative = _informative_runs(plan, segments, conditions)
    contrasts = {
        subject: SubjectContrast(weights, sessions, bool(settings.slope))
        for subject, sessions in _sessions(plan, settings, informative).items()
        if sessions and all(session.runs for session in sessions)
    }
    where = f" in each session of {settings.sessions}" if settings.sessions else ""
    where += " in two sessions of the slope" if settings.slope else ""
    needs = f"run of {' or '.join(sorted(set(conditions) - {REST}))}{where}"
    if not contrasts:
        raise InputError(f"No subject has a {needs}", "Check `sessions`, and the split.")
    if lacking := [subject for subject in segments if subject not in contrasts]:
        plan.warn(f"Left out for want of a {needs}: {counted(len(lacking), 'subject')} ({some(lacking, 5)}).")
    _check_estimable(plan, settings, segments, contrasts)
    return contrasts


def _weights(plan: Plan, settings: Activation) -> tuple[dict[str, float], list[str]]:
    """The weights on conditions and modulators, and the conditions that those belong to."""
    if settings.contrast is None:
        raise InputError("The map has no `contrast`", "Give one, such as `task - rest`, or a `conjunction`.")
    slopes = _modulators(plan, settings)
    weights = parse_contrast(settings.contrast, [*plan.conditions(settings.split), *slopes])
    if set(weights) == {REST}:
        raise InputError("Rest is the baseline, so it cannot be a contrast alone", "Write `rest - task`.")
    if REST in weights and abs(sum(weights.values())) > 1e-9:
        raise InputError(
            "A contrast with `rest` needs weights that add up to 0", "Write `(a + b) / 2 - rest`."
        )
    return weights, list(dict.fromkeys(slopes.get(name, name) for name in weights))


def _informative_runs(
    plan: Plan, segments: Mapping[str, Sequence[Segment]], conditions: Sequence[str]
) -> dict[str, list[Run]]:
    """Each subject's runs that have events of any of the conditions. Between them they must have all."""
    runs, tasks = {run.key: run for run in plan.dataset.runs}, set(conditions) - {REST}
    informative = {
        subject: [runs[part.run] for part in parts if part.events and tasks & set(runs[part.run].conditions)]
        for subject, parts in segments.items()
    }
    present = {name for run in chain.from_iterable(informative.values()) for name in run.conditions}
    if missing := [f"'{name}'" for name in conditions if name not in present]:
        raise InputError(
            f"{listed(missing)} does not alternate with the other conditions of the contrast within any run",
            "fMRI has no absolute scale, so a map needs blocks or trials. Check the events.",
        )
    return informative


def _is_made_later(segment: Segment) -> bool:
    """Whether a job has yet to write its events, as for a phantom."""
    return segment.events is not None and segment.events.parts[0] == PENDING


def _modulators(plan: Plan, settings: Activation) -> dict[str, str]:
    """The name of each modulator in a contrast, with its condition."""
    if not settings.modulators:
        return {}
    conditions = [name for name in plan.conditions(settings.split) if name != REST]
    if unknown := [name for name in settings.modulators if name not in conditions]:
        raise InputError(f"There is no condition '{unknown[0]}' to modulate", nearest(unknown[0], conditions))
    segments = [part for parts in plan.segments(settings.split).values() for part in parts]
    for file in dict.fromkeys(part.events for part in segments if part.events):
        if file.parts[0] == PENDING:
            raise InputError("A phantom's events have no further columns", "Remove `modulators`.")
        events = open_events(file, segments[0].named_by)
        for condition in settings.modulators.keys() & set(events.conditions):
            for column in settings.modulators[condition]:
                _check_modulator(plan, events.table, column)
    return {
        modulated(name, column): name for name, columns in settings.modulators.items() for column in columns
    }


def _check_modulator(plan: Plan, table: Table, column: str) -> None:
    file = table.sheet.file
    if not (spelt := matching_name(column, table.positions)):
        raise InputError(f"The events have no column '{column}'", nearest(column, table.positions), file)
    cells = zip(table.rows, table.numbers(spelt, gaps=True), strict=True)  # refuses text
    values = {f"line {row.line}": value for row, value in cells if math.isfinite(value)}
    refuse_missing_codes(plan.study.real_values, column, values, file)


def _sessions(
    plan: Plan, settings: Activation, runs: Mapping[str, Sequence[Run]]
) -> dict[str, list[Session]]:
    if not settings.is_change:
        return {
            subject: [Session([run.key for run in subject_runs])] for subject, subject_runs in runs.items()
        }
    labels = sorted({run.session for subject_runs in runs.values() for run in subject_runs if run.session})
    if not labels:
        raise InputError("These runs have no sessions", "Remove `sessions` and `slope`.")
    if settings.slope:
        weights = {}
        for subject, times in slope_times(plan, settings.slope, list(runs)).items():
            attended = {run.session for run in runs[subject]}
            kept = {visit: time for visit, time in times.items() if session_named(plan, visit) in attended}
            weights[subject] = slope_weights(kept)
    else:
        text = (settings.sessions or "").replace("ses-", "")
        weights = dict.fromkeys(runs, parse_contrast(text, labels, noun="session"))
    return {
        subject: [
            Session([run.key for run in subject_runs if run.session == label], weight)
            for label, weight in weights[subject].items()
        ]
        for subject, subject_runs in runs.items()
    }


def _check_estimable(
    plan: Plan,
    settings: Activation,
    segments: Mapping[str, Sequence[Segment]],
    contrasts: Mapping[str, SubjectContrast],
) -> None:
    """Refuse a contrast that no subject's events can estimate, even with every volume kept."""
    for subject, contrast in contrasts.items():
        parts = [replace(part, confounds=None) for part in segments[subject] if part.run in contrast.runs]
        if any(map(_is_made_later, parts)):
            return
        runs = [read_timing(part, read_confounds(part), settings.modulators) for part in parts]
        if settings.method == "glm":
            unmodulated = [read_timing(part, read_confounds(part), {}) for part in parts]
            refuse_ambiguous_contrast(
                settings.contrast or "", contrast.weights, unmodulated, plan.study.facts
            )
        if settings.method == "blocks":
            conditions = against_rest(contrast.weights)
            if any(block_members(run, conditions, settings.skip_volumes) is not None for run in runs):
                return
        elif filtered := contrast_parts({run.run: run_design(run, settings) for run in runs}, contrast):
            unfiltered = settings.model_copy(update={"high_pass_s": None})
            whole = contrast_parts({run.run: run_design(run, unfiltered) for run in runs}, contrast)
            with_filter, without = (sum(row @ row for row in rows.values()) for rows in (filtered, whole))
            if whole and with_filter > _MOST_FILTER_INFLATION * without:
                plan.warn(
                    f"The contrast '{settings.contrast}' changes so slowly that removing drift discards "
                    f"{1 - without / with_filter:.0%} of it. Raise `high_pass_s` to twice the task's cycle."
                )
            return
    if settings.method == "blocks":
        raise InputError(
            f"No run has blocks of every condition of '{settings.contrast}' that outlast `skip_volumes`",
            "Use `method: glm` for trials and short blocks, or lower `skip_volumes`.",
        )
    raise InputError(
        f"No subject's runs can estimate the contrast '{settings.contrast}'",
        "Check the events: conditions that always coincide cannot be told apart, a modulator must vary "
        "within a run, and each condition must lie inside the split's volumes.",
    )
