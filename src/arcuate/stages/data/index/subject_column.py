"""Which column of a table names the subjects, and whose each row is."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from arcuate.core.errors import InputError
from arcuate.core.words import listed
from arcuate.tables.cells import folded
from arcuate.tables.tables import SUBJECT_COLUMNS, Table

USUAL_NAMES = tuple(dict.fromkeys(["participant_id", *SUBJECT_COLUMNS]))
_OF_ROW_NUMBERS = re.compile(r"x(\.?\d+)?|v1|\.+\d+|unnamed.*|index|row.*|line|n[or]?\.?|#")
_OF_LABELS = re.compile(r".*(id|key|code)|(sub|participant|patient).*")


def owners_of_rows(
    table: Table, subjects: Collection[str], stated: str | None
) -> tuple[str, list[str | None]]:
    """The column that names the subjects, and the subject of each row. `stated` is the study's choice."""
    usual = [stated] if stated else [name for name in USUAL_NAMES if name in table.positions]
    for column in usual[:1]:
        if any(owners := _owners(table.cells(column), subjects)):
            return column, owners
    candidates = {} if stated else _candidates(table, subjects)
    if len({tuple(owners) for owners in candidates.values()}) > 1:
        cause = f"The columns {listed(map(repr, candidates))} could each name the subjects"
        raise InputError(cause, "Say which under `participants`, as `subject`.", table.sheet.file)
    if candidates:
        return next(iter(candidates.items()))
    example = next(iter(subjects))
    if not usual:
        fix = f"It needs one with labels such as '{example}'. Say which under `participants`, as `subject`."
        raise InputError("No column names the subjects", fix, table.sheet.file)
    cause = f"No row matches a subject: the table has '{table.cells(usual[0])[0]}', and the data '{example}'"
    fix = "Use the same labels, or change what {subject} takes of the names."
    raise InputError(cause, fix, table.sheet.file)


def _candidates(table: Table, subjects: Collection[str]) -> dict[str, list[str | None]]:
    """The columns that most surely hold labels.

    Numbers can match by accident, as ages or row numbers do. So a column of plain numbers must have a name
    such as `BIDS_ID`, or else hold nearly every subject.
    """
    sure, possible = {}, {}
    for column in table.positions:
        cells = table.cells(column)
        owners = _owners(cells, subjects)
        matches = {owner: cell for owner, cell in zip(owners, cells, strict=True) if owner}
        is_worded = any(not cell.removesuffix(".0").isdecimal() for cell in matches.values())
        is_most = 2 * len(matches) > len(subjects)
        if is_worded or (is_most and _OF_LABELS.fullmatch(folded(column))):
            sure[column] = owners
        elif len(matches) >= max(0.9 * len(subjects), 3) and not _OF_ROW_NUMBERS.fullmatch(folded(column)):
            possible[column] = owners
    most = max((len(set(owners) - {None}) for owners in sure.values()), default=0)
    return {
        column: owners for column, owners in sure.items() if len(set(owners) - {None}) == most
    } or possible


def _owners(cells: Sequence[str], subjects: Collection[str]) -> list[str | None]:
    """The subject that each cell names. `sub-007`, `007` and `7` are the same."""
    exact = {subject.removeprefix("sub-"): subject for subject in subjects}
    numbered: dict[str, list[str]] = defaultdict(list)
    for label, subject in exact.items():
        if label.isdecimal():
            numbered[label.lstrip("0")].append(subject)
    labels = [cell.removeprefix("sub-") for cell in cells]
    taken = {exact[label] for label in labels if label in exact}
    owners: list[str | None] = []
    for label in labels:
        whole = label.removesuffix(".0")  # pandas saves numbers so, in a column that has a gap
        same = numbered.get(whole.lstrip("0"), []) if whole.isdecimal() else []
        owners.append(exact.get(label) or (same[0] if len(same) == 1 and same[0] not in taken else None))
    return owners
