"""Changes given their baseline, covariates that vary by session, and slopes over visits, in every stage."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.groups.visits import slope_weights, slope_within

MONTHS = {"pre": 0, "post": 3, "late": 12}
DATA = {
    "timeseries": "{subject}_{session}.csv",
    "tr": 2,
    "participants": {"table": "people.csv", "session": "visit"},
    "groups": "arm",
}
STUDY = {
    "data": DATA,
    "connectivity": {"cleaning": {"low_pass_hz": None, "high_pass_hz": None, "detrend": False}},
    "splits": {name: {"session": name} for name in MONTHS},
}
ARMS = {"groups": "drug - sham"}
PAIR = {"seed": "a", "target": "b"}


@pytest.fixture
def trial(tmp_path):
    """Simulated: the drug couples a and b more each month. Some miss a visit, and one has only the first."""
    rows = []
    for number in range(22):
        arm, level = "drug" if number < 9 else "sham", generator(number, "level").normal(0.5, 0.2)
        missed = {2: ["post"], 5: ["late"], 12: ["pre"], 13: ["post", "late"]}.get(number, [])
        for visit in (visit for visit in MONTHS if visit not in missed):
            random = generator(number, visit)
            series = pd.DataFrame(random.normal(size=(100, 3)), columns=list("abc"))
            series["b"] += series["a"] * (level + 0.1 * MONTHS[visit] * (arm == "drug"))
            series.to_csv(tmp_path / f"{number:02}_{visit}.csv", index=False)
            month, z = MONTHS[visit] + random.uniform(), np.arctanh(series["a"].corr(series["b"]))
            rows.append((f"{number:02}", visit, arm, month, random.normal(), z))
    table = pd.DataFrame(rows, columns=["subject", "visit", "arm", "month", "sleep", "z"])
    table.drop(columns="z").to_csv(tmp_path / "people.csv", index=False)
    return table


def drug_effect(formula, table):
    fit = smf.ols(formula, table.assign(drug=1.0 * (table["arm"] == "drug"))).fit(cov_type="HC2")
    return pytest.approx([fit.nobs, fit.params["drug"], fit.tvalues["drug"]], rel=1e-4)


def numbers(row):
    return row[["n", "estimate", "t"]].tolist()


def changes(trial, column="z"):
    wide = trial.pivot(index=["subject", "arm"], columns="visit")
    table = {"change": wide[column, "post"] - wide[column, "pre"], "start": wide[column, "pre"]}
    return (
        pd.DataFrame(table | {"slept": wide["sleep", "post"] - wide["sleep", "pre"]}).dropna().reset_index()
    )


def test_a_change_given_its_baseline_and_a_varying_covariate_agrees_with_statsmodels(trial, run_here):
    asked = ARMS | {"baseline": "pre", "covariates": ["sleep"]}
    results = run_here(
        STUDY
        | {
            "connectomes": {"change": asked | {"contrast": "post - pre"}},
            "connections": [PAIR | asked | {"sessions": ["pre", "post"]}],
        },
        figures=True,
    )
    expected = drug_effect("change ~ drug + start + slept", changes(trial))
    assert numbers(results["connectomes/change/all_edges.tsv"].iloc[0]) == expected
    at_first, _, change = (row for _, row in results["connections.tsv"].iterrows())
    assert numbers(change) == expected and change["covariates"] == "change in sleep, its baseline"
    assert numbers(at_first) == drug_effect("z ~ drug + sleep", trial[trial["visit"] == "pre"])


def test_a_mean_change_is_taken_where_the_covariate_does_not_change(trial, run_here):
    results = run_here(
        STUDY | {"connectomes": {"change": {"contrast": "post - pre", "covariates": ["sleep"]}}}
    )
    fit = smf.ols("change ~ slept", changes(trial)).fit(cov_type="HC2")
    assert results["connectomes/change/all_edges.tsv"]["t"][0] == pytest.approx(
        fit.tvalues["Intercept"], rel=1e-4
    )


@pytest.mark.parametrize("slope", [MONTHS, "month"])
def test_a_slope_keeps_those_who_miss_a_visit(slope, trial, run_here):
    asked = ARMS | {"slope": slope}
    results = run_here(STUDY | {"connectomes": {"rate": asked}, "connections": [PAIR | asked]}, figures=True)
    trial["time"] = trial["month"] if slope == "month" else trial["visit"].map(MONTHS)
    rates = trial[trial["subject"] != "13"].groupby(["subject", "arm"])[["time", "z"]]
    rates = rates.apply(lambda rows: np.polyfit(rows["time"], rows["z"], 1)[0]).reset_index(name="rate")
    edge = results["connectomes/rate/all_edges.tsv"].iloc[0]
    assert edge["n"] == 21 and edge["confirmed"] and numbers(edge) == drug_effect("rate ~ drug", rates)
    assert numbers(results["connections.tsv"].iloc[-1]) == drug_effect("rate ~ drug", rates)
    assert "Fewer than two visits" in results["flow.tsv"]["reason"].tolist()


def test_activation_takes_a_baseline_and_a_slope(trial, run_here, tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n20\t30\ton\n90\t30\ton\n160\t30\ton\n")
    on = {"contrast": "on", "units": "data"}
    maps = {visit: on | {"sessions": visit} for visit in MONTHS}
    maps |= {
        "change": on | ARMS | {"sessions": "post - pre", "baseline": "pre"},
        "rate": on | ARMS | {"slope": MONTHS},
    }
    results = run_here(STUDY | {"data": DATA | {"events": "events.tsv"}, "activation": maps}, figures=True)
    each = pd.concat(results[f"activation/{visit}/subjects.tsv"].assign(visit=visit) for visit in MONTHS)
    trial = trial.merge(each.query("region == 'a'")[["subject", "visit", "estimate"]])
    expected = drug_effect("change ~ drug + start", changes(trial, "estimate"))
    assert numbers(results["activation/change/regions.tsv"].iloc[0]) == expected
    rates = trial[trial["subject"] != "13"].groupby(["subject", "arm"])[["visit", "estimate"]]
    rates = rates.apply(lambda rows: np.polyfit(rows["visit"].map(MONTHS), rows["estimate"], 1)[0])
    expected = drug_effect("rate ~ drug", rates.reset_index(name="rate"))
    assert numbers(results["activation/rate/regions.tsv"].iloc[0]) == expected


def test_paths_and_rounds_take_a_baseline(trial, run_here):
    compare = {"splits": ["pre", "post"], "groups": ["sham", "drug"]}
    model = {"model": "b ~ a", "compare": compare, "baseline": "pre", "resamples": 19, "cross_check": False}
    halves = {"odd": {"subjects": "odd"}, "even": {"subjects": "even"}}
    search = ARMS | {"seed": "a", "splits": list(halves), "sessions": ["pre", "late"], "baseline": "pre"}
    study = {"splits": STUDY["splits"] | halves, "path_models": {"m": model}, "rounds": {"r": search}}
    results = run_here(STUDY | study, figures=True)
    paths = results["path_models/m/subjects.tsv"]
    paths["visit"] = np.where(paths["group"].str.contains("pre"), "pre", "post")
    expected = drug_effect("change ~ drug + start", changes(trial.merge(paths), "estimate"))
    assert numbers(results["path_models/m/subject_tests.tsv"].iloc[0]) == expected
    tested = (
        results["rounds/r/subjects.tsv"]
        .query("round == 1 and target == 'b'")
        .merge(trial[["subject", "arm"]].drop_duplicates())
    )
    assert numbers(results["rounds/r/proposals.tsv"].iloc[0]) == drug_effect("z ~ drug + baseline", tested)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contrast": "post - pre", "baseline": "pre"}, "this is a mean change"),
        (ARMS | {"baseline": "pre"}, "`baseline` adjusts a change"),
        (ARMS | {"contrast": "post - pre", "baseline": "pree"}, "no session 'pree'"),
        ({"slope": {"pre": 0, "post": 0}}, "two different times"),
        ({"slope": "arm"}, "no column 'arm' that varies"),
    ],
)
def test_a_trial_that_makes_no_sense_is_refused(keys, message, trial, plan_study):
    with pytest.raises(InputError, match=message):
        plan_study({"name": "test", **STUDY, "connectomes": {"change": keys}})


@given(st.lists(st.integers(-100, 100), min_size=3, max_size=6, unique=True))
def test_a_slope_without_a_visit_is_the_slope_of_the_rest(times):
    whole = {str(time): float(time) for time in times}
    rest = dict(list(whole.items())[1:])
    assert slope_within(slope_weights(whole), rest) == pytest.approx(slope_weights(rest), abs=1e-9)
