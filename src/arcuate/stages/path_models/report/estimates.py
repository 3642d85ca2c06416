"""Each path's estimate with its interval, group by group."""

import numpy as np
import pandas as pd

from arcuate.report.intervals import draw_intervals
from arcuate.report.section import Section
from arcuate.report.style import COLOURS, new_figure

_MOST_ROWS = 80


def add_estimates(section: Section, paths: pd.DataFrame, are_correlations: bool) -> None:
    """`paths` is paths.tsv. Limits far beyond every estimate run off the axis."""
    free = paths[~paths["fixed"].eq(True)].rename(columns={"ci_low": "low", "ci_high": "high"})
    if free.empty:
        return
    free = free[["source", "target", "group", "estimate", "low", "high"]]
    groups = list(free["group"].unique())
    names = free["source"] + " → " + free["target"]
    rows = free.assign(number=pd.factorize(names)[0])
    rows.index = names + ", " + free["group"] if len(groups) > 1 else names
    most_paths = max(_MOST_ROWS // len(groups), 1)
    rows = rows[rows["number"] < most_paths].sort_values("number", kind="stable")

    unit = "SD of the target per SD" if are_correlations else "units of the target per unit"
    colours = [COLOURS[groups.index(group) % len(COLOURS)] for group in rows["group"]]
    figure, axes = new_figure(size=(7, 0.9 + 0.18 * len(rows)))
    draw_intervals(axes, rows, f"Path coefficient ({unit} of the source)", colours)
    reach = 3 * max(rows["estimate"].abs().max(), 0.5)
    axes.set_xlim(*np.clip(axes.get_xlim(), -reach, reach))
    caption = "Paths free in each group or condition, with 95% bootstrap intervals."
    if names.nunique() > most_paths:
        caption += f" The first {most_paths} paths are shown."
    section.add_figure(figure, "estimates", caption, data=free)
