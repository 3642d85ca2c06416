"""The section on seed maps."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import counted, p_value
from arcuate.groups.question import Question
from arcuate.images.nifti import read_volume
from arcuate.report import people
from arcuate.report.brain import Volume
from arcuate.report.maps import MapAnswer, MapPictures, across, add_peaks
from arcuate.report.places import located
from arcuate.report.section import Section
from arcuate.report.sizes import minus, why_df
from arcuate.report.subjects import Panel, add_subjects
from arcuate.stages.connections.analyses import SLOPE
from arcuate.stages.connections.report.wording import text, where
from arcuate.tables.plain import read_sidecar

_MOST_MAPS, _CLUSTERS_PER_MAP = 16, 5
_ALPHA = 0.05
_AS_PEAKS = {"peak": "t", "estimate": "effect", "voxels": "cluster_voxels"}
"""The columns of clusters.tsv, as the tables of other maps name them."""


def maps_section(
    table: pd.DataFrame,
    folder: Path,
    clusters: pd.DataFrame,
    fits: pd.DataFrame,
    questions: Mapping[str, Question],
    declared: set[str],
    background: Volume | None,
    first_subject: str,
) -> Section:
    """`questions` go by a map's file, as do the differences that `seed_maps` `declared`.

    `background` is set in native space.
    """
    section = Section("Seed maps")
    drawn = sorted(table.itertuples(), key=lambda row: row.file not in declared)[:_MOST_MAPS]
    answered = [row for row in drawn if row.file in declared and row.n > 1]
    clusters = clusters.drop(columns="effect").rename(columns=_AS_PEAKS)
    for row in answered:
        of_map = clusters[clusters["file"] == row.file]
        section.ask(_question(row, questions[row.file]))
        finding, named = _finding(row, of_map, questions[row.file], read_sidecar(folder / row.file))
        section.findings.append(finding)
        _add_map(section, row, of_map, folder, questions[row.file], background, named)
        _add_clusters(section, of_map, table)
    if others := [row for row in drawn if row not in answered]:
        section.ask("What does each seed's map look like?")
        for row in others:
            of_map = clusters[clusters["file"] == row.file]
            _add_map(section, row, of_map, folder, questions[row.file], background)
        _add_clusters(section, clusters[~clusters["file"].isin([row.file for row in answered])], table)
    section.add_text(
        "The pictures are cut at an uncorrected threshold, to show where to look. Only a cluster or a peak "
        "whose family-wise p passes is a finding, and that p allows for its own map only."
        + (f" In native space only subject {first_subject} is shown." if background else "")
        + (f" {_MOST_MAPS} of {len(table)} maps are drawn." if len(table) > _MOST_MAPS else "")
    )
    _add_fits(section, fits[fits["fit"] != "none"])
    section.methods = _methods(table, questions)
    return section


def _measure(row: Any) -> str:
    second = f" less that with {row.minus}" if text(row.minus) else ""
    return f"coupling with {row.seed}{second} in {where(row)}"


def _question(row: Any, question: Question) -> str:
    plain = f"What is coupled with {row.seed} in {where(row)}"
    if text(row.minus):
        plain = f"Where do the maps of {row.seed} and {row.minus} differ in {where(row)}"
    elif _is_change(row):
        plain = f"Where does coupling with {row.seed} change in {where(row)}"
    return people.asked(question, _measure(row), plain)


def _is_change(row: Any) -> bool:
    return " − " in where(row) or text(row.session) == SLOPE


def _add_clusters(section: Section, clusters: pd.DataFrame, maps: pd.DataFrame) -> None:
    strongest = clusters.groupby("file", sort=False).head(_CLUSTERS_PER_MAP)
    if strongest["file"].nunique() > 1:
        strongest = strongest.assign(
            map=strongest["file"].map({row.file: _title(row) for row in maps.itertuples()})
        )
    caption = "The strongest clusters, with peaks in mm. The corrected p and the cluster p are family-wise."
    add_peaks(section, strongest, caption, {"t": "peak", "effect": "estimate"})


def _add_map(
    section: Section,
    row: Any,
    clusters: pd.DataFrame,
    folder: Path,
    question: Question,
    background: Volume | None,
    named: pd.Series | None = None,
) -> None:
    described, stem = read_sidecar(folder / row.file), row.file.removesuffix("_t.nii.gz")
    if clusters.empty:
        section.add_text(f"{_caption(row)} No cluster passes.")
    else:
        peaks = clusters.sort_values("t", ascending=False) if question.is_mean else clusters
        label = f"t({row.df:g})" if row.n > 1 else "z"
        pictures = MapPictures(
            read_volume(folder / row.file), row.height, label, peaks, background, row.min_cluster, named=named
        )
        caption = _caption(row)
        if row.n > 1:
            passed = f"{_passing(clusters).sum()} of {len(clusters)} pass a family-wise p < {_ALPHA:g}"
            caption += f" {passed}{why_df(row.df, row.n)}."
        pictures.add(
            section, caption, slices=stem, title=("EXPLORATORY: " if row.exploratory else "") + _title(row)
        )
    if values := described["PeakValues"]:
        values, baselines = (
            pd.Series(numbers, described["Subjects"]) for numbers in (values, described.get("PeakBaselines"))
        )
        panel = Panel("", question, values, "Slope" if row.method == "ppi" else "z", baselines)
        peak = located(clusters.iloc[0])
        caption = f"The subjects at the strongest peak, {peak}. Choosing it inflates the effect."
        add_subjects(section, [panel], f"{stem}_subjects", caption)
    people.add_people(section, f"seed_maps/{stem}" if row.n > 1 else "", question, described["Subjects"])


def _deciding_p(clusters: pd.DataFrame) -> pd.Series:
    """That of the cluster's extent, or of its peak where no extent was tested."""
    return clusters["p_cluster"].fillna(clusters["p_corrected"])


def _passing(clusters: pd.DataFrame) -> pd.Series:
    return _deciding_p(clusters) < _ALPHA


def _finding(
    row: Any, clusters: pd.DataFrame, question: Question, described: Mapping[str, Any]
) -> tuple[str, pd.Series | None]:
    """The answer, and the peak that it names."""
    times = question.times if text(row.session) == SLOPE else {}
    answer = MapAnswer(
        whose=across(row.n) + ("" if row.split == "all" else f" (split {row.split})"),
        measure=f"the {_measure(row)}" + ("," if text(row.session) else ""),
        units="as a PPI slope" if row.method == "ppi" else "in z",
        question=replace(question, exploratory=row.exploratory, times=times),
        n=row.n,
    )
    low, high = np.reshape(described["PeakIntervals"], (-1, 2)).T
    clusters = clusters.assign(low=low, high=high, df=row.df)
    if (passed := clusters[_passing(clusters)]).empty:
        deciding = clusters.assign(p_corrected=_deciding_p(clusters))
        return answer.nothing_passed(deciding, described, "cluster"), None
    peak = passed.iloc[0]
    extent = "" if np.isnan(peak["p_cluster"]) else f" (cluster {p_value(peak['p_cluster'])})"
    is_plain = question.is_mean and not (text(row.minus) or _is_change(row))
    return (
        f"{answer.strongest(peak)} Its cluster has {counted(peak['cluster_voxels'], 'voxel')}{extent}. "
        f"The map has {counted(len(passed), 'cluster')} with a family-wise p < {_ALPHA:g}."
        + (" The seed's own voxels correlate with it by construction." if is_plain else "")
    ), peak


def _title(row: Any) -> str:
    second = f" − {row.minus}" if text(row.minus) else ""
    given = f" given {row.partial}" if text(row.partial) else ""
    effect = "" if row.effect == "mean" else f", {minus(row.effect)}"
    return f"{row.seed}{second}{given} in {where(row)}{effect} (split {row.split})"


def _caption(row: Any) -> str:
    measure = "PPI slope" if row.method == "ppi" else "correlation"
    what = f"The {measure} with {row.seed}"
    if text(row.minus):
        what = f"Stronger {measure} with {row.seed} (warm) or with {row.minus} (cold)"
    effect = "" if row.effect == "mean" else f", effect of {minus(row.effect)}"
    given = f", adjusted for {row.covariates}" if text(row.covariates) else ""
    who = counted(row.n, "subject") if row.n > 1 else "one person only"
    return (
        f"{what} in {where(row)}{effect}{given}, split {row.split}, {who}; p < {row.p:g} uncorrected, "
        f"clusters of {row.min_cluster} or more voxels."
        + (" Exploratory: these data also selected a seed." if row.exploratory else "")
    )


def _methods(table: pd.DataFrame, questions: Mapping[str, Question]) -> str:
    pooled = table.loc[table["n"] > 1, "file"]
    models = dict.fromkeys(people.model_sentence(questions[file]) for file in pooled)
    corrections = (
        "Family-wise p values of peaks and of cluster extents came from sign flips of the subjects, and "
        "false discovery rates from the method of Benjamini and Hochberg (1995)."
    )
    opening = "Maps were tested at each voxel that all subjects have, and drawn at an uncorrected p."
    return " ".join([opening, *models, corrections if models else ""]).strip()


def _add_fits(section: Section, fits: pd.DataFrame) -> None:
    if fits.empty:
        return
    fitted = fits[fits["fit"] == "gaussian"]
    section.add_text(
        f"A Gaussian was fitted to the histogram of {len(fitted)} of {len(fits)} subjects' maps; its χ² "
        f"probability exceeds 0.05 in {(fitted['fit_p'] > 0.05).sum()}."
        + (" The others were standardised by their median and MAD." if len(fitted) < len(fits) else "")
    )
    section.add_table(fits.drop(columns="file"), "The standardisation of each subject's maps.", folded=True)
