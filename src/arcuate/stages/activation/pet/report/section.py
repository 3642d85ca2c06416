"""The report's section on one PET map: a contrast, a seed correlation or a conjunction."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value
from arcuate.groups.maps import strongest_first
from arcuate.groups.question import Question
from arcuate.images.nifti import Image
from arcuate.report import people
from arcuate.report.maps import MapAnswer, MapPictures, across, add_peaks
from arcuate.report.places import anatomical_name, located, point
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.stages.activation.pet.report.means import (
    THOSE_SCANNED,
    adjustment_words,
    means_figure,
)
from arcuate.stages.activation.pet.report.scatter import global_flow_figure, seed_figure
from arcuate.stages.activation.pet.subjects import OverSubjects, given_flow
from arcuate.stages.activation.report.findings import ALPHA, add_subjects_figure
from arcuate.stages.activation.settings import Activation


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

    def pictures(self, image: str, named: pd.Series | None = None) -> MapPictures:
        """Of `t`, `r` or `f`. In native space, the mask stands in for the anatomy."""
        return MapPictures(
            self.images[image],
            self.sidecars[image]["Threshold"],
            image.replace("f", "F"),
            self.tables["f_peaks" if image == "f" else "peaks"],
            background=None if self.in_mni else self.images["mask"],
            signs=(1,) if self.settings.conjunction else (1, -1),
            named=named,
        )

    def section(self, question: str, methods: str) -> Section:
        section = Section(f"PET: {self.name}", methods=methods)
        section.ask(question)
        points = self.tables["points"]
        if missed := points.loc[points["t"].isna(), "point"].tolist():
            section.warnings.append(
                f"{self.name} has no value at {listed(missed)}, outside the analysed grey matter."
            )
        return section

    def say(self, section: Section, answer: str, *details: str) -> None:
        section.findings += [f"{answer} {THOSE_SCANNED}" if self.fixed_effects else answer, *details]


def _add_peaks(section: Section, results: MapResults, caption: str) -> None:
    peaks = results.tables["peaks"].drop(columns=["map", "f", "p_f_corrected"], errors="ignore")
    add_peaks(section, peaks, caption)


def contrast_section(results: MapResults, describe_model: bool) -> Section:
    settings, tables = results.settings, results.tables
    contrast, question = minus(settings.contrast), results.over.question if results.over else Question()
    section = results.section(
        people.asked(question, f"the flow of {contrast}", f"Where does flow change in {contrast}"),
        _contrast_methods(results, describe_model),
    )
    passed = strongest_first(tables["peaks"][tables["peaks"]["p_corrected"] <= ALPHA])
    results.say(section, *_contrast_findings(results, question, passed))
    caption = (
        f"SPM{{t}} of {contrast}: increases (warm) and decreases (cool) at p < {settings.peaks.p:g}, "
        "one-tailed and uncorrected."
    )
    results.pictures("t", passed.iloc[0] if len(passed) else None).add(section, caption, glass="t_map")
    _add_peaks(section, results, "Peaks, in mm. The corrected p allows for all voxels and both directions.")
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


def _contrast_findings(results: MapResults, question: Question, passed: pd.DataFrame) -> list[str]:
    """Only a peak that `passed` correction has a place. The strongest of each sign is named."""
    settings, described = results.settings, results.sidecars["t"]
    subjects, scans = len(described["Subjects"]), len(results.tables["scans"])
    answer = MapAnswer(
        whose=across(subjects) if results.over else f"Over {scans} scans of {counted(subjects, 'subject')}",
        measure=f"the change of flow in {minus(settings.contrast)}",
        units=f"at a global flow of {settings.global_flow:g}",
        question=question,
        n=subjects if results.over else 0,
    )
    excesses = [] if results.over else _excesses(results.tables["omnibus"], passed)
    if passed.empty and not excesses:
        return [answer.nothing_passed(results.tables["peaks"], described)]
    if passed.empty:
        return [f"{answer.opening} shows {listed(excesses)}, though no one peak survives correction."]
    top, *opposite = (peak for _, peak in passed.groupby(passed["t"] > 0).head(1).iterrows())
    of_scans = "" if results.over else " The degrees of freedom count scans, not people."
    findings = [answer.strongest(top) + of_scans]
    for peak in opposite:
        side = "increase" if peak["t"] > 0 else "decrease"
        findings.append(
            f"The strongest {side} is {located(peak)}: {answer.size(peak)}. {answer.test_at(peak)}"
        )
    findings += [f"There are also {excess}, though no such peak survives correction." for excess in excesses]
    return findings


def _excesses(omnibus: pd.DataFrame, passed: pd.DataFrame) -> list[str]:
    """The paper's test, for a direction in which no peak passed. It shows an effect, but not where it is."""
    excesses = []
    for side, sign in (("increase", 1), ("decrease", -1)):
        test = omnibus.set_index("test").loc[side]
        if (p := min(2 * test["p_calibrated"], 1)) <= ALPHA and not (sign * passed["t"] > 0).any():
            excesses.append(
                f"{side}s in {test['observed']:.0f} voxels where chance gives {test['expected']:.0f} "
                f"(two-sided permutation {p_value(p)})"
            )
    return excesses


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
        results.pictures("f").add(section, caption, glass="f_map")
        add_peaks(section, results.tables["f_peaks"], "Peaks of the omnibus F.", folded=True)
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
    largest, peak = "", None
    if len(negative := peaks[peaks["t"] < 0]):
        peak = negative.sort_values("cluster_voxels", ascending=False, kind="stable").iloc[0]
        largest = (
            f" The largest such area has {peak['cluster_voxels']} voxels and peaks {located(peak)}, "
            f"r = {cell(peak['r'])}."
        )
    results.say(
        section,
        f"Over {count} condition means, {share:.1%} of voxels correlate negatively with {seed} at an "
        f"uncorrected p < {correlation.p:g}.{largest} No p is corrected for the search, so the map is "
        "descriptive.",
    )
    caption = (
        f"SPM{{r}} with {seed}, at p < {correlation.p:g}, one-tailed and uncorrected: {correlation.p:.1%} of "
        "unrelated voxels pass in each direction. Regions that respond to the same tasks correlate whether "
        "or not they are connected."
    )
    results.pictures("r", peak).add(section, caption, glass="r_map")
    if len(points := results.tables["points"].dropna(subset="t")):
        caption = "Adjusted condition means at each point against the seed's."
        section.add_figure(seed_figure(results.tables["means"], points), "seed_means", caption)
    # At the seed itself r is 1, and t has no finite value.
    shown = peaks.drop(columns=["map", "t", "f", "p_f_corrected"], errors="ignore")
    add_peaks(section, shown, "Peaks of the correlation, in mm.", folded=True)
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
    finding, peak = f"No region is {words} at a corrected p up to {ALPHA}.", None
    if len(passed := peaks[peaks["p_corrected"] <= ALPHA]):
        peak, count = passed.iloc[0], passed["cluster"].nunique()
        finding = (
            f"Flow is {words} in {counted(count, 'area')}, most "
            f"clearly {located(peak)}: "
            f"smallest t = {cell(peak['t'])}, corrected {p_value(peak['p_corrected'])}."
        )
    results.say(section, finding)
    caption = f"Voxels that are {words}, each at p < {settings.peaks.p:g}, uncorrected."
    results.pictures("t", peak).add(section, caption, glass="conjunction")
    _add_peaks(section, results, "Peaks of the smallest t, in mm.")
    return section
