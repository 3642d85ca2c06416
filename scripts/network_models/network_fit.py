"""Fit each wiring's weights to the targets, and find out how firm those of the first are."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.script import Outputs, run
from arcuate.stages.network_models import fitting, identify
from arcuate.stages.network_models.columns import FIT
from arcuate.stages.network_models.description import Description, Measure
from arcuate.stages.network_models.files import read_targets
from arcuate.stages.network_models.links import Link, Network, build_network
from arcuate.stages.network_models.rule import GainsFit
from arcuate.stages.network_models.settings import Learning
from arcuate.tables.results import write_result

LINK = ["group", *Link._fields]


def main(
    out: Outputs,
    description: Description,
    seed: int,
    targets: Path,
    measure: Measure,
    learning: Learning,
    networks: int,
    resamples: int,
) -> None:
    """Read a table of targets, and write the fit.

    `wirings.tsv` has every wiring's weights. The other tables describe the first wiring: its activity in
    `fit` and `summary`, and its weights with their ranges in `weights`, `ratios`, `splits` and `differences`.
    """

    def learner_of(number: int) -> fitting.Learner:
        return fitting.Learner(build_network(description, seed, number), seed, number, learning, measure)

    first = learner_of(0)
    network, rows = first.network, read_targets(targets, list(description.sides), description.regions)
    by_group = fitting.activity_by_group(network, pd.DataFrame(rows))
    groups = list(by_group)
    means = np.array([subjects.mean(0) for subjects in by_group.values()])
    observed = first.relative(means)

    fits = [first.fit(observed), *(learner_of(number).fit(observed) for number in range(1, networks))]
    alternatives = {
        group: identify.explore(first, group, by_group[group], gains, resamples)
        for group, gains in zip(groups, fits[0].gains, strict=True)
    }

    wirings = wiring_table(network, groups, observed, fits)
    spread = wirings.groupby(LINK, as_index=False)["weight"].agg(network_low="min", network_high="max")
    weights = fitting.weight_table(network, groups, fits[0].gains)
    fit = fitting.fit_table(first, groups, means, fits[0])
    summary = fitting.summarise_fit(fit, learning.tolerance).assign(
        resamples_missed=[
            (alternatives[group].resample_errors > learning.tolerance).sum() for group in groups
        ],
        evaluations=fits[0].evaluations,
        subjects=[len(by_group[group]) if rows[0].subject else None for group in groups],
    )
    tables = {
        "weights": weights.merge(identify.range_table(network, alternatives), "left", LINK).merge(
            spread, on=LINK
        ),
        "fit": fit,
        "summary": summary,
        "wirings": wirings,
        "ratios": identify.ratio_table(network, alternatives),
        "splits": identify.split_table(network, alternatives),
        "differences": identify.difference_table(network, alternatives),
    }
    for name, table in tables.items():
        write_result(table, out[name], FIT)


def wiring_table(network: Network, groups: list[str], observed: Floats, fits: list[GainsFit]) -> pd.DataFrame:
    """The weights of each wiring's fit, with the error that it left."""
    return pd.concat(
        fitting.weight_table(network, groups, fit.gains).assign(
            network=number,
            largest_error_percent=100
            * network.rule.error(observed, fit.modelled).repeat(len(network.described)),
        )
        for number, fit in enumerate(fits, start=1)
    )


if __name__ == "__main__":
    run(main)
