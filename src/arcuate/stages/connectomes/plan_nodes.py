"""The regions of a connectome: those of an atlas, or the columns of tables."""

import math
from collections.abc import Sequence
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.images.atlases import Atlas, atlas_regions, network_of
from arcuate.planning.plan import Plan
from arcuate.stages.connectomes.files import Node
from arcuate.tables.tables import open_table

_TEXT = ("column", "name", "label", "index", "network")


def atlas_nodes(plan: Plan, atlas: Atlas) -> list[Node]:
    parcels = atlas_regions(atlas)
    if plan.space == "native":
        return [Node(parcel.name, network=parcel.network) for parcel in parcels]
    return [Node(parcel.name, "", parcel.network, parcel.x, parcel.y, parcel.z) for parcel in parcels]


def column_nodes(plan: Plan, file: Path | None) -> list[Node]:
    columns = plan.dataset.columns
    described = _described(file, columns) if file else {}
    if file and (absent := [name for name in columns if name not in described]):
        plan.warn(f"{file.name} does not describe {some(absent, 5)}.")
    return [described.get(name, Node(name, network=network_of(name))) for name in columns]


def _described(file: Path, columns: Sequence[str]) -> dict[str, Node]:
    table = open_table(file, [*_TEXT, *"xyz"], optional=[*_TEXT, *"xyz"])
    blank = [""] * len(table.rows)
    text = {name: table.labels(name, True) if name in table.positions else blank for name in _TEXT}
    key = max(("column", "name", "label", "index"), key=lambda name: len(set(text[name]) & set(columns)))
    if not set(text[key]) & set(columns):
        if [row.cells for row in table.sheet.rows] == [[name] for name in columns]:
            return {name: Node(name, network=network_of(name)) for name in columns}  # a bare list of names
        fix = f"Give it a `column` that holds their names, such as '{columns[0]}'."
        raise InputError("This table describes no column of the series", fix, file)
    centres = [table.numbers(axis, gaps=True) for axis in "xyz" if axis in table.positions]
    nodes = {}
    for row, region in enumerate(text[key]):
        label = "" if key == "name" else text["name"][row]
        centre = [axis[row] for axis in centres if math.isfinite(axis[row])]
        network = text["network"][row] or network_of(label or region)
        nodes[region] = Node(region, label, network, *(centre if len(centre) == 3 else []))
    return nodes
