"""From study files to plans."""

from collections.abc import Sequence
from copy import copy
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcuate.core.errors import InputError, Problems
from arcuate.core.jobs import safe_name
from arcuate.core.validation import explain
from arcuate.core.yaml_source import Keys, Source, read_source
from arcuate.planning.plan import Plan
from arcuate.stages.bold_models.plan import drive_phantom as drive_by_bold_model
from arcuate.stages.network_models.plan import drive_phantom as drive_by_network_model
from arcuate.stages.summary.plan import plan_summary
from arcuate.study.schema import STAGES, Study
from arcuate.study.unused_keys import refuse_unused_keys
from arcuate.study.variants import add_variants, check_variant

_DRIVERS = {"bold_model": drive_by_bold_model, "network_model": drive_by_network_model}


def load_plan(file: Path, full_size: bool = False) -> Plan:
    """Validate a study and its data, and plan its jobs. Raises `Problems` with everything that is wrong."""
    source = read_source(file)
    if full_size:
        source = _merged_over(source, source.values.get("full_size"), ("full_size",))
    plan = _planned(Plan(_validated(source), source, full_size, _DRIVERS))
    planned = [plan]
    for name in plan.study.variants if not plan.problems else ():
        with plan.at("variants", name):
            check_variant(name, plan)
            if variant := _variant(plan, name, planned):
                planned.append(variant)
    add_variants(plan, planned[1:])
    with plan.at("summary"):
        plan_summary(plan)
    if plan.problems:
        raise Problems(plan.problems)
    return plan


def _planned(plan: Plan) -> Plan:
    """Every stage but the summary, which waits for the variants."""
    written = plan.study
    for stage in STAGES[:-1]:
        planner = getattr(import_module(f"arcuate.stages.{stage}.plan"), f"plan_{stage}")
        with plan.at(stage):
            planner(plan)
        if stage == "data" and refuse_unused_keys(plan, written):
            raise Problems(plan.problems)
    return plan


def _variant(main: Plan, name: str, earlier: list[Plan]) -> Plan | None:
    """None if it has problems. They join the main plan's, with the lines of the variant where it has them."""
    source = _merged_over(main.source, main.study.variants[name], ("variants", name))
    try:
        plan = _planned(Plan(_validated(source), source, main.full_size, _DRIVERS, name, tuple(earlier)))
        problems = plan.problems
    except Problems as error:
        problems = error.errors
    main.problems += [
        InputError(f"In the variant '{name}': {each.cause}", each.fix, each.file) for each in problems
    ]
    return None if problems else plan


@cache
def load_plans(files: Sequence[Path], full_size: bool) -> list[Plan]:
    """Several studies. The cache lets the command line and the Snakefile share one index of the data."""
    plans: dict[str, Plan] = {}
    problems: list[InputError] = []
    for file in dict.fromkeys(files):
        try:
            plan = load_plan(file, full_size)
        except InputError as error:
            problems.append(error)
            continue
        first = plans.setdefault(safe_name(plan.study.name).casefold(), plan)
        if first is not plan:
            clash = InputError(f"{first.source.file} has the same name", "Give each study its own.")
            problems.append(plan.source.locate(clash, ["name"]))
    if problems:
        raise Problems(problems)
    return list(plans.values())


def _merged_over(source: Source, changes: Any, keys: Keys) -> Source:
    """The study with the changes that it lists under `keys`. An error in them names their own line."""
    if not isinstance(changes, dict):
        return source
    moved = {place[len(keys) :]: line for place, line in source.lines.items() if place[: len(keys)] == keys}
    merged = copy(source)
    merged.values, merged.lines = _merged(source.values, changes), source.lines | moved
    return merged


def _validated(source: Source) -> Study:
    values = {key: value for key, value in source.values.items() if value is not None}
    try:
        return Study.model_validate(values, context=source)
    except ValidationError as error:
        raise Problems(explain(error, Study, source)) from None


def _merged(base: Any, over: Any) -> Any:
    if isinstance(base, dict) and isinstance(over, dict):
        return base | {key: _merged(base.get(key), value) for key, value in over.items()}
    return over
