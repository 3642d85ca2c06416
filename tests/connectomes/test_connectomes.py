"""Connectomes from a study file."""

import numpy as np
import pandas as pd
import pytest
from nilearn.connectome import ConnectivityMeasure

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.stages.connectomes.matrices import correlation_matrix
from tests.in_process import tasks_of

HALVES = {"first": {"random_half": "first"}, "second": {"random_half": "second"}}
ILL = {"groups": "ill - well", "covariates": ["site"], "permutations": 200}


@pytest.fixture
def study(tmp_path):
    """Simulated: a–b is weaker in the ill, and c–d grows in their second session. Some lack e."""
    rows = []
    for number in range(32):
        ill = number % 4 < 2
        rows.append([f"{number:02}", "ill" if ill else "well", "xy"[number // 16], 20 + number * 7 % 11])
        for session in ("pre", "post"):
            series = pd.DataFrame(generator(number, session).normal(size=(120, 5)), columns=list("abcde"))
            series["b"] += series["a"] * (0 if ill else 1.5)
            series["d"] += series["c"] * (2 if ill and session == "post" else 0)
            kept = series.drop(columns="e") if number in (3, 4) else series
            kept.to_csv(tmp_path / f"{number:02}_{session}.tsv", sep="\t", index=False)
    people = pd.DataFrame(rows, columns=["participant_id", "diagnosis", "site", "age"]).astype(str)
    people.loc[5, "age"] = "n/a"
    people.to_csv(tmp_path / "people.csv", index=False)
    data = {
        "timeseries": "{subject}_{session}.tsv",
        "tr": 2,
        "participants": "people.csv",
        "groups": "diagnosis",
    }
    splits = HALVES | {"pre": {"session": "pre"}, "post": {"session": "post"}}
    return lambda **connectomes: {"name": "test", "data": data, "splits": splits, "connectomes": connectomes}


def test_planted_edges_are_found_and_a_missing_region_costs_only_its_own(study, run_here):
    asked = study(
        rest=ILL | {"split": "pre", "splits": list(HALVES), "p": 1, "proposals": 4},
        change=ILL | {"contrast": "post - pre", "covariates": ["age"]},
        nothing={"predictor": "age", "splits": list(HALVES), "p": 1e-9, "correlation": "partial"},
    )
    result = run_here(asked, figures=True)
    edges = result["connectomes/rest/edges.tsv"]
    assert len(edges) == 4 and edges.loc[edges["confirmed"], ["seed", "target"]].to_numpy().tolist() == [
        ["a", "b"]
    ]
    best = edges.iloc[0]
    assert best["low"] < best["estimate"] < best["high"] < 0 and best["t_proposed"] < 0
    assert ((edges["p"] < 0.5) == (edges["t"] * edges["t_proposed"] > 0)).all()
    everything = result["connectomes/rest/all_edges.tsv"]
    assert list(everything["n"]) == [30 if target == "e" else 32 for target in everything["target"]]

    change = result["connectomes/change/edges.tsv"]
    assert change.loc[change["confirmed"], ["seed", "target", "n"]].to_numpy().tolist() == [["c", "d", 31]]
    assert result["connectomes/change/subjects.tsv"].set_index("subject").loc["05", "excluded"] == "no age"

    section = result.section("connectomes/rest")
    assert "'second' confirmed 1 at family-wise p < 0.05. The strongest was a – b" in section.findings[0]
    figures = [block["name"] for block in section.blocks if block["kind"] == "figure"]
    assert figures == ["matrices", "edges", "proposals", "subjects", "subjects_by_site"]
    assert "none was proposed" in result.section("connectomes/nothing").findings[0]


def test_a_new_subject_or_covariate_reruns_no_other_batch(study, plan_study, tmp_path):
    def fingerprints(asked):
        found = tasks_of(plan_study(asked))
        return {task.key: task.fingerprint for task in found if task.rule == "connectomes_subject"}

    asked = study(rest=ILL | {"splits": list(HALVES)})
    everyone = fingerprints(asked)
    assert fingerprints(study(rest=ILL | {"covariates": ["age"]}, other={})) == everyone
    asked["data"] = asked["data"] | {"exclude": ["07"]}
    fewer = fingerprints(asked)
    changed = {key for key, fingerprint in everyone.items() if fewer.get(key) != fingerprint}
    assert len(changed) == 1 and len(everyone) > 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"splits": ["pre", "post"]}, "circular"),
        ({"contrast": "first - second"}, "No subject has data in every split"),
        ({"contrast": "post - per"}, "Did you mean 'pre'"),
        ({"atlas": "aal"}, "no voxels"),
        ({"label_table": "people.csv"}, "describes no column"),
    ],
)
def test_impossible_connectomes_are_refused(study, plan_study, keys, message):
    with pytest.raises(InputError, match=message):
        plan_study(study(rest=keys))


def test_correlations_agree_with_numpy_and_nilearn_among_the_regions_that_a_subject_has():
    series = generator(0).normal(size=(60, 12)) @ generator(1).normal(size=(12, 12))
    standard = (series - series.mean(axis=0)) / series.std(axis=0)
    partial = ConnectivityMeasure(kind="partial correlation", standardize=False).fit_transform([standard])[0]
    for kind, expected in {"full": np.corrcoef(series.T), "partial": partial}.items():
        matrix = correlation_matrix(np.column_stack([np.full(60, np.nan), series]), kind)
        assert np.allclose(matrix[1:, 1:], expected) and np.isnan(matrix[0]).all()
