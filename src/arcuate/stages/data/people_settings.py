"""Settings of the tables about people: how to read them, and which of their columns give groups and TRs."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from arcuate.core.limits import LONGEST_TR_S, SHORTEST_TR_S
from arcuate.core.settings import File, Name, Names, Settings

_Codes = Annotated[
    Annotated[Names, Tag("for all columns")] | Annotated[dict[Name, Names], Tag("by column")],
    Discriminator(lambda value: "by column" if isinstance(value, dict) else "for all columns"),
]


class ParticipantTable(Settings):
    """A table of participants, read as it was released."""

    table: File
    """Its path."""
    sheet: Name | None = None
    """Its sheet, in an Excel workbook that has several."""
    subject: Name | None = None
    """The column that names the subjects. By default, the one whose values are their labels."""
    session: Name | None = None
    """The column that names the session, if there is a row for each subject and session. The other columns
    may then vary between sessions. By default `session_id`, `session` or `ses`."""
    where: Names = []
    """Rules that choose among the rows, such as `timepoint == 4`, written as under `include`."""
    missing: _Codes = []
    """Codes that stand for a missing value: a list for all columns, or a list for each column."""
    labels: dict[Name, dict[Name, Name]] = {}
    """For a column of codes, the name of each code. SPSS and Stata files bring their own, and `{}` keeps
    such a column's numbers."""
    rename: dict[Name, Name] = {}
    """New names for columns, as when two tables both have an `outcome`. The keys above use the old names."""


class TrColumn(Settings):
    """A TR for each subject."""

    column: Name
    """The column of `participants` that gives it, in seconds."""
    values: dict[Name, Annotated[float, Field(ge=SHORTEST_TR_S, le=LONGEST_TR_S)]] = {}
    """If that column names sites or scanners instead, the TR of each."""


class GroupTable(Settings):
    """Groups that a table assigns."""

    table: File
    """A table with a column that names the subjects."""
    column: Name = "group"
    """Its column that names each subject's group."""


def _kind_of_table(value: Any) -> str:
    if isinstance(value, list):
        return "as a list"
    return "with keys" if isinstance(value, dict | ParticipantTable) else "as a path"


def _kind_of_groups(value: Any) -> str:
    if isinstance(value, GroupTable) or (isinstance(value, dict) and "table" in value):
        return "in a table"
    return "as lists" if isinstance(value, dict) else "in a column"


_AsPath = Annotated[File, Tag("as a path")]
_WithKeys = Annotated[ParticipantTable, Tag("with keys")]
_OneTable = Annotated[_AsPath | _WithKeys, Discriminator(_kind_of_table)]
ParticipantTables = Annotated[
    _AsPath | _WithKeys | Annotated[list[_OneTable], Tag("as a list")], Discriminator(_kind_of_table)
]
Groups = Annotated[
    Annotated[Name, Tag("in a column")]
    | Annotated[GroupTable, Tag("in a table")]
    | Annotated[dict[Name, Names], Tag("as lists")],
    Discriminator(_kind_of_groups),
]
