"""The report's section on one path model."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.paths.syntax import lag_of
from arcuate.report.section import Section
from arcuate.stages.path_models.files import read_tables
from arcuate.stages.path_models.report import methods
from arcuate.stages.path_models.report.layout import arrange
from arcuate.stages.path_models.report.model import add_details, add_stacked
from arcuate.stages.path_models.report.people import add_subject_tests
from arcuate.stages.path_models.report.questions import add_defined, add_rivals, add_search
from arcuate.tables.plain import read_json


def main(
    out: Outputs,
    name: str,
    summary: Path,
    question: Question,
    subjects: list[str],
    exploratory: bool,
    positions: dict[str, tuple[float, float]],
    sides: tuple[str, str] | None,
    centres: dict[str, tuple[float, float, float]],
) -> None:
    tables, described = read_tables(summary.parent), read_json(summary)
    regions = list(dict.fromkeys(lag_of(name)[0] for name in tables["variances"]["region"]))
    found = tables["proposals"][tables["proposals"]["confirmed"].eq(True)]
    pairs = [pair for table in (tables["paths"], found) for pair in table[["source", "target"]].to_numpy()]
    paths = list(dict.fromkeys((lag_of(source)[0], target) for source, target in pairs))
    layout = arrange(regions, [path for path in paths if path[0] != path[1]], positions, sides, centres)
    result = Section(f"Path model: {name}", methods=methods.paragraph(tables, described))
    result.source = "tables" if described["data"]["form"] in ("tables", "matrices") else "runs"
    if described["search"]:
        add_search(result, tables, described, layout, question)
    # With covariates, only the subjects' own paths answer the question as it was asked, so they come first.
    is_adjusted = bool(question.adjusted_for) and not question.predictor
    if is_adjusted:
        add_subject_tests(result, name, tables, described["conditions"], question, subjects)
    if len(tables["paths"]) or not described["search"]:
        add_stacked(result, tables, described, layout, question)
        add_details(result, tables)
    if not is_adjusted:
        add_subject_tests(result, name, tables, described["conditions"], question, subjects)
    if len(tables["defined"]):
        add_defined(result, tables["defined"])
    if len(tables["rivals"]):
        add_rivals(result, tables["rivals"])
    if exploratory:
        result.findings = [f"Exploratory: {finding}" for finding in result.findings]
    result.save(out["section"])


if __name__ == "__main__":
    run(main)
