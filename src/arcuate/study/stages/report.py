"""Plans the last jobs of a study: its claims and its report."""

from dataclasses import MISSING, fields
from pathlib import Path

from arcuate.io.tables import read_table
from arcuate.study.claims import Claim, parse_claims
from arcuate.study.jobs import ANY_OUTPUT, Cost
from arcuate.study.overview import overview
from arcuate.study.plan import Plan


def plan_report(plan: Plan) -> None:
    study = plan.study
    used = {parent for job in plan.jobs.values() for parent in job.parents}
    ends = [job[ANY_OUTPUT] for job in plan.jobs.values() if job.identity not in used]
    claims = plan.add("claims", {}, study=study.name, claims=_claims(study.claims), after=ends)
    plan.add(
        "study_report",
        {},
        Cost(memory_mb=800 + 0.05 * len(plan.jobs)),
        overview=overview(plan),
        sections=plan.sections,
        claims=claims["table"],
        excluded=plan.dataset.excluded,
        settings=study.model_dump_json(by_alias=True, exclude={"full_size"}),
    )


def _claims(file: Path | None) -> list[Claim]:
    if file is None:
        return []
    required = [field.name for field in fields(Claim) if field.default is MISSING]
    optional = [field.name for field in fields(Claim) if field.name not in required]
    table = read_table(file, text=required + optional, optional=optional, gaps=[*optional, "published"])
    return parse_claims(table.filter(required + optional).to_dict("records"), file)
