"""Count the people at each step of exclusion."""

from pathlib import Path

from arcuate.core.dataset import Cohort
from arcuate.core.script import Outputs, run
from arcuate.report.section import Section
from arcuate.stages.summary.flow import COLUMNS, flow_table
from arcuate.stages.summary.flow_section import flow_section
from arcuate.tables.results import write_result


def main(out: Outputs, cohort: Cohort, sections: list[Path]) -> None:
    """Reads whom each section tested. Writes flow.tsv and its own section."""
    samples = {name: sample for file in sections for name, sample in Section.load(file).samples.items()}
    flow = flow_table(cohort, samples)
    write_result(flow, out["table"], COLUMNS)
    flow_section(flow, cohort, samples).save(out["section"])


if __name__ == "__main__":
    run(main)
