"""Quality control. Its size does not grow with the study: every run is a dot, and the worst are drawn."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.dataset import Segment
from arcuate.core.words import listed, some
from arcuate.images.nifti import Image, read_header, read_image, read_volume
from arcuate.report.brain import mean_image, region_slices
from arcuate.report.section import Section
from arcuate.stages.preprocess.alignment import LEAST_FIT
from arcuate.stages.preprocess.files import registered_of, registered_t1w_of, unwarping_of
from arcuate.stages.preprocess.misplacement import MOST_MISPLACEMENT_MM
from arcuate.stages.preprocess.quality import NOT_ALIGNED, POOR_REGISTRATION, POOR_UNWARPING, worst_first
from arcuate.stages.preprocess.report.methods import methods, references
from arcuate.stages.preprocess.report.overlays import (
    Overlay,
    anatomy_overlays,
    draw_overlays,
    subject_outlines,
    without_face,
)
from arcuate.stages.preprocess.report.runs import overview, time_course
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import Origin

_DRAWN_RUNS = (2, 3)
"""The fewest, and the most if that many are flagged."""
_MOST_DRAWN_SUBJECTS, _MOST_PAIRS, _MOST_NAMED = 6, 2, 8
_OVERLAY_DPI = 130
_OF_SPACE = f"({POOR_REGISTRATION}|{POOR_UNWARPING})(; )?"
_HEADINGS = {
    "run": "run",
    "censored": "censored",
    "mean_displacement": "mean FD (mm)",
    "largest_shift": "largest shift (mm)",
    "largest_rotation": "largest rotation (°)",
    "tsnr": "tSNR",
    "fit": "registration fit",
    "misplacement": "misplaced (mm)",
    "concerns": "concerns",
}


def quality_section(
    table: pd.DataFrame,
    runs: Mapping[str, Segment],
    files: Mapping[str, Path],
    settings: Preprocess,
    origin: Origin,
) -> Section:
    table = table.fillna({"concerns": "", "excluded": ""})
    first, moved = next(iter(runs.values())), bool(table["mean_displacement"].any())
    section = Section(
        "Quality of the scans", quality_control=True, warnings=_warnings(table, settings, origin)
    )
    routes, voxel_mm = set(table["registration"].dropna()), read_header(first.data).voxel_mm
    applied = settings.model_copy(update={"field_maps": bool(table["largest_distortion"].notna().any())})
    section.methods = methods(applied, origin, voxel_mm, routes, bool(table["unsteady"].any()))
    section.references = references(settings)
    section.add_text(_summary(table, moved, settings.censoring.unsteady))
    shown = worst_first(table)[list(_HEADINGS)].dropna(axis=1, how="all")
    shown = shown if moved else shown.drop(columns=["mean_displacement", "largest_shift", "largest_rotation"])
    if (flagged := shown["concerns"] != "").any():
        section.add_table(shown[flagged].rename(columns=_HEADINGS), "Runs to look at, the worst first.")
    if table["subject"].nunique() > 1:
        caption = "Each dot is a run. Dashed lines mark the limits beyond which a run is flagged, in red."
        section.add_figure(overview(table, moved, not first.is_pet), "overview", caption, data=table)
    if moved or not first.is_pet:
        _add_time_courses(section, table, runs, origin)
    if table["fit"].notna().any():
        _add_registration(section, table, files)
    else:
        _add_mask(section, table, runs)
    _add_unwarping(section, table, runs, files)
    caption = "All runs, the worst first. FD is framewise displacement."
    section.add_table(shown.rename(columns=_HEADINGS), caption, folded=True)
    return section


def _summary(table: pd.DataFrame, moved: bool, censors_unsteady: bool) -> str:
    used = table[table["excluded"] == ""]
    if used.empty:
        return "No run could be used."
    text = f"Runs used: {len(used)} of {len(table)}. "
    text += f"Volumes censored in them: {used['censored'].sum()} of {used['volumes'].sum()}."
    if censors_unsteady and used["unsteady"].any():
        text += (
            f" Of these, {used['unsteady'].sum()} were first volumes that had not reached the steady state."
        )
    if moved:
        text += (
            f" The median run had a framewise displacement of {used['mean_displacement'].median():.2f} mm."
        )
    if (fits := table["fit"][table["registration"] != "nonlinear"].dropna()).size:
        text += f" The lowest fit to the template was {fits.min():.2f}; below {LEAST_FIT} is flagged."
    if (errors := table["misplacement"].dropna()).size:
        text += (
            f" The largest misplacement was {errors.max():.1f} mm; over {MOST_MISPLACEMENT_MM:g} is flagged."
        )
    affine = table["subject"][table["registration"].isin(["T1w", "direct"])].unique()
    if len(affine) and (table["registration"] == "nonlinear").any():
        text += f" Registration was only affine for {some((f'sub-{name}' for name in affine), _MOST_NAMED)}."
    return text + ("" if (table["concerns"] != "").any() else " No run was flagged.")


def _warnings(table: pd.DataFrame, settings: Preprocess, origin: Origin) -> list[str]:
    def named(labels: pd.Series) -> str:
        names = list(labels.unique())
        more = len(names) - _MOST_NAMED
        return listed([*names[:_MOST_NAMED], f"{more} more"] if more > 0 else names)

    warnings = []
    if (poor := table["concerns"].str.contains(POOR_REGISTRATION)).any() and not origin.template:
        given = (table["registration"] == "given").any()
        warnings.append(
            f"The images of {named('sub-' + table['subject'][poor])} fit the template poorly, so their "
            "coordinates may be wrong. They are still in the analyses: look at the overlays, and "
            + ("check that they are in MNI space." if given else "exclude them or use `space: native`.")
        )
    if (worse := table["concerns"].str.contains(POOR_UNWARPING)).any():
        warnings.append(
            f"Unwarping made {named(table['run'][worse])} less like the field map's magnitude image, so it "
            "was not applied. Check `PhaseEncodingDirection` and the echo times in the sidecars."
        )
    if (unlike := table["concerns"].str.contains("unlike")).any():
        warnings.append(
            f"Realignment to the subject's first run looks poor for {named(table['run'][unlike])}."
        )
    if (apart := table["concerns"].str.contains(NOT_ALIGNED)).any():
        warnings.append(
            f"In {named(table['run'][apart])}, the head lies up to {table['offset'][apart].max():.0f} mm "
            "from its place in the subject's first run, yet the runs are pooled voxel by voxel. Set "
            "`realign: true`, or analyse them apart."
        )
    if (bright := table["unsteady"] > 0).any() and not settings.censoring.unsteady:
        warnings.append(
            f"The first volumes of {named(table['run'][bright])} have not reached the steady state, and were "
            f"not censored. Set `drop: {settings.drop + table['unsteady'].max()}` under `preprocess`."
        )
    return warnings


def _add_time_courses(
    section: Section, table: pd.DataFrame, runs: Mapping[str, Segment], origin: Origin
) -> None:
    """Flagged runs, then those that moved most. What is wrong with a registration does not show here."""
    shown = worst_first(table.assign(concerns=table["concerns"].str.replace(_OF_SPACE, "", regex=True)))
    shown = shown.head(int(np.clip((shown["concerns"] != "").sum(), *_DRAWN_RUNS)))
    for place, row in enumerate(shown.itertuples(), start=1):
        segment = runs[row.run]
        caption = f"{row.run} ({row.concerns.strip('; ')})." if row.concerns else f"{row.run}."
        if place == 1:
            caption += " Censored volumes are shaded."
        if place == 1 and not segment.is_pet:
            caption += (
                " FD is framewise displacement. Standardised DVARS is the image's change between volumes; "
                "about 1 is usual. Each row of the carpet is a voxel of the prepared run, detrended, from "
                "−2.5 SD (black) to 2.5 SD (white). Vertical bands are changes that the whole brain shares, "
                "as from motion or breathing."
            )
        figure = time_course(segment, in_mni=pd.notna(row.fit) and not origin.template)
        section.add_figure(figure, "motion" if place == 1 else f"motion_{place}", caption)


def _add_mask(section: Section, table: pd.DataFrame, runs: Mapping[str, Segment]) -> None:
    segment = runs[table.loc[table["voxels"].where(table["voxels"] > 0, np.inf).idxmin(), "run"]]
    assert segment.mask
    mask = read_volume(segment.mask)
    background = without_face(mean_image(segment.data), mask)
    figure = region_slices({"mask": (0.1 * mask.data, mask.affine)}, background)
    section.add_figure(
        figure, "mask", f"The smallest mask, that of {segment.run}.", data=table[["run", "voxels"]]
    )


def _add_registration(section: Section, table: pd.DataFrame, files: Mapping[str, Path]) -> None:
    subjects = table.dropna(subset="fit").drop_duplicates("subject")
    subjects = subjects.assign(poor=subjects["concerns"].str.contains(POOR_REGISTRATION))
    subjects = subjects.sort_values(["poor", "misplacement", "fit"], ascending=[False, False, True])
    worst = subjects.head(_MOST_DRAWN_SUBJECTS)
    scans = [
        Overlay(
            f"sub-{row.subject}: fit {row.fit:.2f}"
            + (f", misplaced {row.misplacement:.1f} mm" if pd.notna(row.misplacement) else ""),
            read_volume(registered_of(files[row.subject])),
            *subject_outlines(files[row.subject]),
        )
        for row in worst.itertuples()
    ]
    with_t1w = subjects[[registered_t1w_of(files[subject]).exists() for subject in subjects["subject"]]]
    caption = (
        "A scan in MNI space, under the outlines of the template's brain (orange) and white matter (blue)."
    )
    if len(with_t1w):
        caption += " Where a T1-weighted image was used, the white matter is that image's."
    if len(subjects) > len(worst):
        caption += f" These are the {len(worst)} subjects whose registration is most in doubt."
    fits = worst[["subject", "registration", "fit", "misplacement"]]
    section.add_figure(draw_overlays(scans), "registration", caption, _OVERLAY_DPI, fits)
    if len(with_t1w):
        drawn = with_t1w.sort_values(["poor", "warp_fit"], ascending=[False, True], kind="stable")
        pairs = [
            anatomy_overlays(f"sub-{subject}: T1w", files[subject])
            for subject in drawn["subject"][:_MOST_PAIRS]
        ]
        section.add_figure(
            draw_overlays([overlay for pair in pairs for overlay in pair]),
            "anatomy",
            "Left: a T1-weighted image in MNI space, under the template's outlines. Right: the template, "
            "under that subject's white matter. The blue line should follow the border of grey and white "
            "matter; after an affine registration, only the large folds do.",
            _OVERLAY_DPI,
        )


def _add_unwarping(
    section: Section, table: pd.DataFrame, runs: Mapping[str, Segment], files: Mapping[str, Path]
) -> None:
    unwarped = table.dropna(subset="largest_distortion").sort_values("unwarping_gain", kind="stable")
    in_mni, overlays = bool(table["fit"].notna().any()), []
    for row in unwarped[unwarped["voxels"] > 0].head(_MOST_PAIRS).itertuples():
        segment = runs[row.run]
        assert segment.mask
        means, affine = read_image(unwarping_of(segment.data))
        outlines = subject_outlines(files[row.subject]) if in_mni else (read_volume(segment.mask), None)
        titles = (f"{row.run}: before", f"after shifts of up to {row.largest_distortion:.1f} mm")
        overlays += [
            Overlay(title, Image(means[..., index], affine), *outlines) for index, title in enumerate(titles)
        ]
    if overlays:
        caption = "A run's mean before and after its field map was applied, under the same outlines."
        if len(unwarped) > _MOST_PAIRS:
            caption += " These are the runs that gained least."
        gains = unwarped[["run", "largest_distortion", "unwarping_gain"]]
        section.add_figure(draw_overlays(overlays, in_mni), "unwarping", caption, _OVERLAY_DPI, gains)
