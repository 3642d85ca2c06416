"""Tables that SPSS and Stata saved, with the labels of their codes."""

from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_CELLS
from arcuate.tables.cells import Row, Sheet

_READERS = {".sav": "read_sav", ".zsav": "read_sav", ".por": "read_por", ".dta": "read_dta"}
ValueLabels = dict[str, dict[str, str]]
"""By column, the label of each code."""


def is_labelled(file: Path) -> bool:
    return file.suffix.lower() in _READERS


def read_labelled(file: Path) -> tuple[Sheet, ValueLabels]:
    """The cells as text, and the labels of each column in which every value has one.

    What the file declares as missing is empty. A scale with labels at its two ends stays a scale.
    """
    import pyreadstat

    read = getattr(pyreadstat, _READERS[file.suffix.lower()])
    try:
        _, described = read(file, metadataonly=True, output_format="dict")
        if (described.number_rows or 0) * described.number_columns > MOST_CELLS:
            raise InputError(f"This table has more than {MOST_CELLS:,} cells", "Save a part of it.", file)
        values, described = read(file, output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        fix = "Copy it again, or save it as text."
        raise InputError(f"This is not a sound SPSS or Stata file ({error})", fix, file) from None
    columns = {name: [_text(value) for value in column] for name, column in values.items()}
    labels = {}
    for name, labelled in described.variable_value_labels.items():
        named = {_text(code): str(label).strip() for code, label in labelled.items()}
        if set(columns[name]) <= {"", *named}:
            labels[name] = named
    lines = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return Sheet(file, [Row(*line) for line in enumerate(lines, start=1)], has_commas=True), labels


def _text(value: object) -> str:
    if value is None or value != value:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()
