"""Draw a word store's section of the report."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.activation.pet.report.means import in_order
from arcuate.stages.word_stores.report.section import word_store_section
from arcuate.stages.word_stores.settings import WordStore
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    name: str,
    settings: WordStore,
    files: dict[str, Path],
    conditions: list[str],
    random_effects: bool,
) -> None:
    """Read the tables of the sweep and of its test, and write section.json with its figures."""
    tables = {table: in_order(read_result(file), conditions) for table, file in files.items()}
    word_store_section(name, settings, tables, random_effects).save(out["section"])


if __name__ == "__main__":
    run(main)
