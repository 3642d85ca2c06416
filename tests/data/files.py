"""Small input files, written without the code under test."""

import json
import tempfile
from functools import cache
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from openpyxl import Workbook
from pydantic import validate_call

from arcuate.core.jobs import FILE
from scripts.data import separate_series

BLOCKS = "onset\tduration\ttrial_type\n4\t8\tspeech\n20\t8\tspeech\n"


def put(file, content):
    file.parent.mkdir(parents=True, exist_ok=True)
    content = json.dumps(content) if isinstance(content, dict) else content
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return file


@cache
def image_bytes(volumes=20, tr=2.0, unit="sec", shape=(3, 3, 2)):
    image = nib.Nifti1Image(np.ones((*shape, volumes), np.uint8), np.diag([3.0, 3, 3, 1]))
    image.header.set_xyzt_units("mm", unit)
    image.header["pixdim"][4] = tr
    return image.to_bytes()


def put_run(root, name, sidecar=(("RepetitionTime", 2),), suffix="bold", **image):
    """An image in the folder that its BIDS name asks for."""
    folders = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
    file = put(root.joinpath(*folders, "func", f"{name}_{suffix}.nii"), image_bytes(**image))
    if sidecar:
        put(file.with_suffix(".json"), dict(sidecar))
    return file


def as_text(rows, separator="\t", decimal=".", newline="\n"):
    def shown(cell):
        text = repr(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)
        return '"' + text.replace('"', '""') + '"' if separator in text or '"' in text else text

    return "".join(separator.join(map(shown, row)) + newline for row in rows)


def _workbook(file, rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := file.with_suffix(".xlsx"))
    return file


def _minus(rows):
    return [
        [repr(cell).replace("-", "−") if isinstance(cell, float) else cell for cell in row] for row in rows
    ]


FORMS = {
    "plain": lambda file, rows: put(file, as_text(rows)),
    "commas": lambda file, rows: put(file, as_text(rows, ",")),
    "spaces": lambda file, rows: put(file, as_text(rows, " ")),
    "semicolons and decimal commas": lambda file, rows: put(file, as_text(rows, ";", ",")),
    "quoted decimal commas": lambda file, rows: put(file, as_text(rows, ",", ",")),
    "Excel's hint": lambda file, rows: put(file, "sep=;\n" + as_text(rows, ";")),
    "BOM and CRLF": lambda file, rows: put(file, as_text(rows, newline="\r\n").encode("utf-8-sig")),
    "CR": lambda file, rows: put(file, as_text(rows, newline="\r")),
    "UTF-16": lambda file, rows: put(file, as_text(rows).encode("utf-16")),
    "UTF-16 with no mark": lambda file, rows: put(file, as_text(rows).encode("utf-16-be")),
    "Windows-1252": lambda file, rows: put(file, as_text(rows).encode("cp1252")),
    "decomposed accents": lambda file, rows: put(file, as_text(rows).replace("á", "a\u0301")),
    "Unicode minus": lambda file, rows: put(file, as_text(_minus(rows))),
    "title": lambda file, rows: put(file, "Table 1. Results, as printed\n\n" + as_text(rows)),
    "empty rows": lambda file, rows: put(file, as_text([[], *rows[:2], ["", "", ""], *rows[2:], []])),
    "xlsx": _workbook,
    "xlsx with a title": lambda file, rows: _workbook(file, [["Table 1"], [], *rows]),
}


def prepared_tables(plan, folder):
    """The series and the confounds of each run, from the planned jobs run in this process."""
    tables = []
    for job in (job for job in plan.jobs.values() if job.rule == "separate_series"):
        out = Path(tempfile.mkdtemp(dir=folder))
        arguments = json.loads(json.dumps(job.arguments), object_hook=lambda value: value.get(FILE, value))
        validate_call(separate_series.main)(out={"batch": out / "batch.txt"}, **arguments)
        for run in sorted(out.glob("*/*/")):
            tables.append([pd.read_csv(run / f"{name}.tsv", sep="\t") for name in ("series", "confounds")])
    return tables
