"""The report's section on one connectome."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.connectomes.report.methods import Analysis
from arcuate.stages.connectomes.report.section import Results, connectome_section
from arcuate.tables.results import read_result


def main(out: Outputs, analysis: Analysis, tables: dict[str, Path]) -> None:
    """Reads the connectome's tables. Writes its section, with the figures beside it."""
    results = Results(**{name: read_result(file) for name, file in tables.items()})
    connectome_section(analysis, results).save(out["section"])


if __name__ == "__main__":
    run(main)
