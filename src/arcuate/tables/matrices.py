"""Correlation and covariance matrices, whole or as a triangle, with region names at their edges."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.core.limits import MOST_MATRIX_REGIONS
from arcuate.core.words import some
from arcuate.tables.cells import HEADER_SEARCH_ROWS, Row, Sheet, is_fraction, is_number, read_sheet
from arcuate.tables.tables import is_comment

_ASYMMETRY = 1e-6
_BLANKS = {"-", "–", "—", "."}
_DEVIATIONS = {"sd", "s.d.", "standard deviation"}
_MEANS = {"m", "mean"}
_LAYOUT = "Put the region names in the first row and in the first column."


def read_matrix(file: Path, gaps: bool = False) -> pd.DataFrame:
    """A symmetric matrix, in the order of its columns. Correlations may leave out their diagonal.

    A last row of standard deviations makes covariances of correlations. With `gaps`, a pair that has no value
    in either triangle is NaN.
    """
    sheet = read_sheet(file)
    body, deviations = _without_moments([row for row in sheet.rows if not is_comment(row)])
    names, rows = _edges(body, sheet)
    values = np.full((len(names), len(names)), np.nan)
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        if len(row.cells) > len(names) + 1:
            raise sheet.error(
                row,
                f"'{name}' has {len(row.cells) - 1} values for {len(names)} regions",
                "Remove the extra cells, and do not use commas both as separators and as decimal marks.",
            )
        for column, cell in enumerate(row.cells[1:]):
            if cell not in _BLANKS:
                values[index, column] = sheet.number(row, cell.rstrip("*†‡"), names[column], gaps=True)
    matrix = _completed(values, names, file)
    if deviations:
        matrix = _scaled(matrix, deviations, sheet)
    else:
        _refuse_deviations_on_diagonal(matrix, file)
    if not gaps and np.isnan(matrix).any():
        i, j = np.argwhere(np.isnan(matrix))[0]
        raise InputError(f"There is no value for '{names[i]}' with '{names[j]}'", "Fill it in.", file)
    return pd.DataFrame(matrix, index=names, columns=names)


def _without_moments(rows: list[Row]) -> tuple[list[Row], Row | None]:
    """The rows but for those of means and standard deviations, and the latter. A region may be called SD."""
    in_header = {cell.casefold() for row in rows[:HEADER_SEARCH_ROWS] for cell in row.cells[1:]}
    in_header.update(cell.casefold() for row in rows[:1] for cell in row.cells)
    moments = (_DEVIATIONS | _MEANS) - in_header
    deviations = [row for row in rows if row.cells[0].casefold() in moments & _DEVIATIONS]
    return [row for row in rows if row.cells[0].casefold() not in moments], next(iter(deviations), None)


def _scaled(correlations: Floats, row: Row, sheet: Sheet) -> Floats:
    deviations = np.array([sheet.number(row, cell, "SD") for cell in row.cells[1:]])
    if len(deviations) != len(correlations) or (deviations <= 0).any():
        raise sheet.error(row, "this is not one positive standard deviation for each region", "Correct it.")
    is_scaled = (correlations.diagonal() != 1).any()
    return correlations if is_scaled else correlations * np.outer(deviations, deviations)


def _refuse_deviations_on_diagonal(matrix: Floats, file: Path) -> None:
    """Rounded values under 1, beside a diagonal of 2 or more, are seldom covariances."""
    others = matrix[~np.eye(len(matrix), dtype=bool) & np.isfinite(matrix)]
    are_correlations = len(others) > 2 and 0.3 < np.abs(others).max() < 1
    if are_correlations and np.allclose(others, others.round(3)) and np.median(matrix.diagonal()) >= 2:
        raise InputError(
            "These look like correlations with standard deviations on the diagonal, not like covariances",
            "Give correlations with a diagonal of 1, and the standard deviations in a last row named SD.",
            file,
        )


def _edges(rows: list[Row], sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The region names, and the row of each. The header is the row that the first column repeats."""
    if len(rows) > MOST_MATRIX_REGIONS + HEADER_SEARCH_ROWS:
        raise InputError(
            f"A matrix may have at most {MOST_MATRIX_REGIONS:,} regions", "Keep those you model.", sheet.file
        )

    if named := _with_row_names(rows):
        return named

    def repeated(index: int) -> int:
        below = {row.cells[0].casefold() for row in rows[index + 1 :]}
        return sum(cell.casefold() in below for cell in rows[index].cells if cell)

    start = max(range(min(len(rows), HEADER_SEARCH_ROWS)), key=repeated)
    if not repeated(start):
        raise InputError("The first column does not repeat the names of the first row", _LAYOUT, sheet.file)
    header, body = rows[start], rows[start + 1 :]
    labels = {row.cells[0].casefold() for row in body}
    names = header.cells if header.cells[0].casefold() in labels else header.cells[1:]
    if all(map(is_fraction, names)):
        raise InputError("This matrix has no region names", _LAYOUT, sheet.file)
    return names, _rows_of(names, header, body, sheet)


def _with_row_names(rows: list[Row]) -> tuple[list[str], list[Row]] | None:
    """A matrix with names on one edge only: in its first row, or as `1. name` beside numbered columns."""
    header, *body = rows
    numbers = [str(number) for number in range(1, len(body) + 1)]
    numbered = [re.fullmatch(r"(\d+)[.)] *(\D.*)", row.cells[0]) for row in body]
    columns = [cell.rstrip(".") for cell in header.cells[1:]]
    if body and [match and match[1] for match in numbered] == numbers and columns in (numbers, numbers[:-1]):
        return [match[2] for match in numbered if match], body
    if (
        len(body) == len(header.cells)
        and not any(map(is_number, header.cells))
        and all(is_number(row.cells[0]) for row in body)
    ):
        return header.cells, [
            Row(row.line, [name, *row.cells]) for name, row in zip(header.cells, body, strict=True)
        ]
    return None


def _rows_of(names: list[str], header: Row, body: list[Row], sheet: Sheet) -> list[Row]:
    columns = {}
    for name in names:
        if name.casefold() in columns:
            raise sheet.error(header, f"the region '{name}' has two columns", "Rename or remove one.")
        columns[name.casefold()] = name
    by_label: dict[str, Row] = {}
    for row in body:
        label = row.cells[0]
        if label.casefold() in by_label:
            raise sheet.error(row, f"the region '{label}' has two rows", "Rename or remove one.")
        if label.casefold() in columns:
            by_label[label.casefold()] = row
        elif len(row.cells) > 1:  # a lone cell is a footnote
            raise sheet.error(row, f"the row '{label}' has no column", nearest(label, names))
    if absent := [name for key, name in columns.items() if key not in by_label]:
        raise sheet.error(header, f"the column '{absent[0]}' has no row", _LAYOUT)
    return [by_label[key] for key in columns]


def _completed(values: Floats, names: list[str], file: Path) -> Floats:
    """Mirror a triangle, whether the other one is empty or zero."""
    off_diagonal = ~np.eye(len(names), dtype=bool)
    for triangle in (np.triu(off_diagonal), np.tril(off_diagonal)):
        if (values[triangle] == 0).all() and np.isfinite(values.T[triangle]).all():
            values[triangle] = values.T[triangle]
    values = np.where(np.isnan(values), values.T, values)
    if np.isnan(values.diagonal()).all() and not (np.abs(values) > 1).any():
        np.fill_diagonal(values, 1.0)
    if absent := [name for name, value in zip(names, values.diagonal(), strict=True) if np.isnan(value)]:
        raise InputError(f"The diagonal has no value for {some(map(repr, absent))}", "Fill it in.", file)
    scale = np.sqrt(np.abs(np.outer(values.diagonal(), values.diagonal())))
    if (asymmetric := np.abs(values - values.T) > _ASYMMETRY * scale).any():
        i, j = np.argwhere(asymmetric)[0]
        raise InputError(
            f"The matrix is not symmetric: '{names[i]}' with '{names[j]}' is {values[i, j]:g} above the "
            f"diagonal and {values[j, i]:g} below",
            "Correct the value. If the triangles hold different groups, save each in a file of its own.",
            file,
        )
    return values / 2 + values.T / 2
