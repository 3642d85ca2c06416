"""Tables with named columns, as people save them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.core.errors import InputError
from arcuate.tables.cells import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    decimal_marks,
    folded,
    is_missing,
    is_number,
    read_sheet,
)

if TYPE_CHECKING:
    import pandas as pd

SUBJECT_COLUMNS = (
    "subject",
    "participant_id",
    "subject_id",
    "participant",
    "sub_id",
    "subj_id",
    "subj",
    "sub",
    "id",
)


@dataclass
class Table:
    """The rows under a header, still as text. Indexing uses it directly, and so avoids loading pandas."""

    sheet: Sheet
    positions: dict[str, int]
    rows: list[Row]

    def require_rows(self) -> None:
        if not self.rows:
            fix = "Check that it was saved in full."
            raise InputError("This table has a header but no rows", fix, self.sheet.file)

    def cells(self, column: str) -> list[str]:
        position = self.positions[column]
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def numbers(self, column: str, gaps: bool = False) -> list[float]:
        cells = self.cells(column)
        # A point can be anything but a decimal mark only beside commas. Python would also read 1_0.
        if not self.sheet.has_commas and "_" not in "".join(cells):
            with suppress(ValueError):
                if math.isfinite(sum(values := list(map(float, cells)))):
                    return values
        marks, pairs = decimal_marks(cells), zip(self.rows, cells, strict=True)
        return [self.sheet.number(row, cell, column, gaps, marks) for row, cell in pairs]

    def labels(self, column: str, gaps: bool = False) -> list[str]:
        """A column as text. With `gaps`, an empty cell or `n/a` is the empty string. `NA` is a name."""
        labels = ["" if cell.lower() == "n/a" else cell for cell in self.cells(column)]
        if not gaps and "" in labels:
            row = self.rows[labels.index("")]
            raise self.sheet.error(row, f"column '{column}' has no value", "Fill it in, or remove the row.")
        return labels


def read_table(
    file: Path,
    *,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Collection[str] = (),
    gaps: Collection[str] = (),
) -> pd.DataFrame:
    """A table whose named columns are found in any spelling and renamed. Other columns stay text.

    Columns in `optional` may be absent. Those in `gaps` may lack values, which become NaN or "".
    """
    import pandas as pd

    table = open_table(file, [*text, *numbers], optional)
    table.require_rows()
    return pd.DataFrame(
        {
            name: table.numbers(name, name in gaps)
            if name in numbers
            else table.labels(name, name in gaps or name not in text)
            for name in table.positions
        }
    )


def open_table(file: Path, columns: Sequence[str], optional: Collection[str] = ()) -> Table:
    """Find the header that has these columns, below any title."""
    return find_table(read_sheet(file), columns, optional)


def find_table(
    sheet: Sheet, columns: Sequence[str], optional: Collection[str] = (), any_subject_name: bool = True
) -> Table:
    required = [name for name in columns if name not in optional]
    if "subject" in columns and any_subject_name:
        sheet = _with_subject_column(sheet, columns)
    start = _header_row(sheet, required, columns)
    return table_under(sheet, start, columns)


def _with_subject_column(sheet: Sheet, columns: Sequence[str]) -> Sheet:
    """With the column that names people called `subject`, whichever of the usual names it has."""
    for index, row in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        # `Sub` and `SUB` are the subiculum.
        headings = [folded(cell) if cell == "sub" or folded(cell) != "sub" else "" for cell in row.cells]
        if name := next((name for name in SUBJECT_COLUMNS if folded(name) in headings), None):
            if name not in columns:
                cells = list(row.cells)
                cells[headings.index(folded(name))] = "subject"
                rows = [
                    Row(each.line, cells) if each.cells == row.cells else each for each in sheet.rows[index:]
                ]
                return replace(sheet, rows=[*sheet.rows[:index], *rows])
            break
    return sheet


def table_under(sheet: Sheet, start: int, columns: Sequence[str] = ()) -> Table:
    """The table whose header is row `start`, with any of `columns` spelt as given."""
    header = sheet.rows[start]
    # Files that were joined end to end repeat their header.
    rows = [row for row in sheet.rows[start + 1 :] if row.cells != header.cells and not is_comment(row)]
    positions = _positions(sheet, header, columns)
    width = len(header.cells)
    if all(len(row.cells) == width + 1 for row in rows) and are_row_numbers([row.cells[0] for row in rows]):
        rows = [Row(line, cells[1:]) for line, cells in rows]  # R writes no name over its row numbers
    if sheet.spaced and rows and all(len(row.cells) < width for row in rows):
        cause = f"the header has {width} names, but no row has as many cells"
        raise sheet.error(header, cause, "Quote names that hold spaces, or divide the cells with tabs.")
    for row in rows:
        if len(row.cells) > width and not all(map(is_missing, row.cells[width:])):
            raise sheet.error(
                row,
                f"this row has {len(row.cells)} cells, but the header has {width}",
                "Name every column, quote text that holds the separator, and do not use commas both as "
                "separators and as decimal marks.",
            )
    return Table(sheet, positions, rows)


def _positions(sheet: Sheet, header: Row, columns: Sequence[str]) -> dict[str, int]:
    spelling = {folded(name): name for name in columns if name not in header.cells}
    positions: dict[str, int] = {}
    for position, cell in enumerate(header.cells):
        name = cell if cell in columns else spelling.get(folded(cell), cell)
        if position == 0 and name not in columns:
            name = _unmarked(header.cells)
        if name in positions:
            raise sheet.error(header, f"there are two columns named '{name}'", "Rename or remove one.")
        if name:
            positions[name] = position
    return positions


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "## ")) or row.cells == ["#"]


def _unmarked(header: list[str]) -> str:
    """The first name, without the comment mark that numpy or MATLAB put before a header."""
    name = header[0].lstrip("#%").strip()
    has_own_mark = len(header) > 1 and header[1].startswith(("#", "%"))  # as in AFNI's `#10 #11`
    return header[0] if has_own_mark or not name else name


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether at least three cells count up from 0 or 1."""
    if len(cells) < 3 or not all(map(is_number, cells[:3])):
        return False
    with suppress(ValueError):
        start = float(cells[0])
        return start in (0, 1) and all(float(cell) == start + step for step, cell in enumerate(cells))
    return False


def _header_row(sheet: Sheet, required: Sequence[str], columns: Sequence[str]) -> int:
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    wanted, needed = {folded(name) for name in columns}, {folded(name) for name in required}
    best, most = 0, (-1, -1)
    for index, row in enumerate(top):
        names = {folded(cell) for cell in row.cells}
        # A comment may speak of the columns without being their header.
        is_remark = is_comment(row) and len(row.cells) != len(sheet.rows[-1].cells)
        if wanted & names and needed <= names and not is_remark:
            return index
        if (score := (len(wanted & names), len(row.cells))) > most:
            best, most = index, score
    names = {folded(cell) for cell in top[best].cells}
    if absent := [name for name in required if folded(name) not in names]:
        headings = ", ".join(cell[:40] for cell in top[best].cells[:20])
        raise sheet.error(
            top[best],
            f"there is no column {' or '.join(map(repr, absent))} among: {headings}",
            f"The header must name {', '.join(required)}.",
        )
    return best
