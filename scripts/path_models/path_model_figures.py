"""The report's section on one path model."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.paths.syntax import lag_of
from arcuate.stages.path_models.files import read_tables
from arcuate.stages.path_models.report.layout import arrange
from arcuate.stages.path_models.report.model import add_details, section
from arcuate.stages.path_models.report.people import add_subjects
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
    pairs = tables["paths"][["source", "target"]].to_numpy()
    paths = list(dict.fromkeys((lag_of(source)[0], target) for source, target in pairs))
    layout = arrange(regions, [path for path in paths if path[0] != path[1]], positions, sides, centres)
    result = section(name, tables, described, layout, question)
    add_subjects(result, tables, described["conditions"], question, subjects)
    add_details(result, tables)
    if exploratory:
        result.findings = [f"Exploratory: {finding}" for finding in result.findings]
    result.save(out["section"])


if __name__ == "__main__":
    run(main)
