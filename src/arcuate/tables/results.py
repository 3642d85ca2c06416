"""Result tables: tidy TSV, each with a JSON sidecar that describes its columns."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from arcuate.tables.glossary import GLOSSARY
from arcuate.tables.plain import read_json, write_json

MISSING = "n/a"
# A spreadsheet runs a cell that starts like a formula. An apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?!\d*\.?\d+(?:[eE][+-]?\d+)?$).)", re.DOTALL)


def write_result(table: pd.DataFrame, file: Path, columns: Mapping[str, str] | None = None) -> None:
    """Write a table and its sidecar. `columns` describes those that the glossary lacks or words otherwise."""
    described = GLOSSARY | dict(columns or {})
    file.write_text(as_text(table), encoding="utf-8", newline="")
    text = [name for name in table if _is_text(table[name])]
    sidecar = {
        name: {"Description": described[name], **({"Format": "string"} if name in text else {})}
        for name in table
    }
    write_json(sidecar, file.with_suffix(".json"))


def as_text(table: pd.DataFrame, digits: int = 10) -> str:
    guarded = table.assign(**{name: table[name].map(_guard) for name in table if _is_text(table[name])})
    options = {"index": False, "na_rep": MISSING, "float_format": f"%.{digits}g", "lineterminator": "\n"}
    return str(guarded.rename(columns=_guard).to_csv(sep="\t", **options))


def read_result(file: Path, text: Iterable[str] = ()) -> pd.DataFrame:
    """A table as it was written. The sidecar, or `text`, says which columns are labels such as `007`."""
    sidecar = file.with_suffix(".json")
    described = read_json(sidecar) if sidecar.exists() else {}
    labels = {*text, *(name for name, entry in described.items() if entry.get("Format") == "string")}
    table = pd.read_csv(
        file,
        sep="\t",
        dtype={_guard(name): str for name in labels},
        na_values=[MISSING],
        keep_default_na=False,
        skip_blank_lines=False,
    ).rename(columns=_unguard)
    return table.assign(**{name: table[name].map(_unguard) for name in table if name in labels})


def _is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) and any(isinstance(cell, str) for cell in column)


def _guard(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguard(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell
