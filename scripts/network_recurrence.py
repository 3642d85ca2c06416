"""Sweep the recurrence of populations, one at a time."""

from pathlib import Path

import pandas as pd

from arcuate.io.results import read_result, write_result
from arcuate.models.network.behaviour import time_course
from arcuate.models.network.columns import RECURRENCE
from arcuate.models.network.description import Description
from arcuate.models.network.links import build_network
from arcuate.models.network.recurrence import changed, summarise_sweep, sweep
from arcuate.models.network.wiring import Place
from arcuate.study.sections.network_models import Recurrence
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, description: Description, seed: int, wirings: Path | None, settings: Recurrence
) -> None:
    network = build_network(description, seed)
    gains = network.gains_by_group(read_result(wirings) if wirings else None)[str(settings.group)]
    measures, bold = sweep(
        network, gains, settings.populations, settings.weights, settings.regions, settings.repeats, seed
    )
    changes: dict[str, dict[Place, float]] = {
        name: changed(network, name, settings.example) for name in settings.populations
    } | {"none": {}}
    courses = [
        time_course(network, gains, seed, change).assign(changed=name) for name, change in changes.items()
    ]
    write_result(measures, out["recurrence"], RECURRENCE)
    write_result(summarise_sweep(measures), out["recurrence_summary"], RECURRENCE)
    write_result(bold[bold["recurrence"] == settings.example], out["recurrence_bold"], RECURRENCE)
    write_result(pd.concat(courses), out["recurrence_dynamics"], RECURRENCE)


if __name__ == "__main__":
    run(main)
