"""Applies the rules of `data.include`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from arcuate.core.dataset import Dataset, Exclusion
from arcuate.core.errors import InputError
from arcuate.groups.motion import DISPLACEMENT, MOTION
from arcuate.planning.columns import numbers_in, refuse_missing_codes
from arcuate.stages.data.bids import Entities, run_key
from arcuate.stages.data.index.people_tables import Participants, participants_of
from arcuate.stages.data.index.rules import Rule, parse_rule
from arcuate.stages.data.settings import Data
from arcuate.tables.cells import matching_name
from arcuate.tables.tables import open_table


def unmet_rules(runs: Sequence[Entities], data: Data) -> dict[str, Exclusion]:
    """By run, the first rule that it fails, in the order of the rules.

    A column that varies between sessions leaves out sessions, and any other leaves out subjects.
    """
    if not (data.include and runs):
        return {}
    subjects = list(dict.fromkeys(run["sub"] for run in runs))
    people = participants_of(data, subjects, {run["ses"] for run in runs if "ses" in run})
    unmet: dict[str, Exclusion] = {}
    for rule in map(parse_rule, data.include):
        if _is_of_measured_motion(rule, people.columns if people else []):
            continue
        if people is None:
            raise InputError(f"The rule '{rule.text}' needs a table", "Name one under `participants`.")
        column = _checked_column(rule, people, data)
        for run in runs:
            cell = people.cell(column, run["sub"], run.get("ses", ""))
            if not rule.is_met(cell, people.codes[column].get(cell, cell)):
                reason = f"Does not meet {rule.text}" if cell else f"Has no {column}"
                part = run_key(run) if column in people.by_session else ""
                unmet.setdefault(run_key(run), Exclusion(run["sub"], part, reason, step="include"))
    return unmet


def _checked_column(rule: Rule, people: Participants, data: Data) -> str:
    column = people.name_of(rule.column)
    codes, file = people.codes[column], people.files[column]
    rule.check(codes, file)
    if rule.is_ordering:
        cells = {f"subject {subject}": codes[cell] for subject, cell in people.cells(column)}
        refuse_missing_codes(data.real_values, column, numbers_in(cells), file)
    return column


def _is_of_measured_motion(rule: Rule, columns: Sequence[str]) -> bool:
    return rule.column == MOTION and not matching_name(MOTION, columns)


def without_moving_subjects(dataset: Dataset, data: Data) -> Dataset:
    """Apply the rules on `mean_fd` that no table answers, from the runs' confounds."""
    for rule in map(parse_rule, data.include):
        if not _is_of_measured_motion(rule, dataset.participant_columns):
            continue
        failing = {}
        for subject, displacements in _displacements(dataset, rule).items():
            cell = str(fmean(displacements)) if displacements else ""
            if not rule.is_met(cell, cell):
                reason = f"Does not meet {rule.text}" if cell else f"Has no {MOTION}"
                failing[subject] = Exclusion(subject, "", reason, step="include")
        if not (runs := [run for run in dataset.runs if run.subject not in failing]):
            raise InputError(f"No subject meets '{rule.text}'", "Loosen the rule.")
        dataset = replace(dataset, runs=runs, excluded=[*dataset.excluded, *failing.values()])
    return dataset


def _displacements(dataset: Dataset, rule: Rule) -> dict[str, list[float]]:
    """Each subject's framewise displacement at every volume but the first of each run."""
    displacements: dict[str, list[float]] = {subject: [] for subject in dataset.subjects}
    for run in dataset.runs:
        if not run.confounds:
            continue
        table = open_table(run.confounds, [DISPLACEMENT], [DISPLACEMENT])
        if DISPLACEMENT in table.positions:
            moved_mm = table.numbers(DISPLACEMENT, gaps=True)[1:]
            displacements[run.subject] += [mm for mm in moved_mm if not math.isnan(mm)]
    if not any(displacements.values()):
        cause = f"The rule '{rule.text}' needs motion, which these data do not give before they are analysed"
        raise InputError(cause, f"Name a column of `participants`, or give confounds with {DISPLACEMENT}.")
    return displacements
