"""The numbers that a figure draws, read back from it, so that they cannot differ from the picture."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon

from arcuate.core.arrays import Floats
from arcuate.tables.results import as_text

_COLUMNS = ["panel", "series", "x_name", "x", "x_label", "y_name", "y", "y_label", "value"]
_MOST_CELLS = 20_000
"""A larger matrix is a picture of scans, whose own files are its data."""


def plotted_numbers(figure: Figure) -> pd.DataFrame:
    """A row for each point, end of an interval, bar or cell of a matrix. Guide lines are left out."""
    parts = []
    for place, axes in enumerate(figure.axes, start=1):
        if axes.get_label() == "<colorbar>":
            continue
        names = {"panel": axes.get_title() or axes.get_title("left") or str(place)}
        names |= {"x_name": axes.get_xlabel(), "y_name": axes.get_ylabel()}
        for number, (kind, artist, points) in enumerate(_marks(axes), start=1):
            label = str(artist.get_label())
            part = pd.DataFrame(points, columns=["x", "y", "value"][: points.shape[1]])
            part = part.assign(**names, series=f"{kind} {number}" if label[:1] in "_" else label)
            parts.append(
                part.assign(x_label=_ticks(axes.xaxis, part["x"]), y_label=_ticks(axes.yaxis, part["y"]))
            )
    table = pd.concat(parts).reindex(columns=_COLUMNS) if parts else pd.DataFrame(columns=_COLUMNS)
    return table.mask(table.eq("")).dropna(axis=1, how="all")


def as_tsv(table: pd.DataFrame) -> bytes:
    return as_text(table.replace(r"\s*\n\s*", " ", regex=True), digits=6).encode()


def _marks(axes: Axes) -> Iterator[tuple[str, Any, Floats]]:
    """Each artist that is placed by data, with its points × (x, y) or, for a matrix, (x, y, value)."""
    for line in axes.lines:
        if line.get_transform() == axes.transData:
            yield "line", line, np.asarray(line.get_xydata())
    for marks in axes.collections:
        if isinstance(marks, PathCollection):
            yield "points", marks, np.ma.filled(marks.get_offsets(), np.nan)
        elif isinstance(marks, LineCollection | PolyCollection) and marks.get_transform() == axes.transData:
            corners = [path.vertices for path in marks.get_paths()]
            yield "interval", marks, np.vstack([np.empty((0, 2)), *corners])
    for bars in (bars for bars in axes.containers if isinstance(bars, BarContainer)):
        points = np.array([bar.get_center() for bar in bars]).reshape(-1, 2)
        points[:, int(bars.orientation == "vertical")] = bars.datavalues
        yield "bars", bars, points
    for outline in (patch for patch in axes.patches if isinstance(patch, Polygon)):
        yield "outline", outline, outline.get_xy()
    for image in axes.images if axes.axison else []:
        cells: Floats = np.ma.filled(np.ma.asarray(image.get_array(), float), np.nan)
        if cells.ndim == 2 and cells.size <= _MOST_CELLS:
            yield "cells", image, np.column_stack([*_centres(image, cells.shape), cells.ravel()])


def _centres(image: AxesImage, shape: tuple[int, ...]) -> list[Floats]:
    """The x and the y of each cell, row by row."""
    left, right, bottom, top = image.get_extent()
    first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
    rows, columns = ((np.arange(size) + 0.5) / size for size in shape)
    return [
        grid.ravel() for grid in np.meshgrid(left + columns * (right - left), first + rows * (last - first))
    ]


def _ticks(axis: Axis, places: pd.Series) -> pd.Series:
    """On an axis of names, the name that each place lies at."""
    if axis.isDefault_majfmt:
        return pd.Series("", places.index)
    ticks = axis.get_majorticklocs()
    return places.round().map(
        dict(zip(ticks, axis.get_major_formatter().format_ticks(list(ticks)), strict=True))
    )
