"""Draw the section that sets the analyses of simulated scans beside the truth."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.report.truth import truth_section
from arcuate.tables.results import read_result


def main(out: Outputs, truth: Path, maps: Path) -> None:
    """Read `truth.tsv` and `maps.tsv`. Write `section.json` and its figure."""
    truth_section(read_result(truth), read_result(maps)).save(out["section"])


if __name__ == "__main__":
    run(main)
