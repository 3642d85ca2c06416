"""Pictures of the subjects behind an effect: each one's value, and the effect at each site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from arcuate.core.arrays import generator
from arcuate.groups.question import Question
from arcuate.groups.sites import by_site
from arcuate.report.intervals import draw_intervals
from arcuate.report.section import Section
from arcuate.report.style import BLUE, COLOURS, GREY, MOST_VECTOR_MARKS, panel_grid

_MOST_FORESTS = 6


@dataclass(frozen=True)
class Panel:
    """One tested value. The series are indexed by subject."""

    title: str
    question: Question
    values: pd.Series
    label: str
    baselines: pd.Series | None = None

    @property
    def asked(self) -> Question:
        return self.question.with_baselines({} if self.baselines is None else self.baselines.to_dict())

    @property
    def shown(self) -> pd.Series:
        """The values of those who take part."""
        return self.values[self.asked.among(self.values.dropna().index)].astype(float)


def add_subjects(section: Section, panels: Sequence[Panel], name: str, caption: str) -> None:
    """A figure of the subjects' values and, with several sites, a forest plot of the same effects."""
    if not panels:
        return
    figure, grid = panel_grid(len(panels))
    for axes, panel in zip(grid, panels, strict=True):
        _draw_subjects(axes, panel)
        axes.set_title(panel.title)
    data = [
        pd.DataFrame(
            {"panel": panel.title, "group": shown.index.map(panel.question.groups.get), "value": shown}
        )
        for panel in panels
        for shown in [panel.shown.rename_axis("subject")]
    ]
    section.add_figure(figure, name, caption, data=pd.concat(data).reset_index())
    add_sites(section, panels, f"{name}_by_site")


def add_sites(section: Section, panels: Sequence[Panel], name: str) -> None:
    tables = [(panel, _by_site(panel)) for panel in panels[:_MOST_FORESTS] if panel.question.site]
    # A site that has only one of the groups has no estimate, and one site alone is no comparison.
    if not (tables := [(panel, table) for panel, table in tables if table["low"].count() > 2]):
        return
    figure, grid = panel_grid(len(tables), height=1.3 + 0.22 * max(len(table) for _, table in tables))
    for axes, (panel, table) in zip(grid, tables, strict=True):
        rows = table.set_axis([f"{site} (n = {n})" for site, n in table["n"].items()])
        draw_intervals(axes, rows, panel.label, [BLUE] * (len(table) - 1) + ["black"])
        axes.set_title(panel.title)
    caption = "The same effects within each site, by the same model, with 95% intervals."
    data = pd.concat(table.assign(panel=panel.title) for panel, table in tables)
    section.add_figure(figure, name, caption, data=data.reset_index())


def _by_site(panel: Panel) -> pd.DataFrame:
    values = panel.shown
    return pd.DataFrame(by_site(panel.asked, list(values.index), values.to_numpy())).set_index("site")


def _draw_subjects(axes: Axes, panel: Panel) -> None:
    """A point for each subject, at the average of the covariates, with each group's mean or line."""
    question, values = panel.asked, panel.shown
    shown = list(values.index)
    axes.set_ylabel(f"{panel.label}, adjusted" if question.covariates else panel.label)
    if len(shown) < 2:
        axes.plot(np.zeros(len(shown)), values, "o")
        return
    design = question.design(shown)
    adjusted = design.adjusted(values.to_numpy())
    names = question.group_names or ["everyone"]
    size = np.clip(1500 / len(shown), 5, 20)
    for place, name in enumerate(names):
        members, colour = design.groups == place, COLOURS[place % len(COLOURS)]
        if not members.any():
            continue
        if design.predictor is None:
            x = place + generator(0, "jitter").uniform(-0.2, 0.2, members.sum())
            axes.hlines(adjusted[members].mean(), place - 0.32, place + 0.32, color="black", zorder=3)
        else:
            x = design.predictor[members]
            if np.ptp(x):
                ends = np.array([x.min(), x.max()])
                axes.plot(ends, np.polyval(np.polyfit(x, adjusted[members], 1), ends), color=colour)
        points = axes.scatter(x, adjusted[members], s=size, color=colour, alpha=0.6, linewidths=0, label=name)
        points.set_rasterized(len(shown) > MOST_VECTOR_MARKS)
    if design.predictor is None:
        sizes = np.bincount(design.groups, minlength=len(names))
        axes.set_xticks(range(len(names)), [f"{name}\nn = {n}" for name, n in zip(names, sizes, strict=True)])
        axes.set_xlim(-0.6, len(names) - 0.4)
        if question.is_mean:
            axes.axhline(0, color=GREY, linewidth=0.8)
    else:
        axes.set_xlabel(question.predictor or "")
        if len(names) > 1:
            axes.legend()
