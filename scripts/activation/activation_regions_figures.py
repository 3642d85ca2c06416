"""The report's section on activation in region time series."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.report.section import Section
from arcuate.stages.activation.report.methods import add_methods
from arcuate.stages.activation.report.regions import add_regions
from arcuate.stages.activation.settings import Activation
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    regions: dict[str, Path],
    subjects: dict[str, Path],
    settings: dict[str, Activation],
    questions: dict[str, Question],
    censoring: bool,
) -> None:
    """Reads each entry's tests of regions and its subjects' values. Writes the section on activation."""
    section, methods = Section("Activation"), {}
    for name, question in questions.items():
        tables = read_result(regions[name]), read_result(subjects[name])
        methods[name] = add_regions(section, name, settings[name], question, *tables, censoring)
    add_methods(section, methods)
    section.save(out["section"])


if __name__ == "__main__":
    run(main)
