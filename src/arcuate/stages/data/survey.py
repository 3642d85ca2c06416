"""What a folder of tables holds, and the path pattern that its file names follow."""

import os
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arcuate.core.errors import InputError
from arcuate.stages.data.bids import natural_order, run_key
from arcuate.stages.data.cifti import CIFTI
from arcuate.stages.data.patterns import PLACEHOLDERS, Companions, matching
from arcuate.tables.cells import folded, is_missing, is_number, read_sheet
from arcuate.tables.matrices import read_matrix
from arcuate.tables.series import NoHeader, open_series, plain_series, series_values
from arcuate.tables.tables import find_table

_EXTENSIONS = (".tsv", ".csv", ".txt", ".xlsx", ".1d", ".dat", *CIFTI, ".dlabel.nii")
_MOST_FILES = 200_000
_ROLES = ("subject", "session", "task", "run")
_WORDS = {"sub": "subject", "subj": "subject", "ses": "session"} | {role: role for role in _ROLES}
_KEYS = _WORDS | {entity: entity for entity in ("acq", "ce", "dir")}
# Names divide at punctuation, and between a key and its number, as in `run2`.
_SEPARATOR = re.compile(rf"([/_\-. ]|(?:{'|'.join(f'(?<={key})' for key in _WORDS)})(?=\d))", re.IGNORECASE)
_CONFOUNDS_FILE = re.compile(r"confound|regressors|_motion\.tsv|_outliers\.tsv|^rp_", re.IGNORECASE)
_PARTICIPANTS_FILE = re.compile(r"participants|phenotyp|demograph|covariates|^subjects", re.IGNORECASE)


@dataclass
class Survey:
    """The tables under a folder, by what they hold."""

    root: Path
    scans: list[Path] = field(default_factory=list)
    events: list[Path] = field(default_factory=list)
    confounds: list[Path] = field(default_factory=list)
    participants: list[Path] = field(default_factory=list)
    matrices: list[Path] = field(default_factory=list)
    atlases: list[Path] = field(default_factory=list)
    series: dict[tuple[str, ...], list[Path]] = field(default_factory=dict)
    """By the column names of the first table of each kind, which are none without a header."""
    widths: dict[Path, int] = field(default_factory=dict)
    """The number of columns of each table with no header."""
    refused: list[InputError] = field(default_factory=list)

    def add_series(self, file: Path, names: tuple[str, ...]) -> None:
        """Tables that share most of their columns are of one kind."""
        if names not in self.series:
            similar = (
                header
                for header in self.series
                if 2 * len({*header} & {*names}) > max(len(header), len(names))
            )
            names = next(similar, names)
        self.series.setdefault(names, []).append(file)


def survey_tables(data: Path) -> Survey:
    survey = Survey(data if data.is_dir() else data.parent)
    for file in _tables(data) if data.is_dir() else [data]:
        try:
            _sort(file, survey)
        except InputError as error:
            survey.refused.append(error)
    if (above := survey.root.parent / "participants.tsv").is_file():
        survey.participants.append(above)
    survey.participants.sort(key=lambda file: file.stem != "participants")
    return survey


def _tables(root: Path) -> list[Path]:
    files, seen = [], 0
    for folder, folders, names in os.walk(root):
        folders[:] = [name for name in folders if not name.startswith(".")]
        if (seen := seen + len(names)) > _MOST_FILES:
            raise InputError(
                f"There are more than {_MOST_FILES:,} files here", "Name a folder inside it.", root
            )
        files += [
            f"{folder}/{name}" for name in names if name.lower().endswith(_EXTENSIONS) and name[0] not in ".~"
        ]
    return [Path(file) for file in sorted(files, key=natural_order)]


def _sort(file: Path, survey: Survey) -> None:
    if file.name.endswith(".dlabel.nii"):
        return survey.atlases.append(file)
    if file.name.endswith(CIFTI):
        return survey.add_series(file, (file.suffixes[-2],))
    if _CONFOUNDS_FILE.search(file.name):
        return survey.confounds.append(file)
    if _PARTICIPANTS_FILE.search(file.name):
        return survey.participants.append(file)
    plain = plain_series(file)
    if plain is None or "onset" in map(folded, plain[0]):
        sheet = read_sheet(file)
        for columns, files in ((("file", "condition"), survey.scans), (("onset", "duration"), survey.events)):
            with suppress(InputError):
                find_table(sheet, columns)
                return files.append(file)
        with suppress(InputError):
            if len(read_matrix(file, gaps=True)) > 1:
                return survey.matrices.append(file)
    try:
        names, values = plain or series_values(file)
    except NoHeader as error:
        survey.widths[file] = error.width
        return survey.add_series(file, ())
    except InputError:
        if not has_named_rows(file):
            raise
        return survey.add_series(file, tuple(open_series(file, transposed=True).positions))
    if len(values) == len(names) > 2 and np.allclose(values, values.T, equal_nan=True):
        raise InputError("This is a matrix with no names in its first column", "Add them.", file)
    return survey.add_series(file, tuple(names))


def has_named_rows(file: Path) -> bool:
    """Whether each row is a name and a series, as where a table has a row for each region."""
    rows = read_sheet(file).rows
    if len(rows[-1].cells) < 20 or any(is_number(row.cells[0]) for row in rows[1:]):
        return False
    return all(is_number(cell) or is_missing(cell) for row in rows[1:] for cell in row.cells[1:])


def infer_pattern(files: list[Path], root: Path) -> Path:
    """A pattern for the largest family of names. A part whose role is unclear keeps its first value."""
    families: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
    for file in files:
        parts = _SEPARATOR.split(file.relative_to(root).as_posix())
        families[(*parts[1::2], parts[-1])].append(parts)
    names = max(families.values(), key=len)
    columns, parts = list(zip(*names, strict=True)), list(names[0])
    roles, fixed = _fill_keyed_parts(parts, columns)
    varying = [column for column in dict.fromkeys(columns) if len(set(column)) > 1 and column not in fixed]
    for column in sorted(varying, key=lambda column: (column[0].isalpha(), -len(set(column)))):
        if column in roles:
            continue
        if roles and len(set(zip(*roles, column, strict=True))) == len(set(zip(*roles, strict=True))):
            # It tells no two files apart, as a site's name or a date does not.
            parts = ["*" if labels == column else part for part, labels in zip(parts, columns, strict=True)]
        elif role := _likely_role(column, parts):
            roles[column] = role
            parts[columns.index(column)] = f"{{{role}}}"
    for position, column in enumerate(columns):  # a label may occur again, in a folder and in the name
        role = _KEYS.get(names[0][position - 2].lower()) if position > 1 else None
        is_repeated = role is not None and roles.get(column) == role
        if (column in varying or is_repeated) and column in roles and parts[position][:1] != "{":
            parts[position] = f"{{{role or roles[column]}}}"
    return _widened(root / "".join(parts), files)


def _fill_keyed_parts(
    parts: list[str], columns: list[tuple[str, ...]]
) -> tuple[dict[tuple[str, ...], str], set[tuple[str, ...]]]:
    """Put a placeholder after each key such as `sub-`. `columns` has each part's text in all the files.

    Returns the role of each such column, and the columns that must keep their first value.
    """
    roles: dict[tuple[str, ...], str] = {}
    fixed = set()
    for position in range(2, len(parts) - 1, 2):
        key, separator = parts[position - 2].lower(), parts[position - 1]
        role = _KEYS.get(key) if separator == "-" else _WORDS.get(key)
        if role and separator != "/" and f"{{{role}}}" not in parts:
            parts[position] = f"{{{role}}}"
            roles.setdefault(columns[position], role)
        elif separator == "-" and key in PLACEHOLDERS and not role:
            fixed.add(columns[position])  # such as two atlases, of which a study uses one
    return roles, fixed


def _widened(pattern: Path, files: list[Path]) -> Path:
    """With `*` for the start of the names, if that takes in more of the files and nothing else."""
    wider = pattern.with_name(re.sub(r"^[^{]+(?=[_\-]\{subject\})", "*", pattern.name))
    matches = matching(wider)
    runs = {run_key(entities) for _, entities in matches}
    is_sound = len(runs) == len(matches) and {file for file, _ in matches} <= set(files)
    return wider if is_sound and len(matches) > len(matching(pattern)) else pattern


def _likely_role(labels: tuple[str, ...], parts: list[str]) -> str | None:
    free = [role for role in _ROLES if f"{{{role}}}" not in parts]
    if "subject" in free:
        return "subject"
    if "run" in free and all(map(str.isdecimal, labels)):
        return "run"
    return "task" if "task" in free and all(map(str.isalpha, labels)) else None


def infer_companions(files: list[Path], series: Path, root: Path) -> tuple[Path | None, bool]:
    """The pattern of events or confounds that serves the most runs, and whether it serves them all."""
    runs = [entities for _, entities in matching(series)]
    roles = dict.fromkeys(_KEYS.values())
    labels = {role: {run.get(PLACEHOLDERS[role]) for run in runs} for role in roles}
    patterns: Counter[Path] = Counter()
    for file in files:
        parts = _SEPARATOR.split(file.relative_to(root).as_posix())
        named = list(parts)
        for position in range(0, len(parts) - 1, 2):
            fitting = [role for role in labels if parts[position] in labels[role]]
            key = _KEYS.get(parts[position - 2].lower()) if position else None
            unused = [role for role in fitting if f"{{{role}}}" not in named]
            if fitting:
                named[position] = f"{{{key if key in fitting else (unused or fitting)[0]}}}"
        patterns[root / "".join(named)] += 1
    served = {}
    for pattern in sorted(pattern for pattern, _ in patterns.most_common(20)):
        # A file that names no run serves them all only if it is the only one.
        if len(files) == 1 or pattern not in files:
            companions = Companions(pattern)
            served[pattern] = sum(companions.of(run) is not None for run in runs)
    best = max(served, key=served.__getitem__, default=None)
    return best, best is not None and served[best] == len(runs)
