"""The report's section on one PET map: a contrast, a seed correlation or a conjunction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import cell, listed, p_value
from arcuate.groups.question import Question
from arcuate.images.nifti import Image
from arcuate.report import brain, people
from arcuate.report.places import add_places, anatomical_name, located, point
from arcuate.report.section import Section
from arcuate.report.sizes import evidence, minus
from arcuate.stages.activation.pet.report.means import (
    THOSE_SCANNED,
    adjustment_words,
    means_figure,
)
from arcuate.stages.activation.pet.report.scatter import global_flow_figure, seed_figure
from arcuate.stages.activation.pet.subjects import OverSubjects, given_flow
from arcuate.stages.activation.report.findings import ALPHA, add_subjects_figure
from arcuate.stages.activation.settings import Activation

_SHOWN = (
    "label",
    *"xyz",
    "r",
    "t",
    "f",
    "effect",
    "low",
    "high",
    "p",
    "p_corrected",
    "p_fdr",
    "p_f_corrected",
    "cluster_voxels",
    "p_cluster",
)


@dataclass(frozen=True)
class MapResults:
    name: str
    settings: Activation
    images: Mapping[str, Image]
    sidecars: Mapping[str, Mapping[str, Any]]
    tables: Mapping[str, pd.DataFrame]
    over: OverSubjects | None
    fixed_effects: bool
    in_mni: bool

    def picture(self, image: str) -> Figure:
        threshold, label = self.sidecars[image]["Threshold"], image.replace("f", "F")
        if self.in_mni:
            return brain.glass_brain(self.images[image], threshold, label)
        return brain.slices(self.images[image], threshold, label, background=self.images["mask"])

    def section(self, question: str, methods: str) -> Section:
        section = Section(f"PET: {self.name}", methods=methods)
        section.ask(question)
        points = self.tables["points"]
        if missed := points.loc[points["t"].isna(), "point"].tolist():
            section.warnings.append(
                f"{self.name} has no value at {listed(missed)}, outside the analysed grey matter."
            )
        return section

    def say(self, section: Section, finding: str) -> None:
        section.findings.append(f"{finding} {THOSE_SCANNED}" if self.fixed_effects else finding)


def _add_peaks(section: Section, peaks: pd.DataFrame, caption: str, folded: bool = False) -> None:
    if len(peaks):
        left_out = {"f", "p_f_corrected"} if "t" in peaks else set()
        shown = [name for name in _SHOWN if name in peaks and name not in left_out]
        add_places(section, peaks[shown], caption, folded)


def contrast_section(results: MapResults, describe_model: bool) -> Section:
    settings, tables = results.settings, results.tables
    contrast, question = minus(settings.contrast), results.over.question if results.over else Question()
    section = results.section(
        people.asked(question, f"the flow of {contrast}", f"Where does flow change in {contrast}"),
        _contrast_methods(results, describe_model),
    )
    results.say(section, _contrast_finding(results))
    section.add_figure(
        results.picture("t"),
        "t_map",
        f"SPM{{t}} of {contrast}: increases (warm) and decreases (cool) at "
        f"p < {settings.peaks.p:g}, one-tailed and uncorrected.",
    )
    _add_peaks(
        section, tables["peaks"], "Peaks, in mm. The corrected p allows for all voxels and both directions."
    )
    if results.over:
        _add_subjects(section, results, results.over)
    _add_omnibus(section, results, describe_model)
    _add_means(section, results)
    if len(others := tables["contrasts"]):
        caption = "How this contrast relates to the others. Correlated contrasts are not separate evidence."
        section.add_table(others, caption, folded=True)
    if describe_model:
        _add_model(section, results)
    return section


def _contrast_finding(results: MapResults) -> str:
    """Only a corrected peak has a place.

    Fixed effects also have the paper's test, the count of voxels, which shows an effect but not where it is.
    """
    settings, omnibus = results.settings, results.tables["omnibus"].set_index("test")
    peaks = results.tables["peaks"]
    supported: list[str] = []
    for side, sign in (("increase", 1), ("decrease", -1)):
        passed = peaks[(sign * peaks["t"] > 0) & (peaks["p_corrected"] <= ALPHA)]
        if len(passed):
            peak = passed.iloc[0]
            per_unit = f" per unit of {settings.predictor}" if settings.predictor else ""
            scale = "" if supported else f" at a global flow of {settings.global_flow:g}"
            size = f"{cell(peak['effect'])}{per_unit}{scale}"
            supported.append(f"its strongest {side} {located(peak)}, of {size} ({evidence(peak)})")
        elif results.fixed_effects and (p := min(2 * omnibus["p_calibrated"][side], 1)) <= ALPHA:
            supported.append(
                f"{side}s in {omnibus['observed'][side]} voxels where chance gives "
                f"{omnibus['expected'][side]:.0f} (two-sided permutation {p_value(p)}), though no one peak "
                "survives correction"
            )
    tested = "The contrast"
    if results.over:
        question = results.over.question
        asked = f" ({question.effect})" if settings.groups or settings.predictor else ""
        tested += f"{asked}, across {len(results.sidecars['t']['Subjects'])} subjects,"
    else:
        tested += f" over {len(results.tables['scans'])} scans"
    if not supported:
        return f"{tested} has no peak that survives correction."
    return f"{tested} has {'. It has '.join(supported)}."


def _add_subjects(section: Section, results: MapResults, over: OverSubjects) -> None:
    table, subjects, question = results.tables["subjects"], results.sidecars["t"]["Subjects"], over.question
    if "scaled_flow" in table and len(table):
        question = given_flow(over, subjects, table["scaled_flow"].head(len(subjects)).to_numpy())
    values = {str(name): rows.set_index("subject") for name, rows in table.groupby("point", sort=False)}
    where = "at these points. Choosing the strongest voxels exaggerates their effects."
    add_subjects_figure(section, results.name, question, values, "Flow", where)
    lost = {subject: "its scans are censored or blank" for subject in over.weights if subject not in subjects}
    people.add_people(section, f"activation/{results.name}", question, subjects, lost)


def _add_omnibus(section: Section, results: MapResults, with_f: bool) -> None:
    omnibus = results.tables["omnibus"]
    omnibus = omnibus if with_f else omnibus[omnibus["test"] != "conditions"]
    section.add_table(
        omnibus.drop(columns=["df", "voxels", "threshold_corrected"]),
        f"Omnibus tests over {omnibus['voxels'].iloc[0]:,} voxels. The 1991 "
        "chi-square (nominal p) takes voxels as independent and rejects too often: "
        "rely on the calibrated p, from permutations. A row for conditions takes subjects as fixed effects.",
    )
    misleading = omnibus[(omnibus["p_nominal"] <= ALPHA) & (omnibus["p_calibrated"] > ALPHA)]
    if len(misleading):
        section.add_text(
            f"Significant by the chi-square but not by permutation: {listed(misleading['test'])}."
        )


def _add_means(section: Section, results: MapResults) -> None:
    points, means = results.tables["points"].dropna(subset="t"), results.tables["means"]
    if means["mean"].isna().all():
        return
    named = points[points["point"].isin(results.settings.means_at)]
    caveat = "" if len(named) else " Choosing the strongest voxels exaggerates their differences."
    titles = {}
    for _, row in (named if len(named) else points).iterrows():
        df = f"{row['df_conditions']:.0f}, {means['df'].iloc[0]}"
        of_f = f"\nF({df}) = {cell(row['f'])}, {p_value(row['p_f'])}" if pd.notna(row["p_f"]) else ""
        titles[row["point"]] = f"{row['point']} {point(row)}\n{anatomical_name(row)}".strip() + of_f
    section.add_figure(
        means_figure(means, results.tables["adjusted"], titles, results.settings.global_flow),
        "adjusted_means",
        "Adjusted condition means with 95% intervals; grey dots are single scans. The intervals and any F "
        f"are uncorrected, and take subjects as fixed effects.{caveat}",
    )


def _add_model(section: Section, results: MapResults) -> None:
    if results.sidecars["f"]["DegreesOfFreedom"][0] > 1 and results.sidecars["f"]["Threshold"]:
        caption = (
            "The omnibus F: where any conditions differ in these subjects, at "
            f"p < {results.settings.peaks.p:g}, uncorrected."
        )
        section.add_figure(results.picture("f"), "f_map", caption)
        _add_peaks(section, results.tables["f_peaks"], "Peaks of the omnibus F.", folded=True)
    section.add_figure(
        global_flow_figure(results.tables["scans"]),
        "global_flow",
        "The global flow of each scan, as a share of its subject's mean. If it differs between conditions, "
        "removing it also removes some of their effect, and can create changes of the opposite sign.",
    )


def _model_methods(results: MapResults) -> str:
    return (
        "A scan's global flow was the mean of its voxels above an eighth of the image mean. Voxels above "
        f"{results.settings.grey_matter:g} of it in every scan were analysed. "
        f"{adjustment_words(results.settings)}"
    )


def _contrast_methods(results: MapResults, describe_model: bool) -> str:
    settings = results.settings
    model = f"{_model_methods(results)} " if describe_model else ""
    if results.over:
        return (
            f"{model}The contrast {settings.contrast} gave one value for each subject. "
            f"{people.model_sentence(results.over.question)} Peaks, clusters and the count of voxels at "
            f"p < {settings.peaks.p:g} were compared with {len(results.tables['null']):,} sign flips "
            "(Nichols 2002)."
        )
    return (
        f"{model}The contrast {settings.contrast} was tested in {len(results.tables['scans'])} scans as "
        f"fixed effects, with {results.sidecars['t']['DegreesOfFreedom']} degrees of freedom. Peaks and the "
        "count of voxels at "
        f"p < {settings.peaks.p:g} were compared with {settings.permutations:,} permutations, within subject "
        "where subjects had several scans (Friston 1991; Smith's method, Winkler et al. 2014)."
    )


def correlation_section(results: MapResults) -> Section:
    correlation, peaks = results.settings.correlation, results.tables["peaks"]
    assert correlation is not None
    seed = point(pd.Series(correlation.seed, list("xyz")))
    count = results.sidecars["t"]["DegreesOfFreedom"] + 2
    extent = f"within {correlation.radius:g} mm of" if correlation.radius else "at"
    section = results.section(
        f"Where does flow follow that at {seed} over the conditions?",
        f"{_model_methods(results)} Each voxel's {count} adjusted condition means were correlated with those "
        f"{extent} {seed} mm (Friston 1991).",
    )
    t, threshold = results.images["t"].data, results.sidecars["t"]["Threshold"]
    share = (t < -threshold).sum() / (results.images["mask"].data > 0).sum()
    largest = ""
    if len(negative := peaks[peaks["t"] < 0]):
        peak = negative.sort_values("cluster_voxels", ascending=False, kind="stable").iloc[0]
        largest = (
            f" The largest such area has {peak['cluster_voxels']} voxels and peaks {located(peak)}, "
            f"r = {cell(peak['r'])}."
        )
    results.say(
        section,
        f"Over {count} condition means, {share:.1%} of voxels correlate negatively with {seed} at "
        f"p < {correlation.p:g}.{largest} No p is corrected for the search, so the map is descriptive.",
    )
    section.add_figure(
        results.picture("r"),
        "r_map",
        f"SPM{{r}} with {seed}, at p < {correlation.p:g}, one-tailed and uncorrected: {correlation.p:.1%} of "
        "unrelated voxels pass in each direction. Regions that respond to the same tasks correlate whether "
        "or not they are connected.",
    )
    if len(points := results.tables["points"].dropna(subset="t")):
        caption = "Adjusted condition means at each point against the seed's."
        section.add_figure(seed_figure(results.tables["means"], points), "seed_means", caption)
    _add_peaks(section, peaks, "Peaks of the correlation, in mm.", folded=True)
    return section


def conjunction_section(results: MapResults) -> Section:
    settings, peaks = results.settings, results.tables["peaks"]
    terms = settings.conjunction or []
    words = listed(
        f"down in {term[1:].strip()}" if term.startswith("-") else f"up in {term}" for term in terms
    )
    section = results.section(
        f"Where is flow {words}?",
        f"The conjunction ({words}) took the smallest t and the largest p of its "
        "contrasts (Nichols et al. 2005).",
    )
    finding = f"No region is {words} at a corrected p up to {ALPHA}."
    if len(passed := peaks[peaks["p_corrected"] <= ALPHA]):
        peak, count = passed.iloc[0], passed["cluster"].nunique()
        finding = (
            f"Flow is {words} in {count} {'area' if count == 1 else 'areas'}, most "
            f"clearly {located(peak)}: "
            f"smallest t = {cell(peak['t'])}, corrected {p_value(peak['p_corrected'])}."
        )
    results.say(section, finding)
    data, affine = results.images["t"]
    positive = replace(results, images={**results.images, "t": Image(data.clip(0), affine)})
    caption = f"Voxels that are {words}, each at p < {settings.peaks.p:g}, uncorrected."
    section.add_figure(positive.picture("t"), "conjunction", caption)
    _add_peaks(section, peaks, "Peaks of the smallest t, in mm.")
    return section
