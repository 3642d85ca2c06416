"""What was found in a connectome, with its figures, tables and methods."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value
from arcuate.groups.maps import strongest_first
from arcuate.report.people import add_caveats, add_people, asked
from arcuate.report.section import Section
from arcuate.report.sizes import evidence, minus, nearest_miss, ruled_out
from arcuate.report.subjects import Panel, add_subjects
from arcuate.stages.connectomes.report import figures
from arcuate.stages.connectomes.report.methods import Analysis, methods

_MOST_DRAWN, _MOST_LISTED, _MOST_PLOTTED = 100, 50, 3


@dataclass(frozen=True)
class Results:
    edges: pd.DataFrame
    all_edges: pd.DataFrame
    networks: pd.DataFrame
    components: pd.DataFrame
    values: pd.DataFrame
    regions: pd.DataFrame
    subjects: pd.DataFrame


def connectome_section(analysis: Analysis, results: Results) -> Section:
    settings, question = analysis.settings, analysis.question
    text = methods(analysis, len(results.regions), has_networks=len(results.networks) > 0)
    section = Section(f"Connectome: {analysis.name}", methods=text)
    section.references = [analysis.atlas_reference] if analysis.atlas_reference else []
    section.ask(_question(analysis, "any connection", "Which regions are coupled"), picture="edges")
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
    where = "that were confirmed" if settings.splits else "that pass"
    _add_edges(section, edges[edges["confirmed"]], arranged, "edges", f"edges {where}")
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
    add_people(section, f"connectomes/{analysis.name}", question, list(used.index), lost)
    if len(results.networks) and results.networks["t"].count():
        _add_networks(section, analysis, results.networks)
    if settings.components and everything["t"].count():
        _add_components(section, analysis, results.components, everything, arranged)
    return section


def _question(analysis: Analysis, measure: str, plain: str) -> str:
    """`plain` is what to ask of a mean within one visit."""
    if analysis.settings.slope:
        return asked(
            analysis.question, f"the rate of change of {measure}", f"Does {measure} change over time"
        )
    if contrast := minus(analysis.settings.contrast):
        return asked(analysis.question, f"{measure} in {contrast}", f"Does {measure} change in {contrast}")
    return asked(analysis.question, measure, plain)


def _add_networks(section: Section, analysis: Analysis, blocks: pd.DataFrame) -> None:
    between = blocks["seed"] + " – " + blocks["target"]
    blocks = blocks.assign(edge=between.where(blocks["seed"] != blocks["target"], "within " + blocks["seed"]))
    passed, alpha = blocks[blocks["p_corrected"] < analysis.settings.alpha], analysis.settings.alpha
    section.ask(
        _question(analysis, "the coupling within or between any networks", "Which networks are coupled")
    )
    section.findings.append(
        f"In {blocks['n'].max():,} subjects, {len(passed) or 'none'} of "
        f"{counted(blocks['t'].count(), 'block')} "
        f"passed at family-wise p < {alpha:g}.{_strongest(analysis, passed) or _null(analysis, blocks)}"
    )
    add_caveats(section, analysis.question)
    caption = "The effect on the mean of each block of edges. A star marks one that passes the correction."
    section.add_figure(figures.networks_figure(blocks, analysis.units), "networks", caption, data=blocks)
    table = _shown(strongest_first(blocks)).rename(columns={"Edge": "Block"})
    section.add_table(table, "Every block, the strongest first.", folded=len(blocks) > 15)


def _add_components(
    section: Section,
    analysis: Analysis,
    components: pd.DataFrame,
    edges: pd.DataFrame,
    arranged: pd.DataFrame,
) -> None:
    settings = analysis.settings
    assert settings.components
    section.ask(
        _question(analysis, "any connected set of edges", "Which connected sets of edges are coupled")
    )
    passed = components[components["p_corrected"] < settings.alpha]
    sizes = [
        f"{counted(row.edges, 'edge')} with a {'positive' if row.sign > 0 else 'negative'} effect "
        f"({p_value(row.p_corrected)})"
        for row in passed.head(_MOST_PLOTTED).itertuples()
    ]
    section.findings.append(
        f"In {edges['n'].max():,} subjects, {len(passed) or 'none'} of "
        f"{counted(len(components), 'component')} "
        f"of edges with p < {settings.components.p:g} passed at family-wise p < {settings.alpha:g}"
        + (f": {listed(sizes)}." if sizes else f".{nearest_miss(components)}")
    )
    if sizes:
        section.warn("A component passes as a whole. That confirms none of its edges singly.")
    add_caveats(section, analysis.question)
    members = edges[edges["component"].isin(passed["component"])]
    _add_edges(section, members, arranged, "components", "edges of the components that pass")
    if len(components):
        section.add_table(
            components, "Every component. all_edges.tsv lists their edges.", len(components) > 10
        )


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
        f"{_strongest(analysis, confirmed) or _null(analysis, edges)}"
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
    passed, discoveries = edges[edges["p_corrected"] < alpha], (edges["p_fdr"] < alpha).sum()
    return (
        f"In {subjects:,} subjects, {f'{len(passed):,}' if len(passed) else 'none'} of "
        f"{counted(tested, 'edge')} passed at "
        f"family-wise p < {alpha:g}, and {f'{discoveries:,}' if discoveries else 'none'} at a false "
        "discovery rate of "
        f"{alpha:g}.{_strongest(analysis, passed) or _null(analysis, edges)}"
    )


def _null(analysis: Analysis, tests: pd.DataFrame) -> str:
    return nearest_miss(tests) + ruled_out(tests["low"], tests["high"], f"in {analysis.units}")


def _strongest(analysis: Analysis, passed: pd.DataFrame) -> str:
    if passed.empty:
        return ""
    row = strongest_first(passed).iloc[0]
    effect = "" if row["effect"] == "mean" else f"{minus(row['effect'])}, "
    return (
        f" The strongest was {row['edge']}: {effect}{cell(row['estimate'])} in {analysis.units} "
        f"(n = {row['n']:.0f}, {evidence(row)})."
    )


def _warn(section: Section, analysis: Analysis, edges: pd.DataFrame) -> None:
    question, settings = analysis.question, analysis.settings
    if 0 < (untested := int(edges["t"].isna().sum())) < len(edges):
        section.warnings.append(
            f"{counted(untested, 'edge')} were not tested, as too few subjects have them."
        )
    if question.is_mean and not (settings.contrast or settings.slope) and edges["confirmed"].mean() > 0.5:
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
    arranged = figures.arrange(regions)
    within = f" of {analysis.settings.contrast}" if analysis.settings.contrast else ""
    within += " per unit of time" if analysis.settings.slope else ""
    effect = "the mean" if analysis.question.effect == "mean" else minus(analysis.question.effect)
    panels = {f"Mean Fisher's z{within}": mean_z, f"t of {effect}": t}
    caption = "Every edge in the whole sample. Dots below the diagonal pass the family-wise correction."
    data = edges[["seed", "target", "mean_z", "t", "confirmed"]]
    section.add_figure(figures.matrices_figure(panels, passed, arranged), "matrices", caption, data=data)
    return arranged


def _add_edges(section: Section, edges: pd.DataFrame, arranged: pd.DataFrame, name: str, which: str) -> None:
    if edges.empty:
        return
    drawn = strongest_first(edges).head(_MOST_DRAWN)
    opening = f"The {_MOST_DRAWN} strongest" if len(edges) > _MOST_DRAWN else "The"
    caption = f"{opening} {which}. Wider lines have a larger t."
    ends = arranged[arranged["region"].isin([*drawn["seed"], *drawn["target"]])]
    if ends["x"].notna().all():
        figure = figures.brain_figure(drawn, arranged)
    else:
        caption += " With MNI x, y and z in a `label_table`, they are drawn on a brain."
        figure = figures.ring_figure(drawn, arranged)
    section.add_figure(figure, name, caption, data=drawn[["seed", "target", "edge", "estimate", "t"]])


def _add_subjects(section: Section, analysis: Analysis, values: pd.DataFrame) -> None:
    panels = []
    for _, rows in list(values.set_index("subject").groupby(["seed", "target"], sort=False))[:_MOST_PLOTTED]:
        title = textwrap.fill(rows["edge"].iloc[0], 30, max_lines=3)
        panels.append(Panel(title, analysis.question, rows["z"], "Fisher's z", rows["baseline"]))
    who = f"The subjects of '{analysis.settings.splits[1]}'" if analysis.settings.splits else "The subjects"
    add_subjects(
        section, panels, "subjects", f"{who} at the edges with the smallest p, whether or not they pass."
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
    return edges.reindex(columns=list(headings)).dropna(axis=1, how="all").rename(columns=headings)
