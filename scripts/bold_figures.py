"""A BOLD model's section of the report."""

from pathlib import Path

from arcuate.report.bold_models.results import load_results
from arcuate.report.bold_models.section import bold_model_section
from arcuate.study.sections.bold_models import BoldModel
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    name: str,
    settings: BoldModel,
    timeline: Path,
    fits: Path | None,
    clusters: Path | None,
    simulated: bool,
) -> None:
    results = load_results(timeline, fits, clusters, simulated)
    bold_model_section(name, settings, results).save(out["section"])


if __name__ == "__main__":
    run(main)
