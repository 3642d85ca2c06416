"""Draw a word store's section of the report."""

from pathlib import Path

from arcuate.io.results import read_result
from arcuate.report.pet.means import in_order
from arcuate.report.pet.word_store import word_store_section
from arcuate.study.sections.word_stores import WordStore
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    name: str,
    settings: WordStore,
    files: dict[str, Path],
    conditions: list[str],
    simulated: bool,
) -> None:
    tables = {table: in_order(read_result(file), conditions) for table, file in files.items()}
    word_store_section(name, settings, tables, simulated).save(out["section"])


if __name__ == "__main__":
    run(main)
