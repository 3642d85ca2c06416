"""What SPM and FSL keep in files of their own, as the cells of an ordinary table."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.errors import InputError
from arcuate.tables.cells import Row, Sheet, decimal_marks, is_number, read_sheet
from arcuate.tables.file_sets import is_set, members
from arcuate.tables.matlab import as_list, is_matlab, read_matlab
from arcuate.tables.tables import is_comment

_EVENT_COLUMNS = ["onset", "duration", "trial_type"]


def is_packaged(path: Path) -> bool:
    return is_matlab(path) or is_set(path)


def series_sheet(path: Path) -> Sheet:
    """A table as it is, or SPM's `VOI_*.mat`, or a file of one column for each `{region}`."""
    if not is_packaged(path):
        return read_sheet(path)
    files = members(path) if is_set(path) else {path.stem: path}
    series = {name: _region_series(file) for name, file in files.items()}
    first, length = next((name, len(values)) for name, values in series.items())
    if unlike := [name for name, values in series.items() if len(values) != length]:
        cause = f"This region has {len(series[unlike[0]])} volumes, and {files[first].name} has {length}"
        raise InputError(cause, "Narrow the path to the files of one run, with {run}.", files[unlike[0]])
    return _sheet(path, list(series), zip(*series.values(), strict=True))


def _region_series(file: Path) -> list[float]:
    if not is_matlab(file):
        return [row[0] for row in _numbers(file, 1, "Give each {region} a file with one column.")]
    values = read_matlab(file).get("Y")
    if not isinstance(values, np.ndarray) or values.ndim != 1 or values.dtype.kind not in "fiu":
        raise InputError("This file has no series `Y`", "Name the VOI_*.mat files that SPM writes.", file)
    return list(values.astype(float))


def events_sheet(path: Path) -> Sheet:
    """A table as it is, or SPM's multiple conditions, or FSL's three columns for each `{condition}`."""
    if is_set(path):
        fix = "Give each event a row of onset, duration and height, as FSL does."
        rows = [
            (onset, duration, name, height)
            for name, file in members(path).items()
            for onset, duration, height in _numbers(file, 3, fix)
            if (onset, duration, height) != (0, 0, 0)  # FSL's mark of a condition that did not occur
        ]
        return _sheet(path, [*_EVENT_COLUMNS, "modulation"], rows)
    return _spm_events(path) if is_matlab(path) else read_sheet(path)


def _spm_events(file: Path) -> Sheet:
    """Each parametric modulator becomes a column, which an analysis can name under `modulators`."""
    saved, fix = (
        read_matlab(file),
        "Name a file of SPM's multiple conditions: `names`, `onsets` and `durations`.",
    )
    if absent := [name for name in ("names", "onsets", "durations") if name not in saved]:
        raise InputError(f"This file has no `{absent[0]}`", fix, file)
    names = [str(name).strip() for name in as_list(saved["names"])]
    onsets, durations = (
        [saved[key]] if len(names) == 1 else as_list(saved[key]) for key in ("onsets", "durations")
    )
    modulators = as_list(saved.get("pmod", []))
    events: list[dict[str, Any]] = []
    try:
        for place, (name, starts, lengths) in enumerate(zip(names, onsets, durations, strict=True)):
            if np.size(starts):
                columns = {"duration": lengths, **_modulators(modulators[place : place + 1])}
                values = [
                    np.broadcast_to(np.ravel(each).astype(float), np.size(starts))
                    for each in columns.values()
                ]
                rows = zip(np.ravel(starts).astype(float), *values, strict=True)
                events += [dict(zip(["onset", *columns], row, strict=True), trial_type=name) for row in rows]
    except (ValueError, TypeError, KeyError):
        raise InputError(
            "The names, onsets, durations and modulators do not go together", fix, file
        ) from None
    header = list(dict.fromkeys([*_EVENT_COLUMNS, *(column for event in events for column in event)]))
    return _sheet(file, header, ([event.get(column, "n/a") for column in header] for event in events))


def _modulators(structs: Sequence[Any]) -> dict[str, Any]:
    """From a condition's `pmod`, if it has one."""
    if not structs or not np.size(structs[0]["name"]):
        return {}
    names, values = as_list(structs[0]["name"]), structs[0]["param"]
    return dict(zip(map(str, names), [values] if len(names) == 1 else as_list(values), strict=True))


def _numbers(file: Path, width: int, fix: str) -> list[list[float]]:
    """The rows of a file of plain numbers, below any header. An empty file has none."""
    if not file.stat().st_size:
        return []
    sheet = read_sheet(file)
    rows = [row for row in sheet.rows if not is_comment(row)]
    rows = rows[1:] if rows and not any(map(is_number, rows[0].cells)) else rows
    if wrong := [row for row in rows if len(row.cells) != width]:
        raise sheet.error(wrong[0], f"this row has {len(wrong[0].cells)} cells, and not {width}", fix)
    marks = decimal_marks(cell for row in rows for cell in row.cells)
    return [
        [sheet.number(row, cell, str(place), marks=marks) for place, cell in enumerate(row.cells, 1)]
        for row in rows
    ]


def _sheet(path: Path, header: list[str], rows: Iterable[Iterable[Any]]) -> Sheet:
    lines = [
        header,
        *([cell if isinstance(cell, str) else repr(float(cell)) for cell in row] for row in rows),
    ]
    return Sheet(path, [Row(*line) for line in enumerate(lines, start=1)], has_commas=False)
