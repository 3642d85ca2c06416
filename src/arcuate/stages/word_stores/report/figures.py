"""Figures of a word store: Friston 1991, Figures 1 and 2."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcuate.core.arrays import Floats
from arcuate.report.style import BLUE, GREY, VERMILION, new_figure

_INPUTS = {"present": ("With input", VERMILION, "-"), "absent": ("Without input", BLUE, "--")}
_MODULATION = "Modulation M"
# Orthographic view of the positive octant: the first word to the right, the third on top.
_VIEW = np.array([[1, -1, 0], [-1, -1, 2]]) / np.sqrt([[2], [6]])


def _entropy(axes: Axes, sweep: pd.DataFrame) -> None:
    for key, (label, colour, line) in _INPUTS.items():
        curve = sweep[sweep["input"] == key]
        m = curve["modulation"]
        axes.fill_between(m, curve["entropy_low"], curve["entropy_high"], color=colour, alpha=0.15, lw=0)
        axes.plot(m, curve["entropy"], ".", color=colour, ms=2.5)
        axes.plot(m, curve["entropy_fit"], line, color=colour, label=label)


def sweep_figure(sweep: pd.DataFrame, prediction: pd.DataFrame, published: pd.DataFrame | None) -> Figure:
    """Entropy and metabolic rate against modulation, with a vertical line at each `published` value."""
    figure, (left, right) = new_figure(1, 2, size=(9, 3.3))
    _entropy(left, sweep)
    left.set(title="a. Entropy", xlabel=_MODULATION, ylabel="Information entropy S (nats)")
    left.legend(loc="best")
    for row in published.itertuples() if published is not None else ():
        left.axvline(row.modulation, color=GREY, linewidth=0.8, linestyle=":")
        place = {"xy": (row.modulation, 0), "xycoords": left.get_xaxis_transform(), "xytext": (3, 3)}
        left.annotate(row.label, **place, textcoords="offset points", color=GREY, fontsize=8)
    curve = sweep[sweep["input"] == "present"]
    band = curve["modulation"], curve["metabolic_rate_low"], curve["metabolic_rate_high"]
    right.fill_between(*band, color=VERMILION, alpha=0.2, lw=0)
    right.plot(curve["modulation"], curve["metabolic_rate"], color=VERMILION)
    for row, marker in zip(prediction.itertuples(), "vo^", strict=False):
        right.plot(row.modulation, row.metabolic_rate, marker, color="black", label=f"{row.task} task")
    if len(prediction):
        right.legend(loc="lower right")
    right.set(title="b. Metabolic rate, with input", xlabel=_MODULATION, ylabel="R (SD of activity)")
    return figure


def readings_figure(sweep: pd.DataFrame, titles: dict[str, str]) -> Figure:
    figure, axes = new_figure(2, -(-len(titles) // 2), size=(9, 4.6), sharex=True, squeeze=False)
    for panel, (reading, title) in zip(axes.flat, titles.items(), strict=False):
        _entropy(panel, sweep[sweep["reading"] == reading])
        panel.set_title(title, fontsize=9)
    axes[0, 0].legend(loc="upper left")
    figure.supxlabel(_MODULATION, fontsize=9)
    figure.supylabel("Information entropy S (nats)", fontsize=9)
    return figure


def _sphere(axes: Axes, states: Floats, words: list[int], colour: str) -> None:
    angle = np.linspace(0, 2 * np.pi, 121)
    axes.fill(np.cos(angle), np.sin(angle), facecolor="#F3F4F6", edgecolor=GREY, lw=0.6)
    quarter = np.array([np.cos(angle / 4), np.sin(angle / 4), np.zeros_like(angle)])
    for corner, word in enumerate(words):
        axes.plot(*_VIEW @ np.roll(quarter, corner, axis=0), color=GREY, lw=0.6)
        x, y = 1.42 * _VIEW[:, corner]
        axes.text(x, y, str(word), ha="center", va="center")
    on_surface = states / np.linalg.norm(states, axis=1, keepdims=True)
    axes.plot(*_VIEW @ on_surface.T, "o", color=colour, ms=3.5, alpha=0.6, mew=0)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.05, 1.3), aspect="equal", xticks=[], yticks=[], frame_on=False)


def spheres_figure(end_states: pd.DataFrame) -> Figure:
    states = end_states.pivot(index=["input", "modulation", "repeat"], columns="word", values="prominence")
    modulations = sorted(set(end_states["modulation"]))
    figure, axes = new_figure(
        2, len(modulations), size=(min(1.8 * len(modulations) + 0.3, 9), 3.7), squeeze=False
    )
    for row, (key, (label, colour, _)) in zip(axes, _INPUTS.items(), strict=True):
        row[0].set_ylabel(label)
        for panel, modulation in zip(row, modulations, strict=True):
            _sphere(panel, states.loc[key, modulation].to_numpy(), list(states.columns), colour)
    for panel, modulation in zip(axes[0], modulations, strict=True):
        panel.set_title(f"M = {modulation:g}")
    return figure
