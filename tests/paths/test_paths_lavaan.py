"""Agreement with lavaan 0.6.14. `python -m benchmarks.paths_lavaan` writes the random models' fixtures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.paths.helpers import matrix, quick, row, table_1

HERE = Path(__file__).parent
FEEDFORWARD = """
a19v_r ~ a17_r
a37_r ~ a19v_r
a21_r ~ a37_r + a7_r
a19d_r ~ a17_r + a19v_r
a7_r ~ a37_r + a19d_r
a46_r ~ a21_r + a19d_r + a7_r
"""
MODELS = {"feedforward": FEEDFORWARD, "feedback": FEEDFORWARD + "a19v_r ~ a46_r"}
RESIDUALS = {"fixed": {"default": 0.35, "a17_r": 1.0}, "free": "free", "equal": "equal"}
PATH = ["group", "source", "target"]


def read(name, **where):
    table = pd.read_csv(HERE / name, sep="\t", dtype={"group": str})
    return table[(table[list(where)] == pd.Series(where)).all(axis=1)] if where else table


def beside(theirs, ours):
    return theirs.merge(ours, on=PATH, how="left", suffixes=("", "_ours"))


@pytest.mark.parametrize("residuals", RESIDUALS)
@pytest.mark.parametrize("model", MODELS)
def test_mcintosh_right_hemisphere(model, residuals):
    result = quick(MODELS[model], table_1(), residuals=RESIDUALS[residuals])
    for paths, estimates in (("free", result.paths), ("equal", result.pooled)):
        which = {"model": model, "residuals": residuals, "paths": paths}
        expected, test = read("mcintosh1994/lavaan_tests.tsv", **which).iloc[0], row(result.tests, test=paths)
        assert (test["chi2"], test["df"]) == (pytest.approx(expected["chi2"], abs=0.001), expected["df"])
        both = beside(read("mcintosh1994/lavaan_paths.tsv", **which), estimates)
        assert len(both) == len(estimates)
        for column in ("estimate", "se", "standardized"):
            np.testing.assert_allclose(both[f"{column}_ours"], both[column], atol=1e-4)
        indices = result.modifications[result.modifications["model"] == paths]
        both = beside(read("mcintosh1994/lavaan_modification_indices.tsv", **which), indices)
        for column in ("index", "expected_change"):
            np.testing.assert_allclose(
                both[f"{column}_ours"].astype(float), both[column], rtol=0.01, atol=2e-4
            )


def assert_same_solution(result, model, estimates, indices, measures):
    ours = result.paths if model == "free" else result.pooled
    both = beside(estimates[estimates["op"] == "~"], ours.fillna({"se": 0}))
    assert len(both) == len(ours)
    for column in ("estimate", "se", "standardized"):
        np.testing.assert_allclose(both[f"{column}_ours"], both[column], atol=0.001)
    if model == "free":
        variances = result.variances.rename(columns={"region": "target", "other": "source"}).fillna({"se": 0})
        mirrored = pd.concat([variances, variances.rename(columns={"target": "source", "source": "target"})])
        both = beside(estimates[estimates["op"] == "~~"], mirrored)
        for column in ("estimate", "se", "standardized"):
            np.testing.assert_allclose(both[f"{column}_ours"], both[column], atol=0.001)
    both = beside(indices, result.modifications[result.modifications["model"] == model])
    for column in ("index", "expected_change"):
        np.testing.assert_allclose(both[f"{column}_ours"].astype(float), both[column], rtol=0.01, atol=1e-4)
    names = ["rmsea", "cfi", "srmr", "aic", "bic"]
    np.testing.assert_allclose(
        row(result.fit_indices, model=model)[names].astype(float), measures[names].astype(float), atol=1e-3
    )


def test_random_models_agree_unless_lavaan_stops_at_a_worse_minimum():
    names = {"lhs": "target", "rhs": "source", "est": "estimate", "std.all": "standardized"}
    names |= {"mi": "index", "epc": "expected_change"}
    estimates, indices = (
        read(f"lavaan/{name}.tsv").rename(columns=names) for name in ("estimates", "modifications")
    )
    fits, identical = read("lavaan/fits.tsv"), 0
    for name, case in json.loads((HERE / "lavaan/cases.json").read_text()).items():
        pairs = enumerate(zip(case["covariances"], case["n"], strict=True), start=1)
        groups = {str(group): matrix(values, case["regions"], n) for group, (values, n) in pairs}
        result = quick(case["model"], groups, each_path=False)
        named, same = set(result.diagnoses["diagnosis"]), []
        for model in ("free", "equal"):
            theirs, ours = row(fits, case=name, model=model), row(result.tests, test=model)
            assert ours["df"] == theirs["df"]
            assert ours["chi2"] < theirs["chisq"] + 0.01
            if ours["chi2"] < theirs["chisq"] - 0.01:
                assert "local minima" in named
            elif "barely identified" not in named:
                own = (
                    table[(table["case"] == name) & (table["model"] == model)]
                    for table in (estimates, indices)
                )
                assert_same_solution(result, model, *own, theirs)
                same.append(model)
        identical += len(same) == 2
    print(f"{identical} models agree in everything")
    assert identical >= 100
