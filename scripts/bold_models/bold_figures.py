"""A BOLD model's section of the report."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.bold_models.report.results import Results
from arcuate.stages.bold_models.report.section import bold_model_section
from arcuate.stages.bold_models.settings import BoldModel
from arcuate.tables.plain import read_json


def main(
    out: Outputs,
    name: str,
    settings: BoldModel,
    timeline: Path,
    fits: Path | None,
    clusters: Path | None,
    simulated: bool,
) -> None:
    """Read the tables beside `timeline` and `clusters`, and write section.json with its figures."""
    measurement = read_json(fits.with_name("measurement.json")) if fits else {}
    results = Results(timeline.parent, measurement, clusters.parent if clusters else None, simulated)
    bold_model_section(name, settings, results).save(out["section"])


if __name__ == "__main__":
    run(main)
