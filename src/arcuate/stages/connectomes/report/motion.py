"""How connectivity depends on motion, before and after cleaning."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import cell, listed, p_value
from arcuate.report.section import Section
from arcuate.report.style import BLUE, GREY, ORANGE, new_figure
from arcuate.stages.connectomes.motion import STATES

_HEADINGS = {
    "cleaning": "cleaning",
    "median_r": "median QC-FC",
    "median_abs_r": "median |QC-FC|",
    "chance": "by chance",
    "p": "p",
    "share_significant": "share of edges with p < 0.05",
    "distance_rho": "ρ with length",
}
_COLOURS = dict(zip(STATES, (ORANGE, BLUE), strict=True))


def motion_section(name: str, summary: pd.DataFrame, edges: pd.DataFrame, unadjusted: list[str]) -> Section:
    """`unadjusted` names the connectomes that ask about people and leave motion out of their model."""
    section = Section(f"Motion and connectivity: {name}", quality_control=True)
    before, after = summary.itertuples()
    if not after.edges:
        section.add_text(
            "Motion or connectivity does not vary among these subjects, so they were not related."
        )
        return section
    section.methods = (
        "Each edge's Fisher's z was correlated over subjects with their mean framewise displacement (QC-FC; "
        "Ciric 2017), before and after cleaning. The median absolute QC-FC was tested by shuffling motion "
        "among the subjects."
    )
    remains = after.p < 0.05
    verdict = "still depends" if remains else "shows no clear dependence"
    finding = (
        f"After cleaning, connectivity {verdict} on motion "
        f"in these {after.subjects:,} subjects. Over {after.edges:,} edges, the median absolute correlation "
        f"with mean framewise displacement is {cell(before.median_abs_r)} before cleaning and "
        f"{cell(after.median_abs_r)} after; chance gives {cell(after.chance)} ({p_value(after.p)})."
    )
    if remains:  # it bears on every comparison of people, so it stands among the answers
        section.quality_control = False
        section.ask("Does connectivity depend on head motion?")
        section.findings.append(finding)
    else:
        section.add_text(finding)
    if remains and unadjusted:
        section.warnings.append(
            f"Connectivity still depends on motion after cleaning, and the model of {listed(unadjusted)} "
            "leaves motion out. Add `mean_fd` to its `covariates`."
        )
    caption = "QC-FC is an edge's correlation, over subjects, with mean framewise displacement. "
    caption += "Without an artefact, the histogram is narrow and centred on 0."
    with_length = edges.dropna()
    if len(with_length):
        caption += " Motion tends to raise short edges more than long ones. Lines join the medians."
    section.add_figure(_figure(edges, with_length), "qc_fc", caption)
    section.add_table(
        summary[list(_HEADINGS)].dropna(axis=1, how="all").rename(columns=_HEADINGS),
        "Before cleaning, every volume counts and nothing is filtered or regressed out here. Whatever goes "
        "with motion, such as age or site, counts too.",
    )
    return section


def _figure(edges: pd.DataFrame, with_length: pd.DataFrame) -> Figure:
    columns = 3 if len(with_length) else 1
    figure, panels = new_figure(1, columns, size=(9 if len(with_length) else 5, 2.9), squeeze=False)
    histogram, *scatters = panels[0]
    reach = min(1.1 * edges[list(STATES)].abs().max().max(), 1)
    for state, colour in _COLOURS.items():
        bins = np.linspace(-reach, reach, int(np.clip(np.sqrt(len(edges)), 12, 60)))
        label = f"{state} cleaning"
        histogram.hist(
            edges[state].dropna(), bins, histtype="stepfilled", alpha=0.55, color=colour, label=label
        )
    histogram.axvline(0, color=GREY, linewidth=0.8)
    histogram.set(xlabel="QC-FC (r)", ylabel="edges")
    histogram.locator_params("x", nbins=5)
    histogram.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, columnspacing=1, handlelength=1)
    for axes, (state, colour) in zip(scatters, _COLOURS.items(), strict=False):
        size = 2 if len(with_length) > 1000 else 5
        axes.plot(
            with_length["length_mm"],
            with_length[state],
            ".",
            color=colour,
            ms=size,
            alpha=0.3,
            rasterized=True,
        )
        tenths = np.ceil(10 * with_length["length_mm"].rank(pct=True))
        medians = with_length.groupby(tenths)[["length_mm", state]].median()
        axes.plot(medians["length_mm"], medians[state], color="black", linewidth=1.2)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="length of the edge (mm)", ylabel="QC-FC (r)", ylim=(-reach, reach))
        axes.set_title(f"{state.capitalize()} cleaning")
    return figure
