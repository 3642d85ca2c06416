"""Checks each connection and seed map against the data, and refuses a circular test."""

from dataclasses import dataclass, replace
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.planning.balance import require_same_tr
from arcuate.planning.plan import Plan
from arcuate.planning.questions import check_answerable, plan_question
from arcuate.planning.visits import sessions_of_slope, visit_named
from arcuate.stages.connections.analyses import comparisons
from arcuate.stages.connections.plan_designs import Designs, rest_first
from arcuate.stages.connections.settings import Connection, Seeded
from arcuate.stages.regions.plan import require_time_series
from arcuate.stages.regions.selections import Use, check_conditions, check_independence, data_name
from arcuate.tables.tables import open_table
from arcuate.timeseries.settings import Method


@dataclass(frozen=True)
class CheckedEntry:
    """A connection or a seed map of the study file, with what its data settle."""

    keys: Seeded
    """As written, but that `sessions` also holds those of a slope."""
    conditions: list[str]
    method: Method
    question: Question
    independence: str = "not checked"


def check_connections(plan: Plan, designs: Designs) -> dict[int, CheckedEntry]:
    """Those that can be tested, by their place in the study file."""
    checked, connections = {}, plan.study.connections
    for place, connection in enumerate(connections):
        with plan.at("connections", place):
            if connection.table:
                entry = _check_table(plan, connection, connection.table)
            else:
                entry = _check_connection(plan, designs, connection)
            if _identity(connection) in map(_identity, connections[:place]):
                cause = f"The connection {connection.seed}–{connection.target} is listed twice"
                raise InputError(cause, "Remove one of them.")
            checked[place] = entry
    return checked


def check_seed_maps(plan: Plan, designs: Designs) -> dict[int, CheckedEntry]:
    """Those that can be made, by their place in the study file."""
    checked = {}
    for place, seed_map in enumerate(plan.study.seed_maps):
        with plan.at("seed_maps", place):
            entry = _check_correlation(plan, designs, seed_map, seed_map.minus)
            if seed_map.asks_about_people and plan.space == "native":
                cause = "Maps in native space cannot be compared between people"
                raise InputError(cause, "Register to MNI space.")
            checked[place] = entry
    return checked


def _check_connection(plan: Plan, designs: Designs, connection: Connection) -> CheckedEntry:
    entry = _check_correlation(plan, designs, connection, connection.target)
    ends, split = [connection.seed, connection.target], connection.split
    use = Use(
        ends, split, connection.conditions, partial=connection.partial, exploratory=connection.exploratory
    )
    if designs.keeps_responses(split, entry.conditions, entry.method):
        use = replace(use, biased_by=["correlation", "activation"])
    return replace(entry, independence=check_independence(plan, f"The test of {'–'.join(ends)}", use))


def _check_correlation(plan: Plan, designs: Designs, keys: Seeded, other_region: str | None) -> CheckedEntry:
    """What connections and seed maps share: their regions, conditions, sessions and people."""
    subjects = plan.segments(keys.split)
    require_time_series(plan)
    for name in filter(None, (keys.seed, other_region, *keys.partial)):
        plan.region(name)
    check_conditions(plan, keys.split, keys.conditions)
    if plan.dataset.kind == "matrices" and (keys.partial or keys.method):
        raise InputError("Given matrices are tested as they are", "Remove `partial` and `method`.")
    conditions, method = designs.choose(keys.split, keys.conditions, keys.method)
    question = plan_question(plan, keys, subjects, keys.split)
    if keys.slope:
        keys, question = _with_sessions_of_slope(plan, keys, question)
    designs.sessions(keys.split, keys.sessions)  # refuses an unknown session
    if keys.conditions or keys.sessions:
        _require_subjects(plan, designs, keys, keys.conditions or conditions[:1], question)
    for comparison in comparisons(conditions, keys.sessions):
        require_same_tr(designs.runs_of(keys.split, comparison), keys.exploratory)
    return CheckedEntry(keys, conditions, method, question)


def _require_subjects(
    plan: Plan, designs: Designs, keys: Seeded, conditions: list[str], question: Question
) -> None:
    """Each comparison needs subjects who have all its sides, and enough of them for the question."""
    for comparison in comparisons(conditions, keys.sessions, question):
        if not (subjects := designs.subjects_with(keys.split, comparison, question)):
            cells = [" in session ".join(filter(None, cell[:2])) for cell in comparison.cells]
            raise InputError(
                f"No subject has {listed(cells)} in {data_name(keys.split)}",
                "Conditions and sessions are compared within subjects. Compare people with `groups`.",
            )
        if keys.asks_about_people:
            check_answerable(plan, comparison.asked(question), subjects)


def _with_sessions_of_slope(plan: Plan, keys: Seeded, question: Question) -> tuple[Seeded, Question]:
    """The sessions of a slope are measured apart, as if `sessions` had named them."""
    sessions = sessions_of_slope(plan, question)
    if question.baseline:
        question = replace(question, baseline=visit_named(plan, question.baseline))
        if question.baseline not in sessions:
            raise InputError(
                f"The baseline '{keys.baseline}' is no session of the slope", nearest("", sessions)
            )
    return keys.model_copy(update={"sessions": sessions}), question


def _check_table(plan: Plan, connection: Connection, file: Path) -> CheckedEntry:
    table = open_table(file, ["subject", "condition", "mean_z"])
    table.numbers("mean_z", gaps=True)
    pairs = zip(table.labels("subject"), table.labels("condition"), strict=True)
    seen = set()
    for row, (subject, condition) in zip(table.rows, pairs, strict=True):
        if (subject, condition) in seen:
            raise table.sheet.error(row, f"subject {subject} has a second row for {condition}", "Keep one.")
        seen.add((subject, condition))
    present = rest_first(table.labels("condition"))
    if unknown := [name for name in connection.conditions if name not in present]:
        raise InputError(f"There is no condition '{unknown[0]}' in {file.name}", nearest(unknown[0], present))
    question = plan_question(plan, connection, dict.fromkeys(table.labels("subject")))
    conditions = list(dict.fromkeys(connection.conditions)) or present
    return CheckedEntry(connection, conditions, "steady", question)


def _identity(connection: Connection) -> dict[str, object]:
    """What a connection asks, in any order."""
    keys = connection.model_dump(exclude={"alpha", "exploratory"})
    if (connection.groups or connection.predictor) and "covariates" not in connection.model_fields_set:
        keys["covariates"] = None  # unlike `[]`, this adjusts for motion
    return {key: set(value) if isinstance(value, list) else value for key, value in keys.items()}
