"""The section on who is in the study: a diagram of the exclusions, and the methods' account of the sample."""

from collections import Counter
from collections.abc import Mapping
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.dataset import Cohort
from arcuate.core.words import counted, listed, some
from arcuate.report.section import Section
from arcuate.report.style import GREY, new_figure
from arcuate.stages.summary.flow import WHOLE_STUDY

_MOST_DIAGRAMS, _MOST_LINES = 4, 6
_LINE_INCHES = 0.17
_STEPS = {
    "data": "Without data",
    "exclude": "Left out by name",
    "include": "Left out by the inclusion rules",
    "quality": "Left out for the quality of their data",
    "selection": "Not measured for it",
    "model": "Lacking what the test needs",
}


def flow_section(flow: pd.DataFrame, cohort: Cohort, samples: Mapping[str, Mapping[str, Any]]) -> Section:
    """Analyses with the same people share one diagram and one sentence."""
    section = Section("Who is in the study", quality_control=True)
    by_sample: dict[str, list[str]] = {}
    for analysis, steps in flow.groupby("analysis", sort=False):
        groups = samples.get(analysis, {}).get("groups")
        by_sample.setdefault(f"{steps.drop(columns='analysis').to_numpy()} {groups}", []).append(analysis)
    sentences = []
    for number, analyses in enumerate(by_sample.values(), start=1):
        steps = flow[flow["analysis"] == analyses[0]]
        groups = samples.get(analyses[0], {}).get("groups", {})
        sizes = f" ({', '.join(f'{count:,} {name}' for name, count in groups.items())})" if groups else ""
        which = "every analysis" if len(by_sample) == 1 or analyses == [WHOLE_STUDY] else some(analyses, 4)
        sentences.append(_sentence(steps, which, sizes))
        if steps["removed"].any() and len(section.blocks) < _MOST_DIAGRAMS:
            caption = f"The people at each step, for {which}. flow.tsv has every analysis."
            section.add_figure(_diagram(steps, sizes), f"flow_{number}", caption, data=steps)
    if not section.blocks:
        section.add_text(
            f"No one was left out: all {counted(len(cohort.subjects), 'subject')} were analysed."
        )
    section.methods = " ".join([*sentences, *_trs(cohort.trs_s)])
    return section


def _sentence(steps: pd.DataFrame, which: str, sizes: str) -> str:
    losses = [
        f"{row.removed:,} ({row.reason[:1].lower()}{row.reason[1:]})"
        for row in steps.itertuples()
        if row.removed
    ]
    first, last = steps["remaining"].iloc[[0, -1]]
    if not losses:
        return f"All {counted(last, 'subject')}{sizes} entered {which}."
    return (
        f"Of {counted(first, 'subject')}, {last:,}{sizes} entered {which}, after leaving out "
        f"{listed(losses)}."
    )


def _trs(trs_s: Mapping[str, float]) -> list[str]:
    counts = Counter(trs_s.values())
    if len(counts) > _MOST_LINES:
        return [f"The TR ranged from {min(counts):g} to {max(counts):g} s."]
    parts = [
        f"{tr_s:g} s" + f" in {counted(count, 'subject')}" * (len(counts) > 1)
        for tr_s, count in sorted(counts.items())
    ]
    return [f"The TR was {listed(parts)}."] if parts else []


def _diagram(steps: pd.DataFrame, sizes: str) -> Figure:
    """Those who remain go down the left, and those who leave go off to the right.

    The unit is a line of text.
    """
    remaining = [f"{steps['reason'].iloc[0]}\nn = {steps['remaining'].iloc[0]:,}"]
    leaving = []
    for step, rows in steps[steps["removed"] > 0].groupby("step", sort=False):
        lines = [
            fill(f"{row.reason}: {row.removed:,}", 58, max_lines=2)
            for row in rows.head(_MOST_LINES).itertuples()
        ]
        others = [f"Other reasons: {rows['removed'].iloc[_MOST_LINES:].sum():,}"] * (len(rows) > _MOST_LINES)
        leaving.append("\n".join([f"{_STEPS[step]} (n = {rows['removed'].sum():,})", *lines, *others]))
        remaining.append(f"n = {rows['remaining'].iloc[-1]:,}")
    remaining[-1] = f"Analysed\n{fill(remaining[-1] + sizes, 32)}"
    heights = [text.count("\n") + 4.5 for text in leaving]
    figure, axes = new_figure(size=(6.6, _LINE_INCHES * (sum(heights) + 4)))
    box, arrow = {"boxstyle": "round,pad=0.5", "fc": "white", "ec": GREY}, {"arrowstyle": "<-", "color": GREY}
    above, y = axes.annotate(remaining[0], (0.17, 0), ha="center", va="center", bbox=box), 0.0
    for left, right, height in zip(remaining[1:], leaving, heights, strict=True):
        middle, y = y + height / 2, y + height
        side = arrow | {"relpos": (0, 0.5), "shrinkB": 0}
        axes.annotate(
            right, (0.17, middle), (0.38, middle), va="center", fontsize=8, bbox=box, arrowprops=side
        )
        below = {"xycoords": above.get_bbox_patch(), "textcoords": "data", "arrowprops": arrow}
        above = axes.annotate(left, (0.5, 0), (0.17, y), ha="center", va="center", bbox=box, **below)
    axes.set(xlim=(0, 1), ylim=(y + 2, -2))
    axes.set_axis_off()
    return figure
