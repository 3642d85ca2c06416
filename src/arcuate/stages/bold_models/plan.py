"""Plans each BOLD model: its timeline, its fit to curves, its interaction map and its section."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.planning.plan import AlreadyReported, Plan
from arcuate.stages.bold_models.settings import MAIN_MODEL, BoldModel
from arcuate.stages.preprocess.checks import in_adult_mni

if TYPE_CHECKING:
    from arcuate.stages.bold_models.plan_curves import CurveSource
    from arcuate.stages.phantom.plan import Drive
    from arcuate.stages.phantom.settings import Phantom

FEWEST_MAP_SUBJECTS = 2
_TIMELINES_PER_CONDITION = 40
"""About how many a condition has when each trial takes its own response time."""


def plan_bold_models(plan: Plan) -> None:
    for name, model in plan.study.bold_models.items():
        with plan.at("bold_models", name):
            _plan_model(plan, name, model)


def _plan_model(plan: Plan, name: str, model: BoldModel) -> None:
    # These bring pandas and SciPy, which would add half a second to every command.
    from arcuate.stages.bold_models.outline import read_outlines
    from arcuate.stages.bold_models.plan_curves import curve_source
    from arcuate.stages.bold_models.task_models import read_clusters

    outlines = read_outlines(model)
    source = curve_source(plan, name, model, outlines)
    if source and model.anova:
        _check_map(plan, source)
    if model.published_clusters:
        read_clusters(model.published_clusters)  # so that its faults show before any job starts

    timeline = _timeline_job(plan, name, model)["timeline"]
    fits = clusters = None
    if source:
        cost = _fit_cost(model, source, len(outlines[MAIN_MODEL].modules))
        fits = _fit_job(plan, name, model, source, timeline, cost)["fits"]
    if source and model.anova:
        clusters = _map_job(plan, name, model, source, _voxel_curves(plan, name, source))["clusters"]
    figures = plan.add(
        "bold_figures",
        {"name": name},
        Cost(seconds=3, memory_mb=270 + 30 * plan.volume_mb),
        name=name,
        settings=model,
        timeline=timeline,
        fits=fits,
        clusters=clusters,
        simulated=bool(source and source.series and plan.dataset.simulated),
    )
    plan.sections.append(figures["section"])


def _check_map(plan: Plan, source: CurveSource) -> None:
    if not plan.dataset.has_images or plan.space != "mni":
        raise InputError("`anova` needs scans in MNI space", "Remove it, or preprocess to `space: mni`.")
    if len(source.series) < FEWEST_MAP_SUBJECTS or len(source.conditions) < 2:
        raise InputError("`anova` needs two or more subjects and conditions", "Remove it.")


def _timeline_job(plan: Plan, name: str, model: BoldModel) -> Job:
    return plan.add(
        "bold_timeline",
        {"name": name},
        timelines=model.timelines,
        latencies=model.latencies,
        parameters=model.parameters,
        bootstraps=model.bootstraps if model.latencies else 0,
        seed=plan.study.seed,
    )


def _fit_cost(model: BoldModel, source: CurveSource, modules: int) -> Cost:
    conditions, regions, subjects = len(source.conditions), len(source.regions), len(source.series)
    timelines = conditions * (_TIMELINES_PER_CONDITION if source.settings.response_time else 1)
    seconds = 0.5 + 0.04 * subjects + regions * modules * len(model.timelines) * model.bootstraps / 2e4
    cell_mb = 8e-6 * model.bootstraps * (regions + 12) + 6e-4 * regions * subjects + 0.01 * timelines
    return Cost(seconds, 300 + conditions * source.settings.scans * cell_mb)


def _fit_job(plan: Plan, name: str, model: BoldModel, source: CurveSource, timeline: Path, cost: Cost) -> Job:
    return plan.add(
        "bold_fit",
        {"name": name},
        cost,
        name=name,
        timeline=timeline,
        stretching=model.timelines if source.settings.response_time else {},
        settings=source.settings,
        series=source.series,
        sessions=source.sessions,
        regions=source.regions,
        conditions=source.conditions,
        modules=model.modules,
        held_out=source.held_out,
        parameters=model.parameters,
        bootstraps=model.bootstraps,
        seed=plan.study.seed,
    )


def _voxel_curves(plan: Plan, name: str, source: CurveSource) -> list[Path]:
    """Add a job for each subject, and return the images that they write."""
    # The curves do not depend on these settings, so a change to them reruns no subject.
    settings = source.settings.model_copy(update={"regions": [], "carry_over": True, "response_time": None})
    run_volumes, images = {run.key: run.volumes for run in plan.dataset.runs}, []
    for subject, segments in plan.segments(settings.split).items():
        keys = {segment.run for segment in source.series.get(subject, [])}
        if not (chosen := [segment for segment in segments if segment.run in keys]):
            continue
        volumes = [run_volumes[segment.run] for segment in chosen]
        voxels = plan.voxels[chosen[0].run] / 2  # the brain fills about half of a grid
        values = voxels * (max(volumes) + 3 * len(source.conditions) * settings.scans)
        job = plan.add(
            "bold_voxel_curves",
            {"name": name, "subject": subject},
            Cost(0.2 + 4e-8 * voxels * sum(volumes), 200 + 3e-5 * values, disk_mb=1e-6 * values),
            name=name,
            segments=chosen,
            sessions={key: source.sessions[key] for key in sorted(keys & source.sessions.keys())},
            conditions=source.conditions,
            settings=settings,
        )
        images.append(job["curves"])
    return images


def _map_job(plan: Plan, name: str, model: BoldModel, source: CurveSource, images: list[Path]) -> Job:
    return plan.add(
        "bold_anova",
        {"name": name},
        Cost(0.3 + 0.2 * len(images) * plan.volume_mb, 250 + 170 * plan.volume_mb),
        curves=images,
        scans=source.settings.scans,
        regions={region: [*plan.region(region).masks.values()] for region in source.regions},
        settings=model.anova,
        adult_mni=in_adult_mni(plan),
    )


def drive_phantom(plan: Plan, name: str, phantom: Phantom, subjects: dict[str, str]) -> Drive:
    """Plan the events and the region signals that a model plants in the phantom."""
    from arcuate.stages.bold_models.outline import check_known, read_outlines
    from arcuate.stages.phantom.plan import Drive

    if name not in plan.study.bold_models:
        raise InputError(f"There is no BOLD model '{name}'", nearest(name, plan.study.bold_models))
    model = plan.study.bold_models[name]
    if not (model.parameters and model.modules):
        raise InputError(f"To drive the phantom, '{name}' needs `parameters` and `modules`", "Add them.")
    try:
        outline = read_outlines(model)[MAIN_MODEL]
    except InputError:
        raise AlreadyReported from None
    check_known("module", list(model.modules), outline.given, "The table of `parameters`")
    for regions in model.modules.values():
        check_known("region", regions, list(phantom.regions), "The phantom")
    if outline.sessions:
        check_known("session", phantom.sessions or ["(none)"], outline.sessions, "The timeline")
    job = plan.add(
        "bold_phantom",
        {"name": name},
        Cost(seconds=0.3 + 0.02 * len(subjects) * sum(task.runs for task in phantom.tasks.values())),
        timeline=_timeline_job(plan, name, model)["timeline"],
        parameters=model.parameters,
        modules=model.modules,
        subjects=list(subjects),
        sessions=phantom.sessions,
        tasks=phantom.tasks,
        tr_s=phantom.tr,
        settings=model.phantom,
        seed=plan.study.seed,
    )
    trial_types = list(dict.fromkeys(trial_type for trial_type, _ in outline.conditions.values()))
    signals, events = dict.fromkeys(subjects, job["signals"]), dict.fromkeys(subjects, job["events"])
    return Drive(signals, events, dict.fromkeys(phantom.tasks, trial_types))
