"""A subject's visits: their data, their times, and the numbers that vary between them."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.labels import known_labels
from arcuate.core.words import some
from arcuate.groups.question import Question
from arcuate.groups.visits import Weights
from arcuate.planning.columns import holds_amounts, numbers_in
from arcuate.planning.plan import Plan
from arcuate.tables.cells import matching_name


def session_named(plan: Plan, name: str) -> str:
    """The data's label of a session. `1`, `01` and `ses-01` are the same."""
    return min(known_labels("ses", name, set(plan.dataset.session_of_run.values())))


def visit_named(plan: Plan, name: str) -> str:
    """A split that is one whole session is that session. Any other split keeps its name."""
    if not (split := plan.study.splits.get(name)):
        return session_named(plan, name)
    is_session = split.model_fields_set == {"session"} and len(split.session or []) == 1
    return session_named(plan, split.session[0]) if is_session and split.session else name


def visit_segments(plan: Plan, visit: str) -> dict[str, list[Segment]]:
    """Each subject's segments of a split or, if none has that name, of a session."""
    if visit in plan.study.splits or not any(run.session for run in plan.dataset.runs):
        return plan.segments(visit)
    session = session_named(plan, visit)
    runs = {run.key for run in plan.dataset.runs if run.session == session}
    chosen = {who: [part for part in parts if part.run in runs] for who, parts in plan.segments(None).items()}
    return {subject: parts for subject, parts in chosen.items() if parts}


def weights_on_sessions(plan: Plan, weights: Mapping[str, Weights]) -> dict[str, Weights]:
    """From each subject's weights on visits. The sessions within one visit share its weight."""
    session_of = plan.dataset.session_of_run
    visits = {visit for each in weights.values() for visit in each}
    attended = {visit: visit_segments(plan, visit) for visit in visits}
    shares: dict[str, Weights] = {subject: {} for subject in weights}
    for subject, each in weights.items():
        for visit, weight in each.items():
            sessions = sorted({session_of[part.run] for part in attended[visit].get(subject, [])})
            for session in sessions:
                shares[subject][session] = shares[subject].get(session, 0) + weight / len(sessions)
    return shares


def slope_times(plan: Plan, slope: Mapping[str, float] | str, subjects: Sequence[str]) -> dict[str, Weights]:
    """The time of each visit for which a subject has data."""
    plan.require_readable_data()
    if isinstance(slope, str):
        if not matching_name(slope, plan.dataset.by_session):
            cause = f"The participants table has no column '{slope}' that varies between sessions"
            raise InputError(cause, "Give it a row for each session, and name that column as its `session`.")
        times = session_numbers(plan, slope, subjects, "numeric")
    else:
        named = {visit_named(plan, name): time for name, time in slope.items()}
        times = dict.fromkeys(subjects, named)
    sessions = {run.session for run in plan.dataset.runs}
    visits = {
        visit for each in times.values() for visit in each if visit in sessions or visit in plan.study.splits
    }
    attended = {visit: visit_segments(plan, visit) for visit in visits}
    return {
        subject: {visit: time for visit, time in each.items() if subject in attended.get(visit, {})}
        for subject, each in times.items()
    }


def sessions_of_slope(plan: Plan, question: Question) -> list[str]:
    """In the order of their times, for a stage whose visits can only be sessions."""
    times = {visit: time for each in question.times.values() for visit, time in each.items()}
    return [session_named(plan, visit) for visit in sorted(times, key=times.__getitem__)]


def session_numbers(plan: Plan, name: str, subjects: Sequence[str], kind: str) -> dict[str, Weights]:
    """A column that varies, by subject and session.

    Two categories count as 0 and 1, in their sorted order.
    """
    column = matching_name(name, plan.dataset.by_session) or name
    sessions = {subject: plan.dataset.by_session[column].get(subject, {}) for subject in subjects}
    cells = {f"{who}, session {session}": cell for who in sessions for session, cell in sessions[who].items()}
    levels = sorted(set(cells.values()))
    if holds_amounts(plan, name, cells, kind):
        return {subject: numbers_in(each) for subject, each in sessions.items()}
    if len(levels) > 2:
        cause = f"'{name}' varies between sessions, and has more than two categories ({some(levels)})"
        raise InputError(cause, "Give each category a column of 0 and 1.", plan.dataset.column_files[column])
    return {
        subject: {session: float(levels.index(cell)) for session, cell in each.items()}
        for subject, each in sessions.items()
    }


def session_means(plan: Plan, numbers: Mapping[str, Weights], split: str | None) -> dict[str, float]:
    """Each subject's mean over those of their sessions in a split that have a value."""
    session_of = plan.dataset.session_of_run
    segments = plan.segments(split) if plan.prepared else {}
    means = {}
    for subject, values in numbers.items():
        sessions = {session_of[part.run] for part in segments.get(subject, [])}
        if present := [value for session, value in values.items() if session in sessions]:
            means[subject] = fmean(present)
    return means
