"""The cells of a table, whatever program saved it. Every table reader starts here."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Set
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from arcuate.core.errors import InputError, nearest
from arcuate.core.limits import MOST_CELLS, MOST_TEXT_BYTES
from arcuate.core.text import decode, read_bytes

HEADER_SEARCH_ROWS = 30
_SAMPLE_LINES = 100
_SPACES = " "
_COMMENT_MARKS = ("#", "##", "%")
_MISSING = frozenset({"", "n/a", "na", "nan", "#n/a", "<na>", "null"})
_PLAIN = str.maketrans(dict.fromkeys("−–‐‑﹣－", "-") | dict.fromkeys("\u00a0\u202f\u2009", " "))
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' ’])\d{3}(?:(?P=group)\d{3})*(?P<rest>[.,]\d+)?", re.ASCII
)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Sheet:
    """The rows that hold anything, with trimmed cells and no empty margin or empty cells at their ends."""

    file: Path
    rows: list[Row]
    has_commas: bool
    """Whether any cell may hold a comma."""
    spaced: bool = False
    """Whether spaces divide the cells, so that none can be empty."""
    turned: bool = False
    """Whether the rows are the file's columns."""

    def error(self, row: Row, cause: str, fix: str) -> InputError:
        return InputError(f"{'Column' if self.turned else 'Line'} {row.line}: {cause}", fix, self.file)

    def number(
        self, row: Row, cell: str, column: str, gaps: bool = False, marks: Set[str] = frozenset()
    ) -> float:
        """The value of a cell. With `gaps`, a missing one is NaN. `marks` are its column's decimal marks."""
        text = _plain(cell)
        if grouped := _GROUPED.fullmatch(text):
            text = self._ungrouped(row, grouped, column, marks)
        if _NUMBER.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
            return value
        if not is_missing(cell):
            raise self.error(row, f"'{cell[:60]}' in column '{column}' is not a number", "Correct it.")
        if not gaps:
            raise self.error(row, f"column '{column}' has no value", "Fill it in, or remove the row.")
        return math.nan

    def _ungrouped(self, row: Row, grouped: re.Match[str], column: str, marks: Set[str]) -> str:
        """A number without thousands marks. Its column, or else the table, tells whether 1,234 has one."""
        text, group, rest = grouped[0], grouped["group"], grouped["rest"]
        if rest or group not in ".," or text.count(group) > 1:
            return text if rest and rest[0] == group else text.replace(group, "")
        if marks == {".", ","} - {group}:
            return text.replace(group, "")
        if (marks or self._marks) == {group} or (group == "." and not marks and self._marks != {","}):
            return text
        raise self.error(
            row,
            f"the mark in '{text}' in column '{column}' may be a decimal mark or group thousands",
            "Save the table with decimal points and no thousands marks.",
        )

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows for cell in row.cells)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    marks: set[str] = set()
    for cell in map(_plain, cells):
        if grouped := _GROUPED.fullmatch(cell):
            marks.update((grouped["rest"] or "")[:1])
        elif _NUMBER.fullmatch(cell):
            marks.update({".", ","}.intersection(cell))
    return marks


def _plain(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def is_fraction(cell: str) -> bool:
    """Whether a cell is a number that could not be a label such as area 17."""
    return not cell.isdecimal() and is_number(cell)


@lru_cache(maxsize=20_000)
def folded(name: str) -> str:
    """What two spellings of a column's name share: `Trial Type`, `trialType` and `trial_type` agree."""
    return re.sub(r"^[#%]+(?=.)|[\s_-]+", "", name.casefold())


def matching_name(name: str, names: Collection[str]) -> str | None:
    """The one of some columns' names that a typed name means: itself, or its only other spelling."""
    if name in names:
        return name
    spellings = [other for other in names if folded(other) == folded(name)]
    return spellings[0] if len(spellings) == 1 else None


def read_sheet(file: Path, title: str | None = None) -> Sheet:
    """`title` chooses among the sheets of a workbook."""
    raw = read_bytes(file)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file", "Save it as .xlsx or as text.", file)
    if raw.startswith(b"PK\x03\x04"):
        sheet = Sheet(file, _workbook_rows(raw, file, title), has_commas=True)
    elif title:
        raise InputError("This is no workbook, so it has no sheets", "Remove `sheet`.", file)
    else:
        sheet = _text_sheet(decode(raw, file), file)
    if not sheet.rows:
        raise InputError("This table is empty", "Check that it was saved in full.", file)
    return sheet


def _text_sheet(text: str, file: Path) -> Sheet:
    _check_size(text.count("\n"), file)
    lines = text.replace("\u00a0", " ").replace("\u200b", "").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):  # Excel's hint
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(list(islice(filter(str.strip, lines), _SAMPLE_LINES)))
    if separator != _SPACES:
        _check_size(len(lines) + text.count(separator), file)
    quoted = '"' in text
    rows: Iterator[tuple[int, list[str]]]
    if quoted:
        rows = _quoted_rows(lines, separator, file)
    else:
        divider = None if separator == _SPACES else separator
        rows = enumerate((line.split(divider, MOST_CELLS) for line in lines), start=1)
    kept = _trimmed(rows, file)
    if separator == _SPACES:
        for _, cells in kept:
            if cells[0] in _COMMENT_MARKS:  # a mark is no cell, and would shift the names after it
                cells[:2] = [" ".join(cells[:2])]
    return Sheet(file, kept, "," in text and (separator != "," or quoted), separator == _SPACES)


def _quoted_rows(lines: Iterable[str], separator: str, file: Path) -> Iterator[tuple[int, list[str]]]:
    if separator == _SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    start = 1
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if reader.line_num > start and cells[-1].endswith("\n") and cells[-1].count(separator) > 1:
                raise csv.Error(f"the quotation that starts on line {start} never ends")
            yield start, cells
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"This is not a valid table: {error}", "Check its quotation marks.", file) from None


def _separator(lines: list[str]) -> str:
    """The first of the usual separators that divides most lines, unless another divides all alike."""
    if all("\t" in line for line in lines):
        return "\t"
    lines = [re.sub(r'"[^"]*"', "text", line) for line in lines if not line.startswith("#")] or lines
    counts = {separator: [line.count(separator) for line in lines] for separator in "\t;|,"}
    even = [separator for separator, each in counts.items() if len(set(each)) == 1 and each[0]]
    for separator, each in counts.items():
        divided = sum(map(bool, each))
        most = 2 * divided > len(lines) or (separator == "\t" and divided > 1)
        if most and (divided == len(lines) or not even):
            return _without_signs(lines) if separator == "," and _has_decimal_commas(lines) else separator
    return _without_signs(lines)


def _without_signs(lines: list[str]) -> str:
    """Spaces divide the cells, unless most lines are one word and so the table has one column."""
    return _SPACES if 2 * sum(len(line.split()) == 1 for line in lines) < len(lines) else "\t"


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether commas lie inside numbers: spaces divide those, or one column stands under its name."""
    if any(re.search(r"\d,\d+ +[-−+]?\d+,\d", line) for line in lines):
        return True
    return (
        "," not in lines[0]
        and not is_number(lines[0].strip())
        and all(is_number(line.strip()) for line in lines[1:])
    )


def _trimmed(rows: Iterable[tuple[int, list[str]]], file: Path) -> list[Row]:
    kept, count = [], 0
    for line, raw in rows:
        count += len(raw)
        _check_size(count, file)
        cells = list(map(str.strip, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    if any(row.cells[0] for row in kept):
        return kept
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in kept), default=0)
    return [Row(line, cells[margin:]) for line, cells in kept]


def _check_size(cells: int, file: Path) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"This table has more than {MOST_CELLS:,} cells", "Check the path.", file)


def _workbook_rows(raw: bytes, file: Path, title: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only one that holds anything.

    pandas would pad a sheet to its furthest cell before its size could be refused, so the rows are streamed.
    """
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MOST_TEXT_BYTES:
            raise InputError(
                f"This unpacks to more than {MOST_TEXT_BYTES // 10**6} MB", "Save it as text.", file
            )
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            filled = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = (
                    Row(line, ["" if cell is None else str(cell) for cell in cells])
                    for line, cells in enumerate(sheet.iter_rows(values_only=True), start=1)
                )
                if sheet.sheet_state == "visible" and (kept := _trimmed(rows, file)):
                    filled[sheet.title] = kept
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl
        raise InputError(f"This is not a readable .xlsx workbook ({error})", "Save it again.", file) from None
    if title and title not in filled:
        raise InputError(f"This workbook has no filled sheet '{title}'", nearest(title, filled), file)
    if title:
        return filled[title]
    if len(filled) > 1:
        raise InputError(
            f"This workbook has several sheets ({', '.join(filled)})",
            "Save the table in a file of its own or, for `participants`, name its `sheet`.",
            file,
        )
    return next(iter(filled.values()), [])
