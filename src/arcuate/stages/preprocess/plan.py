"""Plans preprocessing: an anatomy and a reference for each subject, then each run alone."""

import math
from dataclasses import replace
from pathlib import Path

from arcuate.core.dataset import Run, Segment
from arcuate.core.jobs import safe_name
from arcuate.images.grids import Grid
from arcuate.images.spaces import is_own_to_each_run
from arcuate.planning.plan import Plan
from arcuate.stages.preprocess import checks, costs, defaults
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import (
    MASK_ENDING,
    MNI_LABEL,
    Origin,
    RawRun,
    SliceTiming,
    Supplied,
    confounds_name,
)

_BRAIN_SHARE_OF_MNI_GRID = 0.5


def plan_preprocess(plan: Plan) -> None:
    """Check the settings, fill in their defaults, and add the jobs. Later stages read `plan.prepared`."""
    if not plan.dataset.has_images or not plan.dataset.runs:
        return
    with plan.at("preprocess"):
        stated = plan.study.preprocess
        _record_space(plan, stated)
        checks.check_settings(plan, stated)

        settings = defaults.resolved(plan, stated)
        plan.study = plan.study.model_copy(update={"preprocess": settings})
        smooth_mm = defaults.smoothing_to_add(plan, settings)
        grid = defaults.shared_grid(plan, settings)
        checks.check_runs(plan, settings, max(smooth_mm.values()))

        anatomies = _add_anatomies(plan, settings)
        references = _add_references(plan, settings, grid, anatomies)
        _add_runs(plan, settings, smooth_mm, grid, anatomies, references)
        _add_quality(plan, settings.model_copy(update={"smooth": max(smooth_mm.values())}), references)


def _record_space(plan: Plan, settings: Preprocess) -> None:
    """The index has done so for fMRIPrep's output, whose file names give the space."""
    if plan.dataset.kind != "fmriprep":
        plan.space = "native" if settings.space == "native" else "mni"
        if settings.space == "mni" and settings.mask == "brain":
            plan.masked_share = _BRAIN_SHARE_OF_MNI_GRID


def _add_anatomies(plan: Plan, settings: Preprocess) -> dict[str, Path]:
    """Warp each T1-weighted image to the template. Returns the results by subject."""
    anatomies, subjects = {}, plan.dataset.subjects
    orientation = checks.stated_orientation(plan)
    for subject in subjects:
        t1w = plan.dataset.anatomy.get(subject)
        if t1w and settings.registration == "nonlinear":
            cost = costs.of_anatomy(t1w, orientation, len(subjects))
            job = plan.add("preprocess_anatomy", {"subject": subject}, cost, t1w=t1w, orientation=orientation)
            anatomies[subject] = job["t1w"]
    return anatomies


def _add_references(
    plan: Plan, settings: Preprocess, grid: Grid | None, anatomies: dict[str, Path]
) -> dict[str, Path]:
    """Make a reference volume for each subject who needs one. Returns them by subject.

    A reference depends on the subject's first run alone, so that adding a later run reruns no other.
    """
    registers = settings.space == "mni"
    tissues = settings.needs_tissues and plan.dataset.kind != "fmriprep"
    references, first_runs = {}, _first_runs(plan)
    for subject, run in first_runs.items():
        needs_mask = settings.mask == "brain" and run.mask is None
        if not (registers or settings.realign or needs_mask or tissues):
            continue
        source = _raw_run(plan, run, settings.drop)
        t1w = plan.dataset.anatomy.get(subject) if registers and settings.use_t1w else None
        job = plan.add(
            "preprocess_reference",
            {"subject": subject},
            costs.of_reference(run, t1w, source.orientation, settings, len(first_runs)),
            source=source,
            t1w=t1w,
            space=settings.space,
            grid=grid,
            tissues=tissues,
            anatomy=anatomies.get(subject),
        )
        references[subject] = job["reference"]
    return references


def _add_runs(
    plan: Plan,
    settings: Preprocess,
    smooth_mm: dict[str, float],
    shared_grid: Grid | None,
    anatomies: dict[str, Path],
    references: dict[str, Path],
) -> None:
    """Prepare each run, and offer it to later stages in `plan.prepared`."""
    grids = {subject: shared_grid or checks.raw_grid(plan, run) for subject, run in _first_runs(plan).items()}
    subject_order = {subject: place for place, subject in enumerate(grids)}
    for run in sorted(plan.dataset.runs, key=lambda run: subject_order[run.subject]):
        grid, reference = grids[run.subject], references.get(run.subject)
        plan.voxels[run.key] = math.prod(grid.shape) if grid else costs.raw_voxels(run)
        stem, start_time_s = run.key + _space_entity(run, settings), run.sampled_s(settings.drop)
        job = plan.add(
            "preprocess_run",
            {"folder": _bids_folders(run), "stem": stem, "suffix": "pet" if run.is_pet else "bold"},
            costs.of_run(run, plan.voxels[run.key], settings, len(plan.dataset.runs)),
            source=_raw_run(plan, run, settings.drop),
            tr_s=run.tr_s,
            start_time_s=start_time_s,
            timing=SliceTiming(run.slice_times_s, run.slice_axis) if settings.slice_timing else None,
            echoes=run.echoes,
            reference=reference,
            anatomy=anatomies.get(run.subject),
            grid=None if reference else grid,
            supplied=_supplied(run, settings) if plan.dataset.kind == "fmriprep" else None,
            settings=settings.model_copy(update={"smooth": smooth_mm[run.key]}),
        )
        plan.prepared[run.key] = Segment(
            run=run.key,
            subject=run.subject,
            task=run.task,
            data=job["image"],
            mask=job.beside("image", f"{safe_name(stem)}{MASK_ENDING}"),
            confounds=job.beside("image", confounds_name(run.key)),
            events=run.events,
            named_by=tuple(plan.study.data.conditions) if plan.study.data else (),
            tr_s=run.tr_s,
            start_time_s=start_time_s,
            stop=run.volumes - settings.drop,
            scans=run.scans,
        )


def _add_quality(plan: Plan, settings: Preprocess, references: dict[str, Path]) -> None:
    """The table of every run's quality, and the report's section on it."""
    dataset = plan.dataset
    runs = [replace(segment, events=None) for segment in plan.prepared.values()]
    came_aligned = dataset.kind == "fmriprep" and not is_own_to_each_run(checks.space_of(dataset.runs[0]))
    quality = plan.add(
        "preprocess_quality",
        {},
        costs.of_quality(len(runs), len(references)),
        runs=runs,
        references=references,
        unaligned=not (settings.realign or came_aligned),
    )
    figures = plan.add(
        "preprocess_figures",
        {},
        costs.of_figures(len(runs), plan.volume_mb),
        table=quality["table"],
        runs=runs,
        references=references,
        settings=settings,
        origin=Origin(
            dataset.kind, checks.other_template(plan), max(run.smoothed_mm for run in dataset.runs)
        ),
    )
    plan.sections.append(figures["section"])


def _first_runs(plan: Plan) -> dict[str, Run]:
    first_runs: dict[str, Run] = {}
    for run in plan.dataset.runs:
        first_runs.setdefault(run.subject, run)
    return first_runs


def _raw_run(plan: Plan, run: Run, drop: int) -> RawRun:
    orientation = checks.stated_orientation(plan)
    return RawRun(
        run.key, run.subject, run.file, drop, orientation, run.smoothed_mm, run.slice_corrected, run.field_map
    )


def _supplied(run: Run, settings: Preprocess) -> Supplied:
    sidecar = run.confounds.with_suffix(".json") if run.confounds else None
    strategies = [name for name in settings.confounds if name != "global_signal"]
    return Supplied(run.mask, run.confounds, sidecar if sidecar and sidecar.exists() else None, strategies)


def _bids_folders(run: Run) -> tuple[str, ...]:
    session = [f"ses-{run.session}"] if run.session else []
    return (f"sub-{run.subject}", *session, "pet" if run.is_pet else "func")


def _space_entity(run: Run, settings: Preprocess) -> str:
    if settings.space == "mni":
        return f"_space-{MNI_LABEL}"
    if label := checks.space_of(run):
        return f"_space-{label}"
    return "_space-MNI" if settings.space == "given" else ""


def prepared_grid(plan: Plan) -> Grid:
    """The grid of the first subject's prepared runs, or one like it if a job has yet to write them."""
    first = plan.dataset.runs[0]
    grid = defaults.shared_grid(plan, plan.study.preprocess) or checks.raw_grid(plan, first)
    return grid or Grid.mni(checks.voxel_width_mm(first))


def smoothing_mm(plan: Plan) -> float:
    """The FWHM of the prepared runs' noise. Interpolation is taken to blur by the width of a raw voxel."""
    first = plan.dataset.runs[0]
    added_mm = defaults.smoothing_to_add(plan, plan.study.preprocess)[first.key]
    return math.hypot(first.smoothed_mm, added_mm, checks.voxel_width_mm(first))
