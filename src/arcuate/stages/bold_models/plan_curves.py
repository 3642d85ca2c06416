"""Decides which curves a BOLD model is fitted to, and checks that the data can give them."""

from dataclasses import dataclass, field

from arcuate.core.dataset import REST, Run, Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import PENDING
from arcuate.planning.plan import AlreadyReported, Hypothesis, Plan
from arcuate.stages.bold_models.design import check_trials
from arcuate.stages.bold_models.outline import Outline, check_known
from arcuate.stages.bold_models.schedule import session_condition
from arcuate.stages.bold_models.settings import MAIN_MODEL, BoldModel, Curves
from arcuate.stages.bold_models.task_models import read_curves
from arcuate.stages.regions.plan_series import region_series
from arcuate.stages.regions.selections import Use, check_independence, describe_selections

_MOST_NAMED = 6


@dataclass(frozen=True)
class CurveSource:
    """Where a model's curves come from, and which of them are fitted."""

    settings: Curves
    regions: list[str]
    conditions: list[str]
    held_out: list[str]
    series: dict[str, list[Segment]] = field(default_factory=dict)
    """Each subject's runs. A table of curves has none."""
    sessions: dict[str, str] = field(default_factory=dict)
    """Each run's session, if the timeline has sessions."""


def curve_source(plan: Plan, name: str, model: BoldModel, outlines: dict[str, Outline]) -> CurveSource | None:
    """None for a model with nothing to fit."""
    curves = model.curves
    if curves is None or (curves == Curves() and not plan.study.data):
        if model.anova or model.held_out:
            raise InputError("`anova` and `held_out` need curves", "Add a `data` section, or give `curves`.")
        return None
    assigned = [region for regions in model.modules.values() for region in regions]
    regions = list(dict.fromkeys(assigned + curves.regions))
    read = _from_table if curves.table else _from_runs
    return read(plan, name, model, curves, regions, outlines)


def _from_table(
    plan: Plan, name: str, model: BoldModel, curves: Curves, regions: list[str], outlines: dict[str, Outline]
) -> CurveSource:
    assert curves.table
    table = read_curves(curves.table, curves)
    table_regions = list(table["region"].unique())
    check_known("region", regions, table_regions, "The table of curves")
    trial_types = dict(zip(table["condition"], table["trial_type"], strict=True))
    conditions = _conditions(plan, name, curves, trial_types, outlines)
    held_out = _held_out(model, conditions, outlines[MAIN_MODEL])
    return CurveSource(curves, regions or table_regions, conditions, held_out)


def _from_runs(
    plan: Plan, name: str, model: BoldModel, curves: Curves, regions: list[str], outlines: dict[str, Outline]
) -> CurveSource:
    outline = outlines[MAIN_MODEL]
    runs = _runs_of_the_task(plan, curves, outline)
    regions = regions or _all_regions(plan)
    series = _series(plan, regions, curves, runs)
    sessions = {run.key: run.session for run in runs if run.session and outline.sessions}
    named = regions if len(regions) <= _MOST_NAMED else [*regions[:_MOST_NAMED], "…"]
    question = f"Which module predicts the response of {', '.join(named)}?"
    plan.hypotheses.append(Hypothesis(question, curves.split, describe_selections(plan, regions)))

    trial_types: dict[str, str] = {}
    for run in runs:
        trial_types |= _trial_types(run, outline)
    conditions = _conditions(plan, name, curves, trial_types, outlines)
    held_out = _held_out(model, conditions, outline)

    use = Use(regions, curves.split, biased_by=["activation"], exploratory=model.exploratory)
    check_independence(plan, f"The BOLD model '{name}'", use)
    if _events_exist(series):
        check_trials(series, sessions, conditions, curves, for_map=model.anova is not None)
    return CurveSource(curves, regions, conditions, held_out, series, sessions)


def _trial_types(run: Run, outline: Outline) -> dict[str, str]:
    """A run's conditions, named as in the timeline, each with its trial type."""
    session = (run.session or "") if outline.sessions else ""
    return {session_condition(name, session): name for name in run.conditions if name != REST}


def _runs_of_the_task(plan: Plan, curves: Curves, outline: Outline) -> list[Run]:
    by_subject = plan.segments(curves.split).values()
    with_events = {segment.run for segments in by_subject for segment in segments if segment.events}
    runs = [run for run in plan.dataset.runs if run.key in with_events]
    if plan.dataset.kind == "pet" or not runs:
        raise InputError("Curves need fMRI runs with events", "Add events, or give a table as `curves`.")
    # A run of another task has nothing to add, and may well have another TR.
    runs = [run for run in runs if _trial_types(run, outline).keys() & outline.conditions] or runs
    if len(trs_s := {round(run.tr_s, 4) for run in runs}) > 1:
        raise InputError(
            f"The runs have different TRs ({', '.join(f'{tr_s:g} s' for tr_s in sorted(trs_s))})",
            "Give `curves` a `split` whose runs share one.",
        )
    return runs


def _all_regions(plan: Plan) -> list[str]:
    if plan.regions:
        return list(plan.regions)
    if plan.study.regions:
        raise AlreadyReported
    raise InputError("There are no regions to measure curves in", "Add a `regions` section.")


def _series(plan: Plan, regions: list[str], curves: Curves, runs: list[Run]) -> dict[str, list[Segment]]:
    keys = {run.key for run in runs}
    return {
        subject: chosen
        for subject, segments in region_series(plan, regions, curves.split).items()
        if (chosen := [segment for segment in segments if segment.run in keys])
    }


def _events_exist(series: dict[str, list[Segment]]) -> bool:
    """A phantom's job has yet to write its events."""
    files = [segment.events for segments in series.values() for segment in segments]
    return not any(file and file.parts[0] == PENDING for file in files)


def _conditions(
    plan: Plan, name: str, curves: Curves, trial_types: dict[str, str], outlines: dict[str, Outline]
) -> list[str]:
    """The conditions to fit, in the order of the timeline. `trial_types` has those of the data."""
    main = outlines[MAIN_MODEL]
    check_known("condition", curves.conditions, [*trial_types.values(), *trial_types], "The data")
    wanted = [
        condition
        for condition, trial_type in trial_types.items()
        if not curves.conditions or {condition, trial_type} & set(curves.conditions)
    ]
    conditions = [condition for condition in main.conditions if condition in wanted]
    if curves.conditions or not conditions:
        check_known("condition", wanted, main.conditions, "The timeline")
    if not conditions:
        raise InputError("The events name no trials", "Give each trial a `trial_type` other than `rest`.")
    if unknown := [condition for condition in wanted if condition not in conditions]:
        plan.warn(f"BOLD model {name} leaves out {', '.join(unknown)}, which its timeline lacks.")
    for rival, outline in outlines.items():
        check_known("condition", conditions, outline.conditions, f"The timeline of '{rival}'")
    return conditions


def _held_out(model: BoldModel, conditions: list[str], outline: Outline) -> list[str]:
    labels = {condition: {condition, *outline.conditions[condition]} - {""} for condition in conditions}
    check_known("condition or session", model.held_out, sorted(set().union(*labels.values())), "The fit")
    held_out = [condition for condition in conditions if labels[condition] & set(model.held_out)]
    if held_out == conditions:
        raise InputError("`held_out` leaves no condition to fit", "Hold out fewer.")
    return held_out
