"""A table of PET scans: one row for each, with its file, subject and condition."""

import os
import re
from collections import defaultdict
from collections.abc import Collection
from math import isfinite, nan
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.text import read_metadata
from arcuate.images.headers import image_files
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.pet import ALWAYS, Scan, ScanIndex
from arcuate.tables.cells import Row
from arcuate.tables.plain import sidecar_of
from arcuate.tables.tables import Table, open_table

_OPTIONAL = ("subject", "volume", "group")
_NAMES_PEOPLE = re.compile(r"sub|participant|patient|person|^id$", re.IGNORECASE)
_SUBJECT_IN_PATH = re.compile(r"sub(?:j|ject)?[-_]?0*(\d+)", re.IGNORECASE)


def open_scan_table(file: Path) -> Table:
    table = open_table(file, ["file", "condition", *_OPTIONAL], _OPTIONAL)
    if not table.rows:
        raise InputError("This table lists no scans", "Add a row for each scan.", file)
    return table


def subjects_of(table: Table) -> list[str]:
    """Each row's subject. A table without that column holds one."""
    if "subject" not in table.positions:
        return ["01"] * len(table.rows)
    return [label.removeprefix("sub-") for label in table.labels("subject")]


def add_scan_table(index: ScanIndex, table: Table, subjects: Collection[str]) -> None:
    """Add the scans of these subjects. The files of the others are not opened."""
    file = table.sheet.file
    if "subject" not in table.positions:
        _doubt_one_subject(table, index.findings)
    images = [_image(file.parent, cell) for cell in table.labels("file")]
    numbers = table.numbers("volume", gaps=True) if "volume" in table.positions else [nan] * len(images)
    rows_of: dict[Path, list[Row]] = defaultdict(list)
    for row, image in zip(table.rows, images, strict=True):
        rows_of[image].append(row)
    seen = set()
    columns = zip(table.rows, subjects_of(table), images, table.labels("condition"), numbers, strict=True)
    for row, subject, image, condition, number in columns:
        if subject not in subjects:
            continue
        with index.findings.at("scans"):
            if not os.path.lexists(image):
                raise InputError(
                    "This scan does not exist", "Paths are relative to the table of scans.", image
                )
            volume = _volume(table, row, rows_of[image], index.header(image).volumes, number)
            if (image, volume) in seen:
                raise table.sheet.error(row, f"this scan of {image.name} is listed twice", "List it once.")
            seen.add((image, volume))
            metadata = read_metadata(sidecar_of(image)) if sidecar_of(image).exists() else {}
            if volume is None:
                index.add_frames(subject, image, metadata, {condition: [ALWAYS]})
            else:
                index.add(subject, metadata, Scan(image, condition, volume))
    if "group" in table.positions:
        for row, subject, group in zip(
            table.rows, subjects_of(table), table.labels("group", True), strict=True
        ):
            if subject in subjects and group and index.groups.setdefault(subject, group) != group:
                raise table.sheet.error(row, f"subject '{subject}' is in two groups", "Give each one group.")


def _doubt_one_subject(table: Table, findings: Findings) -> None:
    """Several people may be named under another heading, or in the names of the files."""
    headings = [name for name in table.positions if _NAMES_PEOPLE.search(name)]
    labels = [set(table.cells(name)) for name in headings]
    labels.append({label for cell in table.cells("file") for label in _SUBJECT_IN_PATH.findall(cell)})
    if any(len(people) > 1 for people in labels):
        cause = "These scans seem to be of several people, but there is no `subject` column"
        findings.doubt("one_subject", cause, "Add it, or give a column that name.", table.sheet.file)
    else:
        findings.warn(f"{table.sheet.file.name} has no `subject` column, so all its scans are one subject's")


def _image(folder: Path, cell: str) -> Path:
    """The header of the image that a cell names, from the table's folder, with either kind of slash."""
    path = folder / Path(cell).expanduser()
    return image_files(path if path.exists() else folder / cell.replace("\\", "/"))[0]


def _volume(table: Table, row: Row, rows: list[Row], count: int, number: float) -> int | None:
    """Which of an image's `count` volumes one of its rows means. None is all the frames of a dynamic scan."""
    if count == 1:
        return 0
    if isfinite(number):
        if number not in range(count):
            raise table.sheet.error(
                row, f"the image has no volume {number:g}", f"Count from 0 to {count - 1}."
            )
        return int(number)
    if len(rows) not in (1, count):
        cause = f"the image has {count} volumes but {len(rows)} rows"
        raise table.sheet.error(row, cause, "Add a `volume` column, counted from 0.")
    return None if len(rows) == 1 else rows.index(row)
