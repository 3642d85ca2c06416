"""Sweep the recurrence of populations, one at a time."""

from pathlib import Path

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.behaviour import time_course
from arcuate.stages.network_models.columns import RECURRENCE
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.links import build_network
from arcuate.stages.network_models.recurrence import (
    changed,
    correlation_changes,
    memory_table,
    summarise_sweep,
    sweep,
)
from arcuate.stages.network_models.settings import Recurrence
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs, description: Description, seed: int, wirings: Path | None, settings: Recurrence
) -> None:
    """Read the fitted weights, if there are any. Write the sweep's runs and their summary.

    At the weight `example`, also write the first wiring's BOLD and dynamics, and what has changed there.
    """
    network = build_network(description, seed)
    gains = network.gains_by_group(read_result(wirings) if wirings else None)[str(settings.group)]
    first, bold = sweep(network, gains, settings, seed)
    others = [
        sweep(build_network(description, seed, number), gains, settings, seed, number)[0]
        for number in range(1, settings.networks)
    ]
    measures = pd.concat([first, *others], ignore_index=True)
    changes = {name: changed(network, name, settings.example) for name in settings.populations}
    changes["none"] = {}
    courses = [time_course(network, gains, seed, changes[name]).assign(changed=name) for name in changes]
    write_result(measures, out["recurrence"], RECURRENCE)
    write_result(summarise_sweep(measures), out["recurrence_summary"], RECURRENCE)
    write_result(bold[bold["recurrence"] == settings.example], out["recurrence_bold"], RECURRENCE)
    write_result(pd.concat(courses), out["recurrence_dynamics"], RECURRENCE)
    example = memory_table(network, gains, changes, seed)
    example["correlation_change"] = example["changed"].map(
        correlation_changes(description, measures, settings)
    )
    write_result(example, out["recurrence_example"], RECURRENCE)


if __name__ == "__main__":
    run(main)
