"""Mediation, rivals, inputs and interactions from a study file, and the script that refits a model."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gamma
from statsmodels.formula.api import ols

from arcuate.paths.syntax import parse
from tests.paths.helpers import chain, row
from tests.tools import need, succeed

TABLES = {"x": {"table": "x.tsv"}, "y": {"table": "y.tsv"}}
UNFILTERED = {"cleaning": {"low_pass_hz": None}}  # the planted series are white
QUICK = {"resamples": 399, "cross_check": False}
MEDIATION = "b ~ c(p, r)*a; c ~ c(q, s)*b + a; first := p*q; gap := r*s - p*q"


@pytest.fixture
def tables(tmp_path):
    rng = np.random.default_rng(0)
    for name, n, second in (("x", 120, 0), ("y", 90, 0.8)):
        table = chain(rng, n, first=0.7, second=second).assign(d=rng.normal(size=n))
        table.to_csv(tmp_path / f"{name}.tsv", sep="\t", index=False)


def fitted(run_here, data=None, **model):
    study = {"data": data, "connectivity": UNFILTERED} if data else {}
    model |= {} if data else {"groups": TABLES}
    return run_here({**study, "path_models": {"m": {**QUICK, **model}}}, figures=True)


def test_mediation_is_tested_in_each_group_and_between_them(tables, run_here, tmp_path):
    results = fitted(run_here, model=MEDIATION)
    defined = results["path_models/m/defined.tsv"].set_index("name")
    assert defined["group"].tolist() == ["x", "all"]
    assert (defined["p_calibrated"] < 0.05).tolist() == [False, True]
    x, y = (pd.read_csv(tmp_path / f"{name}.tsv", sep="\t") for name in "xy")
    through = [
        ols("b ~ a", one).fit().params["a"] * ols("c ~ a + b", one).fit().params["b"] for one in (x, y)
    ]
    assert defined.loc["gap", "estimate"] == pytest.approx(through[1] - through[0], abs=1e-5)
    indirect = row(results["path_models/m/effects.tsv"], group="y", source="a", target="c")
    assert 0 < indirect["indirect_low"] < indirect["indirect"] < indirect["indirect_high"]
    assert indirect["p_indirect_difference"] == pytest.approx(defined.loc["gap", "p_calibrated"])


def test_defined_effects_equal_lavaans(tables, run_here, tmp_path):
    need(shutil.which("Rscript"), "R with lavaan")
    script = f"""
        rows <- rbind(cbind(read.delim("x.tsv"), g = "x"), cbind(read.delim("y.tsv"), g = "y"))
        found <- lavaan::parameterEstimates(lavaan::sem("{MEDIATION}", rows, group = "g"))
        cat(found$est[found$op == ":="])"""
    theirs = np.array(succeed("Rscript", "-e", script, cwd=tmp_path).split(), float)
    ours = fitted(run_here, model=MEDIATION)["path_models/m/defined.tsv"]
    assert ours["estimate"].tolist() == pytest.approx(theirs, abs=1e-4)


def assert_lavaan_refits(results):
    need(shutil.which("Rscript"), "R with lavaan")
    printed = succeed("Rscript", "refit.R", cwd=results.folder / "path_models/m")
    found = re.findall(r"(\w+): chi-square ([\d.]+), df (\d+)", printed)
    assert "free" in [name for name, *_ in found]
    for name, chi_square, df in found:
        ours = row(results["path_models/m/tests.tsv"], test=name)
        assert (float(chi_square), int(df)) == pytest.approx((ours["chi2"], ours["df"]), abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        {"model": "b ~ a + d; c ~ a; a ~~ a"},
        {"model": "b ~ k*a + c(0, NA)*d; c ~ k*b", "residuals": {"b": 0.9, "c": "equal"}},
    ],
)
def test_the_saved_script_gives_our_chi_square(tables, run_here, model):
    assert_lavaan_refits(fitted(run_here, **model))


def test_rivals_are_ranked_and_equivalent_ones_named(tables, run_here):
    rivals = {"reversed": "a ~ b; b ~ c", "fork": "b ~ a; c ~ a"}
    results = fitted(run_here, model="b ~ a; c ~ b", rivals=rivals)
    table = results["path_models/m/rivals.tsv"].set_index("model")
    assert table["rank"].to_dict() == {"the model": 1, "reversed": 1, "fork": 3}
    assert table["equivalent"].tolist() == [False, True, False]
    assert table.loc["fork", "ci_low"] > 0


@pytest.fixture
def scans(tmp_path):
    """a responds to `heat`. Its path to b grows with c, and its path to d is stronger when regulating up."""
    rng, times = np.random.default_rng(0), np.arange(240) * 2
    events = pd.DataFrame({"onset": np.arange(20, 460, 60), "duration": 30, "trial_type": "heat"})
    events["regulation"] = ["up", "down"] * 4
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)

    def response(onsets):
        since = times[:, None] - onsets.to_numpy()
        return (gamma.cdf(since, 6) - gamma.cdf(since - 30, 6)).sum(axis=1)

    for subject in range(12):
        a, b, c, d = rng.normal(size=(4, len(times)))
        d += (0.2 + 0.6 * response(events["onset"][::2])) * a
        b += 0.3 * a * c
        a += response(events["onset"])
        table = pd.DataFrame({"a": a, "b": b, "c": c, "d": d})
        table.to_csv(tmp_path / f"s{subject}.tsv", sep="\t", index=False)
    return {"timeseries": "s{subject}.tsv", "events": "events.tsv", "tr": 2}


def subject_tests(results):
    return results["path_models/m/subject_tests.tsv"].set_index(["source", "target"])


def test_a_condition_is_an_input_and_two_regions_interact(scans, run_here):
    results = fitted(run_here, scans, model="a ~ heat; b ~ c + a + a:c + a:d + d")
    tests = subject_tests(results)
    assert set(tests.index[tests["p_corrected"] < 0.05]) == {("heat", "a"), ("a:c", "b")}
    assert_lavaan_refits(results)


def test_a_condition_from_another_column_modulates_a_path(scans, run_here):
    data = scans | {"conditions": "regulation"}
    tests = subject_tests(fitted(run_here, data, model="d ~ a + a:up + a:down"))
    assert tests.loc[("a:up", "d"), "p_corrected"] < 0.05 < tests.loc[("a:down", "d"), "p_corrected"]


def test_conditions_join_several_columns_in_every_stage(scans, run_here):
    conditions = ["heat_down", "heat_up"]
    results = run_here(
        {
            "data": scans | {"conditions": ["trial_type", "regulation"]},
            "connectivity": UNFILTERED,
            "connections": [{"seed": "a", "target": "d", "conditions": conditions}],
            "path_models": {"m": {"model": "d ~ a", "compare": {"conditions": conditions}, **QUICK}},
        }
    )
    assert results["path_models/m/paths.tsv"]["estimate"].tolist() == pytest.approx([0.2, 0.8], abs=0.2)
    assert results["connections.tsv"]["confirmed"].iloc[-1]


def test_a_search_starts_from_a_list_of_regions(scans, run_here):
    results = fitted(run_here, scans, regions=list("dcba"), search={"allowed": "all", "halvings": 10})
    found = results["path_models/m/proposals.tsv"].query("confirmed")
    assert found[["source", "target", "direction", "share"]].to_numpy().tolist() == [
        ["a", "d", "undetermined", 1]
    ]
    assert results["path_models/m/paths.tsv"].empty


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.data())
def test_random_spellings_give_one_model(data):
    def any_of(*forms):
        return data.draw(st.sampled_from(forms))

    pairs = [(target, source) for target in "bcd" for source in "abc" if source < target]
    terms = data.draw(st.dictionaries(st.sampled_from(pairs), st.sampled_from([None, -0.5, "k"]), min_size=1))
    spellings = {
        None: ("", "NA*"),
        -0.5: ("-0.5*", "(-.5) * ", "−0.5*", "-5e-1*"),
        "k": ("k*", 'label("k")*'),
    }
    text = "".join(
        f"{target}{any_of('~', ' ~ ', ' ˜ ')}{any_of(*spellings[value])}{source}"
        + any_of("; ", "\n", " # a ~ d\n", " ! a ~ d\r\n")
        for (target, source), value in terms.items()
    )
    assert {(term.target, term.source): next(iter(term.modifiers), None) for term in parse(text)} == terms
