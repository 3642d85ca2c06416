"""The report's section on principal components."""

from pathlib import Path
from typing import Any

from arcuate.core.script import Outputs, run
from arcuate.core.words import counted
from arcuate.report.section import Source
from arcuate.stages.path_models.report.components import section
from arcuate.tables.results import read_result


def main(
    out: Outputs, name: str, loadings: Path, options: dict[str, Any], exploratory: bool, source: Source
) -> None:
    """Read the loadings and the diagnoses beside them, and write the section with its figure."""
    report = section(name, read_result(loadings), options["keep"], options["threshold"])
    report.source = source
    excluded = read_result(loadings.with_name("diagnoses.tsv"))["evidence"]
    if len(excluded):
        report.warnings.append(f"Left out: {counted(len(excluded), 'run')}, such as {excluded.iloc[0]}.")
    if exploratory:
        report.findings = [f"Exploratory: {finding}" for finding in report.findings]
    report.save(out["section"])


if __name__ == "__main__":
    run(main)
