"""Run the task on each wiring, before and after fitting."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.io.results import read_result, write_result
from arcuate.models.network.behaviour import frames, perform, summarise_performance, time_course
from arcuate.models.network.columns import TASK
from arcuate.models.network.description import Description
from arcuate.models.network.links import build_network
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, description: Description, seed: int, wirings: Path | None, networks: int, repeats: int
) -> None:
    fitted, scored = read_result(wirings) if wirings else None, []
    for number in range(networks):
        network = build_network(description, seed, number)
        groups = network.gains_by_group(fitted, number)
        scored.append(perform(network, groups, repeats, seed, number))
        if number == 0:
            courses = [time_course(network, gains, seed).assign(group=name) for name, gains in groups.items()]
            write_result(pd.concat(courses), out["dynamics"], TASK)
            np.savez_compressed(
                out["frames"], allow_pickle=False, **frames(network, next(iter(groups.values())), seed)
            )
    trials = pd.concat(scored, ignore_index=True)
    write_result(trials, out["trials"], TASK)
    write_result(summarise_performance(trials), out["accuracy"], TASK)


if __name__ == "__main__":
    run(main)
