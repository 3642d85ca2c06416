"""Plans network models: their targets, their fit, and the experiments on the fitted network."""

from dataclasses import dataclass, replace
from math import ceil, prod
from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.errors import InputError, nearest
from arcuate.io.network import read_network, read_targets
from arcuate.models.network.description import BUNDLED_NETWORK, UNFITTED, Description
from arcuate.study.jobs import Cost, Job
from arcuate.study.plan import Plan
from arcuate.study.sections.network_models import NetworkModel, Recurrence, TargetsFromData

if TYPE_CHECKING:
    from arcuate.study.sections.phantom import Phantom
    from arcuate.study.stages.phantom import Drive

_UNIT_STEPS_PER_SECOND = 3e8
_EVALUATIONS_PER_FIT = 40
_LANES = 16


@dataclass(frozen=True)
class PlannedModel:
    """A model whose network has been read, and whose fit, if it has targets, has been planned."""

    plan: Plan
    name: str
    settings: NetworkModel
    description: Description
    groups: tuple[str, ...] = (UNFITTED,)
    fit: Job | None = None

    @property
    def wirings(self) -> Path | None:
        return self.fit["wirings"] if self.fit else None

    def simulate(self, rule: str, trials: float, side_by_side: int, /, **arguments: object) -> Job:
        """Plan a job that runs `side_by_side` simulations of this many trials."""
        description, blocks = self.description, ceil(side_by_side / _LANES)
        units = len(description.sides) * sum(
            prod(description.grid_of(name)) for name in description.populations
        )
        steps = trials * sum(description.phases.model_dump().values()) * blocks * _LANES * units
        cost = Cost(15 + steps / _UNIT_STEPS_PER_SECOND, 450 + units / 50 + blocks, min(blocks, 4))
        seed = self.plan.study.seed
        return self.plan.add(rule, {"name": self.name}, cost, description=description, seed=seed, **arguments)

    def evaluations(self, method: str) -> int:
        return self.settings.learning.cycles if method == "iteration" else _EVALUATIONS_PER_FIT


def require(kind: str, name: str, valid: list[str] | tuple[str, ...]) -> None:
    if name not in valid:
        raise InputError(f"The network model has no {kind} '{name}'", nearest(name, valid))


def plan_network_models(plan: Plan) -> None:
    from arcuate.study.stages.network_scans import plan_truth

    for name in plan.study.network_models:
        with plan.at("network_models", name):
            _plan_experiments(plan_fit(plan, name))
    plan_truth(plan)


def drive_phantom(plan: Plan, name: str, phantom: "Phantom", subjects: dict[str, str]) -> "Drive":
    from arcuate.study.stages.network_scans import plan_signals

    if name not in plan.study.network_models:
        raise InputError(f"There is no network model '{name}'", nearest(name, plan.study.network_models))
    if isinstance(plan.study.network_models[name].targets, TargetsFromData):
        raise InputError(
            f"The network model '{name}' would drive the scans that it takes its targets from",
            "Drive the phantom with a second model, whose targets are a table or absent.",
        )
    return plan_signals(plan_fit(plan, name), phantom, subjects)


def plan_fit(plan: Plan, name: str) -> PlannedModel:
    from arcuate.study.stages.network_scans import plan_targets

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
    refits = max(settings.resamples * has_subjects, 5)
    lanes = len(groups) * refits * settings.learning.trials
    fit = model.simulate(
        "network_fit",
        _EVALUATIONS_PER_FIT
        + settings.networks * model.evaluations(settings.learning.method) * _LANES / lanes,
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
    into = {
        description.region_of(name)
        for p in description.pathways
        if "gains" in p.learning
        for name in p.target
    }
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
        job = model.simulate(
            "network_methods", learning.cycles, lanes, fit=model.fit["fit"], learning=learning
        )
        tables |= _outputs(job, "methods learning")
    if recovery := settings.recovery:
        job = model.simulate(
            "network_recovery",
            model.evaluations(learning.method),
            recovery.sets * learning.trials,
            learning=learning.model_copy(update={"compare_methods": False}),
            settings=recovery,
        )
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
        job = model.simulate("network_recurrence", 16, lanes, wirings=model.wirings, settings=sweep)
        tables |= _outputs(job, "recurrence recurrence_summary recurrence_bold recurrence_dynamics")
    figures = plan.add(
        "network_figures",
        {"name": model.name},
        Cost(seconds=12),
        name=model.name,
        description=model.description,
        settings=settings,
        tables=tables,
        frames=frames,
        simulated=isinstance(settings.targets, TargetsFromData) and plan.dataset.simulated,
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
    return sweep.model_copy(
        update={"populations": populations, "group": group, "weights": weights, "example": example}
    )
