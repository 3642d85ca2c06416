"""Names for the regions of files that have none."""

from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.tables.cells import folded, read_sheet
from arcuate.tables.tables import find_table

_NAME_COLUMNS = ("column", "name", "label")


def names_for_columns(count: int, label_table: Path | None) -> list[str]:
    """The numbers from 1, or the table's names: in the order of its `index`, or else of its rows."""
    if label_table is None:
        return [str(number) for number in range(1, count + 1)]
    sheet, wanted = read_sheet(label_table), [*_NAME_COLUMNS, "index"]
    if all(len(row.cells) == 1 for row in sheet.rows) and folded(sheet.rows[0].cells[0]) not in wanted:
        names = [row.cells[0] for row in sheet.rows]  # a bare list
    else:
        table = find_table(sheet, wanted, optional=wanted)
        if not (column := next((name for name in _NAME_COLUMNS if name in table.positions), None)):
            raise InputError(
                "This table has no column `name`", "Give it one, with a row for each region.", label_table
            )
        names = table.labels(column)
        if "index" in table.positions:
            numbered = sorted(zip(table.numbers("index"), names, strict=True))
            has_background = len(numbered) == count + 1 and numbered[0][0] == 0
            names = [name for _, name in numbered[has_background:]]
    if len(names) != count or len(set(names)) != count:
        cause = f"This table has {len(set(names))} different names in {len(names)} rows, for {count} regions"
        raise InputError(
            cause, "Give each region one row and its own name, in the order of the data.", label_table
        )
    return names
