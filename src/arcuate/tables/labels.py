"""Tables that name an atlas's labels, as BIDS, FreeSurfer, FSL, MRIcron and SPM write them."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from arcuate.core.errors import InputError
from arcuate.core.text import read_bytes, read_text
from arcuate.tables.cells import HEADER_SEARCH_ROWS, folded, is_missing, read_sheet

_NUMBER_COLUMNS = ("index", "id", "roiid", "roilabel", "labelid", "number", "value", "label")
_NAME_COLUMNS = ("name", "roiname", "labelname", "regionname", "region", "label")
_NETWORK_COLUMNS = ("network", "networklabel", "networkname")
_FIX = "Give each label a row, under the columns `index` and `name`."


class Label(NamedTuple):
    name: str
    network: str = ""


def table_beside(image: Path) -> Path | None:
    """The table that has an image's name, with another ending."""
    stem = image.name.removesuffix(".gz").rpartition(".")[0]
    files = (image.with_name(stem + ending) for ending in (".tsv", ".csv", ".txt", ".nii.txt", ".xml"))
    return next((file for file in files if file.is_file()), None)


def read_labels(file: Path) -> dict[int, Label]:
    """Each label's name. The table must give the numbers, since a bare list may count from 0 or from 1."""
    rows = _xml_rows(file) if file.suffix.lower() == ".xml" else _listed_rows(file) or _table_rows(file)
    labels: dict[int, Label] = {}
    for number, name, network in rows:
        if not re.fullmatch(r"\d{1,9}(\.0*)?", number):
            raise InputError(f"'{number[:60]}' is not the number of a label", _FIX, file)
        label = Label(name or number, "" if is_missing(network) else network)
        if labels.setdefault(int(float(number)), label) != label:
            raise InputError(f"The label {number} has two names", "Keep one.", file)
    if not labels:
        raise InputError("This table names no label", _FIX, file)
    return labels


def _listed_rows(file: Path) -> list[tuple[str, str, str]]:
    """Lines of a number, a name and perhaps a colour, parted by spaces. Empty for any other layout."""
    if file.suffix.lower() == ".xlsx":
        return []
    lines = [line.strip() for line in read_text(file).split("\n")]
    matches = [
        re.fullmatch(r"(\d+) +([^\t]+?)(?:(?: +\d+){3,4}| +\d{4})?", line)
        for line in lines
        if line and not line.startswith("#")
    ]
    return [(row[1], row[2], "") for row in matches if row] if all(matches) else []


def _table_rows(file: Path) -> list[tuple[str, str, str]]:
    rows = [row.cells for row in read_sheet(file).rows if not row.cells[0].startswith("#")]
    columns: tuple[int | None, ...] = (0, 1, None)
    for line, cells in enumerate(rows[:HEADER_SEARCH_ROWS], start=1):
        header = [folded(cell) for cell in cells]
        number = _position(header, _NUMBER_COLUMNS, None)
        if number is not None and (name := _position(header, _NAME_COLUMNS, number)) is not None:
            columns, rows = (number, name, _position(header, _NETWORK_COLUMNS, None)), rows[line:]
            break
    if max(map(len, rows), default=2) < 2:
        raise InputError("This table does not pair numbers with names", _FIX, file)
    picked = ([row[at] if at is not None and at < len(row) else "" for at in columns] for row in rows)
    return [(number, name, network) for number, name, network in picked]


def _position(header: list[str], names: tuple[str, ...], taken: int | None) -> int | None:
    return next(
        (header.index(name) for name in names if name in header and header.index(name) != taken), None
    )


def _xml_rows(file: Path) -> list[tuple[str, str, str]]:
    try:
        root = ElementTree.fromstring(read_bytes(file))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"This is not valid XML ({error})", "Copy or download it again.", file) from None
    # FSL's probabilistic atlases number their volumes from 0, and their label images from 1.
    first = 0 if root.findtext(".//type", "").strip().lower() == "label" else 1
    rows = []
    for label in root.iter("label"):
        if (index := label.get("index", "")).isdecimal():
            rows.append((str(int(index) + first), (label.text or "").strip(), ""))
        else:
            rows.append((label.findtext("index", "").strip(), label.findtext("name", "").strip(), ""))
    return rows
