"""Plans network models: their targets, their fit, and the experiments on the fitted network."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.planning.plan import Plan
from arcuate.stages.network_models.description import BUNDLED_NETWORK, UNFITTED, Description
from arcuate.stages.network_models.files import read_network, read_targets
from arcuate.stages.network_models.plan_model import EVALUATIONS_PER_FIT, LANES, PlannedModel, require
from arcuate.stages.network_models.plan_scans import plan_signals, plan_targets, plan_truth
from arcuate.stages.network_models.settings import Recurrence, TargetsFromData

if TYPE_CHECKING:
    from arcuate.stages.phantom.plan import Drive
    from arcuate.stages.phantom.settings import Phantom


def plan_network_models(plan: Plan) -> None:
    for name in plan.study.network_models:
        with plan.at("network_models", name):
            _plan_experiments(plan_fit(plan, name))
    plan_truth(plan)


def drive_phantom(plan: Plan, name: str, phantom: "Phantom", subjects: dict[str, str]) -> "Drive":
    if name not in plan.study.network_models:
        raise InputError(f"There is no network model '{name}'", nearest(name, plan.study.network_models))
    if isinstance(plan.study.network_models[name].targets, TargetsFromData):
        raise InputError(
            f"The network model '{name}' would drive the scans that it takes its targets from",
            "Drive the phantom with a second model, whose targets are a table or absent.",
        )
    return plan_signals(plan_fit(plan, name), phantom, subjects)


def plan_fit(plan: Plan, name: str) -> PlannedModel:
    settings = plan.study.network_models[name]
    description = read_network(settings.network or BUNDLED_NETWORK)
    model = PlannedModel(plan, name, settings, description)
    if settings.targets or settings.recovery:
        _require_links(description)
    if settings.targets is None:
        return model
    if isinstance(settings.targets, TargetsFromData):
        (targets, groups), has_subjects = plan_targets(model, settings.targets), True
    else:
        rows = read_targets(settings.targets, list(description.sides), description.regions)
        targets, groups = settings.targets, list(dict.fromkeys(row.group for row in rows))
        has_subjects = bool(rows[0].subject)
    if UNFITTED in groups:
        raise InputError(f"The group name '{UNFITTED}' is kept for the network before fitting", "Rename it.")
    refits = max(settings.resamples, 5) if has_subjects else 5
    lanes = len(groups) * refits * settings.learning.trials
    fit = model.simulate(
        "network_fit",
        EVALUATIONS_PER_FIT + settings.networks * model.evaluations * LANES / lanes,
        lanes,
        targets=targets,
        learning=settings.learning.model_copy(update={"compare_methods": False}),
        networks=settings.networks,
        resamples=settings.resamples,
    )
    if isinstance(settings.targets, TargetsFromData):
        plan.shared[f"network/{name}/weights"] = fit["weights"]
    return replace(model, groups=(*groups, UNFITTED), fit=fit)


def _require_links(description: Description) -> None:
    learning = [pathway for pathway in description.pathways if "gains" in pathway.learning]
    into = {description.region_of(name) for pathway in learning for name in pathway.target}
    if not into or (into == {description.reference} and len(description.sides) == 1):
        fix = "Add `learning: gains` to a pathway into a region other than the reference."
        raise InputError("This network has no weight to fit", fix)


def _plan_experiments(model: PlannedModel) -> None:
    plan, settings, learning = model.plan, model.settings, model.settings.learning
    tables: dict[str, Path] = {}
    if model.fit:
        tables |= _outputs(model.fit, "weights fit summary wirings ratios splits differences")
    if learning.compare_methods:
        if model.fit is None:
            raise InputError("The methods of fitting cannot be compared without targets", "Add `targets`.")
        lanes = 2 * (len(model.groups) - 1) * learning.trials
        fit = model.fit["fit"]
        job = model.simulate("network_methods", learning.cycles, lanes, fit=fit, learning=learning)
        tables |= _outputs(job, "methods learning")
    if recovery := settings.recovery:
        lanes, alone = recovery.sets * learning.trials, learning.model_copy(update={"compare_methods": False})
        job = model.simulate("network_recovery", model.evaluations, lanes, learning=alone, settings=recovery)
        tables |= _outputs(job, "recovery recovery_sets")
    frames = None
    if settings.repeats:
        counts = {"networks": settings.networks, "repeats": settings.repeats}
        lanes = len(model.groups) * (settings.repeats + 1)
        job = model.simulate("network_task", 16 * settings.networks, lanes, wirings=model.wirings, **counts)
        tables, frames = tables | _outputs(job, "accuracy dynamics"), job["frames"]
    if settings.recurrence:
        sweep = _resolved(model, settings.recurrence)
        settings = settings.model_copy(update={"recurrence": sweep})
        lanes = len(sweep.populations) * len(sweep.weights) * sweep.repeats
        trials = 16 * sweep.networks
        job = model.simulate("network_recurrence", trials, lanes, wirings=model.wirings, settings=sweep)
        tables |= _outputs(job, "recurrence recurrence_summary recurrence_bold recurrence_dynamics")
    figures = plan.add(
        "network_figures",
        {"name": model.name},
        Cost(3, 250),
        name=model.name,
        description=model.description,
        settings=settings,
        tables=tables,
        frames=frames,
    )
    plan.sections.append(figures["section"])


def _outputs(job: Job, names: str) -> dict[str, Path]:
    return {name: job[name] for name in names.split()}


def _resolved(model: PlannedModel, sweep: Recurrence) -> Recurrence:
    """The sweep with its defaults filled in from the network and the groups."""
    description = model.description
    populations = list(dict.fromkeys(sweep.populations or description.roles.memory))
    if not populations:
        raise InputError("The network names no memory population to sweep", "List `recurrence.populations`.")
    for population in populations:
        require("population", population, list(description.populations))
    for region in sweep.regions:
        require("region", region, description.regions)
    group, weights = sweep.group or model.groups[0], sorted(set(sweep.weights))
    require("group", group, model.groups)
    if len(weights) < 2:
        raise InputError("A sweep needs two different weights", "Add to `recurrence.weights`.")
    example = min(weights, key=lambda weight: abs(weight - sweep.example))
    filled = {"populations": populations, "group": group, "weights": weights, "example": example}
    return sweep.model_copy(update=filled)
