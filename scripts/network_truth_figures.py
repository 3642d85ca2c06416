"""Draw the section that sets the analyses of simulated scans beside the truth."""

from pathlib import Path

from arcuate.io.results import read_result
from arcuate.report.network.truth import truth_section
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, truth: Path, maps: Path) -> None:
    truth_section(read_result(truth), read_result(maps)).save(out["section"])


if __name__ == "__main__":
    run(main)
