"""The report's section on the variants."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.summary.variants_section import variants_section
from arcuate.tables.results import read_result


def main(out: Outputs, table: Path, changes: dict[str, str], units: dict[str, str]) -> None:
    """Reads variants.tsv. Writes the section, with its picture."""
    variants_section(read_result(table), changes, units).save(out["section"])


if __name__ == "__main__":
    run(main)
