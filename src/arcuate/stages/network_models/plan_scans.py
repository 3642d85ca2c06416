"""Plans what passes between network models and scans: targets taken from them, and signals put into them."""

from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import PENDING
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.stages.connections.plan import ALL_DATA
from arcuate.stages.network_models.description import region_name
from arcuate.stages.network_models.files import EVERYONE, SimulatedRun
from arcuate.stages.network_models.plan_model import PlannedModel, require
from arcuate.stages.network_models.settings import Lesion, TargetsFromData
from arcuate.stages.network_models.targets import no_baseline
from arcuate.stages.phantom.settings import Phantom
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.regions.plan_series import reading_cost, region_series
from arcuate.stages.regions.settings import Area

if TYPE_CHECKING:
    from arcuate.stages.phantom.plan import Drive


def plan_targets(model: PlannedModel, settings: TargetsFromData) -> tuple[Path, list[str]]:
    """The table of each subject's targets, and its groups."""
    plan, description = model.plan, model.description
    conditions = plan.conditions(settings.split)
    if plan.dataset.kind == "pet":
        raise InputError("Targets are taken from time series, which PET scans are not", "Give a table.")
    if settings.condition not in conditions:
        fix = nearest(settings.condition, conditions)
        raise InputError(f"The data have no condition '{settings.condition}'", fix)
    places = [(side, region) for side in description.sides for region in description.regions]
    for region in (*settings.within, *(name for names in settings.regions.values() for name in names)):
        require("region", region, description.regions)
    if settings.map:
        from arcuate.stages.regions.plan_areas import resolved_area

        _check_spheres(model, settings, settings.map)
        within = {region: resolved_area(plan, area) for region, area in settings.within.items()}
        settings = settings.model_copy(update={"within": within})
        columns, segments = [], plan.segments(settings.split)
    else:
        columns = [settings.regions.get(side, {}).get(name, region_name(side, name)) for side, name in places]
        segments = region_series(plan, columns, settings.split)

    runs = {run.key for run in plan.dataset.runs if settings.condition in run.conditions}
    used = {segment.run for segments_of_one in segments.values() for segment in segments_of_one} & runs
    if plan.dataset.kind == "timeseries":
        centred = [run for run in plan.dataset.runs if run.key in used and not run.keeps_mean]
        if centred:
            raise no_baseline(centred[0].file)
    segments = {name: kept for name, own in segments.items() if (kept := [s for s in own if s.run in runs])}
    groups = {subject: plan.dataset.groups.get(subject) or EVERYONE for subject in segments}
    _check_blocks([segment for own in segments.values() for segment in own], settings)
    job = plan.add(
        "network_targets",
        {"name": model.name},
        reading_cost(plan, [segment for own in segments.values() for segment in own]),
        segments=segments,
        groups=groups,
        places=places,
        settings=settings,
        t_map=plan.map(settings.map).group if settings.map else None,
        adult_mni=in_adult_mni(plan),
        columns=columns,
    )
    chosen = f"spheres at the peaks of '{settings.map}'" if settings.map else ""
    plan.hypotheses.append(Hypothesis(f"Weights of network '{model.name}' (a fit)", settings.split, chosen))
    return job["targets"], list(dict.fromkeys(groups.values()))


def _check_blocks(segments: list[Segment], settings: TargetsFromData) -> None:
    from arcuate.timeseries.blocks import segment_blocks

    if any(one.events and one.events.parts[0] == PENDING for one in segments):
        return  # a job has yet to write them
    blocks = (segment_blocks(one, 0, settings.shift_s).get(settings.condition, []) for one in segments)
    if not any(len(block) > 2 * settings.trim for own in blocks for block in own):
        cause = f"No block of '{settings.condition}' outlasts the {settings.trim} volumes trimmed at each end"
        raise InputError(cause, "Targets need steady blocks. Lower `trim`, or give `targets` as a table.")


def _check_spheres(model: PlannedModel, settings: TargetsFromData, name: str) -> None:
    plan = model.plan
    if plan.overlap(plan.map(name).split, settings.split):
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


def plan_signals(model: PlannedModel, phantom: Phantom, subjects: dict[str, str]) -> "Drive":
    from arcuate.stages.phantom.plan import Drive

    description, settings = model.description, model.settings.scans
    names = [region_name(side, region) for side in description.sides for region in description.regions]
    regions = [name for name in names if name in phantom.regions]
    if not regions:
        raise InputError("No region of the phantom is one of the network's", f"Name them {', '.join(names)}.")
    if any(task.trials for task in phantom.tasks.values()):
        raise InputError("A network paces its own trials", "Give each task `blocks`, or no design.")
    for group, lesions in settings.lesions.items():
        if group not in phantom.groups:
            raise InputError(f"The phantom has no group '{group}' to lesion", nearest(group, phantom.groups))
        for lesion in lesions:
            _check_lesion(model, lesion)
    if settings.group:
        require("group", settings.group, model.groups)
    trial_s = sum(description.phases.lengths) * description.iteration_s
    if any(task.blocks and task.blocks.duration_s < trial_s for task in phantom.tasks.values()):
        raise InputError(f"A block is shorter than the network's {trial_s:g} s trial", "Lengthen it.")
    job = model.simulate(
        "network_signals",
        sum(task.runs * task.volumes for task in phantom.tasks.values()) * phantom.tr / trial_s,
        len(subjects) * max(len(phantom.sessions), 1),
        wirings=model.wirings,
        settings=settings,
        subjects=subjects,
        fitted_as={
            group: settings.group or (group if group in model.groups else model.groups[0])
            for group in subjects.values()
        },
        sessions=phantom.sessions,
        tasks=phantom.tasks,
        tr_s=phantom.tr,
        regions=regions,
    )
    model.plan.shared.update({"network/signals": job["signals"], "network/planted": job["planted"]})
    return Drive(dict.fromkeys(subjects, job["signals"]))


def _check_lesion(model: PlannedModel, lesion: Lesion) -> None:
    description = model.description
    require("side", lesion.side, [*description.sides, "both"])
    if lesion.population:
        require("population", lesion.population, list(description.populations))
        return
    links = {
        f"{description.region_of(source)} → {description.region_of(target)}": None
        for pathway in description.pathways
        for source in pathway.source
        for target in pathway.target
    }
    require("pathway", f"{lesion.source} → {lesion.target}", list(links))


def plan_truth(plan: Plan) -> None:
    """Set what the other stages found in scans that a network drove beside what is true of that network."""
    phantom = plan.study.data.phantom if plan.study.data else None
    if not isinstance(phantom, Phantom) or "network/signals" not in plan.shared:
        return
    paths = {name: plan.shared.get(f"path_models/{name}/paths") for name in plan.study.path_models}
    fits = {name: plan.shared.get(f"network/{name}/weights") for name in plan.study.network_models}
    splits = {one.split for one in plan.study.connections if not one.table and not one.partial}
    truth = plan.add(
        "network_truth",
        {},
        signals=plan.shared["network/signals"],
        planted=plan.shared["network/planted"],
        connections=plan.shared.get("connections"),
        splits={split or ALL_DATA: _steady_runs(plan, split) for split in sorted(splits, key=str)},
        paths={name: file for name, file in paths.items() if file},
        fits={name: file for name, file in fits.items() if file},
        maps={name: files.group for name, files in plan.maps.items() if plan.space == "mni"},
        areas={name: Area(sphere=one.centre, radius=one.radius) for name, one in phantom.regions.items()},
    )
    figures = plan.add("network_truth_figures", {}, truth=truth["truth"], maps=truth["maps"])
    plan.sections.append(figures["section"])


def _steady_runs(plan: Plan, split: str | None) -> list[SimulatedRun]:
    """The segments of a split whose runs have no blocks."""
    runs = {run.key: run for run in plan.dataset.runs if run.events is None}
    used = [runs[each.run] for own in plan.segments(split).values() for each in own if each.run in runs]
    groups = {run.subject: plan.dataset.groups.get(run.subject, EVERYONE) for run in used}
    return [
        SimulatedRun(groups[run.subject], run.subject, run.session or "", run.task, int(run.number or 1))
        for run in used
    ]
