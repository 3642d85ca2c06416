"""The fMRI runs of a BIDS folder, raw or as fMRIPrep left them."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.dataset import Dataset, Exclusion, Run
from arcuate.core.errors import InputError
from arcuate.core.labels import same_label
from arcuate.images.headers import read_header
from arcuate.images.spaces import is_adult_mni
from arcuate.stages.data.bids import (
    NIFTI,
    RUN_ENTITIES,
    BidsFile,
    BidsFolder,
    Entities,
    acquisition,
    natural_order,
    run_key,
)
from arcuate.stages.data.index.choice import choose, new_run, selected
from arcuate.stages.data.index.conditions import with_conditions
from arcuate.stages.data.index.echoes import group_echoes, with_echoes
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.handedness import doubt_mirrored_runs
from arcuate.stages.data.index.screening import without_short_runs
from arcuate.stages.data.index.timing import read_timing, with_raw_timing
from arcuate.stages.data.settings import Data
from arcuate.tables.fmriprep import count_rows, require_rows

_MNI_SPACES = ("MNI152NLin2009cAsym", "MNI152NLin6Asym", "MNI152", "MNI", "IXI549Space")
_FORMS = ("space", "cohort", "res", "desc", "rec", "echo", "part")
_BEST_ECHO_S = 0.03
_AROMA_SMOOTHING_MM = 6.0


def index_bold(
    layout: BidsFolder, files: list[BidsFile], data: Data, findings: Findings, combine_echoes: bool | None
) -> tuple[Dataset, bool]:
    """The runs, and whether fMRIPrep has put them in MNI space."""
    if data.derivatives or all("desc" in file.entities for file in files):
        return _index_derivative(layout, files, data, findings)
    files, excluded = choose(selected(files, data), data, findings)
    # The preferred echo stands for all that are combined, and motion is estimated from it.
    groups = group_echoes(files) if combine_echoes is not False else []
    echoes = {min(group, key=lambda file: _preference(file, layout)).path: group for group in groups}
    others = {file.path for group in groups for file in group} - echoes.keys()
    runs = []
    for file in _one_form_each([file for file in files if file.path not in others], layout, findings):
        with findings.at("bids"):
            run = _run(file, layout, layout, data, findings)
            if file.path in echoes:
                with findings.without("their other echoes", required=bool(combine_echoes)):
                    run = with_echoes(run, echoes[file.path], layout, data)
            runs.append(run)
    runs, short = _audited(runs, data, findings)
    return Dataset("bids", runs, find_anatomy(layout, runs, findings), excluded=excluded + short), False


def _audited(runs: list[Run], data: Data, findings: Findings) -> tuple[list[Run], list[Exclusion]]:
    """The runs with their conditions, and without those that were aborted."""
    runs, short = without_short_runs(runs, findings)
    with findings.at("bids"):
        doubt_mirrored_runs(runs, data.orientation, findings)
    return with_conditions(runs, findings, "bids", data.conditions), short


def doubt_unused_events(
    layout: BidsFolder, images: list[BidsFile], used_runs: list[Run], findings: Findings
) -> None:
    """Events whose names fit no image, beside runs of the same person or task that have none."""
    keys = {run.key for run in used_runs if not run.events}
    lacking = [
        image.entities for image in images if run_key(image.entities) in keys and not layout.events(image)
    ]
    if not lacking:
        return
    subjects = {entities["sub"] for entities in lacking}
    tasks = {entities.get("task", "").casefold() for entities in lacking}
    runs = {acquisition(image.entities) for image in images}
    used = {layout.events(image) for image in images}
    for file in layout.all_events():
        entities = file.entities
        is_near = (
            entities["sub"] in subjects if "sub" in entities else entities.get("task", "").casefold() in tasks
        )
        if is_near and file.path not in used and acquisition(entities) not in runs:
            cause = "These events match no run, while some runs have no events"
            findings.doubt("runs_without_events", cause, "Name the file as its run is named.", file.path)


def find_anatomy(layout: BidsFolder, runs: list[Run], findings: Findings) -> dict[str, Path]:
    """Each subject's first T1w image, from a session in use if possible. A broken one is passed over."""
    subjects, visits = {run.subject for run in runs}, {(run.subject, run.session) for run in runs}
    files = [file for file in layout.find("T1w") if file.entities.get("part", "mag") == "mag"]
    anatomy: dict[str, Path] = {}
    for file in sorted(
        files, key=lambda file: (file.entities["sub"], file.entities.get("ses")) not in visits
    ):
        if (subject := file.entities["sub"]) in subjects and subject not in anatomy:
            try:
                findings.doubt_header(read_header(file.path).doubt, file.path)
                anatomy[subject] = file.path
            except InputError as error:
                findings.warn(f"A T1w image cannot be used. {error.cause}", file.path)
    return anatomy


def _one_form_each(files: list[BidsFile], layout: BidsFolder, findings: Findings) -> list[BidsFile]:
    """Echoes, phase images and reconstructions repeat one run, so they never count as runs."""
    by_run: dict[str, list[BidsFile]] = {}
    for file in files:
        if file.entities.get("part", "mag") == "mag":
            by_run.setdefault(run_key(file.entities), []).append(file)
    if not by_run:
        raise InputError("There is no magnitude image", "Add the part-mag images.", layout.root)
    chosen = []
    for forms in by_run.values():
        with findings.at("bids"):
            if len({tuple(file.entities.items()) for file in forms}) < len(forms):
                raise InputError("This run is there as .nii and as .nii.gz", "Remove one.", forms[0].path)
            best = min(forms, key=lambda file: _preference(file, layout)) if len(forms) > 1 else forms[0]
            if len(forms) > 1:
                used = _form(best) or "the plain one"
                findings.warn(
                    f"Of a run's echoes or reconstructions, {used} is used; `select` picks another", best.path
                )
            chosen.append(best)
    return chosen


def _preference(file: BidsFile, layout: BidsFolder) -> tuple[int, float]:
    """The plainest name comes first, and then the echo that is most sensitive to BOLD at 3 T."""
    echo_s = layout.metadata(file).get("EchoTime")
    return len(file.entities), abs(echo_s - _BEST_ECHO_S) if isinstance(echo_s, float) else 1.0


def _form(file: BidsFile, keys: tuple[str, ...] = _FORMS) -> str:
    return "_".join(f"{key}-{label}" for key, label in file.entities.items() if key in keys)


def _run(file: BidsFile, layout: BidsFolder, raw: BidsFolder, data: Data, findings: Findings) -> Run:
    entities = file.entities
    if "task" not in entities:
        raise InputError("This name has no task", "Rename it, as in sub-01_task-rest_bold.nii.gz.", file.path)
    header = read_header(file.path, data.orientation)
    if header.volumes < 2:
        raise InputError("This run has only one volume", "Join its volumes into one 4D image.", file.path)
    findings.doubt_header(header.doubt, file.path)
    sidecar = layout.metadata(file)
    if "desc" in entities:
        sidecar = with_raw_timing(sidecar, raw.metadata_of_run(file) if raw is not layout else {})
    events = raw.events(file) or layout.events(file)
    timing = read_timing(
        file.path, header, sidecar, data, findings, has_events=bool(events), resampled="desc" in entities
    )
    return new_run(
        entities,
        file=file.path,
        volumes=header.volumes,
        shape=header.shape,
        voxel_mm=header.voxel_mm,
        is_left_handed=bool(np.linalg.det(header.affine) < 0),
        events=events,
        smoothed_mm=_smoothed_mm(entities, sidecar) or header.smoothed_mm,
        **vars(timing),
    )


def _smoothed_mm(entities: Entities, sidecar: dict[str, Any]) -> float:
    for key in ("SmoothingFWHM", "FWHM"):
        if isinstance(width := sidecar.get(key), int | float) and 0 <= width < 100:
            return float(width)
    return _AROMA_SMOOTHING_MM if entities.get("desc", "").startswith("smoothAROMA") else 0.0


def _index_derivative(
    raw: BidsFolder, acquired: list[BidsFile], data: Data, findings: Findings
) -> tuple[Dataset, bool]:
    layout = raw
    if root := data.derivatives:
        layout = BidsFolder(root / "fmriprep" if (root / "fmriprep").is_dir() else root)
    files = _preprocessed(layout, data)
    processed = {acquisition(file.entities) for file in files}
    absent = [
        file
        for file in acquired
        if acquisition(file.entities) not in processed
        and all(
            same_label(file.entities.get(key, name), name)
            for key, name in data.select.items()
            if key in RUN_ENTITIES
        )
    ]
    wanted, excluded = choose([*files, *absent], data, findings)
    form, files = _one_space(
        [file for file in wanted if acquisition(file.entities) in processed], data, findings
    )
    usable = {acquisition(file.entities) for file in files}
    excluded += dict.fromkeys(
        Exclusion(
            file.entities["sub"], run_key(file.entities), f"The derivatives have no image of it in {form}"
        )
        for file in wanted
        if acquisition(file.entities) not in usable
    )
    runs = []
    for file in _one_form_each(files, layout, findings):
        with findings.at("derivatives"):
            runs.append(_with_companions(_run(file, layout, raw, data, findings), file, layout))
    if files[0].entities.get("space") in ("T1w", "anat"):
        _require_one_anatomy(layout, runs)
    runs, short = _audited(runs, data, findings)
    dataset = Dataset("fmriprep", runs, excluded=excluded + short)
    return dataset, files[0].entities.get("space", "").startswith(_MNI_SPACES)


def _preprocessed(layout: BidsFolder, data: Data) -> list[BidsFile]:
    files = [file for file in layout.find("bold") if "desc" in file.entities]
    if "desc" not in data.select:
        files = [file for file in files if file.entities["desc"] == "preproc"]
    if not files:
        raise no_preprocessed_images(layout)
    return selected(files, data)


def _require_one_anatomy(layout: BidsFolder, runs: list[Run]) -> None:
    """With `--subject-anatomical-reference sessionwise`, `space-T1w` is another space in each session."""
    visits = {(run.subject, run.session) for run in runs}
    first_session: dict[str, str | None] = {}
    for file in layout.find("T1w"):
        subject, session = file.entities["sub"], file.entities.get("ses")
        is_reference = file.entities.get("desc") == "preproc" and "space" not in file.entities
        if (
            is_reference
            and (subject, session) in visits
            and first_session.setdefault(subject, session) != session
        ):
            cause = f"Each session of subject {subject} has a T1w reference of its own, and so another space"
            fix = "Use fMRIPrep's output in an MNI space, or only one of the `sessions`."
            raise InputError(cause, fix, file.path)


def no_preprocessed_images(layout: BidsFolder) -> InputError:
    """What a folder is, if it holds none of fMRIPrep's preprocessed volumes."""
    cause = "There is no *_desc-preproc_bold image here"
    if layout.find("bold", (".dtseries.nii",)):
        fix = "It has CIFTI runs: name them under `timeseries`, with an `atlas`."
    elif layout.find("bold", (".func.gii",)):
        fix = "It has only surface runs. Run fMRIPrep with `--cifti-output`, or with a volume space."
    elif descriptions := sorted({file.entities.get("desc", "") for file in layout.find("bold")} - {""}):
        fix = f"Choose among those that there are, as in `select: {{desc: {descriptions[0]}}}`."
    elif layout.find("bold"):
        fix = "These look like raw scans: name this folder under `bids`."
    elif layout.find("boldref"):
        fix = "fMRIPrep ran with `--level minimal` or `resampling`, or stopped early. Use `--level full`."
    elif layout.find("T1w"):
        fix = "It has only anatomical results. Run fMRIPrep without `--anat-only`."
    else:
        fix = "Name fMRIPrep's output folder, which holds the sub-* folders."
    return InputError(cause, fix, layout.root)


def _one_space(files: list[BidsFile], data: Data, findings: Findings) -> tuple[str, list[BidsFile]]:
    """One space and resolution for the whole study: MNI first, then the one with most runs, then 2 mm."""
    if not files:
        raise InputError("None of the chosen runs has been preprocessed", "Check `derivatives`.")
    forms = [_form(file, ("space", "cohort", "res")) for file in files]
    runs = [acquisition(file.entities) for file in files]
    counts = Counter(form for form, _ in set(zip(forms, runs, strict=True)))

    def preference(form: str) -> tuple[object, ...]:
        space = form.partition("_")[0].removeprefix("space-")
        rank = next((i for i, start in enumerate(_MNI_SPACES) if space.startswith(start)), None)
        two_mm = form.endswith(("res-2", "res-02"))
        return (
            rank is None,
            not is_adult_mni(space),
            -counts[form],
            rank or 0,
            not form,
            not two_mm,
            natural_order(form),
        )

    best = min(counts, key=preference)
    named = best or "the scanner's space"
    if others := sorted(form for form in counts if form not in (best, "")):
        findings.warn(f"The images in {named} are used; `select` can pick {' or '.join(others)} instead")
    return named, [file for file, form in zip(files, forms, strict=True) if form == best]


def _with_companions(run: Run, file: BidsFile, layout: BidsFolder) -> Run:
    """Add the brain mask, on the image's own grid, and the confounds, which name no space or echo."""
    grid = [file.entities.get(key) for key in ("space", "cohort", "res")]
    masks = [
        path
        for path, entities in layout.beside(file, "mask", *NIFTI)
        if run_key(entities) == run.key
        and "brain" in (entities.get("desc"), entities.get("label"))
        and [entities.get(key) for key in ("space", "cohort", "res")] == grid
        and entities.get("rec") == file.entities.get("rec")
    ]
    tables = [
        path
        for suffix in ("timeseries", "regressors")
        for path, entities in layout.beside(file, suffix, ".tsv")
        if run_key(entities) == run.key
        and entities.get("desc", "confounds") == "confounds"
        and entities.keys() - {"desc"} <= file.entities.keys() - {"space"}
        and entities.get("rec") == file.entities.get("rec")
    ]
    if masks and read_header(masks[0]).shape != run.shape:
        raise InputError("This mask is not on its run's grid", "Run fMRIPrep again.", masks[0])
    if tables:
        require_rows(tables[0], count_rows(tables[0]), run.volumes)
    return replace(run, mask=next(iter(masks), None), confounds=next(iter(tables), None))
