"""Tables of region time series: one row for each volume, one column for each region."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_CELLS, MOST_SERIES
from arcuate.core.text import read_bytes
from arcuate.tables.cells import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    folded,
    is_fraction,
    is_missing,
    is_number,
)
from arcuate.tables.packages import is_packaged, series_sheet
from arcuate.tables.tables import Table, are_row_numbers, is_comment, table_under

if TYPE_CHECKING:
    import pandas as pd

_IF_TRANSPOSED = "If each row is a region, set `rows: regions`."
_FILES_COMPARED = 5


class NoHeader(InputError):
    """A table whose columns have no names."""

    def __init__(self, file: Path, width: int) -> None:
        super().__init__(
            f"This table has no header that names its {width} columns",
            "Name them in the study file, as in `columns: [broca, wernicke]`.",
            file,
        )
        self.width = width


def read_series(file: Path, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Volumes × regions. `columns` picks from a table with a header, and names those of one without."""
    import pandas as pd

    names, values = series_values(file, columns)
    return pd.DataFrame(values, columns=names)


def series_values(file: Path, columns: Sequence[str] | None = None) -> tuple[list[str], Floats]:
    """The names and values of `read_series`, without pandas. A column that the table lacks is NaN."""
    if plain := plain_series(file, columns or ()):
        names, values = plain
    else:
        table = open_series(file, columns or ())
        names = [name for name in columns or table.positions if name in table.positions]
        values = column_values(table, names)
    return (list(columns), in_order(names, values, columns)) if columns else (names, values)


def in_order(names: Sequence[str], values: Floats, columns: Sequence[str]) -> Floats:
    """Volumes × `columns`, from volumes × `names`. A column that is not among the names is NaN."""
    positions = {name: position for position, name in enumerate(names)}
    padded = np.column_stack([values, np.full(len(values), np.nan)])
    return padded[:, [positions.get(name, -1) for name in columns]]


def plain_series(file: Path, columns: Sequence[str] = ()) -> tuple[list[str], Floats] | None:
    """Every column of a table as programs write it, read several times faster. None for any other table."""
    if is_packaged(file):
        return None
    raw = read_bytes(file)
    if len(raw) > 2 * MOST_CELLS:
        return None
    try:
        first, _, body = raw.decode("ascii").rstrip("\r\n").partition("\n")
        separator = next((sign for sign in "\t," if sign in first), None)
        names = [name.strip() for name in first.split(separator)]
        lines = body.replace("n/a", "nan").split("\n")
        if not _is_plain_header(tuple(names), tuple(columns)):
            has_fractions = any(float(cell) % 1 for cell in names)
            if len(names) != len(columns) or not has_fractions or any(map(is_number, columns)):
                return None
            names, lines = list(columns), [first, *lines]
        if len(names) > MOST_SERIES or not all(map(str.strip, lines)):
            return None
        values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return (names, values) if values.shape[1] == len(names) and not np.isinf(values).any() else None


@lru_cache(maxsize=16)
def _is_plain_header(names: tuple[str, ...], columns: tuple[str, ...]) -> bool:
    """Whether these are names that need no mending: no quotes, comment mark or other spelling."""
    present, wanted = set(names), set(columns)
    if len(present) < len(names):
        return False
    if wanted and wanted <= present:
        return True
    if not names or any(map(is_missing, names)) or re.search(r'["\r\0]', "".join(names)):
        return False
    if names[0].startswith(("#", "%")) and not (names[1:] and names[1].startswith("#")):
        return False
    if present <= wanted:
        return True
    return not any(map(is_number, names)) and set(map(folded, present - wanted)).isdisjoint(
        map(folded, wanted - present)
    )


def column_values(table: Table, names: Sequence[str]) -> Floats:
    """Volumes × the named columns. A missing value is NaN."""
    return np.array([_values(table, name) for name in names]).reshape(len(names), len(table.rows)).T


def open_series(file: Path, columns: Sequence[str] = (), transposed: bool = False) -> Table:
    """The table, with those of `columns` that it has spelt as given. `transposed` has regions as rows."""
    sheet = _transposed(series_sheet(file)) if transposed else series_sheet(file)
    start = _header_row(sheet, columns)
    table = unnamed_table(sheet, columns) if start is None else table_under(sheet, start, columns)
    if len(table.positions) > MOST_SERIES:
        fix = f"Give each region one column. {_IF_TRANSPOSED}"
        raise InputError(f"This table has more than {MOST_SERIES:,} columns", fix, file)
    table.require_rows()
    return table


def common_header(files: Sequence[Path]) -> list[str]:
    """A first row of numbers that tables share, though their samples differ: an atlas's labels."""
    tops = []
    for file in files[:_FILES_COMPARED]:
        rows = [row for row in series_sheet(file).rows[:HEADER_SEARCH_ROWS] if not is_comment(row)]
        if len(rows) < 2 or not is_data(rows[0]):
            return []
        tops.append((tuple(cell for cell in rows[0].cells if cell), tuple(rows[1].cells)))
    labels = tops[0][0]
    shared = all(first == labels for first, _ in tops) and len(set(tops)) > 1
    return list(labels) if shared and len(set(labels)) == len(labels) > 1 else []


def looks_transposed(values: Floats) -> bool:
    """Whether rows behave as regions do: each has its own level, or changes smoothly along its length."""
    if min(values.shape) < 3 or values.shape[1] < 20:
        return False
    values = np.nan_to_num(values)
    row_means, column_means = values.mean(axis=1, keepdims=True), values.mean(axis=0)
    rest = values - row_means - column_means + values.mean()
    if not (power := np.mean(rest**2)):
        return False
    across, down = np.mean(rest[:, 1:] * rest[:, :-1]) / power, np.mean(rest[1:] * rest[:-1]) / power
    has_levels = np.diff(row_means, axis=0).var() > 20 * max(power, column_means.var())
    return bool(has_levels or across > max(down + 0.2, 0.3))


def lies_above_zero(series: Floats) -> Flags:
    """Which columns of volumes × regions have a mean of which a percentage makes sense."""
    return series.mean(axis=0) >= 3 * series.std(axis=0)


def keeps_mean(series: Floats) -> bool:
    """Whether series are on the scanner's scale. A few regions at the edge of the scan may not be."""
    return bool(2 * lies_above_zero(series).sum() >= series.shape[1])


def is_clock(values: Floats) -> Flags:
    """Which columns of volumes × columns rise in even steps, as times and row numbers do."""
    clocks = np.zeros(values.shape[1], bool)
    if len(values) >= 10:
        rising = (np.diff(values[:10], axis=0) > 0).all(axis=0)
        steps = np.diff(values[:, rising], axis=0)
        clocks[rising] = (np.abs(steps - steps.mean(axis=0)) < 0.02 * steps.mean(axis=0)).all(axis=0)
    return clocks


def _values(table: Table, name: str) -> list[float]:
    try:
        return table.numbers(name, gaps=True)
    except InputError:
        if any(map(is_number, table.cells(name))):
            raise
        fix = f"List the regions under `columns`, and give each run a table of its own. {_IF_TRANSPOSED}"
        raise InputError(f"The column '{name}' holds text", fix, table.sheet.file) from None


def is_data(row: Row) -> bool:
    """Whether a row holds samples, even with a bad cell among them."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    if not filled or is_comment(row):
        return False
    return all(map(is_number, filled)) or 2 * sum(map(is_fraction, filled)) >= len(filled)


def _transposed(sheet: Sheet) -> Sheet:
    """Regions' rows as columns. A title, and a first row that numbers or names the volumes, are dropped."""
    rows = [row for row in sheet.rows if not is_comment(row) and len(row.cells) > 1]
    if rows and (are_row_numbers(rows[0].cells[1:]) or not any(map(is_number, rows[0].cells[1:]))):
        rows = rows[1:]
    if not rows:
        raise InputError("No row of this table holds a series", "Remove `rows: regions`.", sheet.file)
    if len(rows) * max(len(row.cells) for row in rows) > MOST_CELLS:
        raise InputError(f"This table has more than {MOST_CELLS:,} cells", "Check the path.", sheet.file)
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return replace(sheet, rows=[Row(line, list(cells)) for line, cells in enumerate(columns, 1)], turned=True)


def _header_row(sheet: Sheet, columns: Sequence[str]) -> int | None:
    """The row that has the wanted names, or else the row above the samples that is as wide as they are."""
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    first = next((index for index, row in enumerate(top) if is_data(row)), None)
    width = len(top[first or 0].cells)
    wanted = {folded(name) for name in columns}
    for index, row in enumerate(top[: None if first is None else first + 1]):
        is_remark = is_comment(row) and abs(len(row.cells) - width) > 1
        if _has_names(row, wanted) and not is_remark:
            return index
    if first is None:
        return 0
    if _are_labels(top[first], top[first + 1 :]):
        return first
    return _row_above(sheet, first, wanted)


def _has_names(row: Row, wanted: set[str]) -> bool:
    """Whether it has all the wanted names, or nothing but several of them."""
    names = {folded(cell) for cell in row.cells if cell}
    is_part = names <= wanted and len(names) == sum(map(bool, row.cells)) > 1
    return bool(wanted) and (wanted <= names or is_part)


def _row_above(sheet: Sheet, first: int, wanted: set[str]) -> int | None:
    """The row above the first samples, if it is a header and no title or remark."""
    top = sheet.rows
    above, width = top[first - 1], len(top[first].cells)
    if first == 0 or len(above.cells) == 1 < width:
        return None
    if is_comment(above) or above.cells[0].startswith("% "):
        # numpy writes its header as a comment. One that shares no name with `columns` is only a remark.
        is_header = not wanted or not wanted.isdisjoint(map(folded, above.cells))
        return first - 1 if is_header and len(above.cells) == width > 1 else None
    if first > 1 and len(top[first - 2].cells) == len(above.cells) > 1 and not is_comment(top[first - 2]):
        raise sheet.error(above, "this is a second row of names or units", "Keep one header row.")
    return first - 1


def _are_labels(row: Row, below: list[Row]) -> bool:
    """Whether a row is an atlas's label numbers: they count up, or they alone are whole and different."""
    filled = [cell for cell in row.cells if cell]
    if not below or not len(set(filled)) == len(filled) > 1:
        return False
    if are_row_numbers(filled):
        return True
    if all(map(str.isdecimal, filled)):
        return all(any("." in cell or "," in cell for cell in each.cells) for each in below)
    return len(filled) > 2 and _are_whole(filled) and not any(_are_whole(each.cells) for each in below)


def _are_whole(cells: list[str]) -> bool:
    try:
        return all(float(cell).is_integer() and float(cell) >= 0 for cell in cells)
    except ValueError:
        return False


def unnamed_table(sheet: Sheet, columns: Sequence[str]) -> Table:
    """A table with no header, whose columns `columns` names in order. Row numbers need no name."""
    first = next(index for index, row in enumerate(sheet.rows) if is_data(row))
    while first and all(map(is_missing, sheet.rows[first - 1].cells)):
        first -= 1
    rows = [row for row in sheet.rows[first:] if not is_comment(row)]
    width = max(len(row.cells) for row in rows)
    numbered = width > max(len(columns), 1) and are_row_numbers([row.cells[0] for row in rows])
    start = 1 if numbered else 0
    if not columns:
        raise NoHeader(sheet.file, width - start)
    if width - start != len(columns):
        raise InputError(
            f"This table has {width - start} columns and no header, but `columns` names {len(columns)}",
            f"Name every column, in order. {_IF_TRANSPOSED}",
            sheet.file,
        )
    return Table(sheet, {name: position for position, name in enumerate(columns, start)}, rows)
