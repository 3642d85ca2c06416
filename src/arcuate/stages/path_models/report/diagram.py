"""Path diagrams in the style of McIntosh et al. 1994, figures 2 to 5. Lengths are in inches."""

import re
from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Polygon

from arcuate.core.arrays import Floats
from arcuate.core.words import cell
from arcuate.report.style import BLUE, GREY, VERMILION, new_figure
from arcuate.stages.path_models.report.layout import Path, Placement, fitted, route

DRAWN = ("source", "target", "value", "drawn", "mark", "fixed", "directed")
NEAR_ZERO = 0.1
MOST_LABELS = 20
HELD = "#C7CBD1"
MARGIN = 0.3
SHORT_ARROW = 0.55


def diagram(panels: Mapping[str, pd.DataFrame], layout: Placement) -> Figure:
    """A panel for each table with the columns `DRAWN`, side by side."""
    count = len(layout.places)
    columns = 1 if count > 16 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    width = 8.6 if count > 16 else 4.4 if columns > 1 else 5.5
    height = 1.7 if count <= 3 else min(2 + 0.22 * count, 8.6)
    labels = {name: _wrapped(name) for name in layout.places}
    halves = {name: _half_size(label) for name, label in labels.items()}
    largest = np.max(list(halves.values()), axis=0)
    margin = largest + MARGIN / 2
    extent = np.array([width, height]) - 2 * margin
    places = fitted(layout.places, extent, 2 * largest + 0.35)
    paths = {path for table in panels.values() for path in zip(table["source"], table["target"], strict=True)}
    curves = {path: route(path, places, halves, extent, path[::-1] in paths) for path in paths}

    figure, grid = new_figure(
        rows, columns, size=(width * columns + 0.2, (height + 0.5) * rows + 0.4), squeeze=False
    )
    for axes in grid.flat:
        axes.set(
            xlim=(-margin[0], width - margin[0]), ylim=(-margin[1] - 0.15, height - margin[1]), aspect="equal"
        )
        axes.set_axis_off()
    for axes, (title, table) in zip(grid.flat, panels.items(), strict=False):
        axes.set_title(title, fontweight="bold")
        _draw_paths(axes, table, curves, list(places.values()))
        for name, place in places.items():
            _draw_region(axes, labels[name], place, halves[name])
        for x, side, align in zip((0.06, 0.94), layout.sides or (), ("left", "right"), strict=False):
            axes.text(x, 0, side, transform=axes.transAxes, ha=align, color=GREY, fontsize=8, style="italic")
    _legend(figure, any(table["fixed"].any() for table in panels.values()))
    return figure


def _wrapped(name: str) -> str:
    """Lines break after underscores too. A word of up to 16 letters stays whole."""
    width = int(np.clip(max(map(len, re.split(r"[\s_]", name))) + 1, 14, 17))
    return fill(name.replace("_", "_ "), width, max_lines=3, placeholder="…").replace("_ ", "_")


def _half_size(label: str) -> Floats:
    lines = label.splitlines() or [""]
    return np.array([0.08 + 0.037 * max(3, *map(len, lines)), 0.06 + 0.07 * len(lines)])


def _style(value: float, fixed: bool = False) -> dict[str, Any]:
    if abs(value) < NEAR_ZERO:
        return {"color": HELD if fixed else GREY, "linewidth": 1.0, "linestyle": ":"}
    colour = HELD if fixed else BLUE if value > 0 else VERMILION
    return {
        "color": colour,
        "linewidth": 5.5 * min(abs(value), 1.2) + 0.3,
        "linestyle": "-" if value > 0 else (0, (2.2, 1)),
    }


def _draw_region(axes: Axes, label: str, place: Floats, half: Floats) -> None:
    corner, style = tuple(place - half), "round,pad=0,rounding_size=0.08"
    axes.add_patch(
        FancyBboxPatch(
            corner, 2 * half[0], 2 * half[1], boxstyle=style, fc="white", ec="#222222", lw=0.9, zorder=5
        )
    )
    middle = "center" if "\n" in label else "center_baseline"
    axes.text(place[0], place[1], label, ha="center", va=middle, fontsize=8.5, zorder=6)


def _draw_paths(axes: Axes, table: pd.DataFrame, curves: Mapping[Path, Floats], taken: list[Floats]) -> None:
    labelled = table["fixed"].eq(False).sum() <= MOST_LABELS
    for source, target, value, drawn, mark, fixed, directed in table[list(DRAWN)].to_numpy():
        curve, style, layer = curves[source, target], _style(drawn, fixed), 1 if fixed else 2
        head = 0.08 + 0.09 * min(abs(drawn), 1.2)
        shaft = curve[: max(2, int((np.linalg.norm(curve - curve[-1], axis=1) > head).sum()))]
        across = np.array([[0, 0.42], [-0.42, 0]]) @ (curve[-1] - shaft[-1])
        line = shaft if directed else curve
        axes.add_line(Line2D(line[:, 0], line[:, 1], solid_capstyle="butt", zorder=layer, **style))
        if directed:
            tip = [curve[-1], shaft[-1] + across, shaft[-1] - across]
            axes.add_patch(Polygon(tip, fc=style["color"], lw=0, zorder=layer))
        if labelled and not fixed:
            spot = _clearest(shaft, [one for one in curves.values() if one is not curve], taken)
            if np.linalg.norm(curve[-1] - curve[0]) < SHORT_ARROW:  # a label would hide it
                spot = curve[len(curve) // 2] + 0.13 * across / np.linalg.norm(across)
            taken.append(spot)
            box = {"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.9}
            label = f"{round(value, 2) + 0:.2f}{mark}".replace("-", "−")
            axes.text(spot[0], spot[1], label, ha="center", va="center", fontsize=7, bbox=box, zorder=4)


def _clearest(shaft: Floats, curves: list[Floats], taken: list[Floats]) -> Floats:
    """The point nearest the middle of an arrow that is clear of other arrows, and of other text."""
    spots = shaft[(np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8]) * len(shaft)).astype(int)]
    room = np.linalg.norm((spots[:, None] - np.array(taken)) / [2.5, 1], axis=2).min(axis=1)
    for curve in curves:
        room = np.minimum(room, 0.05 + np.linalg.norm(spots[:, None] - curve[::3], axis=2).min(axis=1))
    return spots[np.minimum(room, 0.2).argmax()]


def _legend(figure: Figure, any_fixed: bool) -> None:
    entries = {cell(value): _style(value) for value in (0.8, 0.3, -0.3, -0.8)} | {
        f"within ±{NEAR_ZERO}": _style(0)
    }
    entries |= {"fixed": _style(0.4, fixed=True)} if any_fixed else {}
    handles = [
        Line2D([], [], label=label, solid_capstyle="butt", **style) for label, style in entries.items()
    ]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=len(handles),
        handlelength=3,
        fontsize=8,
        columnspacing=1.2,
    )
