"""Plans preprocessing: an anatomy and a reference for each subject, then each run alone."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

from arcuate.core.dataset import Run, Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job, safe_name
from arcuate.images.grids import Grid
from arcuate.images.headers import Orientation, read_header
from arcuate.images.spaces import is_own_to_each_run
from arcuate.planning.plan import Plan
from arcuate.stages.preprocess.checks import (
    check_geometry,
    check_settings,
    note_earlier_smoothing,
    other_template,
    space_of,
)
from arcuate.stages.preprocess.defaults import resolved, smoothing_to_add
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
_MOST_THREADS, _SECONDS_PER_THREAD, _LAPTOP_CORES = 4, 7, 8


def plan_preprocess(plan: Plan) -> None:
    if not plan.dataset.has_images or not plan.dataset.runs:
        return
    with plan.at("preprocess"):
        settings = _settle(plan)
        smooth_mm = smoothing_to_add(plan, settings)
        check_geometry(plan, settings, _own_grid(plan, plan.dataset.runs[0]), max(smooth_mm.values()))
        grid = _shared_grid(plan, settings)
        by_subject: dict[str, list[Run]] = {}
        for run in plan.dataset.runs:
            by_subject.setdefault(run.subject, []).append(run)
        references = {}
        for subject, runs in by_subject.items():
            anatomy = _plan_anatomy(plan, subject, settings, len(by_subject))
            if reference := _plan_reference(plan, runs[0], settings, grid, anatomy, len(by_subject)):
                references[subject] = reference["reference"]
            own = grid or _own_grid(plan, runs[0])
            for run in runs:
                run_settings = settings.model_copy(update={"smooth": smooth_mm[run.key]})
                _plan_run(plan, run, run_settings, references.get(subject), anatomy, own)
        _plan_quality(plan, settings.model_copy(update={"smooth": max(smooth_mm.values())}), references)


def _settle(plan: Plan) -> Preprocess:
    """Check the study's settings, and fill in its defaults for this stage and all later ones."""
    stated = plan.study.preprocess
    if plan.dataset.kind != "fmriprep":
        plan.space = "native" if stated.space == "native" else "mni"
        if stated.space == "mni" and stated.mask == "brain":
            plan.masked_share = _BRAIN_SHARE_OF_MNI_GRID
    check_settings(plan, stated)
    note_earlier_smoothing(plan, stated)
    plan.study = plan.study.model_copy(update={"preprocess": resolved(plan, stated)})
    return plan.study.preprocess


def prepared_grid(plan: Plan) -> Grid:
    """The grid of the first subject's prepared runs, or one like it if a job has yet to write them."""
    first = plan.dataset.runs[0]
    known = _shared_grid(plan, plan.study.preprocess) or _own_grid(plan, first)
    return known or Grid.mni(_voxel_width_mm(first))


def smoothing_mm(plan: Plan) -> float:
    """The FWHM of the prepared runs' noise. A raw voxel's width stands for the blur of interpolation."""
    first = plan.dataset.runs[0]
    return math.hypot(
        first.smoothed_mm, smoothing_to_add(plan, plan.study.preprocess)[first.key], _voxel_width_mm(first)
    )


def _voxel_width_mm(run: Run) -> float:
    """The edge of a cube with the volume of a run's voxel; 3 if that is not known yet."""
    return math.prod(run.voxel_mm[:3] or [27]) ** (1 / 3)


def _shared_grid(plan: Plan, settings: Preprocess) -> Grid | None:
    """The grid of all prepared runs. None leaves each subject its own."""
    if settings.space == "native":
        return None
    if settings.space == "given" and not settings.voxel_mm:
        return _own_grid(plan, plan.dataset.runs[0])
    sizes = Counter(round(_voxel_width_mm(run)) for run in plan.dataset.runs)
    return Grid.mni(settings.voxel_mm or max(sizes.most_common(1)[0][0], 2))


def _own_grid(plan: Plan, run: Run) -> Grid | None:
    """That of an image which a job has yet to write is unknown."""
    return read_header(run.file, _source(plan, run, 0).orientation).grid if run.file.is_absolute() else None


def _source(plan: Plan, run: Run, drop: int) -> RawRun:
    done = (run.smoothed_mm, run.slice_corrected)
    return RawRun(run.key, run.subject, run.file, drop, _orientation(plan), *done, run.field_map)


def _orientation(plan: Plan) -> Orientation | None:
    return plan.study.data.orientation if plan.study.data else None


def _voxels(run: Run) -> int:
    return math.prod(run.shape[:3]) if run.shape else 100**3


def _threads(seconds: float, jobs: int, most: int = _MOST_THREADS) -> int:
    """Long jobs get several, unless there are enough such jobs to fill the cores."""
    return max(min(int(seconds / _SECONDS_PER_THREAD), _LAPTOP_CORES // jobs, most), 1)


def _t1w_voxels(plan: Plan, t1w: Path) -> int:
    return math.prod(read_header(t1w, _orientation(plan)).shape) if t1w.is_absolute() else 128**3


def _plan_anatomy(plan: Plan, subject: str, settings: Preprocess, subjects: int) -> Path | None:
    t1w = plan.dataset.anatomy.get(subject)
    if t1w is None or settings.registration != "nonlinear":
        return None
    voxels = _t1w_voxels(plan, t1w)
    seconds = 23 + voxels * 6e-7
    cost = Cost(seconds, 600 + 25 * voxels / 1e6, _threads(seconds, subjects, 2), disk_mb=40)
    return plan.add(
        "preprocess_anatomy", {"subject": subject}, cost, t1w=t1w, orientation=_orientation(plan)
    )["t1w"]


def _plan_reference(
    plan: Plan, first: Run, settings: Preprocess, grid: Grid | None, anatomy: Path | None, subjects: int
) -> Job | None:
    """It depends on the subject's first run alone, so that adding a later run reruns no other."""
    registers = settings.space == "mni"
    needs_mask = settings.mask == "brain" and first.mask is None
    tissues = settings.needs_tissues and plan.dataset.kind != "fmriprep"
    if not (registers or settings.realign or needs_mask or tissues):
        return None
    t1w = plan.dataset.anatomy.get(first.subject) if registers and settings.use_t1w else None
    seconds = 0.2 + _voxels(first) * (1e-6 + 1e-8 * first.volumes) + (2 if first.field_map else 0)
    if anatomy:
        seconds += 7
    elif registers:
        # Finer voxels make each search longer, down to 2 mm. A T1w adds its own search, and one against it.
        search = 0.6 + 50 / max(_voxel_width_mm(first), 2) ** 3
        seconds += 2 * search + 8 if t1w else search + 0.5
    memory_mb = 250 + (100 + 15e-6 * _t1w_voxels(plan, t1w) if t1w else 0) + 450e-6 * _voxels(first)
    if anatomy:
        memory_mb += 120
    return plan.add(
        "preprocess_reference",
        {"subject": first.subject},
        Cost(seconds, memory_mb, _threads(seconds, subjects, 2)),
        source=_source(plan, first, settings.drop),
        t1w=t1w,
        space=settings.space,
        grid=grid,
        tissues=tissues,
        anatomy=anatomy,
    )


def _plan_run(
    plan: Plan,
    run: Run,
    settings: Preprocess,
    reference: Path | None,
    anatomy: Path | None,
    grid: Grid | None,
) -> None:
    timing = SliceTiming(run.slice_times_s, run.slice_axis) if settings.slice_timing else None
    start_time_s = run.sampled_s(settings.drop)
    folders = [f"sub-{run.subject}", *([f"ses-{run.session}"] if run.session else [])]
    stem, suffix = f"{run.key}{_space_entity(run, settings)}", "pet" if run.is_pet else "bold"
    prepared = math.prod(grid.shape) if grid else _voxels(run)
    job = plan.add(
        "preprocess_run",
        {"folder": (*folders, "pet" if run.is_pet else "func"), "stem": stem, "suffix": suffix},
        _run_cost(run, prepared, settings, len(plan.dataset.runs)),
        source=_source(plan, run, settings.drop),
        tr_s=run.tr_s,
        start_time_s=start_time_s,
        timing=timing,
        echoes=run.echoes,
        reference=reference,
        anatomy=anatomy,
        grid=None if reference else grid,
        supplied=_supplied(run, settings) if plan.dataset.kind == "fmriprep" else None,
        settings=settings,
    )
    plan.voxels[run.key] = prepared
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


def _run_cost(run: Run, prepared: int, settings: Preprocess, runs: int) -> Cost:
    """`prepared` counts the voxels of the final grid. Memory holds a chunk for each thread."""
    raw = _voxels(run)
    values = run.volumes * (raw + prepared)
    seconds = 0.1 + max(len(run.echoes), 1) * values * (1.6e-7 if settings.realign else 4e-8)
    seconds += 2 if run.field_map else 0
    threads = _threads(seconds, runs)
    slab = run.volumes * max(raw, prepared) ** (2 / 3)
    chunks_mb = threads * max(min(12e-6 * values, 150), slab * (40e-6 if settings.slice_timing else 16e-6))
    sampled_mb = 24e-6 * run.volumes * min(prepared, 20_000)
    memory_mb = 200 + 250e-6 * (raw + prepared) + max(chunks_mb, sampled_mb)
    if settings.registration == "nonlinear":
        memory_mb += 100
    return Cost(seconds, memory_mb, threads, disk_mb=2e-6 * run.volumes * prepared)


def _space_entity(run: Run, settings: Preprocess) -> str:
    if settings.space == "mni":
        return f"_space-{MNI_LABEL}"
    if own := space_of(run):
        return f"_space-{own}"
    return "_space-MNI" if settings.space == "given" else ""


def _supplied(run: Run, settings: Preprocess) -> Supplied:
    if run.confounds is None and set(settings.confounds) - {"global_signal"}:
        fix = "Fetch it, or `exclude` the run. To remove nothing, write `confounds: []`."
        raise InputError(f"{run.key} has no table of confounds", fix)
    sidecar = run.confounds.with_suffix(".json") if run.confounds else None
    strategies = [name for name in settings.confounds if name != "global_signal"]
    return Supplied(run.mask, run.confounds, sidecar if sidecar and sidecar.exists() else None, strategies)


def _plan_quality(plan: Plan, settings: Preprocess, references: dict[str, Path]) -> None:
    runs = [replace(segment, events=None) for segment in plan.prepared.values()]
    cost = Cost(0.1 + 0.01 * len(runs) + 0.15 * len(references), 250 + 0.02 * len(runs))
    fmriprep_aligned = plan.dataset.kind == "fmriprep" and not is_own_to_each_run(
        space_of(plan.dataset.runs[0])
    )
    unaligned = not (settings.realign or fmriprep_aligned)
    numbers = plan.add("preprocess_quality", {}, cost, runs=runs, references=references, unaligned=unaligned)
    figures = plan.add(
        "preprocess_figures",
        {},
        Cost(3 + 0.002 * len(runs), 320 + 30 * plan.volume_mb + 0.02 * len(runs)),
        table=numbers["table"],
        runs=runs,
        references=references,
        settings=settings,
        origin=Origin(
            plan.dataset.kind, other_template(plan), max(run.smoothed_mm for run in plan.dataset.runs)
        ),
    )
    plan.sections.append(figures["section"])
