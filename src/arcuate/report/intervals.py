"""The one picture of estimates with their intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from arcuate.report.style import BLUE, GREY


def draw_intervals(
    axes: Axes, rows: pd.DataFrame, label: str, colours: str | Sequence[str] = BLUE, null: float = 0.0
) -> None:
    """A line for each row, from the top down, named by the index. `null` is the value of no effect.

    The columns are `estimate`, `low` and `high`. A point is open where a column `passes` is false.
    """
    places = np.arange(len(rows))
    edges = np.broadcast_to(np.array(colours, object), len(rows))
    faces = np.where(rows["passes"], edges, "white") if "passes" in rows else edges
    axes.axvline(null, color=GREY, linewidth=0.8)
    axes.hlines(places, rows["low"], rows["high"], colors=list(edges))
    axes.scatter(rows["estimate"], places, s=22, c=list(faces), edgecolors=list(edges), zorder=3)
    axes.set_yticks(places, list(map(str, rows.index)))
    axes.set(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
    axes.locator_params("x", nbins=3)
