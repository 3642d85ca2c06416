"""The subjects behind each test of a connection."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from arcuate.core.words import p_value
from arcuate.report.section import Section
from arcuate.report.style import BLUE, GREY, MOST_VECTOR_MARKS, panel_grid
from arcuate.report.subjects import Panel, add_sites, add_subjects
from arcuate.stages.connections.analyses import PlannedTest
from arcuate.stages.connections.inference import cell_rows, subject_values
from arcuate.stages.connections.report.wording import (
    connection_name,
    connection_source,
    deciding_p,
    text,
    where,
)
from arcuate.timeseries.settings import Connectivity

Part = tuple[PlannedTest, pd.DataFrame, pd.DataFrame]
"""A connection, its rows of results, and those of its subjects."""
SCALES = {
    "standardized": "Mean standardised z",
    "fisher": "Fisher's z",
    "slope": "Slope",
    "given": "Mean z, as given",
}
_MOST_PANELS = 24


def add_figures(
    section: Section,
    parts: Sequence[Part],
    suffix: str,
    settings: Connectivity,
    simulated: bool,
) -> None:
    """`suffix` ends the names of the figures' files."""
    parts = [(test, rows, values) for test, rows, values in parts if rows["n"].any()]
    if means := [part for part in parts if part[0].question.is_mean][:_MOST_PANELS]:
        figure, grid = panel_grid(len(means))
        for axes, (test, rows, values) in zip(grid, means, strict=True):
            taking_part = values["subject"].isin(test.question.among(values["subject"]))
            _draw_means(axes, rows[rows["test"].isin(["one_sample", "single_subject"])], values[taking_part])
            axes.set_title(_title(test, connection_source(test, simulated)))
        caption = (
            "Each subject's value (grey, joined across conditions), and the mean with its 95% confidence "
            "interval: filled where it is confirmed, open where it is not. Each p is Holm's."
        )
        section.add_figure(figure, f"connections{suffix}", caption)
        add_sites(section, [panel for part in means for panel in _panels(*part, settings)], f"sites{suffix}")
    panels = [panel for part in parts if not part[0].question.is_mean for panel in _panels(*part, settings)]
    caption = "The subjects behind each effect, with each group's mean or fitted line, and Holm's p."
    add_subjects(section, panels[:_MOST_PANELS], f"effects{suffix}", caption)


def _panels(
    test: PlannedTest, rows: pd.DataFrame, values: pd.DataFrame, settings: Connectivity
) -> list[Panel]:
    """One for each test of a connection."""
    comparisons = {(each.condition, each.session): each for each in test.comparisons}
    panels = []
    for row in rows[rows["n"] > 0].itertuples():
        comparison = comparisons[row.condition, text(row.session)]
        each = subject_values(
            values, comparison, test.question, comparison.is_unscaled(test.question, settings)
        )
        title = _title(test, f"{where(row)}, {p_value(deciding_p(row))}")
        panels.append(
            Panel(title, comparison.asked(test.question), each["z"], SCALES[row.scale], each["baseline"])
        )
    return panels


def _title(test: PlannedTest, below: str) -> str:
    return f"{connection_name(test)}\n{'EXPLORATORY, ' if test.exploratory else ''}{below}"


def _draw_means(axes: Axes, results: pd.DataFrame, values: pd.DataFrame) -> None:
    rows = list(results.itertuples())
    cells = [
        cell_rows(values, row.condition, text(row.session)).set_index("subject")["mean_z"] for row in rows
    ]
    wide, places = pd.concat(cells, axis=1).sort_index(), np.arange(len(rows))
    axes.axhline(0, color="black", linewidth=0.6)
    if len(wide) > 1:
        x, y = places + np.linspace(-0.16, 0.04, len(wide))[:, None], wide.to_numpy(float)
        fade = float(np.clip(3 / np.sqrt(len(wide)), 0.1, 0.6))
        style: dict[str, Any] = {"alpha": fade, "color": GREY, "rasterized": len(wide) > MOST_VECTOR_MARKS}
        axes.add_collection(LineCollection(list(np.stack([x, y], axis=2)), linewidths=0.6, **style))
        axes.plot(x.ravel(), y.ravel(), "o", markersize=3, **style)
    for place, row in zip(places + 0.16, rows, strict=True):
        axes.plot([place] * 2, [row.z_low, row.z_high], color=BLUE, linewidth=2)
        axes.plot(place, row.mean_z, "o", color=BLUE, markerfacecolor=BLUE if row.confirmed else "white")
    labels = [
        "\n".join(filter(None, [row.condition, text(row.session), p_value(deciding_p(row))])) for row in rows
    ]
    axes.set_xticks(places, labels, rotation=90 if len(labels) > 3 else 0)
    axes.set(xlim=(-0.6, len(places) - 0.4), ylabel=SCALES[results["scale"].iloc[0]])
