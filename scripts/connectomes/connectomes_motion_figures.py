"""The report's section on how a connectome depends on motion."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.connectomes.report.motion import motion_section
from arcuate.tables.results import read_result


def main(out: Outputs, name: str, summary: Path, edges: Path, unadjusted: list[str]) -> None:
    """Reads the tables of QC-FC. Writes the section."""
    motion_section(name, read_result(summary), read_result(edges), unadjusted).save(out["section"])


if __name__ == "__main__":
    run(main)
