"""Fit the activity that known weights produced."""

from arcuate.io.results import write_result
from arcuate.models.network.columns import RECOVERY
from arcuate.models.network.description import Description
from arcuate.models.network.fitting import Learner, recover, summarise_recovery
from arcuate.models.network.links import build_network
from arcuate.study.sections.network_models import Learning, Recovery
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, description: Description, seed: int, learning: Learning, settings: Recovery) -> None:
    cycles = learning.cycles if learning.method == "iteration" else None
    learner = Learner(build_network(description, seed), seed, 0, learning.trials, learning.tolerance, cycles)
    sets = recover(learner, settings.sets, settings.spread)
    write_result(summarise_recovery(sets), out["recovery"], RECOVERY)
    write_result(sets, out["recovery_sets"], RECOVERY)


if __name__ == "__main__":
    run(main)
