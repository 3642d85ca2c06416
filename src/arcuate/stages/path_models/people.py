"""Tests of the subjects' own paths, by the group model."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.paths.data import Data
from arcuate.paths.matrices import correlations
from arcuate.paths.prepare import prepare

KEYS = ["condition", "source", "target"]
STATISTICS = ["n", "estimate", "se", "ci_low", "ci_high", "t", "df", "p", "p_corrected"]


def by_subject(estimates: pd.DataFrame, conditions: dict[str, str]) -> pd.DataFrame:
    """A row for each subject, and a column for each path in each condition and each difference of two.

    `estimates` is subjects.tsv, and `conditions` gives the condition or split of each of its groups.
    """
    labelled = estimates.assign(condition=estimates["group"].map(conditions))
    wide = {
        name: rows.set_index(["subject", "source", "target"])["estimate"].unstack(
            ["source", "target"], sort=False
        )
        for name, rows in labelled.groupby("condition", sort=False)
    }
    differences = {
        f"{later} - {earlier}": (wide[later] - wide[earlier]).dropna(axis=1, how="all")
        for earlier, later in combinations(wide, 2)
    }
    return pd.concat(wide | differences, axis=1, names=KEYS)


def partial_correlations(groups: Mapping[str, Data], regions: list[str], pairs: pd.DataFrame) -> pd.DataFrame:
    """As subjects.tsv, for connections with no direction: Fisher's z of the correlation given all others."""
    prepared, rows = prepare(groups, regions) if len(pairs) else None, []
    if prepared and (units := prepared.subjects):
        precision = np.linalg.inv(correlations(units.scatter) + 1e-6 * np.eye(len(regions)))
        for source, target in pairs[["source", "target"]].to_numpy():
            z = np.arctanh(-correlations(precision)[:, regions.index(source), regions.index(target)])
            names = np.take(list(groups), units.group)
            rows += [
                (*who, source, target, value) for *who, value in zip(prepared.names, names, z, strict=True)
            ]
    return pd.DataFrame(rows, columns=["subject", "group", "source", "target", "estimate"])


def subject_tests(
    estimates: pd.DataFrame, conditions: dict[str, str], question: Question, resamples: int, seed: int
) -> pd.DataFrame:
    """The question asked of each column of `by_subject`, with family-wise correction over them all.

    With a baseline, only the changes from it are tested.
    """
    if len(question.among(estimates["subject"].unique())) < 2:
        return pd.DataFrame(columns=[*KEYS, "effect", *STATISTICS])
    values = by_subject(estimates, conditions)
    baselines = None
    if question.baseline:
        changes = [key for key in values if key[0].endswith(f" - {question.baseline}")]
        baselines = values[[(question.baseline, *key[1:]) for key in changes]].to_numpy(float)
        values = values[changes]
    random = generator(seed, "subject paths")
    test = group_test(
        question,
        list(values.index),
        values.to_numpy(float),
        resamples=resamples,
        random=random,
        baselines=baselines,
    )
    several = len(question.contrasts) > 1 and not question.predictor
    effect = [question.pair_name(pair) for pair in test.pair] if several else question.effect
    cells = (test.n, test.estimate, test.se, test.low, test.high, test.t, test.df, test.p, test.p_corrected)
    return values.columns.to_frame(index=False).assign(
        effect=effect, **dict(zip(STATISTICS, cells, strict=True))
    )
