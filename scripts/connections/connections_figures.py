"""The report's section on connections."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.connections.analyses import PlannedTest
from arcuate.stages.connections.report.section import connections_section
from arcuate.tables.results import read_result
from arcuate.timeseries.settings import Connectivity


def main(
    out: Outputs,
    table: Path,
    subjects: Path,
    tests: dict[int, PlannedTest],
    settings: Connectivity,
    images: bool,
    removable: list[str],
    simulated: bool,
    trs_s: list[float],
) -> None:
    """Reads the tests of connections and the subjects' values. Writes the section on connections."""
    results = read_result(table), read_result(subjects)
    connections_section(*results, tests, settings, images, removable, simulated, trs_s).save(out["section"])


if __name__ == "__main__":
    run(main)
