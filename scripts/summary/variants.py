"""Set each estimate of the main analysis beside those of the variants."""

from arcuate.core.script import Outputs, run
from arcuate.planning.effects import EffectTable
from arcuate.stages.summary.variants import COLUMNS, variant_table
from arcuate.tables.results import write_result


def main(out: Outputs, tables: list[EffectTable], variants: dict[str, list[EffectTable]]) -> None:
    """Reads the tests of each analysis under each variant. Writes variants.tsv."""
    write_result(variant_table(tables, variants), out["table"], COLUMNS)


if __name__ == "__main__":
    run(main)
