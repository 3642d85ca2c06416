"""Who carries an effect, what else goes with it, and relatives."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from arcuate.core.errors import InputError
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.report.people import add_people
from arcuate.report.section import Section
from tests.data.test_screen import DATA, PAIR, noise, save

COMPARED = {"groups": "a - b"}


@pytest.fixture
def cohort(tmp_path):
    """Writes a table for each row of these columns, and returns the study's data."""

    def write(**columns):
        people = pd.DataFrame(columns).rename(index=lambda row: row + 1).rename_axis("participant_id")
        people.to_csv(tmp_path / "people.tsv", sep="\t", na_rep="n/a")
        save(tmp_path, [noise(seed, 120, 3) for seed in range(len(people))])
        tr = {"column": "seconds"} if "seconds" in columns else 2
        return DATA | {"participants": "people.tsv", "groups": "group", "tr": tr}

    return write


def question_of(plan_study, data, **keys):
    plan = plan_study({"name": "s", "data": data, "connections": [PAIR[0] | COMPARED | keys]})
    return plan.jobs["connections_tests"].arguments["tests"]["0"]["question"]


@pytest.mark.parametrize("bridging", [1, 2, 3])
def test_a_few_patients_at_the_controls_site_are_refused(bridging, cohort, plan_study):
    data = cohort(group=[*"a" * 15, *"b" * 15], site=[*"x" * (15 - bridging), *"y" * (15 + bridging)])
    with pytest.raises(InputError, match=f"rests on {bridging} subject.*15.*exploratory"):
        question_of(plan_study, data, covariates="site")
    with pytest.raises(InputError, match="goes with site"):
        question_of(plan_study, data)


@pytest.mark.parametrize(
    ("covariates", "extra_minutes", "warns"), [([], 0, True), (["site"], 0, False), (["site"], 2, True)]
)
def test_the_length_of_scans_is_a_caveat_unless_a_covariate_accounts_for_it(covariates, extra_minutes, warns):
    """Site x scans for longer, and has most of group a."""
    subjects = [f"{number:02}" for number in range(40)]
    groups = dict(zip(subjects, "a" * 20 + "b" * 20, strict=True))
    sites = dict(zip(subjects, "x" * 16 + "y" * 4 + "x" * 4 + "y" * 16, strict=True))
    minutes = {one: 5.0 + 3 * (sites[one] == "x") + extra_minutes * (groups[one] == "a") for one in subjects}
    question = Question(
        effect="a - b",
        contrasts=[{"a": 1, "b": -1}],
        groups=groups,
        covariates=covariates,
        categories=dict.fromkeys(covariates, sites),
        described={"minutes": minutes},
    )
    section = Section("People")
    add_people(section, "test", question, subjects)
    assert any("length of the scans" in caveat for caveat in section.warnings) == warns


def test_a_lone_patient_has_the_pooled_variance_and_is_never_confirmed(cohort, run_here):
    data = cohort(group=[*"a" * 15, *"b" * 15], site=[*"x" * 14, *"y" * 16])
    results = run_here(
        {"data": data, "connections": [PAIR[0] | COMPARED | {"covariates": "site", "exploratory": True}]}
    )
    row, z = results["connections.tsv"].iloc[0], results["connections/subjects.tsv"].mean_z
    peer = sm.OLS(z, np.column_stack([np.arange(30) < 15, np.arange(30) < 14, np.ones(30)])).fit()
    assert row.t == pytest.approx(peer.tvalues.iloc[0], rel=0.05) and not row.confirmed


@pytest.mark.parametrize(("sizes", "is_refused"), [((3, 9), True), ((3, 3), False), ((5, 40), False)])
def test_small_groups_are_judged_by_their_balance(sizes, is_refused, cohort, plan_study):
    data = cohort(group=np.repeat(["a", "b"], sizes))
    if is_refused:
        with pytest.raises(InputError, match="rests on 3 subjects"):
            question_of(plan_study, data)
    else:
        assert question_of(plan_study, data)["covariates"] == []


def test_a_tr_that_goes_with_the_groups_is_adjusted_for_or_refused(cohort, plan_study):
    groups = np.repeat(["a", "b"], 20)
    assert question_of(plan_study, cohort(group=groups, seconds=[2, 3] * 20))["covariates"] == []
    partly = cohort(group=groups, seconds=np.repeat([2, 3, 2, 3], [16, 4, 4, 16]))
    assert question_of(plan_study, partly)["covariates"] == ["tr"]
    with pytest.raises(InputError, match=r"goes with tr.*Add `tr`"):
        question_of(plan_study, partly, covariates=[])
    wholly = cohort(group=groups, seconds=np.repeat([2, 3], 20))
    with pytest.raises(InputError, match=r"goes with tr.*exploratory"):
        question_of(plan_study, wholly)
    assert question_of(plan_study, wholly, exploratory=True)["exploratory"]


def test_sessions_at_different_trs_are_not_compared(plan_study, tmp_path):
    for session, tr_s in (("pre", 2), ("post", 1)):
        save(tmp_path / session, [noise(10 * tr_s + seed) for seed in range(3)])
        for subject in "123":
            (tmp_path / f"{session}/sub-{subject}.json").write_text(f'{{"RepetitionTime": {tr_s}}}')
    study = {"name": "s", "data": {"timeseries": "{session}/sub-{subject}.tsv"}}
    with pytest.raises(InputError, match=r"pre' has a mean TR of 2 s.*post' of 1 s"):
        plan_study(study | {"connections": [PAIR[0] | {"sessions": ["pre", "post"]}]})


def test_a_site_that_vanishes_is_named(cohort, plan_study):
    data = cohort(
        group=[*"ab"] * 18, site=np.repeat([*"ABC"], [10, 10, 16]), iq=[*range(100, 120), *[None] * 16]
    )
    [caveat] = question_of(plan_study, data, covariates=["site", "iq"])["caveats"]
    assert "16 of 36 subjects" in caveat and "all of site C" in caveat


def test_relatives_must_be_declared_and_stay_in_one_half(cohort, plan_study):
    data = cohort(group=[*"aabb"] * 6, family_id=np.arange(24) // 2)
    with pytest.raises(InputError, match=r"24 subjects share their 'family_id'.*`families: family_id`"):
        plan_study({"name": "s", "data": data})
    assert not plan_study({"name": "s", "data": data | {"families": None}}).dataset.families
    splits = {"random": {"random_half": "first"}, "odd": {"subjects": "odd"}}
    plan = plan_study({"name": "s", "data": data | {"families": "family_id"}, "splits": splits})
    for split in splits:
        families = [plan.dataset.families[subject] for subject in plan.segments(split)]
        assert len(families) == 12 and len(set(families)) == 6


def test_pairs_of_relatives_are_tested_as_their_means_are():
    values, names = np.random.default_rng(0).normal(size=(24, 5)), list(map(str, range(24)))
    groups = {name: "ab"[int(name) >= 10] for name in names}
    families = {name: str(int(name) // 2) for name in names}
    question = Question(contrasts=[{"a": 1, "b": -1}], groups=groups, families=families)
    test = group_test(question, names, values, resamples=5000, random=np.random.default_rng(0))
    means = values.reshape(12, 2, 5).mean(axis=1)
    assert test.t == pytest.approx(stats.ttest_ind(means[:5], means[5:], equal_var=False).statistic)
    by_family = Question(
        contrasts=question.contrasts, groups={name: "ab"[int(name) >= 5] for name in names[:12]}
    )
    peer = group_test(by_family, names[:12], means, resamples=5000, random=np.random.default_rng(0))
    assert test.p_corrected == pytest.approx(peer.p_corrected, abs=0.002)


def test_path_models_resample_families(cohort, run_here):
    data = cohort(group=[*"aabb"] * 4, family_id=np.arange(16) // 2) | {"families": "family_id"}
    model = {"model": "r1 ~ r0", "compare": {"groups": ["a", "b"]}, "resamples": 400, "cross_check": False}
    results = run_here({"data": data, "path_models": {"m": model}})
    assert len(results["path_models/m/subjects.tsv"]) == 16
    assert results["path_models/m/subject_tests.tsv"].df[0] == pytest.approx(6)
