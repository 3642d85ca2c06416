"""Fit the activity that known weights produced."""

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.columns import RECOVERY
from arcuate.stages.network_models.description import Description, Measure
from arcuate.stages.network_models.fitting import Learner, recover, summarise_recovery
from arcuate.stages.network_models.links import build_network
from arcuate.stages.network_models.settings import Learning, Recovery
from arcuate.tables.results import write_result


def main(
    out: Outputs,
    description: Description,
    seed: int,
    learning: Learning,
    measure: Measure,
    settings: Recovery,
) -> None:
    """Read no file. Write each set's errors to `recovery_sets.tsv`, and their means to `recovery.tsv`."""
    learner = Learner(build_network(description, seed), seed, 0, learning, measure)
    sets = recover(learner, settings.sets, settings.spread)
    write_result(summarise_recovery(sets), out["recovery"], RECOVERY)
    write_result(sets, out["recovery_sets"], RECOVERY)


if __name__ == "__main__":
    run(main)
