"""What the analyses found in scans that a network drove, beside what is true of the network."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import cell
from arcuate.report.section import Section
from arcuate.report.style import BLUE, GREY, new_figure
from arcuate.stages.network_models.report.fit import shown

_MEASURES = {"connection": "correlation", "path": "path coefficient", "network fit": "fitted weight"}


def truth_section(truth: pd.DataFrame, maps: pd.DataFrame) -> Section:
    section = Section("The network's scans against the known truth")
    section.methods = (
        "A network's synaptic activity, convolved with a Poisson response, was added to the phantom's "
        "regions. The true correlation is that of these signals over whole runs, without noise or "
        "filtering."
    )
    if len(maps):
        section.add_table(
            maps.pivot_table("t", "region", "map", sort=False).reset_index(),
            "The highest t of each group map within each region that the network drives.",
        )
    if truth.empty:
        section.add_text("No connection, path or weight was estimated within a group of the phantom.")
        return section
    section.ask("Do the analyses find what was changed in the network?")
    later = truth[truth["found_change"].fillna(0).ne(0)]
    for analysis, rows in later.groupby("analysis", sort=False):
        section.findings.append(_finding(rows, _MEASURES[str(analysis)]))
    fitted = truth[(truth["analysis"] == "network fit") & (truth["truth"] > 0)]
    if len(fitted):
        section.add_text(
            "The fitted weights miss the true ones by a median of "
            f"{(fitted['found'] / fitted['truth'] - 1).abs().median():.0%}. Smoothing blurs targets from "
            "scans. With `measure: activity` they also have an arbitrary offset, which the network's own "
            "activity lacks."
        )
    if len(later):
        section.add_figure(
            _draw(later),
            "truth",
            "Changes from the first group, in simulated scans. A path coefficient has other units than the "
            "weight that it is set beside, so only its sign and place can agree.",
            data=later,
        )
    section.add_table(shown(truth), "Truth and estimates.", folded=True)
    return section


def _finding(rows: pd.DataFrame, measure: str) -> str:
    largest = rows.loc[rows["found_change"].abs().idxmax()]
    if len(rows) == 1:
        changes = [cell(round(change, 3)) for change in (largest.found_change, largest.truth_change)]
        text = f"In {largest.group}, the {measure} of {largest.source} → {largest.target} changes"
        return f"{text} by {changes[0]}; the true change is {changes[1] or 'unknown'}."
    text = f"In {largest.group}, the {measure} that changes most is {largest.source} → {largest.target}, by "
    text += cell(round(largest.found_change, 3))
    if not rows["truth_change"].fillna(0).any():
        return f"{text}; in truth none changes."
    true = rows.loc[rows["truth_change"].abs().idxmax()]
    if true.name == largest.name:
        return f"{text}. That is where the truth changes most."
    return (
        f"{text}. In truth {true.source} → {true.target} changes most, by "
        f"{cell(round(true.truth_change, 3))}, where the analysis finds {cell(round(true.found_change, 3))}."
    )


def _draw(later: pd.DataFrame) -> Figure:
    analyses = dict(list(later.groupby("analysis", sort=False)))
    heights = [len(rows) + 1 for rows in analyses.values()]
    size = (9, 0.6 * len(heights) + 0.22 * sum(heights))
    figure, axes = new_figure(len(heights), size=size, height_ratios=heights, squeeze=False)
    for panel, (analysis, rows) in zip(axes[:, 0], analyses.items(), strict=True):
        y = np.arange(len(rows))
        panel.barh(y, rows["truth_change"], 0.6, color=GREY, alpha=0.4, label="true")
        panel.plot(rows["found_change"], y, "o", color=BLUE, label="found")
        panel.axvline(0, color="black", linewidth=0.6)
        panel.use_sticky_edges = False
        labels = [f"{row.source} → {row.target} ({row.group})" for row in rows.itertuples()]
        panel.set(yticks=y, yticklabels=labels, ylim=(len(rows) - 0.4, -0.6))
        panel.set_xlabel(f"Change in the {_MEASURES[str(analysis)]}")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure
