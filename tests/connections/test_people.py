"""Groups, predictors, covariates and sessions, from study files of tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError

DATA = {
    "timeseries": "sub-{subject}_ses-{session}_task-{task}.tsv",
    "tr": 2,
    "participants": "participants.tsv",
    "groups": "diagnosis",
}
STUDY = {
    "data": DATA,
    "connectivity": {"cleaning": {"detrend": False, "low_pass_hz": None, "high_pass_hz": None}},
    "splits": {name: {"subjects": name} for name in ("odd", "even")}
    | {name: {"session": name} for name in ("pre", "post")},
}
ASKED = {"groups": "patient - control", "covariates": "age"}


@pytest.fixture
def people(tmp_path):
    """Patients' a–c coupling is lower, and their a–b coupling rises with the task after treatment."""
    rng = generator(0, "people")
    people = pd.DataFrame(
        {"participant_id": [f"{n:02}" for n in range(24)], "age": rng.uniform(20, 60, 24).round()}
    )
    people["diagnosis"] = np.where(np.arange(24) < 10, "patient", "control")
    people.to_csv(tmp_path / "participants.tsv", sep="\t", index=False)
    for row in people.itertuples():
        for session, task in [(session, task) for session in ("pre", "post") for task in ("rest", "task")]:
            a, b, c, d = rng.normal(size=(4, 60))
            patient = row.diagnosis == "patient"
            b += (0.3 + (patient and session == "post" and task == "task")) * a
            c += (0.1 if patient else 0.8) * a
            table = pd.DataFrame({"a": a, "b": b, "c": c, "d": d})
            table.to_csv(
                tmp_path / f"sub-{row.participant_id}_ses-{session}_task-{task}.tsv", sep="\t", index=False
            )
            r = np.corrcoef(a, b)[0, 1]
            people.loc[row.Index, f"{session}_{task}"] = np.arctanh(r)
    return people


def test_effects_and_interactions_agree_with_statsmodels(run_here, people):
    from statsmodels.formula.api import ols

    pair = {"seed": "a", "target": "b", "sessions": ["pre", "post"]}
    outputs = run_here(
        STUDY | {"connections": [pair | ASKED, pair | {"predictor": "age"}, pair]}, figures=True
    )
    table = outputs["connections.tsv"].set_index(["effect", "session", "condition"])
    assert len(table) == 27
    people["both"] = people.eval("post_task - post_rest - pre_task + pre_rest")
    for effect, session, condition, formula, term in [
        ("patient - control", "pre", "rest", "pre_rest ~ diagnosis + age", "diagnosis[T.patient]"),
        ("patient - control", "post - pre", "task - rest", "both ~ diagnosis + age", "diagnosis[T.patient]"),
        ("age", "post", "task", "post_task ~ age", "age"),
    ]:
        fit, row = ols(formula, people).fit(cov_type="HC2"), table.loc[effect, session, condition]
        assert (row["estimate"], row["t"]) == pytest.approx((fit.params[term], fit.tvalues[term]), rel=1e-5)
    paired = stats.ttest_rel(people["post_task"], people["pre_task"])
    assert table.loc[("mean", "post - pre", "task"), "t"] == pytest.approx(paired.statistic, rel=1e-5)
    assert table.loc[("patient - control", "post - pre", "task - rest"), "test"] == "interaction"
    section = outputs.section("connections")
    assert "task − rest, session post − pre" in section.findings[0]
    assert "HC2" in section.methods


def test_a_new_question_changes_no_job_of_a_subject(plan_study, people):
    def measuring(*questions):
        tests = [{"seed": "a", "target": "b", **keys} for keys in questions]
        return (
            plan_study({"name": "test", **STUDY, "connections": tests}).jobs["connections_columns"].arguments
        )

    assert measuring({}) == measuring(ASKED) == measuring(ASKED, {"predictor": "age"})


def test_rounds_propose_and_test_differences(run_here, people):
    def search(**keys):
        outputs = run_here(STUDY | {"rounds": {"search": {"seed": "a", "splits": ["odd", "even"], **keys}}})
        return outputs["rounds/search/proposals.tsv"].query("outcome == 'confirmed'")

    (lower,) = search(conditions="rest", **ASKED).itertuples()
    assert (lower.target, lower.effect, lower.n) == ("c", "patient - control", 12)
    assert lower.estimate == pytest.approx(np.arcsinh(0.1) - np.arcsinh(0.8), abs=0.15)
    (rise,) = search(difference=["rest", "task"], sessions=["pre", "post"], p=0.05, **ASKED).itertuples()
    assert (rise.target, rise.test) == ("b", "interaction")


def test_rounds_that_compare_people_refuse_the_same_people_twice(plan_study, people):
    rounds = {"search": {"seed": "a", "splits": ["pre", "post"], **ASKED}}
    with pytest.raises(InputError, match=r"circular.*in both splits"):
        plan_study({"name": "test", **STUDY, "rounds": rounds})


def test_a_bad_region_costs_only_its_own_connections(run_here, people, tmp_path):
    study = STUDY | {"connections": [{"seed": "a", "target": name, "conditions": "rest"} for name in "bcd"]}
    before = run_here(study)["connections.tsv"]
    for file in tmp_path.glob("sub-0[01]_*"):
        table = pd.read_csv(file, sep="\t").assign(d=1.0)
        table.drop(columns="c" if file.name.startswith("sub-00") else []).to_csv(file, sep="\t", index=False)
    after = run_here(study)["connections.tsv"]
    assert list(after["n"]) == [24, 23, 22]
    assert after["t"][0] == pytest.approx(before["t"][0])
