"""From study files to plans."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcuate.errors import InputError, Problems
from arcuate.study.jobs import safe_name
from arcuate.study.plan import Plan
from arcuate.study.schema import Study
from arcuate.study.source import Source, read_source
from arcuate.study.stages.activation import plan_activation
from arcuate.study.stages.bold_models import plan_bold_models
from arcuate.study.stages.connections import plan_connections
from arcuate.study.stages.data import plan_data
from arcuate.study.stages.network_models import plan_network_models
from arcuate.study.stages.path_models import plan_path_models
from arcuate.study.stages.preprocess import plan_preprocess
from arcuate.study.stages.regions import plan_regions
from arcuate.study.stages.report import plan_report
from arcuate.study.stages.splits import plan_splits
from arcuate.study.stages.word_stores import plan_word_stores
from arcuate.study.validation import explain

STAGES = (
    ("data", plan_data),
    ("preprocess", plan_preprocess),
    ("splits", plan_splits),
    ("activation", plan_activation),
    ("regions", plan_regions),
    ("connections", plan_connections),
    ("path_models", plan_path_models),
    ("bold_models", plan_bold_models),
    ("network_models", plan_network_models),
    ("word_stores", plan_word_stores),
    ("claims", plan_report),
)


def load_plan(file: Path, full_size: bool = False) -> Plan:
    """Validate a study and its data, and plan its jobs. Raises `Problems` with everything that is wrong."""
    source = read_source(file)
    plan = Plan(_validated(source, full_size), source, full_size)
    for key, stage in STAGES:
        with plan.at(key):
            stage(plan)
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
        return Study.model_validate(values, context={"folder": source.file.absolute().parent})
    except ValidationError as error:
        raise Problems(explain(error, Study, source)) from None


def _merged(base: Any, over: Any) -> Any:
    if isinstance(base, dict) and isinstance(over, dict):
        return base | {key: _merged(base.get(key), value) for key, value in over.items()}
    return over
