"""The section on one search: every proposal round by round, and the network that was confirmed."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.report import people
from arcuate.report.brain import Volume, region_slices
from arcuate.report.places import add_places, anatomical_name, located, point
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.report.style import BLUE, GREY, new_figure
from arcuate.report.subjects import Panel, add_subjects
from arcuate.stages.connections.report.wording import effect, selection_sentences, unusual_df
from arcuate.stages.connections.settings import Rounds

_MOST_NAMED = 6


def rounds_section(
    name: str,
    table: pd.DataFrame,
    subjects: pd.DataFrame,
    questions: Mapping[str, Question],
    regions: Mapping[str, Volume],
    background: Volume | None,
    settings: Rounds,
    selections: Mapping[str, str],
) -> Section:
    """`regions` holds the confirmed regions of images, by name. `selections` says how seeds were chosen."""
    section = Section(f"Rounds: {name}", methods=_methods(settings, table["x"].notna().any()))
    section.ask(f"Which further regions are coupled with {listed(settings.seed)}?")
    section.findings = [f"{_finding(table, settings)} {selection_sentences(selections)}{_provenance(table)}"]
    if settings.asks_about_people:
        section.methods += " " + people.model_sentence(questions[settings.splits[0]])
    if table.empty:
        return section
    section.add_figure(
        _rounds_figure(table, settings),
        "rounds",
        "Each column is a round. A solid line joins a seed to a confirmed region, and a dashed line to a "
        "proposal that failed. Each estimate comes from the testing split, and p is family-wise over the "
        "whole search.",
    )
    confirmed = table[table["outcome"] == "confirmed"]
    if len(confirmed):
        caption = (
            "The confirmed network. Lines show the estimates, given earlier seeds; they have no direction."
        )
        section.add_figure(_network_figure(confirmed, settings), "network", caption)
    if regions:
        figure = region_slices(regions, background)
        section.add_figure(figure, "confirmed", "The confirmed regions.", data=confirmed)
    hidden = ["z_low", "z_high", "d_low", "d_high", "test", "mean_z", "d", "p", "effect", "covariates"]
    if settings.asks_about_people:
        _add_subjects(section, name, table, subjects, questions)
        hidden += ["mean_r", "r_low", "r_high"]
    else:
        hidden += ["estimate", "estimate_low", "estimate_high"]
    hidden += [] if table["x"].notna().any() else ["voxels"]
    add_places(
        section,
        table.drop(columns=hidden),
        f"Every proposal and its outcome. Peaks are in mm.{unusual_df(table)}",
    )
    return section


def _add_subjects(
    section: Section,
    name: str,
    table: pd.DataFrame,
    subjects: pd.DataFrame,
    questions: Mapping[str, Question],
) -> None:
    panels = []
    for row in table.head(_MOST_NAMED).itertuples():
        rows = subjects[(subjects["round"] == row.round) & (subjects["target"] == row.target)].set_index(
            "subject"
        )
        title = f"{row.seed}–{row.target}\n{row.outcome} in {row.tested_in}"
        panels.append(Panel(title, questions[row.tested_in], rows["z"], "z", rows["baseline"]))
    add_subjects(section, panels, "subjects", "The subjects who tested the first proposals.")
    for split, rows in table.groupby("tested_in"):
        tested = subjects.loc[subjects["round"].isin(rows["round"]), "subject"]
        people.add_people(section, f"rounds/{name}/{split}", questions[split], list(tested.unique()))


def _named(row: Any) -> str:
    return f"{row.target} {located(row)}" if point(row) else row.target


def _size(row: Any) -> str:
    """Such as "r = 0.41"."""
    return effect(row).partition(" (")[0]


def _finding(table: pd.DataFrame, settings: Rounds) -> str:
    sought = [f"{pair[1]} − {pair[0]}" for pair in (settings.difference, settings.sessions) if pair]
    sought += [minus(name) for name in table["effect"].unique() if name != "mean"]
    aim = f" for {' × '.join(sought)}" if sought else ""
    start = f"Searching{aim} from {listed(settings.seed)}"
    if table.empty:
        return f"{start}, nothing passed p < {settings.p:g} in the split {settings.splits[0]} to be proposed."
    confirmed = table[table["outcome"] == "confirmed"]
    names = [f"{row.seed}–{_named(row)}" for row in confirmed.itertuples()]
    first = "".join(
        f" For the first, {effect(row)}, corrected {p_value(row.p_familywise)}, n = {row.n:.0f}."
        for row in confirmed.head(1).itertuples()
    )
    rounds = int(table["round"].max())
    ran_dry = rounds < settings.max_rounds and rounds in set(confirmed["round"])
    return (
        f"{start}, {len(confirmed)} of {len(table)} proposals in {counted(rounds, 'round')} held "
        f"on independent data at a family-wise {settings.alpha:g}"
        + (f": {some(names, _MOST_NAMED)}.{first}" if names else ".")
        + (f" Round {rounds + 1} found nothing to propose." if ran_dry else "")
        + (" This speaks of one person only." if (table["n"] == 1).all() else "")
    )


def _provenance(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    first = table.iloc[0]
    return (
        f" Round 1 proposed regions in the split '{first['proposed_in']}' and tested them in the split "
        f"'{first['tested_in']}', which shares no volumes with it."
        + (" Each later round swapped the two." if table["round"].max() > 1 else "")
    )


def _rounds_figure(table: pd.DataFrame, settings: Rounds) -> Figure:
    rounds = dict(list(table.groupby("round")))
    tallest = max(len(settings.seed), *map(len, rounds.values()))
    figure, axes = new_figure(size=(min(9, 2.3 * (len(rounds) + 1)), 0.9 + 0.85 * tallest))
    places = {seed: (0.0, float(row)) for row, seed in enumerate(settings.seed)}
    for seed, place in places.items():
        _node(axes, place, seed, True)
    for column, rows in rounds.items():
        first = rows.iloc[0]
        heading = f"Round {column}\nproposed in {first['proposed_in']}\ntested in {first['tested_in']}"
        axes.text(column, -0.55, heading, ha="center", va="bottom")
        for height, row in enumerate(rows.itertuples()):
            held, place = row.outcome == "confirmed", (float(column), float(height))
            start = places[row.seed]
            bends = [start[0], start[0] + 0.38, place[0] - 0.38, place[0]]
            heights = [start[1], start[1], height, height]
            axes.plot(bends, heights, "-" if held else "--", color=BLUE if held else GREY, linewidth=1.2)
            result = "untested" if np.isnan(row.p) else f"{_size(row)}, {p_value(row.p_familywise)}"
            lines = [f"{row.target} {point(row)}".strip(), fill(anatomical_name(row), 30), result]
            _node(axes, place, "\n".join(filter(None, lines)), held)
            places[row.target] = place
    axes.set(xlim=(-0.4, len(rounds) + 0.5), ylim=(tallest - 0.5, -1.3))
    axes.set_axis_off()
    return figure


def _network_figure(confirmed: pd.DataFrame, settings: Rounds) -> Figure:
    def chain(name: str) -> list[str]:
        """A region and all that follow from it. In this order around a circle, no lines cross."""
        targets = confirmed.loc[confirmed["seed"] == name, "target"]
        return [name, *(later for target in targets for later in chain(target))]

    names = [name for seed in settings.seed for name in chain(seed)]
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    places = dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    figure, axes = new_figure(size=(5, min(1 + 0.6 * len(names), 5)))
    labels = {seed: seed for seed in settings.seed}
    for row in confirmed.itertuples():
        ends = np.array([places[row.seed], places[row.target]])
        axes.plot(*ends.T, color=BLUE, linewidth=1 + 5 * min(abs(row.mean_r), 1))
        axes.text(*ends.mean(axis=0), _size(row), ha="center", va="center", backgroundcolor="white")
        labels[row.target] = f"{row.target}\n{point(row)}".strip()
    for name, label in labels.items():
        _node(axes, tuple(places[name]), label, True)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.3, 1.3))
    axes.set_axis_off()
    return figure


def _node(axes: Any, place: tuple[float, ...], label: str, held: bool) -> None:
    face, edge, line = ("#E3F0F8", BLUE, "-") if held else ("white", GREY, "--")
    box = {"boxstyle": "round,pad=0.4", "facecolor": face, "edgecolor": edge, "linestyle": line}
    axes.text(*place, label, ha="center", va="center", fontsize=8, bbox=box, color="black" if held else GREY)


def _methods(settings: Rounds, images: bool) -> str:
    first, second = settings.splits
    compares = settings.difference or settings.sessions or settings.groups or settings.predictor
    sought = "effects" if compares else "positive correlations"
    shape = (
        f" Each was a cluster of {settings.min_cluster} or more voxels within {settings.radius_mm:g} mm of a "
        f"peak, at least {settings.min_distance_mm:g} mm from the regions already known."
    )
    return (
        f"Starting from {listed(settings.seed)}, the regions with the strongest {sought} "
        f"(p < {settings.p:g}; at most {settings.proposals} in a round) were proposed in the split "
        f"'{first}'.{shape if images else ''} They were frozen and tested, one-sided, in '{second}'. "
        "Confirmed regions seeded the next round, with the splits swapped and the earlier seeds partialled "
        f"out. Each of at most {settings.max_rounds} rounds had an equal share of α = {settings.alpha:g}, "
        "divided among its proposals by Holm's method (after Hampson 2002)."
    )
