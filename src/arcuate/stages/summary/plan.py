"""Plans the last jobs of a study: its claims and its report."""

from dataclasses import MISSING, fields
from pathlib import Path

from arcuate.core.jobs import ANY_OUTPUT, Cost
from arcuate.planning.overview import overview
from arcuate.planning.plan import Plan
from arcuate.stages.summary.claims import Claim, parse_claims
from arcuate.stages.summary.written_paths import spellings
from arcuate.tables.tables import read_table


def plan_summary(plan: Plan) -> None:
    study = plan.study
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


def _claims(file: Path | None) -> list[Claim]:
    if file is None:
        return []
    required = [field.name for field in fields(Claim) if field.default is MISSING]
    optional = [field.name for field in fields(Claim) if field.name not in required]
    table = read_table(file, text=required + optional, optional=optional, gaps=[*optional, "published"])
    return parse_claims(table.filter(required + optional).to_dict("records"), file)
