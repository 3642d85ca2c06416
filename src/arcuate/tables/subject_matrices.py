"""A subject's matrix of r or Fisher's z: text, NumPy or MATLAB, as XCP-D and CONN write them too."""

import io
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.core.text import read_bytes
from arcuate.core.words import listed
from arcuate.tables.cells import Row, Sheet, decimal_marks, is_missing, is_number, read_sheet
from arcuate.tables.matlab import as_list, is_matlab, read_matlab
from arcuate.tables.tables import is_comment

Holds = Literal["r", "z"]
_ASYMMETRY, _ROUNDING = 2e-3, 1e-4
_SQUARE = "Give a square matrix, with a row and a column for each region."


@dataclass(frozen=True)
class SavedMatrices:
    values: Floats
    """Matrices × regions × regions. Only CONN's file of a whole condition has more than one."""
    names: list[str]
    """Empty if the file names no region."""
    is_conn: bool = False

    @property
    def holds(self) -> Holds | None:
        """What the values reveal. A diagonal of 0 with nothing beyond 1 could be either."""
        diagonal = np.diagonal(self.values, axis1=1, axis2=2)
        if self.is_conn or (np.abs(self.values) > 1 + _ROUNDING).any():
            return "z"
        return "r" if (np.abs(diagonal - 1) < _ROUNDING).any() else None


def read_matrices(file: Path) -> SavedMatrices:
    return _read(file, file.stat().st_mtime_ns if file.exists() else 0)


def correlations(file: Path, layer: int, regions: list[str], holds: Holds) -> Floats:
    """One matrix as r, in the order of `regions`. A region that is absent or all zero has NaN throughout."""
    saved = read_matrices(file)
    r = np.tanh(saved.values[layer]) if holds == "z" else saved.values[layer].copy()
    np.fill_diagonal(r, 0)
    is_empty = ~np.nan_to_num(r).any(axis=0)
    np.fill_diagonal(r, 1)
    r[is_empty] = r[:, is_empty] = np.nan
    positions = {name: position for position, name in enumerate(saved.names or regions)}
    order = [positions.get(name, -1) for name in regions]
    return np.pad(r, (0, 1), constant_values=np.nan)[np.ix_(order, order)]


@lru_cache(maxsize=2)
def _read(file: Path, modified_ns: int) -> SavedMatrices:
    """A file of many subjects is read once."""
    if is_matlab(file):
        saved = _from_matlab(read_matlab(file), file)
    elif file.suffix.lower() == ".npy":
        saved = SavedMatrices(_from_numpy(file)[None], [])
    else:
        saved = _from_text(file)
    shape = saved.values.shape[1:]
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        raise InputError(f"This matrix is not square: it is {' × '.join(map(str, shape))}", _SQUARE, file)
    if len(saved.names) not in (0, shape[0]):
        raise InputError(f"This matrix has {len(saved.names)} names for {shape[0]} regions", _SQUARE, file)
    if len(set(saved.names)) < len(saved.names):
        raise InputError("Two regions of this matrix have the same name", "Rename one of them.", file)
    return SavedMatrices(
        np.array([_symmetric(each, file) for each in saved.values]), saved.names, saved.is_conn
    )


def _from_numpy(file: Path) -> Floats:
    try:
        values = np.load(io.BytesIO(read_bytes(file)), allow_pickle=False).astype(float, casting="same_kind")
    except (ValueError, TypeError, EOFError, AttributeError, MemoryError):
        raise InputError("This is not a NumPy array of numbers", "Save it with `numpy.save`.", file) from None
    return np.atleast_1d(values.squeeze())


def _from_matlab(saved: dict[str, Any], file: Path) -> SavedMatrices:
    arrays = {
        name: value.astype(float)
        for name, value in saved.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim > 1
    }
    if "Z" in arrays and "names" in saved:  # CONN's columns are `names2`, which may go beyond its sources
        sources, targets = (
            [str(name) for name in as_list(saved.get(key, saved["names"]))] for key in ("names", "names2")
        )
        values = np.moveaxis(np.atleast_3d(arrays["Z"]), 2, 0)
        if values.shape[1:] != (len(sources), len(targets)) or not set(sources) <= set(targets):
            raise InputError("`Z` does not have a row and a column for each of `names`", _SQUARE, file)
        return SavedMatrices(values[:, :, [targets.index(name) for name in sources]], sources, is_conn=True)
    square = {
        name: value for name, value in arrays.items() if value.shape == (len(value), len(value))
    } or arrays
    if len(square) != 1:
        cause = f"This file has several matrices ({listed(square)})" if square else "This file has no matrix"
        raise InputError(cause, "Save one matrix in each file.", file)
    return SavedMatrices(next(iter(square.values()))[None], [])


def _from_text(file: Path) -> SavedMatrices:
    """Names may stand in the first row, the first column or both. A triangle may end each row early."""
    sheet = read_sheet(file)
    rows = _below_title(sheet)
    header = rows.pop(0).cells if len(rows) > 1 and _are_names(rows[0].cells) else []
    labels = _spelt_as([row.cells[0] for row in rows], header)
    if has_labels := labels == header[-len(labels) :] or _are_names(labels):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    names = header[-len(rows) :] if has_labels and header else header or labels * has_labels
    if has_labels and set(labels) == set(names):
        rows = [rows[labels.index(name)] for name in names]
    elif has_labels and not all(map(str.isdecimal, labels)):
        raise InputError("The rows and the columns of this matrix name different regions", _SQUARE, file)
    return SavedMatrices(_values(sheet, rows, len(names))[None], [] if _only_count(names) else names)


def _below_title(sheet: Sheet) -> list[Row]:
    """The rows without comments, and without the lines of a title above the matrix."""
    rows = [row for row in sheet.rows if not is_comment(row)] or sheet.rows
    return list(dropwhile(lambda row: len(row.cells) == 1 and _are_names(row.cells), rows)) or rows


def _spelt_as(labels: list[str], header: list[str]) -> list[str]:
    """The rows' labels in the letter case of the columns'."""
    spelling = {name.casefold(): name for name in header}
    return [label if label in header else spelling.get(label.casefold(), label) for label in labels]


def _only_count(names: list[str]) -> bool:
    """pandas and R number the rows and columns of a matrix that had no names."""
    numbers = [name.lstrip("VX") for name in names]
    return any(numbers == list(map(str, range(start, start + len(names)))) for start in (0, 1))


def _are_names(cells: list[str]) -> bool:
    """Words, or whole numbers that differ, as no three correlations do."""
    filled = [cell for cell in cells if not is_missing(cell)]
    are_labels = len(set(filled)) == len(filled) > 2 and all(map(str.isdecimal, filled))
    words = [cell for cell in filled if not is_number(cell) and cell.lstrip("+-").lower() != "inf"]
    return are_labels or 2 * len(words) > len(filled)


def _values(sheet: Sheet, rows: list[Row], names: int) -> Floats:
    lengths = [len(row.cells) for row in rows]
    is_strict_triangle = lengths == list(range(len(rows)))
    values = np.full((len(rows), max(*lengths, names, len(rows) * is_strict_triangle)), np.nan)
    for line, row in zip(values, rows, strict=True):
        with suppress(ValueError):  # as programs write it, which is many times faster to read
            if "_" not in "".join(row.cells):
                line[: len(row.cells)] = [float("nan" if cell == "n/a" else cell) for cell in row.cells]
                continue
        marks = decimal_marks(row.cells)
        line[: len(row.cells)] = [
            float(cell)
            if cell.lstrip("+-").lower() == "inf"
            else sheet.number(row, cell, str(place), True, marks)
            for place, cell in enumerate(row.cells, start=1)
        ]
    return values


def _symmetric(matrix: Floats, file: Path) -> Floats:
    """The whole matrix, from both triangles or from the only one that is filled."""
    upper, lower = (np.triu(each, 1) for each in (matrix, matrix.T))
    if np.isinf(upper).any() or np.isinf(lower).any():
        raise InputError(
            "This matrix is infinite off its diagonal", "Remove the region that it repeats.", file
        )
    if not np.nan_to_num(upper).any():
        upper = lower
    elif np.nan_to_num(lower).any():
        if (unlike := ~np.isclose(upper, lower, rtol=0, atol=_ASYMMETRY, equal_nan=True)).any():
            row, column = np.argwhere(unlike)[0]
            cause = (
                f"This matrix is not symmetric: row {row + 1}, column {column + 1} has "
                f"{upper[row, column]:g}, "
                f"and its mirror image {lower[row, column]:g}"
            )
            raise InputError(cause, "Give correlations, and not regression slopes or a part of a file.", file)
        upper = (upper + lower) / 2
    diagonal = matrix.diagonal()
    if (
        len(filled := diagonal[np.isfinite(diagonal) & (diagonal != 0)])
        and np.ptp(filled) > 0.2 * abs(filled).max()
    ):
        raise InputError(
            "The diagonal varies, as that of covariances does", "Give correlations, or their z.", file
        )
    return np.asarray(upper + upper.T + np.diag(diagonal))
