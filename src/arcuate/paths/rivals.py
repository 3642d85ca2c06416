"""Models that are not nested, ranked by how well they predict the data of people whom they did not see."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from arcuate.core.arrays import Floats, generator
from arcuate.core.errors import InputError
from arcuate.core.stats import holm, two_sided_p
from arcuate.paths import algebra, fitting
from arcuate.paths.model import Model
from arcuate.paths.samples import Sample, wishart
from arcuate.paths.units import Units

COLUMNS = [
    "model",
    "rank",
    "held_out_deviance",
    "difference",
    "ci_low",
    "ci_high",
    "p_corrected",
    "equivalent",
]
MAIN = "the model"


def ranking(model: Model, rivals: Mapping[str, Model], sample: Sample, starts: int) -> pd.DataFrame:
    """Each rival's deviance less the model's, for the mean person. Above 0, it favours the model."""
    if not rivals:
        return pd.DataFrame(columns=COLUMNS)
    if not isinstance(sample, Units):
        raise InputError(
            "rivals are compared on held-out people, and a matrix has none", "Compare their AIC."
        )
    deviances, rows = _held_out_deviances(model, sample, starts), []
    for name, rival in rivals.items():
        is_equivalent = _are_equivalent(model, rival, sample.covariances, starts)
        differences = (
            deviances * 0 if is_equivalent else _held_out_deviances(rival, sample, starts) - deviances
        )
        mean, df = differences.mean(), len(deviances) - 1
        se = np.nan if is_equivalent else differences.std(ddof=1) / np.sqrt(len(deviances))
        margin = special.stdtrit(df, 0.975) * se
        p = two_sided_p(np.array(mean / se), df)
        rows.append(
            (name, deviances.mean() + mean, mean, mean - margin, mean + margin, float(p), is_equivalent)
        )
    table = pd.DataFrame(
        [(MAIN, deviances.mean(), 0, *[np.nan] * 3, False), *rows], columns=[COLUMNS[0], *COLUMNS[2:]]
    )
    table["p_corrected"] = holm(table["p_corrected"].to_numpy(float))
    table["rank"] = table["held_out_deviance"].rank(method="min").astype(int)
    return table.sort_values("rank", kind="stable", ignore_index=True)[COLUMNS]


def _held_out_deviances(model: Model, sample: Units, starts: int) -> Floats:
    """For each person, −2 log-likelihood of one observation, under the model as fitted without that unit."""
    whole = fitting.fit(model, sample.covariances, sample.n, starts)
    scale = algebra.deviations(sample.covariances) / algebra.deviations(sample.raw)
    deviances = []
    for batch, covariances in sample.jackknife():
        group = sample.group[batch]
        values = fitting.solve(model, covariances, sample.n, whole.values).values
        sigma = algebra.implied(model, values[np.arange(len(batch)), group])
        scatter = sample.scatter[batch] * scale[group, :, None] * scale[group, None, :]
        deviances.append(algebra.deviance(sigma, scatter / sample.weight[batch, None, None]))
    return np.bincount(sample.cluster, np.concatenate(deviances)) / np.bincount(sample.cluster)


def _are_equivalent(first: Model, second: Model, covariances: Floats, starts: int) -> bool:
    """Whether no data could tell them apart: they fit random matrices exactly alike."""
    if first.df != second.df:
        return False
    n = np.full(len(covariances), 10.0 * len(first.regions))
    return all(
        abs(fitting.fit(first, matrix, n, starts).deviance - fitting.fit(second, matrix, n, starts).deviance)
        < 1e-4
        for matrix in wishart(generator(0, "equivalence"), 3, covariances, n)
    )
