"""Accuracy, the time course of working memory, and every unit (Winder 2007, Figures 2, 3 and 5)."""

import base64
import json
from collections.abc import Mapping
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcuate.core.arrays import Floats
from arcuate.core.words import listed
from arcuate.report.section import Section
from arcuate.report.style import new_figure
from arcuate.stages.network_models.description import UNFITTED, Description
from arcuate.stages.network_models.report.fit import shown

_ANIMATION = Path(__file__).with_name("animation.html")
_ALWAYS_MISMATCH_PERCENT = 75
_COLUMNS = 7
_SNAPSHOT_AT = 0.6  # of the probe; by its end the response has erased much of the memory, and itself
_DASHES = ("-", "--", "-.", ":")


def add_task(
    section: Section, description: Description, accuracy: pd.DataFrame, dynamics: pd.DataFrame
) -> None:
    high, low = (accuracy[accuracy["attention"] == level] for level in ("high", "low"))
    section.ask("Does the network do the task?", picture="dynamics")
    if high["accuracy_percent"].notna().all():
        scores = listed(
            f"{row.accuracy_percent:.0f}% with {_weights_of(row.group)}" for row in high.itertuples()
        )
        section.findings.append(
            f"On {high['trials'].iloc[0]} new trials each, the network decides correctly in {scores}; always "
            f"answering “mismatch” would score {_ALWAYS_MISMATCH_PERCENT}%."
        )
    judged = high if len(high) == 1 else high[high["group"] != UNFITTED]
    if failing := judged[judged["accuracy_percent"] <= _ALWAYS_MISMATCH_PERCENT]["group"].tolist():
        section.warnings.append(
            f"With {listed(map(_weights_of, failing))}, the network does the task no better than by "
            "always giving one answer. It may match the activity, but it does not explain the behaviour."
        )
    if description.roles.memory and len(low):
        section.findings.append(
            f"{high['delay_units'].mean():.1f} {description.roles.memory[0]} units hold the "
            f"{description.stimulus_noun} through the delay under high attention, and "
            f"{low['delay_units'].mean():.1f} under low."
        )
    caption = "The task. “network low” and “high” span the wirings. Lingering units outlast the trial."
    section.add_table(shown(accuracy), caption)
    figure = draw_dynamics(description, dynamics, {name: name for name in dynamics["group"]}, "group")
    caption = "A match and a mismatch trial, summed over units and sides. The cue and the probe are shaded."
    section.add_figure(figure, "dynamics", caption, data=dynamics)


def _weights_of(group: str) -> str:
    return "unfitted weights" if group == UNFITTED else f"the weights fitted to '{group}'"


def draw_dynamics(
    description: Description, courses: pd.DataFrame, titles: Mapping[str, str], by: str
) -> Figure:
    """The populations of the region that holds the memory, or else of the last region."""
    memory = description.roles.memory
    region = description.region_of(memory[0]) if memory else description.regions[-1]
    names = [name for name in description.populations if description.region_of(name) == region]
    figure, axes = new_figure(2, len(titles), size=(9, 4.2), sharex=True, sharey=True, squeeze=False)
    for column, (key, title) in zip(axes.T, titles.items(), strict=True):
        for panel, kind in zip(column, ("match", "mismatch"), strict=True):
            trial = courses[(courses[by] == key) & (courses["kind"] == kind)]
            for n, name in enumerate(names):
                curve = trial[trial["population"] == name]
                panel.plot(curve["time_s"], curve["activity"], _DASHES[n % len(_DASHES)], label=name)
            _shade_stimuli(panel, description)
            panel.set_title(f"{title}: {kind}")
        column[-1].set_xlabel("Time (s)")
    figure.supylabel("Summed E activity", size="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _ends_s(description: Description) -> Floats:
    return np.cumsum(description.phases.lengths) * description.iteration_s


def _shade_stimuli(panel: Axes, description: Description) -> None:
    cue, delay, probe, _ = _ends_s(description)
    for span in ((0, cue), (delay, probe)):
        panel.axvspan(*span, color="0.93", zorder=0)


def add_units(section: Section, description: Description, frames: Mapping[str, Floats]) -> None:
    layers = (description.stimulus.name, *description.populations)
    names = [name for name in layers if description.grid_of(name) != (1, 1)]
    if not names:
        return
    _, onset_s, end_s, _ = _ends_s(description)
    moment = int(np.abs(frames["time_s"] - onset_s - _SNAPSHOT_AT * (end_s - onset_s)).argmin())
    columns, stimulus = min(_COLUMNS, len(names)), description.stimuli[0]
    rows = -(-len(names) // columns) * len(description.sides)
    height = 0.35 + min(8 / columns * description.grid[0] / description.grid[1], 1.5)
    figure, axes = new_figure(rows, columns, size=(9, height * rows), squeeze=False)
    for panel in axes.flat:
        panel.axis("off")
    for panels, side in zip(axes.reshape(len(description.sides), -1), description.sides, strict=True):
        for panel, name in zip(panels, names, strict=False):
            activity = frames[f"{side}/{name}"][moment]
            image = panel.imshow(activity, vmin=0, vmax=1, cmap="cividis", interpolation="none")
            panel.set_title(f"{side} {name}", size=8)
    figure.colorbar(image, ax=axes, label="E activity", shrink=0.7, pad=0.01)
    into_probe_s = frames["time_s"][moment] - onset_s
    caption = f"Every unit {into_probe_s:.2g} s into the probe; {stimulus} follows {stimulus}."
    if len(description.sides) == 2:
        caption += f" Each side sees the opposite half of the {description.stimulus_noun}."
    units = [
        (side, name, row + 1, column + 1, level)
        for side, name in product(description.sides, names)
        for (row, column), level in np.ndenumerate(frames[f"{side}/{name}"][moment])
    ]
    drawn = pd.DataFrame(units, columns=["side", "population", "row", "column", "activity"])
    section.add_figure(figure, "snapshot", caption, data=drawn)
    section.add_viewer(_animation(description, frames, names), "The same trial in motion.", 70 + 95 * rows)


def _animation(description: Description, frames: Mapping[str, Floats], names: list[str]) -> str:
    phases = list(description.phases.model_dump())
    grids = []
    for side, name in product(description.sides, names):
        levels = np.clip(255 * frames[f"{side}/{name}"], 0, 255).astype(np.uint8)
        encoded = base64.b64encode(levels.tobytes()).decode()
        grids.append({"side": side, "name": name, "grid": description.grid_of(name), "levels": encoded})
    ends_s = _ends_s(description) + 1e-9
    labels = [f"{time_s:.1f} s, {phases[np.searchsorted(ends_s, time_s)]}" for time_s in frames["time_s"]]
    data = json.dumps({"labels": labels, "grids": grids}).replace("<", "\\u003c")
    return _ANIMATION.read_text(encoding="utf-8").replace("DATA", data)
