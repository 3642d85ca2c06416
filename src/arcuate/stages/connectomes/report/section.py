"""What was found in a connectome, with its figures, tables and methods."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed
from arcuate.groups.question import Question
from arcuate.report.people import add_people, asked, draw_effect, model_sentence
from arcuate.report.section import Section
from arcuate.report.sizes import evidence, minus, nearest_miss
from arcuate.report.style import new_figure
from arcuate.stages.connectomes.edges import strongest_first
from arcuate.stages.connectomes.report import figures
from arcuate.stages.connectomes.settings import Connectome
from arcuate.timeseries.settings import DRIFTS, Cleaning

_MOST_DRAWN, _MOST_LISTED, _MOST_PLOTTED = 100, 50, 3


@dataclass(frozen=True)
class Analysis:
    name: str
    settings: Connectome
    question: Question
    cleaning: Cleaning
    trs_s: list[float]
    removable: list[str]
    atlas: str
    atlas_reference: str


@dataclass(frozen=True)
class Results:
    edges: pd.DataFrame
    all_edges: pd.DataFrame
    values: pd.DataFrame
    regions: pd.DataFrame
    subjects: pd.DataFrame


def connectome_section(analysis: Analysis, results: Results) -> Section:
    settings, question = analysis.settings, analysis.question
    section = Section(f"Connectome: {analysis.name}", methods=_methods(analysis, len(results.regions)))
    section.references = [analysis.atlas_reference] if analysis.atlas_reference else []
    within = f" in {minus(settings.contrast)}" if settings.contrast else ""
    plain = f"Which connections change{within}" if within else "Which regions are coupled"
    section.ask(asked(question, f"any connection{within}", plain), picture="edges")
    regions = results.regions.fillna({"label": "", "network": ""})
    regions["name"] = regions["label"].str.replace("_", " ").where(regions["label"] != "", regions["region"])
    names = dict(zip(regions["region"], regions["name"], strict=True))
    edges, everything, values = (
        table.assign(edge=[f"{names[a]} – {names[b]}" for a, b in table[["seed", "target"]].to_numpy()])
        for table in (results.edges, results.all_edges, results.values)
    )
    edges = edges.astype({"confirmed": bool, "t": float})  # a table with no rows is read as text
    people = results.subjects.fillna({"excluded": ""}).set_index("subject")
    used = people[people["excluded"] == ""]

    if settings.splits:
        section.findings.append(_proposals_finding(analysis, edges))
    section.findings.append(_whole_finding(analysis, everything, len(used)))
    _warn(section, analysis, everything)
    arranged = _add_matrices(section, analysis, everything, regions)
    _add_edges(section, analysis, edges, arranged)
    if settings.splits and len(edges):
        caption = (
            "Each proposed edge in both splits, with its 95% interval in the second. Edges were chosen for "
            "being large in the first, so they tend to shrink (the winner's curse). Quote the tested ones."
            + _shrinkage(analysis, edges)
        )
        section.add_figure(figures.proposals_figure(edges, settings.splits), "proposals", caption)
        section.add_table(_shown(edges), "Every proposal and its outcome. p is one-sided.", len(edges) > 30)
    _add_subjects(section, analysis, values)
    if len(tested := strongest_first(everything.dropna(subset="t"))):
        caption = "The strongest edges of the whole sample. all_edges.tsv has every edge."
        section.add_table(_shown(tested.head(_MOST_LISTED)), caption, folded=True)
    lost = people.loc[people["excluded"] != "", "excluded"].to_dict()
    add_people(section, question, list(used.index), lost)
    return section


def _proposals_finding(analysis: Analysis, edges: pd.DataFrame) -> str:
    settings = analysis.settings
    assert settings.splits
    proposing, testing = settings.splits
    if edges.empty:
        return f"No edge reached p < {settings.p:g} in '{proposing}', so none was proposed."
    confirmed = edges[edges["confirmed"]]
    return (
        f"Of the {counted(len(edges), 'edge')} that the split '{proposing}' proposed, '{testing}' "
        f"confirmed {len(confirmed) or 'none'} at family-wise p < {settings.alpha:g}."
        f"{_strongest(confirmed) or nearest_miss(edges)}"
    )


def _shrinkage(analysis: Analysis, edges: pd.DataFrame) -> str:
    if len(analysis.question.contrasts) > 1 or edges["t"].isna().all():
        return ""
    onward = edges["t"] * np.sign(edges["t_proposed"])
    return (
        f" Of the proposals, {(onward > 0).sum()} kept their sign, and their mean t went from "
        f"{edges['t_proposed'].abs().mean():.1f} to {cell(round(onward.mean(), 1))}."
    )


def _whole_finding(analysis: Analysis, edges: pd.DataFrame, subjects: int) -> str:
    alpha = analysis.settings.alpha
    if not (tested := int(edges["t"].count())):
        return f"No edge could be tested in {counted(subjects, 'subject')}."
    passed = edges[edges["p_corrected"] < alpha]
    return (
        f"In {subjects:,} subjects, {len(passed):,} of {counted(tested, 'edge')} passed at "
        f"family-wise p < {alpha:g}, and {(edges['p_fdr'] < alpha).sum():,} at a false discovery rate of "
        f"{alpha:g}.{_strongest(passed) or nearest_miss(edges)}"
    )


def _strongest(passed: pd.DataFrame) -> str:
    if passed.empty:
        return ""
    row = strongest_first(passed).iloc[0]
    effect = "" if row["effect"] == "mean" else f"{minus(row['effect'])}, "
    return (
        f" The strongest was {row['edge']}: {effect}{cell(row['estimate'])} in Fisher's z ({evidence(row)}, "
        f"n = {row['n']:.0f})."
    )


def _warn(section: Section, analysis: Analysis, edges: pd.DataFrame) -> None:
    question, settings = analysis.question, analysis.settings
    if 0 < (untested := int(edges["t"].isna().sum())) < len(edges):
        section.warnings.append(
            f"{counted(untested, 'edge')} were not tested, as too few subjects have them."
        )
    if question.is_mean and not settings.contrast and edges["confirmed"].mean() > 0.5:
        section.warnings.append(
            "Most edges differ from zero, as they do in nearly any scan. Whether an edge "
            "differs between people or conditions says more."
        )


def _add_matrices(
    section: Section, analysis: Analysis, edges: pd.DataFrame, regions: pd.DataFrame
) -> pd.DataFrame:
    mean_z, t, passed = (
        figures.as_matrix(edges[name], len(regions)) for name in ("mean_z", "t", "confirmed")
    )
    arranged = figures.arrange(regions, mean_z)
    within = f" of {analysis.settings.contrast}" if analysis.settings.contrast else ""
    panels = {f"Mean Fisher's z{within}": mean_z, f"t: {analysis.question.effect}": t}
    caption = "Every edge in the whole sample. Dots below the diagonal pass the family-wise correction."
    if (regions["network"] == "").all() and (arranged["network"] != "").any():
        caption += " No networks were given, so regions with similar mean connections are clustered."
    section.add_figure(figures.matrices_figure(panels, passed, arranged), "matrices", caption)
    return arranged


def _add_edges(section: Section, analysis: Analysis, edges: pd.DataFrame, arranged: pd.DataFrame) -> None:
    confirmed = strongest_first(edges[edges["confirmed"]])
    if confirmed.empty:
        return
    drawn = confirmed.head(_MOST_DRAWN)
    which = f"The {_MOST_DRAWN} strongest" if len(confirmed) > _MOST_DRAWN else "The"
    where = "that were confirmed" if analysis.settings.splits else "that pass"
    caption = f"{which} edges {where}. Wider lines have a larger t."
    ends = arranged[arranged["region"].isin([*drawn["seed"], *drawn["target"]])]
    if ends["x"].notna().all():
        section.add_figure(figures.brain_figure(drawn, arranged), "edges", caption)
    else:
        caption += " With MNI x, y and z in a `label_table`, they are drawn on a brain."
        section.add_figure(figures.ring_figure(drawn, arranged), "edges", caption)


def _add_subjects(section: Section, analysis: Analysis, values: pd.DataFrame) -> None:
    shown = list(values.groupby(["seed", "target"], sort=False))[:_MOST_PLOTTED]
    if not shown:
        return
    figure, panels = new_figure(1, len(shown), size=(3 * len(shown), 3.2), squeeze=False)
    for axes, (_, own) in zip(panels[0], shown, strict=True):
        draw_effect(axes, analysis.question, list(own["subject"]), own["z"].to_numpy(float), "Fisher's z")
        ends = own["edge"].iloc[0].split(" – ", 1)
        axes.set_title(" –\n".join(textwrap.fill(name, 36, max_lines=2) for name in ends), fontsize=8)
    who = f"The subjects of '{analysis.settings.splits[1]}'" if analysis.settings.splits else "The subjects"
    section.add_figure(
        figure, "subjects", f"{who} at the edges with the smallest p, whether or not they pass."
    )


def _shown(edges: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "edge": "Edge",
        **({"effect": "Effect"} if edges["effect"].nunique() > 1 else {}),
        "n": "n",
        "t_proposed": "t, proposed",
        "estimate": "Estimate",
        "low": "95% CI from",
        "high": "to",
        "d": "d",
        "t": "t",
        "p": "p",
        "p_corrected": "p, family-wise",
        "confirmed": "Confirmed",
    }
    return edges[list(headings)].dropna(axis=1, how="all").rename(columns=headings)


def _methods(analysis: Analysis, regions: int) -> str:
    settings = analysis.settings
    source = f"regions of the atlas {analysis.atlas}" if analysis.atlas else "regions"
    measure = "Pearson's correlation"
    if settings.correlation == "partial":
        measure = "The partial correlation, with Ledoit and Wolf's (2004) shrinkage,"
    cleaning = analysis.cleaning
    low_hz, high_hz = cleaning.cutoffs_hz(min(analysis.trs_s))
    steps = {
        "detrended": cleaning.detrend,
        f"cleared of {DRIFTS}": cleaning.removes_drift,
        f"filtered to keep above {high_hz} Hz": high_hz,
        f"filtered to keep below {low_hz} Hz": low_hz,
    }
    removed = ["the confounds"] if "confounds" in analysis.removable else []
    if "events" in analysis.removable and cleaning.task_responses != "keep":
        removed.append("the responses to events")
    if cleaning.global_signal:
        removed.append("the global signal")
    steps |= {f"cleared of {listed(removed)}": bool(removed)}
    done = [step for step, applies in steps.items() if applies]
    sentences = [f"Each run was {listed(done)}."] if done else []
    if "censored" in analysis.removable:
        sentences.append("Censored volumes were dropped.")
    sentences.append(
        f"{measure} of each pair of the {regions} {source} was transformed to Fisher's z and averaged over "
        "each subject's runs."
    )
    if settings.contrast:
        sentences.append(f"Each subject's value was the contrast {settings.contrast}.")
    sentences.append(model_sentence(analysis.question))
    if settings.splits:
        direction = "" if len(analysis.question.contrasts) > 1 else ", one-sided in the proposed direction"
        sentences.append(
            f"Up to {settings.proposals} edges with the largest t and p < {settings.p:g} in "
            f"'{settings.splits[0]}' were tested in '{settings.splits[1]}'{direction} (after Hampson 2002)."
        )
    sentences.append(
        f"Family-wise p values came from the largest t in up to {settings.permutations:,} sign flips of the "
        "subjects' residuals, and false discovery rates from the method of Benjamini and Hochberg (1995)."
    )
    return " ".join(sentences)
