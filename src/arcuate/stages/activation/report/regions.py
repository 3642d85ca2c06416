"""Activation in region time series: which regions respond, and the subjects behind the strongest."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import counted
from arcuate.groups.question import Question
from arcuate.report.intervals import draw_intervals
from arcuate.report.maps import MapAnswer
from arcuate.report.people import add_people
from arcuate.report.section import Section
from arcuate.report.sizes import nearest_miss, ruled_out
from arcuate.report.style import BLUE, GREY, VERMILION, new_figure
from arcuate.stages.activation.report import findings
from arcuate.stages.activation.report.methods import region_methods
from arcuate.stages.activation.settings import UNITS, Activation

_MOST_DRAWN = 20


def add_regions(
    section: Section,
    name: str,
    settings: Activation,
    question: Question,
    tests: pd.DataFrame,
    by_subject: pd.DataFrame,
    censoring: bool,
) -> str:
    """Add one entry, from its `regions.tsv` and `subjects.tsv`. Returns its methods."""
    title, units = findings.entry_title(name, settings, question), UNITS[settings.units or "sd"]
    effects = by_subject.pivot(index="subject", columns="region", values="estimate")
    lost = dict.fromkeys(effects.index[effects.isna().all(axis=1)], "its runs cannot estimate the contrast")
    subjects = [subject for subject in question.among(effects.index) if subject not in lost]
    ranked = tests.dropna(subset="t").sort_values("t", key=abs, ascending=False, kind="stable")
    answer = findings.entry_answer(settings, question, len(subjects), units)
    label = answer.size_units
    section.ask(findings.entry_question(name, settings, question, "Which regions respond"))
    section.findings += _findings(ranked, answer)
    if len(ranked):
        caption = (
            f"The {counted(min(len(ranked), _MOST_DRAWN), 'region')} of largest |t| in {title}, in order of "
            f"t, with 95% intervals. Those in colour have a corrected p up to {findings.ALPHA}."
        )
        section.add_figure(
            _intervals(ranked.head(_MOST_DRAWN), label),
            f"{name}_regions",
            caption,
            data=ranked.head(_MOST_DRAWN),
        )
        shown = ranked.drop(columns="effect")
        section.add_table(shown, f"{title}: every region, in {label}.", folded=len(ranked) > 10)
    if len(subjects) > 1:
        findings.warn_if_few(section, name, min(2 ** len(subjects), settings.permutations), tails=2)
        strongest = {
            region: by_subject[by_subject["region"] == region]
            .set_index("subject")
            .rename(columns={"estimate": "effect"})
            for region in ranked["region"].head(findings.MOST_PANELS)
        }
        where = "in the strongest regions. Choosing them exaggerates their effects."
        findings.add_subjects_figure(section, name, question, strongest, units, where)
    add_people(section, f"activation/{name}", question, list(effects.index), lost)
    return region_methods(settings, question, len(subjects), censoring)


def _findings(ranked: pd.DataFrame, answer: MapAnswer) -> list[str]:
    if ranked.empty:
        return ["Too few subjects are left to test any region."]
    passed, regions = ranked[ranked["p_corrected"] <= findings.ALPHA], counted(len(ranked), "region")
    if passed.empty:
        bound = ruled_out(ranked["low"], ranked["high"], answer.size_units)
        return [f"{answer.opening} survives correction in none of {regions}.{nearest_miss(ranked)}{bound}"]
    first_of_each_sign = passed.assign(effect=passed["estimate"]).groupby(passed["t"] > 0).head(1)
    top, *opposite = (row for _, row in first_of_each_sign.iterrows())
    strongest = (
        f"{answer.opening} is strongest in {top['region']}: {answer.size(top)}. {answer.test_at(top)} "
        f"Of {regions}, {len(passed)} passed family-wise correction at {findings.ALPHA}."
    )
    return [strongest] + [
        f"The strongest opposite effect is in {row['region']}: {answer.size(row)}. {answer.test_at(row)}"
        for row in opposite
    ]


def _intervals(tests: pd.DataFrame, label: str) -> Figure:
    tests = tests.sort_values("t", ascending=False)
    figure, axes = new_figure(size=(6, 0.9 + 0.2 * len(tests)))
    signed = np.where(tests["t"] > 0, VERMILION, BLUE)
    colours = np.where(tests["p_corrected"] <= findings.ALPHA, signed, GREY)
    draw_intervals(axes, tests.set_index("region"), f"Effect ({label})", list(colours))
    return figure
