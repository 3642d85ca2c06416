"""Connectomes from a study file. The jobs run in this process, since there is one for each subject."""

import json
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import yaml
from nilearn.connectome import ConnectivityMeasure
from pydantic import ConfigDict, validate_call

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.report.section import Section
from arcuate.stages.connectomes.matrices import correlation_matrix
from arcuate.tables.results import read_result
from arcuate.workflow.tasks import Rule, resolve
from tests.tools import ROOT

TABLES = ("edges", "all_edges", "values", "regions", "subjects")
OUTPUTS = {
    "connectomes_subject": {"batch": "{measure}/{batch}_{part}.txt"},
    "connectomes_edges": {table: f"{{name}}_{table}.tsv" for table in TABLES},
    "connectomes_figures": {"section": "{name}.json"},
    "connectomes_motion": {"summary": "{name}_qc_fc.tsv", "edges": "{name}_qc_fc_edges.tsv"},
}
HALVES = {"first": {"random_half": "first"}, "second": {"random_half": "second"}}
ILL = {"groups": "ill - well", "covariates": ["site"], "permutations": 200}


def tasks(plan, folder):
    rules = {
        rule: Rule({key: str(folder / file) for key, file in files.items()})
        for rule, files in OUTPUTS.items()
    }
    return list(resolve([job for job in plan.jobs.values() if job.rule in OUTPUTS], rules).values())


def run(plan, folder, figures=()):
    for task in tasks(plan, folder):
        if task.rule != "connectomes_figures" or task.key.partition("+")[2] in figures:
            main = import_module(f"scripts.connectomes.{task.rule}").main
            typed = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(main)
            typed(out=task.outputs, **json.loads(task.arguments))
    return lambda name, table: read_result(folder / f"{name}_{table}.tsv")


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


def test_planted_edges_are_found_and_a_missing_region_costs_only_its_own(study, plan_study, tmp_path):
    asked = study(
        rest=ILL | {"split": "pre", "splits": list(HALVES), "p": 1, "proposals": 4},
        change=ILL | {"contrast": "post - pre", "covariates": ["age"]},
        nothing={"predictor": "age", "splits": list(HALVES), "p": 1e-9, "correlation": "partial"},
    )
    result = run(plan_study(asked), tmp_path, figures=["rest", "nothing"])
    edges = result("rest", "edges")
    assert len(edges) == 4 and edges.loc[edges["confirmed"], ["seed", "target"]].to_numpy().tolist() == [
        ["a", "b"]
    ]
    best = edges.iloc[0]
    assert best["low"] < best["estimate"] < best["high"] < 0 and best["t_proposed"] < 0
    assert ((edges["p"] < 0.5) == (edges["t"] * edges["t_proposed"] > 0)).all()
    everything = result("rest", "all_edges")
    assert list(everything["n"]) == [30 if target == "e" else 32 for target in everything["target"]]

    change = result("change", "edges")
    assert change.loc[change["confirmed"], ["seed", "target", "n"]].to_numpy().tolist() == [["c", "d", 31]]
    assert result("change", "subjects").set_index("subject").loc["05", "excluded"] == "no age"

    section = Section.load(tmp_path / "rest.json")
    assert "'second' confirmed 1 at family-wise p < 0.05. The strongest was a – b" in section.findings[0]
    figures = [block["name"] for block in section.blocks if block["kind"] == "figure"]
    assert figures == ["matrices", "edges", "proposals", "subjects"]
    assert "none was proposed" in Section.load(tmp_path / "nothing.json").findings[0]


def test_a_new_subject_or_covariate_reruns_no_other_batch(study, plan_study, tmp_path):
    def fingerprints(asked):
        found = tasks(plan_study(asked), tmp_path)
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


def test_abide_gives_its_known_answers(real_data, plan_study, tmp_path):
    (tmp_path / "data").symlink_to(real_data)
    result = run(plan_study(yaml.safe_load((ROOT / "examples/abide_ho.yaml").read_text())), tmp_path)
    edges = result("autism", "all_edges").set_index(["seed", "target"])
    postcentral = edges.loc["#1701", "#1702"]
    assert (postcentral["n"], round(postcentral["estimate"], 3)) == (353, -0.176)
    assert (edges["n"] == 353).sum() == 5886

    people = pd.read_csv(real_data / "abide_ho/participants.tsv", sep="\t", dtype={"participant_id": str})
    saved = [np.load(tmp_path / f"full/sub-{subject}_all.npz") for subject in people["participant_id"]]
    place = tuple(list(saved[0]["regions"]).index(name) for name in ("#1701", "#1702"))
    people["z"] = [np.arctanh(float(own["matrix"][place])) for own in saved]
    fit = smf.ols("z ~ diagnosis + site + age + mean_fd", people).fit(cov_type="HC2")
    assert postcentral["t"] == pytest.approx(-fit.tvalues["diagnosis[T.control]"], abs=1e-6)

    measured = result("autism", "qc_fc_edges").set_index(["seed", "target"]).loc["#1701", "#1702"]
    assert measured["after"] == pytest.approx(people["z"].corr(people["mean_fd"]), abs=1e-6)

    proposals = result("autism", "edges")
    onward = proposals["t"] * np.sign(proposals["t_proposed"])
    assert ((onward > 0).sum(), proposals["confirmed"].sum(), round(onward.mean(), 1)) == (19, 3, 1.7)
