"""Sweep the recurrence of populations, one at a time."""

from pathlib import Path

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.behaviour import time_course
from arcuate.stages.network_models.columns import RECURRENCE
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.links import build_network
from arcuate.stages.network_models.recurrence import changed, summarise_sweep, sweep
from arcuate.stages.network_models.settings import Recurrence
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs, description: Description, seed: int, wirings: Path | None, settings: Recurrence
) -> None:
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
    courses = [time_course(network, gains, seed, own).assign(changed=name) for name, own in changes.items()]
    write_result(measures, out["recurrence"], RECURRENCE)
    write_result(summarise_sweep(measures), out["recurrence_summary"], RECURRENCE)
    write_result(bold[bold["recurrence"] == settings.example], out["recurrence_bold"], RECURRENCE)
    write_result(pd.concat(courses), out["recurrence_dynamics"], RECURRENCE)


if __name__ == "__main__":
    run(main)
