"""The fitted weights, how firm they are, and how they differ between groups (Winder 2007, Table 3)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arcuate.core.words import cell, listed
from arcuate.report.intervals import draw_intervals
from arcuate.report.section import Section, Source
from arcuate.report.style import COLOURS, new_figure
from arcuate.stages.network_models.report.fit import Tables, link_name, shown

ALPHA = 0.05
_LINK = ["side", "source", "target"]
_KEY = ["group", *_LINK]


def add_weights(section: Section, tables: Tables, source: Source) -> None:
    published = tables["published_weights"].rename(columns={"weight": "published"})
    weights = tables["weights"].merge(published.astype({"published": float}), "left", _KEY)
    learned = weights[weights["learned"]]
    differences = _with_published(tables["differences"], weights)
    question = (
        "Do the weights differ between the groups?" if len(differences) else "Which weights does that take?"
    )
    section.ask(question, picture="differences", source=source)
    if not tables["summary"]["fitted"].all():
        section.warnings.append("The network misses its targets, so do not interpret these weights.")
    _warn_of_unidentified(section, learned, tables["splits"])
    palette = {group: COLOURS[n % len(COLOURS)] for n, group in enumerate(weights["group"].unique())}
    if len(differences):
        _add_differences(section, differences, palette)
    else:
        identified = learned["identified"].eq(True).sum()
        section.findings.append(f"The targets identify {identified} of {len(learned)} fitted weights.")

    figure = _draw_links(learned, "weight", "Total weight onto a receiving unit", palette)
    caption = f"Fitted weights. {_legend(learned)} Ticks mark the range over wirings."
    section.add_figure(figure, "weights", caption, data=learned.dropna(axis=1, how="all"))
    if len(tables["ratios"]):
        caption = (
            "Ratios of converging weights. “from targets” is what the regulariser gives with no network."
        )
        section.add_table(shown(tables["ratios"].drop(columns=["equal_fit_low", "equal_fit_high"])), caption)
    section.add_table(shown(weights), "All weights.", folded=True)


def _with_published(differences: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Each difference with whether its link is identified, and the difference of the published weights."""
    subtracted = weights[[*_KEY, "published"]].rename(columns={"group": "versus", "published": "subtracted"})
    table = differences.merge(weights[[*_KEY, "identified", "published"]], "left", _KEY)
    table = table.merge(subtracted, "left", ["versus", *_LINK])
    return table.assign(published=table["published"] - table["subtracted"]).drop(columns="subtracted")


def _legend(weights: pd.DataFrame) -> str:
    text = (
        "A hollow point is a weight that the targets do not identify. A pale bar spans the values that fit "
        "within tolerance under any split between converging links."
    )
    if weights["subject_low"].notna().any():
        text += " Lines are 95% intervals over subjects."
    return text


def _warn_of_unidentified(section: Section, learned: pd.DataFrame, splits: pd.DataFrame) -> None:
    unidentified = learned[learned["identified"].eq(False)]
    if len(unidentified):
        names = listed(dict.fromkeys(f"{row.source} → {row.target}" for row in unidentified.itertuples()))
        errors = splits["largest_error_percent"]
        section.warnings.append(
            f"The targets do not identify {names}: they fix the total into a region, and the regulariser "
            "sets the split. With the split imposed, from none to all, the largest error is "
            f"{errors.min():.2f}% to {errors.max():.2f}%."
        )


def _add_differences(section: Section, differences: pd.DataFrame, palette: dict[str, str]) -> None:
    versus = differences["versus"].iloc[0]
    ranked = differences.sort_values("difference", key=np.abs, ascending=False)
    identified, unidentified = (ranked[ranked["identified"].eq(value)] for value in (True, False))
    if len(identified):
        section.findings.append(_difference_finding(identified, versus))
    figure = _draw_links(differences, "difference", f"Weight, less that of {versus}", palette)
    caption = f"Differences between the groups' weights. {_legend(differences)}"
    section.add_figure(figure, "differences", caption, data=differences.dropna(axis=1, how="all"))
    if largest := next(unidentified.itertuples(), None):
        section.add_text(
            f"Of the unidentified weights, {_described(largest)} differs most, but equally good fits give "
            f"{cell(round(largest.equal_fit_low, 3))} to {cell(round(largest.equal_fit_high, 3))}."
        )
    section.add_table(shown(differences), "Differences between the groups.", folded=True)


def _difference_finding(identified: pd.DataFrame, versus: str) -> str:
    """`identified` has the largest difference first."""
    if identified["p_corrected"].isna().all():
        return (
            f"Of the identified weights, {_described(next(identified.itertuples()))} differs most from "
            f"{versus}. It was not tested over subjects, so it describes these targets only."
        )
    rule = f"from {versus} at p < {ALPHA}, corrected for {len(identified)} comparisons"
    passed = identified[identified["p_corrected"] < ALPHA]
    if passed.empty:
        return f"No identified weight differs {rule}."
    return f"These weights differ {rule}: {listed(map(_described, passed.itertuples()))}."


def _described(row: Any) -> str:
    size = f"{row.difference:+.3f}".replace("-", "−")
    if pd.isna(row.subject_low):
        return f"{link_name(row)} ({size} in {row.group})"
    low, high = cell(round(row.subject_low, 3)), cell(round(row.subject_high, 3))
    return f"{link_name(row)} ({size} in {row.group}; 95% interval {low} to {high})"


def _draw_links(table: pd.DataFrame, column: str, label: str, palette: dict[str, str]) -> Figure:
    """A row for each link and group, with the groups of one link together."""
    table = table.iloc[np.argsort(table.groupby(_LINK, sort=False).ngroup(), kind="stable")]
    colours, places = table["group"].map(palette).tolist(), np.arange(len(table))
    rows = table.assign(
        estimate=table[column],
        low=table["subject_low"],
        high=table["subject_high"],
        passes=table["identified"].eq(True),
    )
    repeated = table.duplicated(_LINK)
    rows.index = [
        "" if again else link_name(row) for row, again in zip(table.itertuples(), repeated, strict=True)
    ]

    figure, axes = new_figure(size=(9, 0.9 + 0.19 * max(len(table), 1.5 * (~repeated).sum())))
    axes.hlines(
        places, table["equal_fit_low"], table["equal_fit_high"], colors=colours, alpha=0.22, linewidth=8
    )
    draw_intervals(axes, rows, label, colours)
    axes.locator_params("x", nbins=8)
    axes.tick_params("y", length=0)
    if "network_low" in table:
        for end in ("network_low", "network_high"):
            axes.scatter(table[end], places, 80, colours, marker="|", linewidths=1)
    handles = [
        Line2D([], [], color=palette[group], marker="o", linestyle="", label=group)
        for group in table["group"].unique()
    ]
    if table["published"].notna().any():
        handles += axes.plot(table["published"], places, "kx", markersize=5, zorder=4, label="published")
    figure.legend(handles=handles, loc="outside right upper")
    return figure
