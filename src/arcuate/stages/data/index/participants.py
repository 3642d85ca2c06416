"""Gives the data their participants, and each subject's group and TR."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from arcuate.core.dataset import Dataset
from arcuate.core.errors import InputError
from arcuate.core.labels import known_labels, labels_named
from arcuate.core.settings import as_list
from arcuate.core.words import some
from arcuate.planning.columns import motion_column, named_column
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.people_tables import Participants, participants_of, read_participants, required
from arcuate.stages.data.index.rules import plain
from arcuate.stages.data.people_settings import GroupTable, TrColumn
from arcuate.stages.data.settings import Data
from arcuate.tables.cells import is_number, matching_name


def tr_by_subject(data: Data, subjects: Collection[str], sessions: Collection[str]) -> dict[str, float]:
    """The TRs that a column of the participants gives, in seconds."""
    if not isinstance(data.tr, TrColumn):
        return {}
    people = required(participants_of(data, subjects, sessions), data.tr.column)
    column = people.name_of(data.tr.column)
    stated = {plain(name): tr_s for name, tr_s in data.tr.values.items()}
    trs_s = {}
    for subject, cell in people.column(column).items():
        if stated:
            tr_s = stated.get(plain(cell)) or stated.get(plain(people.codes[column][cell]))
        else:
            tr_s = float(cell) if is_number(cell) else None
        if tr_s is None:
            cause = f"No TR is given for '{cell}', the {column} of subject {subject}"
            raise InputError(cause, "Give its seconds under `tr`, in `values`.", people.files[column])
        trs_s[subject] = tr_s
    return trs_s


def add_participants(
    dataset: Dataset, data: Data, study: dict[str, Any], findings: Findings
) -> Participants | None:
    """Give the data their participants and groups, and audit the columns that the study file uses."""
    used = list(dict.fromkeys(_columns_in(study)))
    left_out = [exclusion.subject for exclusion in dataset.excluded]
    subjects, table = dataset.subjects, None
    try:
        sessions = {run.session for run in dataset.runs if run.session}
        table = participants_of(data, list(dict.fromkeys(subjects + left_out)), sessions)
    except InputError:
        if used or data.people_files or data.families or isinstance(data.groups, str):
            raise  # a BIDS folder's own table need not be sound if nothing uses it
    if table:
        dataset.participants = {subject: table.rows[subject] for subject in subjects if subject in table.rows}
        dataset.participant_columns, dataset.column_files = table.columns, table.files
        dataset.by_session = table.by_session
        if data.participants:
            _audit_rows(table, subjects, data, findings)
            dataset.without_data = 0 if data.chooses_some else len(table.strangers)
            if not (used or _is_used_by(data)):
                _warn_if_unused(table, study, findings)
        _audit_levels(table, used, findings)
    with findings.at("groups"):
        dataset.groups = _groups(data, dataset, table, findings)
    if not isinstance(data.groups, dict):
        source = data.groups.table if isinstance(data.groups, GroupTable) else table and table.file
        findings.doubt_spellings(dict.fromkeys(dataset.groups.values(), source or data.scans), "groups")
    return table


def _is_used_by(data: Data) -> bool:
    return (
        bool(data.include or data.families) or isinstance(data.groups, str) or isinstance(data.tr, TrColumn)
    )


def _audit_levels(table: Participants, names: Sequence[str], findings: Findings) -> None:
    for name in (name for name in names if matching_name(name, table.columns)):
        column = table.name_of(name)
        words = [cell for _, cell in table.cells(column) if not is_number(cell)]
        findings.doubt_spellings(dict.fromkeys(words, table.files[column]), f"levels of '{name}'")


def _columns_in(value: Any) -> Iterator[str]:
    """The predictors and covariates that are named anywhere in a study file."""
    if isinstance(value, dict):
        for key, item in value.items():
            if str(key).lower() in ("predictor", "covariates") or (key == "slope" and isinstance(item, str)):
                yield from (named_column(str(name))[0] for name in as_list(item))
            else:
                yield from _columns_in(item)
    elif isinstance(value, list):
        for item in value:
            yield from _columns_in(item)


def _warn_if_unused(table: Participants, study: dict[str, Any], findings: Findings) -> None:
    """Motion and sites serve some analyses without being named."""
    if not motion_column(table.columns) and "splits" not in study:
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
    else:
        groups = required(table, data.groups).column(data.groups)
    groups = {subject: groups[subject] for subject in subjects if subject in groups}
    if not groups:
        raise InputError("No subject of the data is in a group", f"Use labels such as '{subjects[0]}'.")
    if alone := [subject for subject in subjects if subject not in groups]:
        findings.warn(f"These subjects are in no group: {some(alone)}")
    return groups


def _listed_groups(
    lists: dict[str, list[str]], data: Data, dataset: Dataset, findings: Findings
) -> dict[str, str]:
    everyone = {*dataset.subjects, *(exclusion.subject for exclusion in dataset.excluded)}
    groups: dict[str, str] = {}
    for group, names in lists.items():
        for name in names:
            if not data.chooses_some:
                with findings.at("groups", group):
                    known_labels("sub", name, everyone)
            for subject in labels_named("sub", name, everyone):
                if groups.setdefault(subject, group) != group:
                    raise InputError(
                        f"Subject {subject} is in both '{groups[subject]}' and '{group}'", "Keep one."
                    )
    return groups
