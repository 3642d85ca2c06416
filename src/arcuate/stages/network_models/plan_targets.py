"""Plans the targets that a network takes from the study's scans or region time series."""

from pathlib import Path
from typing import NamedTuple

from arcuate.core.dataset import REST, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import PENDING
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.stages.network_models.description import Description, Measure, region_name
from arcuate.stages.network_models.files import EVERYONE
from arcuate.stages.network_models.plan_model import PlannedModel, require
from arcuate.stages.network_models.settings import TargetsFromData
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.regions.plan_areas import resolved_area
from arcuate.stages.regions.plan_series import reading_cost, region_series
from arcuate.timeseries.blocks import segment_blocks


class PlannedTargets(NamedTuple):
    table: Path
    groups: list[str]
    measure: Measure
    has_subjects: bool


def plan_targets(model: PlannedModel, settings: TargetsFromData) -> PlannedTargets:
    """Check the settings, choose the segments and the measure, and add the job that takes the targets."""
    plan, description = model.plan, model.description
    _check_names(plan, description, settings)

    if settings.map:
        _check_spheres(model, settings, settings.map)
        within = {region: resolved_area(plan, area) for region, area in settings.within.items()}
        settings = settings.model_copy(update={"within": within})
        columns, by_subject = [], plan.segments(settings.split)
    else:
        columns = [
            settings.regions.get(side, {}).get(region, region_name(side, region))
            for side in description.sides
            for region in description.regions
        ]
        by_subject = region_series(plan, columns, settings.split)
    by_subject = _with_condition(plan, by_subject, settings.condition)
    segments = [segment for subject_segments in by_subject.values() for segment in subject_segments]
    demeaned = _demeaned_file(plan, segments)
    measure = _choose_measure(model, demeaned)
    _check_blocks(segments, settings, measure)

    groups = {subject: plan.dataset.groups.get(subject) or EVERYONE for subject in by_subject}
    job = plan.add(
        "network_targets",
        {"name": model.name},
        reading_cost(plan, segments),
        segments=by_subject,
        groups=groups,
        description=description,
        settings=settings,
        t_map=plan.map(settings.map).group if settings.map else None,
        columns=columns,
        measure=measure,
        demeaned=demeaned is not None,
        adult_mni=in_adult_mni(plan),
    )
    chosen = f"spheres at the peaks of '{settings.map}'" if settings.map else ""
    plan.hypotheses.append(Hypothesis(f"Weights of network '{model.name}' (a fit)", settings.split, chosen))
    return PlannedTargets(job["targets"], list(dict.fromkeys(groups.values())), measure, has_subjects=True)


def _check_names(plan: Plan, description: Description, settings: TargetsFromData) -> None:
    conditions = plan.conditions(settings.split)
    if plan.dataset.kind == "pet":
        raise InputError("Targets are taken from time series, which PET scans are not", "Give a table.")
    if settings.condition not in conditions:
        fix = nearest(settings.condition, conditions)
        raise InputError(f"The data have no condition '{settings.condition}'", fix)
    renamed = [region for names in settings.regions.values() for region in names]
    for region in [*settings.within, *renamed]:
        require("region", region, description.regions)


def _check_spheres(model: PlannedModel, settings: TargetsFromData, map_name: str) -> None:
    plan = model.plan
    if plan.overlap(plan.map(map_name).split, settings.split):
        plan.warn(
            f"The network '{model.name}' takes its targets at the peaks of a map of the same data, as "
            "Winder 2007 does. That inflates them. Give the map and the targets different splits."
        )
    if plan.space != "mni":
        raise InputError("Peaks can be mirrored in MNI space only", "Define `regions` in place of `map`.")
    if missing := [region for region in model.description.regions if region not in settings.within]:
        raise InputError(f"`within` has no area for {', '.join(missing)}", "Give one for every region.")
    if any("{subject}" in str(area.mask or area.atlas) for area in settings.within.values()):
        raise InputError("The peaks are those of the group", "Give `within` one image for all subjects.")


def _with_condition(
    plan: Plan, by_subject: dict[str, list[Segment]], condition: str
) -> dict[str, list[Segment]]:
    """The segments of the runs that have the condition. A subject with none is left out."""
    runs = {run.key for run in plan.dataset.runs if condition in run.conditions}
    kept = {
        subject: [segment for segment in segments if segment.run in runs]
        for subject, segments in by_subject.items()
    }
    return {subject: segments for subject, segments in kept.items() if segments}


def _demeaned_file(plan: Plan, segments: list[Segment]) -> Path | None:
    """The first of these segments' tables whose series have lost their mean."""
    if plan.dataset.kind != "timeseries":
        return None
    used = {segment.run for segment in segments}
    return next((run.file for run in plan.dataset.runs if run.key in used and not run.keeps_mean), None)


def _choose_measure(model: PlannedModel, demeaned: Path | None) -> Measure:
    if demeaned is None:
        return model.measure
    if model.settings.measure == "activity":
        cause = "These series have had their mean removed, so no baseline can be taken from them"
        raise InputError(cause, "Write `measure: contrast`, or give raw intensities.", demeaned)
    model.plan.warn(
        f"The series have lost their mean, so the network '{model.name}' is fitted to contrasts with rest in "
        "their units. These must be the same in every region, as percent signal change is."
    )
    return "contrast"


def _check_blocks(segments: list[Segment], settings: TargetsFromData, measure: Measure) -> None:
    if measure == "contrast" and settings.condition == REST:
        raise InputError("A contrast of rest with rest is zero", "Name the task under `condition`.")
    if any(segment.events and segment.events.parts[0] == PENDING for segment in segments):
        return  # a job has yet to write them
    for condition in [settings.condition, REST] if measure == "contrast" else [settings.condition]:
        runs = (segment_blocks(segment, 0, settings.shift_s).get(condition, []) for segment in segments)
        if not any(len(block) > 2 * settings.trim for blocks in runs for block in blocks):
            cause = f"No block of '{condition}' outlasts the {settings.trim} volumes trimmed at each end"
            raise InputError(cause, "Targets need steady blocks. Lower `trim`, or give `targets` as a table.")
