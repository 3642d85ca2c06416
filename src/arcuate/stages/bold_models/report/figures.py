"""Figures of latencies, timelines, curves and fits."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arcuate.core.words import cell
from arcuate.report.intervals import draw_intervals
from arcuate.report.style import COLOURS, GREY, VERMILION, new_figure

MOST_PANELS = 12
MOST_TIMELINES = 8
MOST_REGIONS = 30
_PARAMETERS = {"scale": "Scale s (seconds)", "exponent": "Exponent a", "magnitude": "Magnitude M·Γ(a+1)"}
_MARKERS = "os^Dv<>Ph"


def _styles(names: pd.Series) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each name."""
    return dict(zip(names.unique(), zip(cycle(COLOURS), cycle(_MARKERS)), strict=False))


def _legend(figure: Figure, styles: dict[str, tuple[str, str]], markers: bool = True) -> None:
    handles = [Line2D([], [], color=colour, marker=m if markers else "") for colour, m in styles.values()]
    figure.legend(handles, list(styles), loc="outside lower center", ncols=min(len(styles), 6))


def latency_figure(learning: pd.DataFrame, latencies: pd.DataFrame) -> Figure:
    """Mean latencies by practice, beside the learning laws and beside the task model (Qin 2003, Figure 2)."""
    laws = (learning, {"power": "-", "exponential": ":"}, "Power law (solid) and exponential (dotted)")
    model = (latencies, {"modelled": "x-"}, "Task model (crosses)")
    panels = [(table, lines, title) for table, lines, title in (laws, model) if len(table)]
    figure, axes = new_figure(1, len(panels), size=(4.5 * len(panels), 3.4), sharey=True, squeeze=False)
    styles = _styles(panels[0][0]["condition"])
    for panel, (table, lines, title) in zip(axes[0], panels, strict=True):
        for condition, rows in table.sort_values("practice").groupby("condition"):
            colour, marker = styles[condition]
            panel.plot(rows["practice"], rows["latency"], marker, color=colour, markersize=5)
            for column, line in lines.items():
                panel.plot(rows["practice"], rows[column], line, color=colour, linewidth=1.2)
        panel.set(title=title, xlabel="Amount of practice N, such as days")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes[0, 0].set(ylabel="Mean latency (s)", ylim=(0, None))
    _legend(figure, styles)
    return figure


def timeline_figure(timeline: pd.DataFrame) -> Figure:
    """When each module is busy, by trial type and session (Qin 2003, Figure 6)."""
    rows, columns = (list(timeline[name].unique()) for name in ("trial_type", "session"))
    rows, columns, styles = rows[:MOST_TIMELINES], columns[:4], _styles(timeline["module"])
    size = (9, len(rows) * (0.2 * len(styles) + 0.4) + 0.5)
    figure, axes = new_figure(len(rows), len(columns), size=size, sharex=True, sharey=True, squeeze=False)
    for (row, column), panel in np.ndenumerate(axes):
        steps = timeline[(timeline["trial_type"] == rows[row]) & (timeline["session"] == columns[column])]
        trials = max(steps["trial"].nunique(), 1) if "trial" in steps else 1
        for level, (module, (colour, _)) in enumerate(styles.items()):
            spans = steps.loc[steps["module"] == module, ["onset", "duration"]].to_numpy()
            edge = {"edgecolor": "white", "linewidth": 0.4 if trials == 1 and len(steps) < 200 else 0}
            shade = {"facecolor": colour, "alpha": max(1 / trials, 0.02), "rasterized": len(spans) > 500}
            panel.broken_barh(spans, (level - 0.4, 0.8), **edge, **shade)
        panel.set_title(", ".join(filter(None, (rows[row], columns[column]))), loc="left")
    axes[0, 0].set(yticks=range(len(styles)), yticklabels=list(styles), ylim=(len(styles) - 0.4, -0.6))
    axes[0, 0].set_xlim(left=0)
    for panel in axes[-1]:
        panel.set_xlabel("Time from the event (s)")
    return figure


def curve_figure(curves: pd.DataFrame, unit: str) -> Figure:
    """`predicted` curves by `panel` and session, with any `observed` means (Qin 2003, Figure 5)."""
    names, sessions = list(curves["panel"].unique())[:MOST_PANELS], list(curves["session"].unique())
    places = [(name, session) for name in names for session in sessions]
    columns = len(sessions) if len(sessions) > 1 else min(len(names), 3)
    rows = -(-len(places) // columns)
    size = (min(9, 5.5 * columns), (2.2 if rows > 1 else 3.2) * rows + 0.6)
    figure, axes = new_figure(rows, columns, size=size, sharey="row", squeeze=False)
    styles = _styles(curves["trial_type"])
    for panel, (name, session) in zip(axes.flat, places, strict=False):
        shown = curves[(curves["panel"] == name) & (curves["session"] == session)]
        for trial_type, curve in shown.groupby("trial_type", sort=False):
            _draw_curve(panel, curve, *styles[trial_type])
        panel.axhline(0, color=GREY, linewidth=0.5, zorder=0)
        panel.set_title(", ".join(filter(None, (name, session))))
    for panel in axes.flat[len(places) :]:
        panel.set_axis_off()
    for panel in axes.flat[max(len(places) - columns, 0) : len(places)]:
        panel.set_xlabel("Time from the event (s)")
    for panel in axes[:, 0]:
        panel.set_ylabel(f"BOLD ({unit})")
    _legend(figure, styles, markers="observed" in curves)
    return figure


def _draw_curve(panel: Axes, curve: pd.DataFrame, colour: str, marker: str) -> None:
    if "from_parameters" in curve:
        panel.plot(curve["time"], curve["from_parameters"], color=colour, linewidth=5, alpha=0.2)
    panel.plot(curve["time"], curve["predicted"], color=colour, linewidth=1.4)
    if "observed" in curve:
        points = curve["time"], curve["observed"], curve["se"].fillna(0)
        panel.errorbar(*points, fmt=marker, color=colour, ms=3.5, elinewidth=0.7)
        panel.plot(curve["time"], curve["held_out"], "--", color=colour, linewidth=1)


def parameter_figure(coverage: pd.DataFrame) -> Figure:
    """Each fitted parameter with its interval, beside the given one (Qin 2003, Table 2)."""
    coverage = coverage.set_index(coverage["region"] + " by " + coverage["module"])
    height = 0.9 + 0.35 * min(coverage.index.nunique(), MOST_REGIONS)
    figure, axes = new_figure(1, len(_PARAMETERS), size=(9, height), sharey=True)
    for panel, (parameter, label) in zip(axes, _PARAMETERS.items(), strict=True):
        rows = coverage[coverage["parameter"] == parameter].head(MOST_REGIONS)
        draw_intervals(panel, rows, label)
        panel.plot(rows["given"], range(len(rows)), "|", color=VERMILION, markersize=14, markeredgewidth=2)
    return figure


def assignment_figure(assignments: pd.DataFrame) -> Figure:
    """How much of each region's curves each module explains, with the best module of each region framed."""
    regions = list(assignments["region"].unique())[:MOST_REGIONS]
    modules = list(assignments["module"].unique())
    shown = assignments[assignments["region"].isin(regions)]
    figure, axes = new_figure(size=(min(9, 2.6 + 1.3 * len(modules)), 0.9 + 0.5 * len(regions)))
    r2 = shown.pivot(index="region", columns="module", values="r2").loc[regions, modules]
    mesh = axes.pcolormesh(r2.clip(lower=0), cmap="Blues", vmin=0, vmax=1, edgecolor="white", linewidth=2)
    for fit in shown.to_dict("records"):
        x, y = modules.index(fit["module"]), regions.index(fit["region"])
        label = f"R² {fit['r2']:.2f}" if np.isnan(fit["chi2"]) else f"χ² {cell(fit['chi2'])}"
        ink = "white" if fit["r2"] > 0.6 else "black"
        axes.text(x + 0.5, y + 0.5, label, ha="center", va="center", color=ink)
        if fit["best"]:
            across, up = np.array([[0.03, 0.97, 0.97, 0.03, 0.03], [0.06, 0.06, 0.94, 0.94, 0.06]])
            axes.plot(x + across, y + up, color=VERMILION, linewidth=2)
    axes.set_xticks(np.arange(len(modules)) + 0.5, modules)
    axes.set_yticks(np.arange(len(regions)) + 0.5, regions)
    axes.set(xlabel="Module", ylabel="Region", ylim=(len(regions), 0), frame_on=False)
    axes.tick_params(length=0)
    figure.colorbar(mesh, label="R²")
    return figure
