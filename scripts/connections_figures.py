"""The report's section on connections."""

from pathlib import Path

from arcuate.io.results import read_result
from arcuate.report.connectivity.connections import connections_section
from arcuate.study.sections.cleaning import Connectivity
from arcuate.study.seeding import PlannedTest
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    table: Path,
    subjects: Path,
    tests: dict[int, PlannedTest],
    settings: Connectivity,
    images: bool,
    simulated: bool,
    trs_s: list[float],
) -> None:
    results = read_result(table), read_result(subjects)
    connections_section(*results, tests, settings, images, simulated, trs_s).save(out["section"])


if __name__ == "__main__":
    run(main)
