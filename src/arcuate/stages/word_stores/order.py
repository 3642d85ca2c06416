"""The test of a predicted order of tasks: every step must rise (an intersection-union test, Berger 1982)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from arcuate.core.stats import one_sided_p
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.stages.word_stores.settings import step_name
from arcuate.tables.glossary import terms

COLUMNS = {
    "step": "A predicted rise, or `whole order`, which repeats the weakest step",
    "difference": "The rise: in adjusted flow for PET, and in the units of activation for fMRI",
    **terms("se"),
    "t": "The difference over its standard error",
    "df": "Degrees of freedom: of the subjects, or of the scans under fixed effects",
    "p": "One-tailed. The whole order holds only if every step does, so it takes the largest p",
}


def steps_over_subjects(
    order: Sequence[str], rises: Mapping[str, Mapping[str, float]], question: Question
) -> pd.DataFrame:
    """`rises` holds each subject's value for each pair of tasks, under the step's name either way round."""
    rows = []
    for lower, higher in pairwise(order):
        name = step_name(lower, higher)
        values, sign = (rises[name], 1) if name in rises else (rises[step_name(higher, lower)], -1)
        test = group_test(question, list(values), sign * np.array(list(values.values()))).row()
        p = float(one_sided_p(test["t"], test["df"]))
        rows.append((name, test["estimate"], test["se"], test["t"], test["df"], p))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def with_whole_order(steps: pd.DataFrame) -> pd.DataFrame:
    """A step that could not be tested is the weakest."""
    by_weakness = steps.sort_values("p", ascending=False, kind="stable", na_position="first")
    return pd.concat([steps, by_weakness.head(1).assign(step="whole order")])
