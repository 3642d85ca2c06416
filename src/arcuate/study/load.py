"""From study files to plans."""

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcuate.core.errors import InputError, Problems
from arcuate.core.jobs import safe_name
from arcuate.core.validation import explain
from arcuate.core.yaml_source import Source, read_source
from arcuate.planning.plan import Plan
from arcuate.stages.bold_models.plan import drive_phantom as drive_by_bold_model
from arcuate.stages.network_models.plan import drive_phantom as drive_by_network_model
from arcuate.study.schema import STAGES, Study
from arcuate.study.unused_keys import refuse_unused_keys

_DRIVERS = {"bold_model": drive_by_bold_model, "network_model": drive_by_network_model}


def load_plan(file: Path, full_size: bool = False) -> Plan:
    """Validate a study and its data, and plan its jobs. Raises `Problems` with everything that is wrong."""
    source = read_source(file)
    written = _validated(source, full_size)
    plan = Plan(written, source, full_size, _DRIVERS)
    for stage in STAGES:
        planner = getattr(import_module(f"arcuate.stages.{stage}.plan"), f"plan_{stage}")
        with plan.at(stage):
            planner(plan)
        if stage == "data" and refuse_unused_keys(plan, written):
            break
    if plan.problems:
        raise Problems(plan.problems)
    return plan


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


def _validated(source: Source, full_size: bool) -> Study:
    values = {key: value for key, value in source.values.items() if value is not None}
    if full_size and isinstance(values.get("full_size"), dict):
        values = _merged(values, values["full_size"])
        source.lines |= {keys[1:]: line for keys, line in source.lines.items() if keys[0] == "full_size"}
    try:
        return Study.model_validate(values, context=source)
    except ValidationError as error:
        raise Problems(explain(error, Study, source)) from None


def _merged(base: Any, over: Any) -> Any:
    if isinstance(base, dict) and isinstance(over, dict):
        return base | {key: _merged(base.get(key), value) for key, value in over.items()}
    return over
