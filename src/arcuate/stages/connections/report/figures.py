"""The subjects behind each test of a connection."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from arcuate.core.words import p_value
from arcuate.report.people import draw_effect
from arcuate.report.section import Section
from arcuate.report.style import BLUE, GREY, MOST_VECTOR_MARKS, VERMILION, new_figure
from arcuate.stages.connections.inference import cell_rows, subject_values
from arcuate.stages.connections.report.wording import (
    connection_name,
    connection_source,
    deciding_p,
    text,
    where,
)
from arcuate.stages.connections.seeding import PlannedTest, comparisons
from arcuate.timeseries.settings import Connectivity

Part = tuple[PlannedTest, pd.DataFrame, pd.DataFrame]
"""A connection, its rows of results, and those of its subjects."""
SCALES = {
    "standardized": "Mean standardised z",
    "fisher": "Fisher's z",
    "slope": "Slope",
    "given": "Mean z, as given",
}
_MOST_PANELS, _PANELS_PER_ROW = 24, 3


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
        figure, panels = panel_grid(len(means))
        for axes, (test, rows, values) in zip(panels, means, strict=True):
            taking_part = values["subject"].isin(test.question.among(values["subject"]))
            _draw_means(axes, rows[rows["test"].isin(["one_sample", "single_subject"])], values[taking_part])
            _title(axes, test, connection_source(test, simulated))
        caption = (
            "Each subject's value (grey, joined across conditions), and the mean with its 95% confidence "
            "interval: filled where it is confirmed, open where it is not. Each p is Holm's."
        )
        section.add_figure(figure, f"connections{suffix}", caption)
    effects = [
        (test, row, values)
        for test, rows, values in parts
        if not test.question.is_mean
        for row in rows.itertuples()
    ]
    if effects := effects[:_MOST_PANELS]:
        figure, panels = panel_grid(len(effects))
        for axes, (test, row, values) in zip(panels, effects, strict=True):
            every = {(one.condition, one.session): one for one in comparisons(test.conditions, test.sessions)}
            comparison = every[row.condition, text(row.session)]
            z = subject_values(values, comparison, comparison.is_unscaled(test.question, settings))["z"]
            draw_effect(axes, test.question, list(z.index), z.to_numpy(), SCALES[row.scale])
            _title(axes, test, f"{where(row)}, {p_value(deciding_p(row))}")
        section.add_figure(
            figure,
            f"effects{suffix}",
            "The subjects behind each effect, with each group's mean or fitted line, and Holm's p.",
        )


def panel_grid(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, _PANELS_PER_ROW)
    rows = -(-count // columns)
    size = (3 * columns, 2.6 * rows) if count > 1 else (4.6, 3.1)
    figure, panels = new_figure(rows, columns, size=size, squeeze=False)
    for axes in panels.flat[count:]:
        axes.set_axis_off()
    return figure, list(panels.flat[:count])


def _title(axes: Axes, test: PlannedTest, below: str) -> None:
    label, colour = ("EXPLORATORY, ", VERMILION) if test.exploratory else ("", "black")
    axes.set_title(f"{connection_name(test)}\n{label}{below}", color=colour)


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
