"""Variants, power and the flow of people, on a simulated cohort."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.groups.power import needed_in_each_group, needed_noncentrality

ASKED = {"groups": "ill - well", "covariates": ["age"]}
STUDY = {
    "data": {"timeseries": "{subject}.csv", "tr": 2, "participants": "people.csv", "groups": "dx"},
    "connectomes": {"all": ASKED},
    "connections": [{"seed": "a", "target": "b", **ASKED}],
}
YOUNG = {"data": {"include": ["age < 50"]}}
UNFILTERED = {"connectivity": {"cleaning": {"low_pass_hz": None}}}


@pytest.fixture(autouse=True)
def _cohort(tmp_path):
    """a and b are coupled in the ill. The table has one person without data, and one without an age."""
    for number in range(30):
        series = pd.DataFrame(generator(number, "cohort").normal(size=(100, 4)), columns=list("abcd"))
        series["b"] += 0.7 * series["a"] * (number % 4 < 2)
        series.to_csv(tmp_path / f"{number:02}.csv", index=False)
    rows = [(f"{n:02}", "ill" if n % 4 < 2 else "well", "n/a" if n == 3 else 25.5 + n) for n in range(31)]
    pd.DataFrame(rows, columns=["subject", "dx", "age"]).to_csv(tmp_path / "people.csv", index=False)


def test_a_variant_gives_what_its_own_study_gives_and_leaves_the_main_results_alone(run_here):
    results = run_here(STUDY | {"variants": {"young": YOUNG, "unfiltered": UNFILTERED}}, figures=True)
    alone = {
        "main": STUDY,
        "young": STUDY | {"data": STUDY["data"] | YOUNG["data"]},
        "unfiltered": STUDY | UNFILTERED,
    }
    table = results["variants.tsv"]
    assert list(table["variant"].unique()) == list(alone)
    for name, study in alone.items():
        separate = run_here(study)
        expected = [*separate["connectomes/all/all_edges.tsv"]["t"], *separate["connections.tsv"]["t"]]
        assert sorted(table.loc[table["variant"] == name, "t"]) == sorted(expected)
    assert results["connectomes/all/all_edges.tsv"]["n"].max() == 29
    assert "2 findings" in results.section("summary/variants").findings[0]


def test_a_variant_adds_only_the_jobs_that_it_changes(plan_study):
    def added(**variants):
        jobs = plan_study({"name": "test", **STUDY, "variants": variants}).jobs
        return {job.rule for key, job in jobs.items() if key.startswith(f"variants.{list(variants)[-1]}+")}

    assert added(plain={"connectomes": {"all": {"covariates": []}}}) == {"connectomes_edges"}
    assert "connectomes_subject" not in added(young=YOUNG)
    assert "connectomes_subject" in added(unfiltered=UNFILTERED)
    assert "connectomes_subject" not in added(unfiltered=UNFILTERED, both=UNFILTERED | YOUNG)


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ({"main": YOUNG}, "variants.main: 'main' stands for"),
        ({"x": {"name": "other"}}, "variants.x: .* cannot change `name`"),
        ({"x": {"connectomes": {"al": ASKED}}}, "variants.x: .* no analysis connectomes/al"),
        ({"x": {"data": {"tr": 2}}}, "variants.x: This variant changes none"),
        (
            {"x": {"data": {"include": "agee < 3"}}},
            "variant 'x': data.include: .*people.csv: There is no column",
        ),
        ({"x": {"conectivity": {}}}, "variant 'x': .*conectivity"),
    ],
)
def test_a_variant_that_would_mislead_is_refused(variants, message, plan_study):
    with pytest.raises(InputError, match=message):
        plan_study({"name": "test", **STUDY, "variants": variants})


def test_the_flow_counts_each_person_once(run_here):
    data = STUDY["data"] | {"exclude": {"29": "Fell asleep"}, "include": ["age < 50", "age > 27"]}
    results = run_here(STUDY | {"data": data}, figures=True)
    flow = results["flow.tsv"].query("analysis == 'connectomes/all'").fillna("")
    assert flow[["reason", "removed", "remaining"]].to_numpy().tolist() == [
        ["In the table of participants", 0, 31],
        ["No data", 1, 30],
        ["Fell asleep", 1, 29],
        ["Has no age", 1, 28],
        ["Does not meet age < 50", 4, 24],
        ["Does not meet age > 27", 2, 22],
        ["", 0, 22],
    ]
    methods = results.section("summary/flow").methods
    assert all(
        part in methods for part in ("Of 31 subjects, 22 (11 ill, 11 well)", "fell asleep", "TR was 2 s")
    )


def test_a_replication_is_planned_from_the_held_out_half_and_only_for_findings(run_here):
    halves = {"odd": {"subjects": "odd"}, "even": {"subjects": "even"}}
    results = run_here(
        STUDY | {"splits": halves, "connectomes": {"all": ASKED, "split": ASKED | {"splits": list(halves)}}}
    )
    power = results["power.tsv"].dropna(subset="n_needed").set_index("analysis")
    assert power["basis"].to_dict() == {
        "connections/1": "named",
        "connectomes/all": "selected",
        "connectomes/split": "held out",
    }
    assert power.loc["connectomes/split", "d_planning"] == results["connectomes/split/edges.tsv"]["d"][0]
    assert len(power) == 3 and results["power.tsv"]["d_detectable"].between(0.9, 1.3).all()


@pytest.mark.parametrize("d", [0.02, 0.2, 0.51, 1.5])
def test_samples_agree_with_statsmodels(d):
    for weights, peer in (([1], TTestPower()), ([1, -1], TTestIndPower())):
        (n,) = needed_in_each_group(np.array([d]), weights, len(weights), 0.05)
        slack = 1 + 1e-3 * n  # beyond the listed sizes
        assert peer.power(d, n - slack, 0.05) < 0.8 <= peer.power(d, n, 0.05)


@pytest.mark.parametrize("alpha", [0.05, 0.05 / 6105])
def test_a_detectable_effect_is_found_in_four_of_five_studies(alpha):
    d = needed_noncentrality(np.array([58.0]), alpha)[0] * np.sqrt(1 / 20 + 1 / 40)
    values = generator(0, "power").normal(size=(60, 20_000))
    assert np.mean(stats.ttest_ind(values[:20] + d, values[20:]).pvalue < alpha) == pytest.approx(
        0.8, abs=0.01
    )
