"""Plans a network in the scanner: the signals that it gives the phantom, and the truth behind the results."""

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Job
from arcuate.planning.plan import Plan
from arcuate.stages.connections.plan import ALL_DATA
from arcuate.stages.network_models.description import Description, region_name
from arcuate.stages.network_models.files import EVERYONE, SimulatedRun
from arcuate.stages.network_models.plan_model import PlannedModel, require
from arcuate.stages.network_models.settings import Lesion
from arcuate.stages.phantom.settings import Phantom
from arcuate.stages.regions.settings import Area


def plan_signals(model: PlannedModel, phantom: Phantom, subjects: dict[str, str]) -> Job:
    """The job that runs the network through every run of the phantom. `subjects` gives each one's group."""
    description, settings = model.description, model.settings.scans
    regions = _driven_regions(description, phantom)
    _check_tasks(description, phantom)
    _check_groups(model, phantom)

    scanned_s = sum(task.runs * task.volumes for task in phantom.tasks.values()) * phantom.tr
    job = model.simulate(
        "network_signals",
        scanned_s / _trial_s(description),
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
    return job


def _trial_s(description: Description) -> float:
    return sum(description.phases.lengths) * description.iteration_s


def _driven_regions(description: Description, phantom: Phantom) -> list[str]:
    names = [region_name(*place) for place in description.places]
    regions = [name for name in names if name in phantom.regions]
    if not regions:
        raise InputError("No region of the phantom is one of the network's", f"Name them {', '.join(names)}.")
    return regions


def _check_tasks(description: Description, phantom: Phantom) -> None:
    trial_s = _trial_s(description)
    for task in phantom.tasks.values():
        if task.trials:
            raise InputError("A network paces its own trials", "Give each task `blocks`, or no design.")
        if task.blocks and task.blocks.duration_s < trial_s:
            raise InputError(f"A block is shorter than the network's {trial_s:g} s trial", "Lengthen it.")


def _check_groups(model: PlannedModel, phantom: Phantom) -> None:
    settings = model.settings.scans
    for group, lesions in settings.lesions.items():
        if group not in phantom.groups:
            raise InputError(f"The phantom has no group '{group}' to lesion", nearest(group, phantom.groups))
        for lesion in lesions:
            _check_lesion(model, lesion)
    if settings.group:
        require("group", settings.group, model.groups)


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
    used = [
        runs[each.run] for segments in plan.segments(split).values() for each in segments if each.run in runs
    ]
    groups = {run.subject: plan.dataset.groups.get(run.subject, EVERYONE) for run in used}
    return [
        SimulatedRun(groups[run.subject], run.subject, run.session or "", run.task, int(run.number or 1))
        for run in used
    ]
