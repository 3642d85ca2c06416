"""The table of participants, and the group of each subject."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arcuate.core.dataset import Dataset
from arcuate.core.errors import InputError, nearest
from arcuate.core.settings import as_list
from arcuate.core.words import some
from arcuate.groups.motion import MOTION
from arcuate.planning.columns import named_column
from arcuate.stages.data.index.choice import known_labels, labels_named
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.settings import Data, GroupTable, TrColumn
from arcuate.tables.cells import is_missing, is_number, matching_name
from arcuate.tables.tables import SUBJECT_COLUMNS, Table, open_table

_SUBJECT_COLUMNS = tuple(dict.fromkeys(["participant_id", *SUBJECT_COLUMNS]))
_SESSION_COLUMNS = ("session_id", "session", "ses")


@dataclass
class Participants:
    file: Path
    columns: list[str]
    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    """The filled cells of each subject. Numbers have a decimal point."""
    conflicts: dict[str, list[str]] = field(default_factory=dict)
    """By column, the subjects whose rows disagree. They have no value there."""
    strangers: list[str] = field(default_factory=list)
    """The rows that match no subject."""

    def column(self, name: str) -> dict[str, str]:
        """Each subject's value in a column, which may be named in any case."""
        if not (column := matching_name(name, self.columns)):
            raise InputError(f"There is no column '{name}'", nearest(name, self.columns), self.file)
        if subjects := self.conflicts.get(column):
            cause = f"The rows of subject {some(dict.fromkeys(subjects))} differ in '{name}'"
            raise InputError(cause, "Keep one, or use one of the `sessions`.", self.file)
        return {subject: row[column] for subject, row in self.rows.items() if column in row}


def read_participants(file: Path, subjects: Collection[str], sessions: Collection[str] = ()) -> Participants:
    """Where the table has a row for each session, only those of `sessions` count."""
    names = (*_SUBJECT_COLUMNS, *_SESSION_COLUMNS)
    table = open_table(file, names, optional=names)
    table.require_rows()
    if column := next((name for name in _SESSION_COLUMNS if name in table.positions), None):
        rows = zip(table.rows, table.cells(column), strict=True)
        table.rows = [row for row, cell in rows if labels_named("ses", cell, sessions)] or table.rows
    key, owners = _owners(table, subjects)
    columns = {name: _cells(table, name) for name in table.positions if name != key}
    found = Participants(file, list(columns))
    for index, (label, owner) in enumerate(zip(table.cells(key), owners, strict=True)):
        if owner is None:
            found.strangers.append(label)
            continue
        row = found.rows.setdefault(owner, {})
        for name, cells in columns.items():
            if cells[index] and row.setdefault(name, cells[index]) != cells[index]:
                found.conflicts.setdefault(name, []).append(owner)
    for name, conflicting in found.conflicts.items():
        for subject in conflicting:
            found.rows[subject].pop(name, None)
    return found


def _owners(table: Table, subjects: Collection[str]) -> tuple[str, list[str | None]]:
    """The column that names the subjects, and the subject of each row.

    `sub-007`, `007` and `7` are the same. Labels that are more than numbers may be in any column.
    """
    exact = {subject.removeprefix("sub-"): subject for subject in subjects}
    numbered: dict[str, list[str]] = defaultdict(list)
    for label, subject in exact.items():
        if label.isdecimal():
            numbered[label.lstrip("0")].append(subject)

    def owners(column: str) -> list[str | None]:
        labels = [cell.removeprefix("sub-") for cell in table.cells(column)]
        taken = {exact[label] for label in labels if label in exact}
        found: list[str | None] = []
        for label in labels:
            whole = label.removesuffix(".0")  # pandas saves numbers so, in a column that has a gap
            alike = numbered.get(whole.lstrip("0"), []) if whole.isdecimal() else []
            found.append(
                exact.get(label) or (alike[0] if len(alike) == 1 and alike[0] not in taken else None)
            )
        return found

    named = [name for name in _SUBJECT_COLUMNS if name in table.positions]
    # Numbers could match another column by accident, as they do one of row numbers.
    for column in named[:1] if numbered else [*named, *table.positions]:
        if any(found := owners(column)):
            return column, found
    example = next(iter(subjects))
    if not named:
        fix = f"Call it `participant_id` or `subject`, with labels such as '{example}'."
        raise InputError("No column names the subjects", fix, table.sheet.file)
    cause = f"No row matches a subject: the table has '{table.cells(named[0])[0]}', and the data '{example}'"
    raise InputError(
        cause, "Use the same labels, or change what {subject} takes of the names.", table.sheet.file
    )


def _cells(table: Table, name: str) -> list[str]:
    """A column's cells, with the empty string for a missing one.

    `NA` is a name only among other names, in a table that writes `n/a` for what is missing.
    """
    cells = table.cells(name)
    if all(is_missing(cell) or is_number(cell) for cell in cells):
        if all(cell.isascii() and "," not in cell for cell in cells):
            return ["" if is_missing(cell) else cell for cell in cells]
        numbers = table.numbers(name, gaps=True)
        return [
            "" if is_missing(cell) else f"{value:.15g}" for cell, value in zip(cells, numbers, strict=True)
        ]
    is_name = "NA" in cells and any("n/a" in row.cells for row in table.rows)
    return ["" if is_missing(cell) and not (is_name and cell == "NA") else cell for cell in cells]


def participants_of(
    data: Data, subjects: Collection[str], sessions: Collection[str] = ()
) -> Participants | None:
    """The study's own table, or else that of its groups, or that of its BIDS folder."""
    file = data.participants
    if file is None and isinstance(data.groups, GroupTable):
        file = data.groups.table
    if file is None and data.bids and (data.bids / "participants.tsv").exists():
        file = data.bids / "participants.tsv"
    return read_participants(file, subjects, sessions) if file else None


def add_participants(
    dataset: Dataset, data: Data, study: dict[str, Any], findings: Findings
) -> Participants | None:
    """Give the data their participants and groups, and audit the columns that the study file uses."""
    used = list(dict.fromkeys(_columns_in(study)))
    left_out = [exclusion.subject for exclusion in dataset.excluded]
    subjects, table = dataset.subjects, None
    try:
        sessions = {run.session for run in dataset.runs if run.session} if data.sessions else set()
        table = participants_of(data, list(dict.fromkeys(subjects + left_out)), sessions)
    except InputError:
        if used or data.participants or data.families or isinstance(data.groups, str | GroupTable):
            raise  # a BIDS folder's own table need not be sound if nothing uses it
    if table:
        dataset.participants = {subject: table.rows[subject] for subject in subjects if subject in table.rows}
        dataset.participant_columns, dataset.participants_file = table.columns, table.file
        if data.participants:
            _audit_rows(table, subjects, data, findings)
            if not (used or data.families or isinstance(data.groups, str) or isinstance(data.tr, TrColumn)):
                _warn_if_unused(table, study, findings)
        for name in used:
            if matching_name(name, table.columns):
                words = [cell for cell in table.column(name).values() if not is_number(cell)]
                findings.doubt_spellings(dict.fromkeys(words, table.file), f"levels of '{name}'")
    with findings.at("groups"):
        dataset.groups = _groups(data, dataset, table, findings)
    if not isinstance(data.groups, dict):
        source = data.groups.table if isinstance(data.groups, GroupTable) else dataset.participants_file
        findings.doubt_spellings(dict.fromkeys(dataset.groups.values(), source or data.scans), "groups")
    return table


def _columns_in(value: Any) -> Iterator[str]:
    """The predictors and covariates that are named anywhere in a study file."""
    if isinstance(value, dict):
        for key, item in value.items():
            if str(key).lower() in ("predictor", "covariates"):
                yield from (named_column(str(name))[0] for name in as_list(item))
            else:
                yield from _columns_in(item)
    elif isinstance(value, list):
        for item in value:
            yield from _columns_in(item)


def _warn_if_unused(table: Participants, study: dict[str, Any], findings: Findings) -> None:
    """Motion and sites serve some analyses without being named."""
    if MOTION not in table.columns and "splits" not in study:
        findings.warn(f"No analysis uses {table.file.name}. Name its columns as `groups` or `covariates`")


def _audit_rows(table: Participants, subjects: Sequence[str], data: Data, findings: Findings) -> None:
    if absent := [subject for subject in subjects if subject not in table.rows]:
        findings.warn(f"These subjects have no row in {table.file.name}: {some(absent, 5)}")
    if table.strangers and not data.chooses_some:
        findings.warn(f"These rows of {table.file.name} match no data: {some(table.strangers, 5)}")


def _groups(data: Data, dataset: Dataset, table: Participants | None, findings: Findings) -> dict[str, str]:
    """The groups that the study file gives, or else those that came with the data."""
    subjects = dataset.subjects
    if data.groups is None:
        return {subject: dataset.groups[subject] for subject in subjects if subject in dataset.groups}
    if isinstance(data.groups, dict):
        groups = _listed_groups(data.groups, data, dataset, findings)
    elif isinstance(data.groups, GroupTable):
        groups = read_participants(data.groups.table, subjects).column(data.groups.column)
    elif table:
        groups = table.column(data.groups)
    else:
        raise InputError(
            f"There is no table with the column '{data.groups}'", "Name one under `participants`."
        )
    groups = {subject: groups[subject] for subject in subjects if subject in groups}
    if not groups:
        raise InputError("No subject of the data is in a group", f"Use labels such as '{subjects[0]}'.")
    if alone := [subject for subject in subjects if subject not in groups]:
        findings.warn(f"These subjects are in no group: {some(alone)}")
    return groups


def _listed_groups(
    lists: dict[str, list[str]], data: Data, dataset: Dataset, findings: Findings
) -> dict[str, str]:
    known = {*dataset.subjects, *(exclusion.subject for exclusion in dataset.excluded)}
    groups: dict[str, str] = {}
    for group, names in lists.items():
        for name in names:
            if not data.chooses_some:
                with findings.at("groups", group):
                    known_labels("sub", name, known)
            for subject in labels_named("sub", name, known):
                if groups.setdefault(subject, group) != group:
                    raise InputError(
                        f"Subject {subject} is in both '{groups[subject]}' and '{group}'", "Keep one."
                    )
    return groups
