"""The sweep of local recurrence (Winder 2007, Figures 6 and 7)."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcuate.core.words import cell, counted
from arcuate.report.section import Section
from arcuate.report.style import COLOURS, new_figure
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.report.fit import Tables, shown
from arcuate.stages.network_models.report.task import draw_dynamics
from arcuate.stages.network_models.settings import Published, Recurrence

_DASHES = (":", "-")


def add_recurrence(
    section: Section, description: Description, settings: Recurrence, published: Published, tables: Tables
) -> None:
    side = description.sides[0]
    measures, summary, bold = (
        tables[name][tables[name]["side"] == side]
        for name in ("recurrence", "recurrence_summary", "recurrence_bold")
    )
    section.ask("Does local recurrence change activity, or connectivity?")
    for row in summary.itertuples():
        section.findings.append(_sweep_finding(row, measures, settings))
    runs = settings.repeats * settings.networks
    section.add_figure(
        _draw_sweep(measures, bold, settings, published),
        "recurrence",
        f"Local recurrence in the {settings.group} network; BOLD is that of the {side} side, relative to "
        f"the reference region. Lines are means and bands the range over "
        f"{counted(runs, 'run')} of 16 trials, in {counted(settings.networks, 'wiring')}.",
        data=measures,
    )
    if description.roles.memory:
        section.add_text(" ".join(map(_limits_of_memory, summary.itertuples())))
    means = measures.drop(columns=["repeat", "network"]).groupby(["population", "recurrence"], sort=False)
    section.add_table(shown(means.mean(numeric_only=True).reset_index()), "The sweep's means.", folded=True)

    titles = {"none": "Intact"} | {name: f"{name} at {settings.example:g}" for name in settings.populations}
    section.add_figure(
        draw_dynamics(description, tables["recurrence_dynamics"], titles, "changed"),
        "recurrence_dynamics",
        f"Working memory in the {settings.group} network, intact and with one population changed.",
        data=tables["recurrence_dynamics"],
    )
    caption = f"Each population at a recurrence of {settings.example:g}, beside the intact network (none)."
    section.add_table(shown(tables["recurrence_example"]), caption)


def _sweep_finding(row: Any, measures: pd.DataFrame, settings: Recurrence) -> str:
    source, target = settings.regions
    runs = measures[measures["population"] == row.population]
    r = runs.groupby("recurrence")["correlation"].mean()
    highest, lowest = (f"{cell(round(r[weight], 2))} at {weight:g}" for weight in (r.idxmax(), r.idxmin()))
    return (
        f"As the recurrence of {row.population} goes from {settings.weights[0]:g} to "
        f"{settings.weights[-1]:g}, BOLD varies by {row.target_bold_change_percent:.1f}% in {row.side} "
        f"{target} and by {row.source_bold_change_percent:.1f}% in {source}, and their correlation by "
        f"{row.correlation_change_percent:.1f}% (from r = {highest} to {lowest})."
    )


def _limits_of_memory(row: Any) -> str:
    present = (
        "is absent" if pd.isna(row.memory_from) else f"reaches half its largest extent at {row.memory_from:g}"
    )
    lasting = "never" if pd.isna(row.perseveration_from) else f"from {row.perseveration_from:g}"
    return f"In the sweep of {row.population}, delay activity {present}, and {lasting} outlasts the trial."


def _draw_sweep(
    measures: pd.DataFrame, bold: pd.DataFrame, settings: Recurrence, published: Published
) -> Figure:
    """The first row and the time course are the four panels of Winder 2007, Figure 6."""
    source, target = settings.regions
    figure, (top, (course_panel, memory_panel, accuracy_panel)) = new_figure(2, 3, size=(9, 5))
    _draw_curves(top[0], measures, "target_bold", f"BOLD in {target}")
    _draw_curves(top[1], measures, "source_bold", f"BOLD in {source}")
    _draw_curves(top[2], measures, "correlation", f"Correlation of {source} and {target} (r)")
    _draw_curves(memory_panel, measures, "delay_units", "Units on in the delay")
    _draw_curves(accuracy_panel, measures, "accuracy_percent", "Correct (%)")
    top[0].legend()

    population = settings.populations[0]
    limits = {"memory": published.memory_from, "perseveration": published.perseveration_from}
    given = {name: weight for name, weight in limits.items() if weight is not None}
    for weight in given.values():
        memory_panel.axvline(weight, color="black", linewidth=0.8, linestyle="--")
    if given:
        labels = ",\n".join(f"{name} from {weight:g}" for name, weight in given.items())
        memory_panel.set_title(f"Published for {population}: {labels}", size=8)

    course = bold[bold["population"] == population]
    course_panel.plot(course["time_s"], course["source_bold"], ":", color="black", label=source)
    course_panel.plot(course["time_s"], course["target_bold"], color="black", label=target)
    course_panel.set(xlabel="Time (s)", ylabel="BOLD", title=f"{population} at {settings.example:g}")
    course_panel.legend()
    return figure


def _draw_curves(panel: Axes, measures: pd.DataFrame, column: str, label: str) -> None:
    for n, (population, runs) in enumerate(measures.groupby("population", sort=False)):
        curve = runs.groupby("recurrence")[column].agg(["mean", "min", "max"])
        colour = COLOURS[n % len(COLOURS)]
        panel.plot(curve["mean"], _DASHES[n % len(_DASHES)], color=colour, label=population)
        panel.fill_between(curve.index, curve["min"], curve["max"], color=colour, alpha=0.18, linewidth=0)
    panel.set(xlabel="Recurrence (E → E weight)", ylabel=label)
