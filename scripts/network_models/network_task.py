"""Run the task on each wiring, before and after fitting."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.behaviour import frames, perform, summarise_performance, time_course
from arcuate.stages.network_models.columns import TASK
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.links import build_network
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs, description: Description, seed: int, wirings: Path | None, networks: int, repeats: int
) -> None:
    """Read the fitted weights, if there are any. Write every trial's decision, and each group's accuracy.

    For the first wiring, also write each population's time course and every unit's activity in one trial.
    """
    fitted, scored = read_result(wirings) if wirings else None, []
    for number in range(networks):
        network = build_network(description, seed, number)
        groups = network.gains_by_group(fitted, number)
        scored.append(perform(network, groups, repeats, seed, number))
        if number == 0:
            courses = [time_course(network, gains, seed).assign(group=name) for name, gains in groups.items()]
            write_result(pd.concat(courses), out["dynamics"], TASK)
            first = next(iter(groups.values()))
            np.savez_compressed(out["frames"], allow_pickle=False, **frames(network, first, seed))
    trials = pd.concat(scored, ignore_index=True)
    write_result(trials, out["trials"], TASK)
    write_result(summarise_performance(trials), out["accuracy"], TASK)


if __name__ == "__main__":
    run(main)
