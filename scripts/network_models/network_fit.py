"""Fit each wiring's weights to the targets, and find out how firm those of the first are."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models import fitting, identify
from arcuate.stages.network_models.columns import FIT
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.files import read_targets
from arcuate.stages.network_models.links import Link, build_network
from arcuate.stages.network_models.settings import Learning
from arcuate.tables.results import write_result

LINK = ["group", *Link._fields]


def main(
    out: Outputs,
    description: Description,
    seed: int,
    targets: Path,
    learning: Learning,
    networks: int,
    resamples: int,
) -> None:
    def learner_of(number: int) -> fitting.Learner:
        return fitting.Learner(build_network(description, seed, number), seed, number, learning)

    first = learner_of(0)
    network, rows = first.network, read_targets(targets, list(description.sides), description.regions)
    subjects = fitting.activity_by_group(network, pd.DataFrame(rows))
    names = list(subjects)
    observed = fitting.relative(network, np.array([own.mean(0) for own in subjects.values()]))
    fits = [(learner_of(number) if number else first).fit(observed) for number in range(networks)]

    by_wiring = [fitting.weight_table(network, names, fit.gains) for fit in fits]
    errors = [100 * network.rule.error(observed, fit.modelled).repeat(len(network.described)) for fit in fits]
    wirings = pd.concat(
        table.assign(network=number + 1, largest_error_percent=errors[number])
        for number, table in enumerate(by_wiring)
    )
    groups = {
        name: identify.explore(first, name, subjects[name], gains, resamples)
        for name, gains in zip(names, fits[0].gains, strict=True)
    }
    spread = wirings.groupby(LINK, as_index=False)["weight"].agg(network_low="min", network_high="max")
    weights = by_wiring[0].merge(identify.range_table(network, groups), "left", LINK)
    fit = fitting.fit_table(first, names, observed, fits[0])
    tables = {
        "weights": weights.merge(spread, on=LINK),
        "fit": fit,
        "summary": fitting.summarise_fit(fit, learning.tolerance).assign(
            resamples_missed=[(own.resample_errors > learning.tolerance).sum() for own in groups.values()],
            evaluations=fits[0].evaluations,
            subjects=[len(own) if rows[0].subject else None for own in subjects.values()],
        ),
        "wirings": wirings,
        "ratios": identify.ratio_table(network, groups),
        "splits": identify.split_table(network, groups),
        "differences": identify.difference_table(network, groups),
    }
    for name, table in tables.items():
        write_result(table, out[name], FIT)


if __name__ == "__main__":
    run(main)
