from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.paths import Matrix, fit

TABLE_1 = Path(__file__).parents[2] / "config/studies/mcintosh1994"
CHAIN = "b ~ a; c ~ b"


def quick(model, groups, **options):
    return fit(model, groups, **{"resamples": 0, "cross_check": False, **options})


def chain(rng, n, first=0.5, second=0.5, direct=0.0, names="abc"):
    """Rows of a → b → c, and a → c if `direct`, with unit residuals."""
    a, b, c = rng.standard_normal((3, n))
    b += first * a
    return pd.DataFrame(np.column_stack([a, b, c + second * b + direct * a]), columns=list(names))


def matrix(values, names="abc", n=50):
    return Matrix(pd.DataFrame(np.array(values, dtype=float), list(names), list(names)), n)


def table_1():
    """McIntosh's matrices, with the region names of lavaan's results."""
    groups = {}
    for task in ("object", "spatial"):
        values = pd.read_csv(TABLE_1 / f"{task}.tsv", sep="\t", index_col=0)
        names = [f"a{name[:-3].removesuffix('/18')}_{name[-2]}" for name in values.index]
        groups[task] = matrix(values, names, 17)
    return groups


def row(table, **where):
    (index,) = table.index[(table[list(where)] == pd.Series(where)).all(axis=1)]
    return table.loc[index]
