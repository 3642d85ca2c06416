"""The section on seed maps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, p_value
from arcuate.groups.question import Question
from arcuate.images.nifti import read_volume
from arcuate.report import people
from arcuate.report.brain import Volume, slices
from arcuate.report.places import add_places, located
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.report.subjects import Panel, add_subjects
from arcuate.stages.connections.report.wording import text, where
from arcuate.tables.plain import read_sidecar

_MOST_MAPS, _CLUSTERS_PER_MAP = 16, 5
_ALPHA = 0.05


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
    for row in answered:
        own = clusters[clusters["file"] == row.file]
        section.ask(_question(row, questions[row.file]))
        section.findings.append(_finding(row, own))
        _add_map(section, row, own, folder, questions[row.file], background)
        _add_clusters(section, own)
    if others := [row for row in drawn if row not in answered]:
        section.ask("What does each seed's map look like?")
        for row in others:
            _add_map(
                section, row, clusters[clusters["file"] == row.file], folder, questions[row.file], background
            )
        _add_clusters(section, clusters[~clusters["file"].isin([row.file for row in answered])])
    section.add_text(
        "The pictures are cut at an uncorrected threshold, to show where to look. Only a cluster or a peak "
        "whose family-wise p passes is a finding, and that p allows for its own map only."
        + (f" In native space only subject {first_subject} is shown." if background else "")
        + (f" {_MOST_MAPS} of {len(table)} maps are drawn." if len(table) > _MOST_MAPS else "")
    )
    _add_fits(section, fits[fits["fit"] != "none"])
    section.methods = _methods(table, questions)
    return section


def _question(row: Any, question: Question) -> str:
    measure, plain = (
        f"coupling with {row.seed} in {where(row)}",
        f"What is coupled with {row.seed} in {where(row)}",
    )
    if text(row.minus):
        measure = f"coupling with {row.seed} less that with {row.minus} in {where(row)}"
        plain = f"Where do the maps of {row.seed} and {row.minus} differ in {where(row)}"
    elif " − " in where(row):
        plain = f"Where does coupling with {row.seed} change in {where(row)}"
    return people.asked(question, measure, plain)


def _add_clusters(section: Section, clusters: pd.DataFrame) -> None:
    if len(clusters):
        strongest = clusters.groupby("file", sort=False).head(_CLUSTERS_PER_MAP)
        names = [_title(row) for row in strongest.itertuples()]
        shown = strongest[
            [*"xyz", "label", "peak", "estimate", "p_corrected", "p_fdr", "voxels", "p_cluster"]
        ]
        if len(set(names)) > 1:
            shown.insert(0, "map", names)
        caption = (
            "The strongest clusters, with peaks in mm. The corrected p and the cluster p are family-wise."
        )
        add_places(section, shown, caption)


def _add_map(
    section: Section,
    row: Any,
    clusters: pd.DataFrame,
    folder: Path,
    question: Question,
    background: Volume | None,
) -> None:
    described, stem = read_sidecar(folder / row.file), row.file.removesuffix("_t.nii.gz")
    if clusters.empty:
        section.add_text(f"{_caption(row)} No cluster passes.")
    else:
        shown = clusters.sort_values("peak", ascending=False) if question.is_mean else clusters
        peaks = shown[["x", "y", "z"]].head(4).to_numpy().tolist()
        label = f"t({row.df:g})" if row.n > 1 else "z"
        figure = slices(read_volume(folder / row.thresholded_file), row.height, label, background, peaks)
        figure.suptitle(
            ("EXPLORATORY: " if row.exploratory else "") + _title(row), x=0.01, ha="left", fontsize=10
        )
        passed = f" {_passing(clusters).sum()} of {len(clusters)} pass a family-wise p < {_ALPHA:g}."
        section.add_figure(figure, stem, _caption(row) + (passed if row.n > 1 else ""))
    if values := described["PeakValues"]:
        values, baselines = (
            pd.Series(numbers, described["Subjects"]) for numbers in (values, described.get("PeakBaselines"))
        )
        panel = Panel("", question, values, "Slope" if row.method == "ppi" else "z", baselines)
        peak = located(clusters.iloc[0])
        caption = f"The subjects at the strongest peak, {peak}. Choosing it inflates the effect."
        add_subjects(section, [panel], f"{stem}_subjects", caption)
    people.add_people(section, f"seed_maps/{stem}", question, described["Subjects"])


def _passing(clusters: pd.DataFrame) -> pd.Series:
    """By the cluster's extent, or by its peak where no extent was tested."""
    return clusters["p_cluster"].fillna(clusters["p_corrected"]) < _ALPHA


def _finding(row: Any, clusters: pd.DataFrame) -> str:
    opening = (
        "Exploratory, not a test: " if row.exploratory else ""
    ) + f"In {row.n} subjects (split {row.split})"
    if (passed := clusters[_passing(clusters)]).empty:
        return f"{opening}, no cluster passes a family-wise p < {_ALPHA:g}."
    best = passed.iloc[0]
    of, p = ("peak", best["p_corrected"]) if np.isnan(best["p_cluster"]) else ("cluster", best["p_cluster"])
    return (
        f"{opening}, the map has {counted(len(passed), 'cluster')} with a family-wise p < {_ALPHA:g}. The "
        f"strongest has its peak {located(best)}, with an effect of {cell(best['estimate'])} "
        f"(t({row.df:.0f}) = {cell(best['peak'])}; {best['voxels']} voxels, {of} {p_value(p)})."
    )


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
