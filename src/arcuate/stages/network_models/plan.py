"""Plans network models. Each is read and checked, fitted to its targets, tested, and then drawn."""

from dataclasses import replace
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.planning.plan import Plan
from arcuate.stages.network_models import files
from arcuate.stages.network_models.description import BUNDLED_NETWORK, UNFITTED, Description
from arcuate.stages.network_models.plan_model import EVALUATIONS_PER_FIT, LANES, PlannedModel, require
from arcuate.stages.network_models.plan_scans import plan_signals, plan_truth
from arcuate.stages.network_models.plan_targets import PlannedTargets, plan_targets
from arcuate.stages.network_models.settings import Learning, Recurrence, TargetsFromData
from arcuate.stages.phantom.plan import Drive
from arcuate.stages.phantom.settings import Phantom

_TRIALS_PER_RUN = 16
_SPLIT_REFITS = 5


def plan_network_models(plan: Plan) -> None:
    for name in plan.study.network_models:
        with plan.at("network_models", name):
            model = _add_fit(_read_model(plan, name))
            sweep = _complete_sweep(model)
            results = (
                _outputs(model.fit, "weights fit summary wirings ratios splits differences")
                | _add_methods(model)
                | _add_recovery(model)
                | _add_task(model)
                | _add_recurrence(model, sweep)
            )
            _add_figures(model, sweep, results)
    plan_truth(plan)


def drive_phantom(plan: Plan, name: str, phantom: Phantom, subjects: dict[str, str]) -> Drive:
    """The signals of the model that `data.phantom.driven_by` names, and the fit that they need."""
    if name not in plan.study.network_models:
        raise InputError(f"There is no network model '{name}'", nearest(name, plan.study.network_models))
    if isinstance(plan.study.network_models[name].targets, TargetsFromData):
        raise InputError(
            f"The network model '{name}' would drive the scans that it takes its targets from",
            "Drive the phantom with a second model, whose targets are a table or absent.",
        )
    job = plan_signals(_add_fit(_read_model(plan, name)), phantom, subjects)
    return Drive(dict.fromkeys(subjects, job["signals"]))


def _read_model(plan: Plan, name: str) -> PlannedModel:
    settings = plan.study.network_models[name]
    description = files.read_network(settings.network or BUNDLED_NETWORK)
    if settings.pictures:
        description = files.with_pictures(description, settings.pictures)
    if settings.targets or settings.recovery:
        _require_links(description)
    if settings.learning.compare_methods and not settings.targets:
        raise InputError("The methods of fitting cannot be compared without targets", "Add `targets`.")
    if settings.published.weights and not settings.targets:
        raise InputError("Published weights are drawn beside fitted ones", "Add `targets`.")
    return PlannedModel(plan, name, settings, description, settings.measure or "activity")


def _require_links(description: Description) -> None:
    learning = [pathway for pathway in description.pathways if "gains" in pathway.learning]
    into = {description.region_of(name) for pathway in learning for name in pathway.target}
    if not into or (into == {description.reference} and len(description.sides) == 1):
        fix = "Add `learning: gains` to a pathway into a region other than the reference."
        raise InputError("This network has no weight to fit", fix)


def _add_fit(model: PlannedModel) -> PlannedModel:
    """The model with its fit, groups and measure. One without targets comes back as it is."""
    settings = model.settings
    if settings.targets is None:
        return model
    if isinstance(settings.targets, TargetsFromData):
        targets = plan_targets(model, settings.targets)
    else:
        targets = _targets_in_table(model, settings.targets)
    if UNFITTED in targets.groups:
        raise InputError(f"The group name '{UNFITTED}' is kept for the network before fitting", "Rename it.")

    refits = max(settings.resamples, _SPLIT_REFITS) if targets.has_subjects else _SPLIT_REFITS
    lanes = len(targets.groups) * refits * settings.learning.trials
    fit = model.simulate(
        "network_fit",
        EVALUATIONS_PER_FIT + settings.networks * model.evaluations * LANES / lanes,
        lanes,
        targets=targets.table,
        measure=targets.measure,
        learning=_one_method(settings.learning),
        networks=settings.networks,
        resamples=settings.resamples,
    )
    if isinstance(settings.targets, TargetsFromData):
        model.plan.shared[f"network/{model.name}/weights"] = fit["weights"]
    return replace(model, measure=targets.measure, groups=(*targets.groups, UNFITTED), fit=fit)


def _targets_in_table(model: PlannedModel, file: Path) -> PlannedTargets:
    description = model.description
    targets = files.read_targets(file, list(description.sides), description.regions)
    try:
        files.check_positive(targets, description, model.measure)
    except InputError as error:
        raise InputError(error.cause, error.fix, file) from None
    groups = list(dict.fromkeys(target.group for target in targets))
    return PlannedTargets(file, groups, model.measure, has_subjects=bool(targets[0].subject))


def _one_method(learning: Learning) -> Learning:
    """Without `compare_methods`, so that switching it on does not rerun the other jobs."""
    return learning.model_copy(update={"compare_methods": False})


def _complete_sweep(model: PlannedModel) -> Recurrence | None:
    """The sweep with its defaults filled in from the network and the groups."""
    description, sweep = model.description, model.settings.recurrence
    if sweep is None:
        return None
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


def _add_methods(model: PlannedModel) -> dict[str, Path]:
    learning = model.settings.learning
    if not (learning.compare_methods and model.fit):
        return {}
    lanes = 2 * (len(model.groups) - 1) * learning.trials
    job = model.simulate(
        "network_methods",
        learning.cycles,
        lanes,
        fit=model.fit["fit"],
        learning=learning,
        measure=model.measure,
    )
    return _outputs(job, "methods learning")


def _add_recovery(model: PlannedModel) -> dict[str, Path]:
    learning, recovery = model.settings.learning, model.settings.recovery
    if recovery is None:
        return {}
    job = model.simulate(
        "network_recovery",
        model.evaluations,
        recovery.sets * learning.trials,
        learning=_one_method(learning),
        measure=model.measure,
        settings=recovery,
    )
    return _outputs(job, "recovery recovery_sets")


def _add_task(model: PlannedModel) -> dict[str, Path]:
    networks, repeats = model.settings.networks, model.settings.repeats
    if not repeats:
        return {}
    lanes = len(model.groups) * (repeats + 1)
    job = model.simulate(
        "network_task",
        _TRIALS_PER_RUN * networks,
        lanes,
        wirings=model.wirings,
        networks=networks,
        repeats=repeats,
    )
    return _outputs(job, "accuracy dynamics frames")


def _add_recurrence(model: PlannedModel, sweep: Recurrence | None) -> dict[str, Path]:
    if sweep is None:
        return {}
    lanes = len(sweep.populations) * len(sweep.weights) * sweep.repeats
    trials = _TRIALS_PER_RUN * sweep.networks
    job = model.simulate("network_recurrence", trials, lanes, wirings=model.wirings, settings=sweep)
    return _outputs(
        job, "recurrence recurrence_summary recurrence_bold recurrence_dynamics recurrence_example"
    )


def _add_figures(model: PlannedModel, sweep: Recurrence | None, results: dict[str, Path]) -> None:
    published = model.settings.published.weights
    weights = files.read_published_weights(published, model.description, model.groups) if published else []
    job = model.plan.add(
        "network_figures",
        {"name": model.name},
        Cost(3, 250),
        name=model.name,
        description=model.description,
        settings=model.settings.model_copy(update={"recurrence": sweep, "measure": model.measure}),
        tables={name: file for name, file in results.items() if name != "frames"},
        frames=results.get("frames"),
        published_weights=weights,
    )
    model.plan.sections.append(job["section"])


def _outputs(job: Job | None, names: str) -> dict[str, Path]:
    return {name: job[name] for name in names.split()} if job else {}
