"""Plans the last jobs of a study: who is in it, its variants, its power, its claims and its report."""

import json
import re
from collections.abc import Iterator
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from arcuate.core.dataset import Cohort
from arcuate.core.jobs import ANY_OUTPUT, Cost
from arcuate.planning.overview import overview
from arcuate.planning.plan import Plan
from arcuate.stages.summary.claims import Claim, parse_claims
from arcuate.stages.summary.written_paths import spellings
from arcuate.tables.cells import decimal_marks, is_number
from arcuate.tables.tables import Table, open_table

_NUMERIC = ("published", "expected", "tolerance")
_NUMBER_IN_CELL = re.compile(r"(?P<bound>(?:[pP]?\s*[<>≤≥]=?\s*)?)(?P<number>[^\s%]+)(?P<percent>\s*%?)")


def plan_summary(plan: Plan) -> None:
    study = plan.study
    if len(plan.dataset.subjects) > 1 or plan.dataset.excluded:
        _plan_flow(plan)
    if plan.variants:
        _plan_variants(plan)
    if over_subjects := [table for table in plan.effects if table.subjects]:
        plan.sections.append(plan.add("power", {}, Cost(0.5, 300), tables=over_subjects)["section"])
    used = {parent for job in plan.jobs.values() for parent in job.parents}
    ends = [job[ANY_OUTPUT] for job in plan.jobs.values() if job.identity not in used]
    stated: list[Claim] = []
    with plan.at("claims"):
        stated = _claims(study.claims)
    claims = plan.add("claims", {}, study=study.name, claims=stated, after=ends)
    plan.add(
        "study_report",
        {},
        Cost(0.2, 200 + 0.05 * len(plan.jobs) + 10 * len(plan.sections)),
        overview=overview(plan),
        sections=plan.sections,
        claims=claims["table"],
        excluded=plan.dataset.excluded,
        settings=study.model_dump_json(by_alias=True, exclude={"full_size"}),
        spellings=spellings(plan.source),
    )


def _plan_flow(plan: Plan) -> None:
    dataset = plan.dataset
    trs_s = {run.subject: round(run.tr_s, 3) for run in dataset.runs if run.tr_s}
    cohort = Cohort(dataset.subjects, dataset.excluded, dataset.without_data, trs_s)
    plan.sections.append(plan.add("flow", {}, Cost(1, 300), cohort=cohort, sections=plan.sections)["section"])


def _plan_variants(plan: Plan) -> None:
    table = plan.add("variants", {}, Cost(1, 400), tables=plan.effects, variants=plan.variants)["table"]
    changes = {name: ", ".join(_changes(plan.study.variants[name])) for name in plan.variants}
    units = {each.analysis: each.units for each in plan.effects}
    plan.sections.append(
        plan.add("variants_figures", {}, Cost(2, 400), table=table, changes=changes, units=units)["section"]
    )


def _changes(settings: dict[str, Any], above: str = "") -> Iterator[str]:
    """Such as `data.include: [age > 18]`."""
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from _changes(value, f"{above}{key}.")
        else:
            yield f"{above}{key}: " + json.dumps(value, ensure_ascii=False).replace('"', "")


def _claims(file: Path | None) -> list[Claim]:
    if file is None:
        return []
    required = [field.name for field in fields(Claim) if field.default is MISSING]
    optional = [field.name for field in fields(Claim) if field.name not in required]
    table = open_table(file, required + optional, optional)
    table.require_rows()
    columns = {
        name: _with_decimal_points(table, name) if name in _NUMERIC else table.labels(name, name in optional)
        for name in required + optional
        if name in table.positions
    }
    return parse_claims(
        [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], file
    )


def _with_decimal_points(table: Table, column: str) -> list[str]:
    """Cells such as `0,52`, `p < 0,05` or `2,5%`, with their number as any table's is read."""
    cells = table.labels(column, gaps=True)
    parts = [_NUMBER_IN_CELL.fullmatch(cell) for cell in cells]
    marks = decimal_marks(part["number"] for part in parts if part)
    for place, (row, part) in enumerate(zip(table.rows, parts, strict=True)):
        if part and "," in part["number"] and is_number(part["number"]):
            number = table.sheet.number(row, part["number"], column, marks=marks)
            cells[place] = f"{part['bound']}{number:.15g}{part['percent']}"
    return cells
