"""The smallest effect that each test could find, and the sample that a replication needs."""

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.planning.effects import EffectTable
from arcuate.stages.summary.power import COLUMNS, power_section, power_table
from arcuate.tables.results import write_result


def main(out: Outputs, tables: list[EffectTable]) -> None:
    """Reads the tests of each analysis. Writes power.tsv and its section of the report."""
    parts = [power_table(table) for table in tables]
    power = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    write_result(power[list(COLUMNS)], out["table"], COLUMNS)
    power_section(power).save(out["section"])


if __name__ == "__main__":
    run(main)
