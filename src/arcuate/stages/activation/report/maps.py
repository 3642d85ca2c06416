"""Activation maps of fMRI: where the peaks are, how sure they are, and pictures of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.stats import t_threshold
from arcuate.core.words import cell, counted
from arcuate.groups.question import Question
from arcuate.images.maps import companion
from arcuate.images.nifti import read_volume
from arcuate.images.peaks import label_clusters
from arcuate.report import brain
from arcuate.report.people import add_people
from arcuate.report.places import add_places, located, panel_title
from arcuate.report.section import Section
from arcuate.report.sizes import evidence, nearest_miss, ruled_out
from arcuate.stages.activation.report import findings
from arcuate.stages.activation.report.findings import ALPHA
from arcuate.stages.activation.report.methods import add_methods, map_methods
from arcuate.stages.activation.settings import UNITS, Activation
from arcuate.stages.activation.tables import GROUP
from arcuate.tables.plain import read_sidecar
from arcuate.tables.results import read_result

_MOST_SUBJECTS, _MOST_ROWS = 3, 10
_SHOWN = (
    "map",
    "label",
    *"xyz",
    "t",
    "effect",
    "low",
    "high",
    "p_corrected",
    "p_fdr",
    "cluster_voxels",
    "p_cluster",
)


def maps_section(
    maps: Mapping[str, Path],
    settings: Mapping[str, Activation],
    questions: Mapping[str, Question],
    backgrounds: Mapping[str, Path],
    subject_maps: Mapping[str, Mapping[str, Path]],
) -> Section:
    """In native space, `backgrounds` holds a run of each subject. In MNI space it is empty."""
    section, methods, native = Section("Activation"), {}, bool(backgrounds)
    for position, (name, file) in enumerate(maps.items()):
        entry, question, described = settings[name], questions.get(name, Question()), read_sidecar(file)
        title, subjects = findings.entry_title(name, entry, question), described["Subjects"]
        peaks = read_result(file.with_name("peaks.tsv"), text=["map"])
        group, own = peaks[peaks["map"] == GROUP], peaks[peaks["map"] != GROUP]
        one_sided = described.get("Tails") == 1
        section.ask(findings.entry_question(name, entry, question, "Where does the brain respond", one_sided))
        if described["Voxels"]:
            section.findings.append(_finding(group, described, entry))
            _add_warnings(section, name, described)
            background = brain.mean_image(backgrounds[subjects[0]]) if native else None
            _add_map(section, name, title, file, group, entry, background)
            if position == 0 and len(group) and 1 not in (volume := read_volume(file)).data.shape:
                page = brain.viewer(volume, described["Threshold"], background)
                section.add_viewer(page, f"{title}. Click or drag to move through the map.")
            if len(subjects) > 1 and not entry.conjunction:
                _add_effects(section, name, entry, question, read_result(file.with_name("subjects.tsv")))
        elif native and subjects and not entry.conjunction:
            section.findings.append(_native_finding(own, len(subjects), entry))
            for subject in subjects[:_MOST_SUBJECTS]:
                _add_subject(section, name, subject, subject_maps[name][subject], entry, backgrounds[subject])
        else:
            section.findings.append("There is no map of the group.")
            if not (native and subjects):
                cause = "too few subjects are left, or they share no voxel"
                section.warnings.append(f"The map '{name}' is empty: {cause}.")
        if len(own):
            strongest = _shown(own.drop_duplicates("map"), entry).rename(columns={"map": "subject"})
            add_places(section, strongest, f"{title}: each subject's highest peak.", folded=not native)
        add_people(section, f"activation/{name}", question, subjects, described.get("LeftOut"))
        methods[name] = map_methods(entry, question, described)
    add_methods(section, methods)
    return section


def _native_finding(own: pd.DataFrame, subjects: int, settings: Activation) -> str:
    if settings.method == "blocks":
        return f"Each of {subjects} subjects has a map in native space."
    passed = own.loc[own["p_corrected"] <= ALPHA, "map"].nunique()
    return f"A peak survives correction at {ALPHA} in {passed} of {subjects} subjects, each tested alone."


def _finding(peaks: pd.DataFrame, described: Mapping[str, Any], settings: Activation) -> str:
    subjects = len(described["Subjects"])
    whose = findings.whose(subjects)
    if len(peaks) and peaks["p_corrected"].isna().all():
        return f"A mean of runs' t maps has no p value, so nothing was tested {whose}."
    passed = peaks[peaks["p_corrected"] <= ALPHA]
    if passed.empty:
        low, high = described.get("Bounds", [np.nan, np.nan])
        bound = ruled_out(low, high, UNITS["percent" if settings.contrast else "data"])
        return f"No peak survives correction for the whole map, {whose}.{nearest_miss(peaks)}{bound}"
    top = passed.iloc[0]
    count = (
        f"At least {len(passed)} peaks"
        if len(passed) == settings.peaks.most
        else counted(len(passed), "peak")
    )
    size = ""
    if pd.notna(top["effect"]):
        size = f"{cell(top['effect'])}% signal change" if settings.contrast else cell(top["effect"])
        size = f", with an effect of {size}" + (
            f" per unit of {settings.predictor}" if settings.predictor else ""
        )
    return (
        f"{count} passed correction for the whole map, {whose}. The strongest is {located(top)}{size} "
        f"({evidence(top, subjects)})."
    )


def _add_warnings(section: Section, name: str, described: Mapping[str, Any]) -> None:
    if described.get("Permutations"):
        findings.warn_if_few(section, name, described["Permutations"], described.get("Tails", 1))
    if (share := described["Voxels"] / described.get("TypicalVoxels", 1)) < 0.7:
        section.warnings.append(
            f"The map '{name}' covers only {share:.0%} of a typical subject's brain, as it needs data from "
            "every subject. Look for small masks under quality control."
        )


def _add_effects(
    section: Section, name: str, settings: Activation, question: Question, at_peaks: pd.DataFrame
) -> None:
    values = {
        panel_title(rows.iloc[0]): rows.set_index("subject")
        for _, rows in at_peaks.groupby(["x", "y", "z"], sort=False)
    }
    where = "at the strongest peaks. Choosing them exaggerates their effects."
    label = "Signal change (%)" if settings.contrast else "Value of the map"
    findings.add_subjects_figure(section, name, question, values, label, where)


def _add_map(
    section: Section,
    name: str,
    title: str,
    file: Path,
    peaks: pd.DataFrame,
    settings: Activation,
    background: brain.Volume | None,
) -> None:
    (t, affine), described = read_volume(file), read_sidecar(file)
    threshold, sides = described["Threshold"], "two" if described.get("Tails") == 2 else "one"
    # The smallest t says nothing of joint decreases, so a conjunction shows its positive side only.
    signs = (1,) if settings.conjunction else (1, -1)
    large = sum(label_clusters(sign * t > threshold, settings.peaks.cluster) for sign in signs)
    shown = (t * (large > 0), affine)
    label = "smallest t" if settings.conjunction else "t"
    caption = f"{title}, beyond t = {threshold:.2f}"
    if companion(file, "p").exists():
        caption += f" ({sides}-sided p < {settings.peaks.p:g}, uncorrected)"
    caption += f", in clusters of {settings.peaks.cluster} or more." if settings.peaks.cluster > 1 else "."
    if not shown[0].any():
        return
    if background is None:
        section.add_figure(brain.glass_brain(shown, threshold, label), f"{name}_glass", caption)
    through = peaks.drop_duplicates("cluster")[["x", "y", "z"]].head(3).to_numpy()
    caption = caption if background else "The same map, on axial slices of the template."
    section.add_figure(brain.slices(shown, threshold, label, background, through), f"{name}_slices", caption)
    if len(peaks):
        table = _shown(peaks, settings).drop(columns="map")
        add_places(section, table.head(_MOST_ROWS), f"{title}: the strongest peaks, in mm.")


def _add_subject(
    section: Section, name: str, subject: str, file: Path, settings: Activation, run: Path
) -> None:
    threshold = t_threshold(settings.peaks.p, read_sidecar(file)["DegreesOfFreedom"])
    figure = brain.slices(read_volume(file), threshold, background=brain.mean_image(run))
    caption = f"{name} in sub-{subject}, beyond t = {threshold:.2f} (uncorrected)."
    section.add_figure(figure, f"{name}_sub-{subject}", caption)


def _shown(peaks: pd.DataFrame, settings: Activation) -> pd.DataFrame:
    table = peaks[list(_SHOWN)]
    effect = "signal change (%)" if settings.contrast else "effect"
    return table.rename(columns={"effect": "slope" if settings.predictor else effect})
