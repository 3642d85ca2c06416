"""Activation maps of fMRI: where the peaks are, how sure they are, and pictures of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from arcuate.core.stats import t_threshold
from arcuate.core.words import counted
from arcuate.groups.question import Question
from arcuate.images.maps import companion
from arcuate.images.nifti import read_volume
from arcuate.report.brain import Volume, mean_image
from arcuate.report.maps import MapAnswer, MapPictures, add_peaks
from arcuate.report.people import add_people
from arcuate.report.places import panel_title
from arcuate.report.section import Section
from arcuate.stages.activation.files import GROUP
from arcuate.stages.activation.report import findings
from arcuate.stages.activation.report.findings import ALPHA
from arcuate.stages.activation.report.methods import add_methods, map_methods
from arcuate.stages.activation.settings import UNITS, Activation
from arcuate.tables.plain import read_sidecar
from arcuate.tables.results import read_result

_MOST_SUBJECTS, _MOST_ROWS = 3, 10


def maps_section(
    maps: Mapping[str, Path],
    settings: Mapping[str, Activation],
    questions: Mapping[str, Question],
    backgrounds: Mapping[str, Path],
    subject_maps: Mapping[str, Mapping[str, Path]],
) -> Section:
    """In native space, `backgrounds` holds a run of each subject. In MNI space it is empty."""
    section, methods, native = Section("Activation"), {}, bool(backgrounds)
    for name, file in maps.items():
        entry, question, described = settings[name], questions.get(name, Question()), read_sidecar(file)
        title, subjects = findings.entry_title(name, entry, question), described["Subjects"]
        peaks = read_result(file.with_name("peaks.tsv"), text=["map"])
        group_peaks, subject_peaks = peaks[peaks["map"] == GROUP], peaks[peaks["map"] != GROUP]
        one_sided = described.get("Tails") == 1
        section.ask(findings.entry_question(name, entry, question, "Where does the brain respond", one_sided))
        if described["Voxels"]:
            answer = findings.entry_answer(
                entry, question, len(subjects), UNITS["percent" if entry.contrast else "data"]
            )
            section.findings.append(_finding(answer, group_peaks, described, entry))
            _add_warnings(section, name, described)
            background = mean_image(backgrounds[subjects[0]]) if native else None
            _add_map(section, name, title, file, group_peaks, entry, background)
            if len(subjects) > 1 and not entry.conjunction:
                _add_effects(section, name, entry, question, read_result(file.with_name("subjects.tsv")))
        elif native and subjects and not entry.conjunction:
            section.findings.append(_native_finding(subject_peaks, len(subjects), entry))
            for subject in subjects[:_MOST_SUBJECTS]:
                _add_subject(
                    section, name, subject, subject_maps[name][subject], peaks, entry, backgrounds[subject]
                )
        else:
            section.findings.append("There is no map of the group.")
            if not (native and subjects):
                cause = "too few subjects are left, or they share no voxel"
                section.warnings.append(f"The map '{name}' is empty: {cause}.")
        highest, caption = subject_peaks.drop_duplicates("map"), f"{title}: each subject's highest peak."
        add_peaks(section, highest.drop(columns="p"), caption, _headings(entry), folded=not native)
        add_people(section, f"activation/{name}", question, subjects, described.get("LeftOut"))
        methods[name] = map_methods(entry, question, described)
    add_methods(section, methods)
    return section


def _native_finding(peaks: pd.DataFrame, subjects: int, settings: Activation) -> str:
    if settings.method == "blocks":
        return f"Each of {subjects} subjects has a map in native space."
    passed = _passed(peaks)["map"].nunique()
    return f"A peak survives correction at {ALPHA} in {passed} of {subjects} subjects, each tested alone."


def _passed(peaks: pd.DataFrame) -> pd.DataFrame:
    return peaks[peaks["p_corrected"] <= ALPHA]


def _finding(
    answer: MapAnswer, peaks: pd.DataFrame, described: Mapping[str, Any], settings: Activation
) -> str:
    if len(peaks) and peaks["p_corrected"].isna().all():
        return f"{answer.opening} was not tested, as a mean of runs' t maps has no p value."
    if (passed := _passed(peaks)).empty:
        return answer.nothing_passed(peaks, described)
    count = ("At least " if len(passed) == settings.peaks.most else "In all, ") + counted(len(passed), "peak")
    return f"{answer.strongest(passed.iloc[0])} {count} passed correction for the whole map."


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
    background: Volume | None,
) -> None:
    described = read_sidecar(file)
    threshold, sides = described["Threshold"], "two" if described.get("Tails") == 2 else "one"
    # The smallest t says nothing of joint decreases, so a conjunction shows its positive side only.
    label, signs = ("smallest t", (1,)) if settings.conjunction else ("t", (1, -1))
    named = passed.iloc[0] if len(passed := _passed(peaks)) else None
    pictures = MapPictures(
        read_volume(file), threshold, label, peaks, background, settings.peaks.cluster, signs, named
    )
    if pictures.is_blank:
        return
    caption = f"The map {title}, beyond t = {threshold:.2f}"
    if companion(file, "p").exists():
        caption += f" ({sides}-sided p < {settings.peaks.p:g}, uncorrected)"
    caption += f", in clusters of {settings.peaks.cluster} or more." if settings.peaks.cluster > 1 else "."
    pictures.add(section, caption, glass=f"{name}_glass", slices=f"{name}_slices")
    strongest = peaks.drop(columns=["map", "p"]).head(_MOST_ROWS)
    add_peaks(section, strongest, f"{title}: the strongest peaks, in mm.", _headings(settings))


def _add_subject(
    section: Section,
    name: str,
    subject: str,
    file: Path,
    peaks: pd.DataFrame,
    settings: Activation,
    run: Path,
) -> None:
    threshold = t_threshold(settings.peaks.p, read_sidecar(file)["DegreesOfFreedom"])
    pictures = MapPictures(
        read_volume(file), threshold, "t", peaks[peaks["map"] == f"sub-{subject}"], mean_image(run)
    )
    caption = f"The map {name} in sub-{subject}, beyond t = {threshold:.2f} (uncorrected)."
    pictures.add(section, caption, slices=f"{name}_sub-{subject}")


def _headings(settings: Activation) -> dict[str, str]:
    effect = "signal change (%)" if settings.contrast else "effect"
    return {"map": "subject", "effect": "slope" if settings.predictor or settings.slope else effect}
