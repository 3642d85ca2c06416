"""The look that all figures share."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from fontTools.subset import Options
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
GREY = "#6B7280"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
PANELS_PER_ROW = 3
MOST_VECTOR_MARKS = 300
"""More subjects than this are drawn as pixels, or a figure would grow with the study."""

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # searching for a place above the ticks is a sixth of all drawing
        "font.size": 9,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "arcuate",
        "text.parse_math": False,  # a dollar sign in a user's label is text
    }
)
# A PDF places each letter itself, so its fonts need no layout tables. Trimming those takes a quarter of the
# time of a figure, and matplotlib has no setting for it. If fontTools renames this list, we only lose time.
getattr(Options, "_drop_tables_default", []).extend(["GDEF", "GPOS", "GSUB", "MATH"])


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, without pyplot's global state. `size` is in inches; a page is 9 wide."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def panel_grid(count: int, height: float = 2.8) -> tuple[Figure, list[Axes]]:
    """A figure of equal panels. `height` is that of a row."""
    columns = min(count, PANELS_PER_ROW)
    rows = -(-count // columns)
    size = (3 * columns, height * rows) if count > 1 else (4.6, height + 0.3)
    figure, panels = new_figure(rows, columns, size=size, squeeze=False)
    for axes in panels.flat[count:]:
        axes.set_axis_off()
    return figure, list(panels.flat[:count])
