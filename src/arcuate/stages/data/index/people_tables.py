"""Reads the tables of participants as they were released, and joins them by subject."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.labels import labels_named
from arcuate.core.words import some
from arcuate.stages.data.index.rules import parse_rule, plain
from arcuate.stages.data.index.subject_column import USUAL_NAMES, owners_of_rows
from arcuate.stages.data.people_settings import GroupTable, ParticipantTable
from arcuate.stages.data.settings import Data
from arcuate.tables.cells import is_missing, is_number, matching_name, read_sheet
from arcuate.tables.labelled import ValueLabels, is_labelled, read_labelled
from arcuate.tables.tables import Table, find_table

_SESSION_COLUMNS = ("session_id", "session", "ses")


@dataclass
class Participants:
    """All cells are text, and numbers have a decimal point. Empty cells are left out."""

    file: Path
    """The first table."""
    files: dict[str, Path] = field(default_factory=dict)
    """The table of each column."""
    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    """By subject and column, the cells that hold for all of a subject's sessions."""
    by_session: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    """The columns that vary between sessions: by column, subject and session."""
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    """By column, each cell of the whole table with its code. A cell without a label is its own code."""
    conflicts: dict[str, InputError] = field(default_factory=dict)
    """The columns in which a subject has two values. That is an error only if the column is used."""
    strangers: list[str] = field(default_factory=list)
    """The rows of the first table that match no subject."""

    @property
    def columns(self) -> list[str]:
        return list(self.files)

    def name_of(self, name: str) -> str:
        """The column that a name means, in any letter case."""
        column = _column_named(name, self.files, self.file)
        if column in self.conflicts:
            raise self.conflicts[column]
        return column

    def column(self, name: str) -> dict[str, str]:
        """Each subject's one value in a column."""
        column = self.name_of(name)
        if column in self.by_session:
            varying = [subject for subject in self.by_session[column] if column not in self.rows[subject]]
            cause = f"The rows of subject {some(varying)} differ in '{name}'"
            raise InputError(cause, "Keep one, or use one of the `sessions`.", self.files[column])
        return {subject: row[column] for subject, row in self.rows.items() if column in row}

    def cell(self, column: str, subject: str, session: str) -> str:
        if column in self.by_session:
            return self.by_session[column].get(subject, {}).get(session, "")
        return self.rows.get(subject, {}).get(column, "")

    def cells(self, column: str) -> Iterator[tuple[str, str]]:
        """Every value in a column, after its subject."""
        if column in self.by_session:
            return ((who, cell) for who, cells in self.by_session[column].items() for cell in cells.values())
        return iter(self.column(column).items())


def participants_of(
    data: Data, subjects: Collection[str], sessions: Collection[str] = ()
) -> Participants | None:
    """The study's own tables, or else that of its groups, or that of its BIDS folder."""
    tables = data.participant_tables
    if not tables and isinstance(data.groups, GroupTable):
        tables = [data.groups.table]
    if not tables and data.bids and (data.bids / "participants.tsv").exists():
        tables = [data.bids / "participants.tsv"]
    if not tables:
        return None
    if len(tables) > 1:
        tables = [ParticipantTable(table=table) if isinstance(table, Path) else table for table in tables]
    people, *others = (read_participants(table, subjects, sessions) for table in tables)
    for other in others:
        _join(people, other)
    return people


def required(people: Participants | None, column: str) -> Participants:
    """The participants, for a setting that names one of their columns."""
    if people is None:
        raise InputError(f"There is no table with the column '{column}'", "Name one under `participants`.")
    return people


def read_participants(
    source: Path | ParticipantTable, subjects: Collection[str], sessions: Collection[str] = ()
) -> Participants:
    """Where the table has a row for each session, only those of `sessions` count.

    A table that is given by its path alone may repeat a subject, in columns that no analysis uses.
    """
    keys = ParticipantTable(table=source) if isinstance(source, Path) else source
    table, labels = _opened(keys)
    subject_column, owners = owners_of_rows(table, subjects, keys.subject)
    session_column = keys.session or next(
        (name for name in _SESSION_COLUMNS if name in table.positions), None
    )
    columns, codes = _decoded(table, keys, labels, subject_column)
    visits = _sessions(columns[session_column], sessions) if session_column else [""] * len(owners)
    chosen = _chosen_rows(keys, columns, codes, len(owners))
    chosen = [row for row in chosen if visits[row] in sessions] or chosen
    rows = {row: (owner, visits[row]) for row in chosen if (owner := owners[row])}
    if not rows:
        raise InputError("No row of a subject with data meets `where`", "Loosen its rules.", keys.table)
    if not isinstance(source, Path):
        _refuse_repeats(list(rows.values()), keys.table)

    people = Participants(keys.table, rows={subject: {} for subject, _ in rows.values()})
    names = table.cells(subject_column)
    people.strangers = list(dict.fromkeys(names[row] for row in chosen if row not in rows))
    for column, name in _final_names(keys, columns).items():
        people.files[name], people.codes[name] = keys.table, codes[column]
        cells = columns[column]
        _add_column(people, name, [(*visit, cells[row]) for row, visit in rows.items() if cells[row]])
    return people


def _final_names(keys: ParticipantTable, columns: Collection[str]) -> dict[str, str]:
    names = {column: column for column in columns}
    names |= {_column_named(old, columns, keys.table): new for old, new in keys.rename.items()}
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise InputError(f"Two columns would be named '{twice[0]}'", "Change `rename`.", keys.table)
    return names


def _opened(keys: ParticipantTable) -> tuple[Table, ValueLabels]:
    """The table, and the labels of its codes: the file's own, unless the study gives others."""
    sheet, labels = (
        read_labelled(keys.table) if is_labelled(keys.table) else (read_sheet(keys.table, keys.sheet), {})
    )
    stated = [name for name in (keys.subject, keys.session) if name]
    usual = [name for name in (*USUAL_NAMES, *_SESSION_COLUMNS) if not matching_name(name, stated)]
    table = find_table(sheet, [*stated, *usual], optional=usual, any_subject_name=False)
    table.require_rows()
    named = (*labels.items(), *keys.labels.items())
    return table, {_column_named(name, table.positions, keys.table): codes for name, codes in named}


def _decoded(
    table: Table, keys: ParticipantTable, labels: ValueLabels, subject_column: str
) -> tuple[dict[str, list[str]], dict[str, dict[str, str]]]:
    """Each column's cells with labels in place of codes, and the code of each distinct cell."""
    listed = keys.missing if isinstance(keys.missing, dict) else dict.fromkeys(table.positions, keys.missing)
    missing = {_column_named(name, table.positions, keys.table): codes for name, codes in listed.items()}
    columns, codes = {}, {}
    for name in (name for name in table.positions if name != subject_column):
        raw = _without_codes(table, name, {plain(code) for code in missing.get(name, [])})
        named = {plain(code): label for code, label in labels.get(name, {}).items()}
        columns[name] = _labelled(raw, named, name, keys.table) if named else raw
        codes[name] = {cell: code for cell, code in zip(columns[name], raw, strict=True) if cell}
        # Codes that share a label can no longer be told apart, so a rule must name the label.
        codes[name] |= {label: label for label, count in Counter(named.values()).items() if count > 1}
    return columns, codes


def _labelled(cells: list[str], labels: Mapping[str, str], column: str, file: Path) -> list[str]:
    labelled = [labels.get(plain(cell), cell) for cell in cells]
    if unnamed := [cell for cell in labelled if cell and cell not in labels.values()]:
        cause = f"The column '{column}' has the value {some(dict.fromkeys(unnamed))}, which has no label"
        raise InputError(cause, "Add it to `labels`, or to `missing`.", file)
    return labelled


def _without_codes(table: Table, name: str, codes: Collection[str]) -> list[str]:
    """Codes that are words go first, so that the rest can be read as numbers, such as `-9,999`."""
    position = table.positions[name]
    for row, cell in zip(table.rows, table.cells(name), strict=True):
        if cell and cell in codes:
            row.cells[position] = ""
    return ["" if codes and plain(cell) in codes else cell for cell in _cells(table, name)]


def _cells(table: Table, name: str) -> list[str]:
    """A column's cells, with the empty string for a missing one.

    `NA` is a name only among other names, in a table that writes `n/a` for what is missing.
    """
    cells = table.cells(name)
    if all(is_missing(cell) or is_number(cell) for cell in cells):
        if not all(cell.isascii() and "," not in cell for cell in cells):
            cells = [f"{number:.15g}" for number in table.numbers(name, gaps=True)]
        return ["" if is_missing(cell) else cell for cell in cells]
    is_name = "NA" in cells and any("n/a" in row.cells for row in table.rows)
    return ["" if is_missing(cell) and not (is_name and cell == "NA") else cell for cell in cells]


def _sessions(cells: Sequence[str], sessions: Collection[str]) -> list[str]:
    """Each cell as the data spell that session."""
    spelt = {
        cell: min(labels_named("ses", cell.removesuffix(".0"), sessions), default=cell) for cell in set(cells)
    }
    return [spelt[cell] for cell in cells]


def _chosen_rows(
    keys: ParticipantTable, columns: Mapping[str, list[str]], codes: ValueLabels, count: int
) -> list[int]:
    rows = list(range(count))
    for rule in map(parse_rule, keys.where):
        name = _column_named(rule.column, columns, keys.table)
        rule.check(codes[name], keys.table)
        rows = [
            row for row in rows if rule.is_met(columns[name][row], codes[name].get(columns[name][row], ""))
        ]
    return rows


def _refuse_repeats(visits: Sequence[tuple[str, str]], file: Path) -> None:
    if repeated := [subject for (subject, _), count in Counter(visits).items() if count > 1]:
        cause = f"Subject {some(dict.fromkeys(repeated))} has several rows, and would count more than once"
        fix = "Keep one row each with `where`, or name the column that tells them apart as `session`."
        raise InputError(cause, fix, file)


def _add_column(people: Participants, name: str, entries: Sequence[tuple[str, str, str]]) -> None:
    """`entries` are the subject, the session and the cell of each row that has one."""
    sessions: dict[str, dict[str, str]] = {}
    conflicting = []
    for subject, session, cell in entries:
        if sessions.setdefault(subject, {}).setdefault(session, cell) != cell:
            conflicting.append(subject)
    if conflicting:
        cause = f"The rows of subject {some(dict.fromkeys(conflicting))} differ in '{name}'"
        fix = "Keep one, or say under `participants` which rows to use, with `where` or `session`."
        people.conflicts[name] = InputError(cause, fix, people.files[name])
    for subject, cells in sessions.items():
        if len(set(map(plain, cells.values()))) > 1:
            people.by_session[name] = sessions
        elif subject not in conflicting:
            people.rows[subject][name] = next(iter(cells.values()))


def _join(people: Participants, other: Participants) -> None:
    """A column that both tables have must agree, as when each lists other people or repeats their age."""
    for name, file in other.files.items():
        column = matching_name(name, people.files) or name
        cells = {subject: row[name] for subject, row in other.rows.items() if name in row}
        rows = {subject: people.rows.setdefault(subject, {}) for subject in cells}
        differs = any(plain(rows[who].setdefault(column, cell)) != plain(cell) for who, cell in cells.items())
        varies = name in other.by_session or column in people.by_session
        if column in people.files and (differs or varies):
            cause = f"{people.files[column].name} has other values in its column '{column}'"
            people.conflicts[column] = InputError(cause, "Give one a new name, with `rename`.", file)
        elif name in other.conflicts:
            people.conflicts[column] = other.conflicts[name]
        elif name in other.by_session:
            people.by_session[column] = other.by_session[name]
        people.files.setdefault(column, file)
        people.codes[column] = people.codes.get(column, {}) | other.codes[name]


def _column_named(name: str, columns: Collection[str], file: Path) -> str:
    if not (column := matching_name(name, columns)):
        raise InputError(f"There is no column '{name}'", nearest(name, columns), file)
    return column
