"""The group model against statsmodels, scipy and resampling done the slow way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

from arcuate.core.arrays import generator
from arcuate.groups import resampling
from arcuate.groups.clusters import Clusters
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.groups.resampling import sign_flips

random = generator(0, "people")
PEOPLE = pd.DataFrame(
    {
        "group": ["a"] * 8 + ["b"] * 20 + ["c"] * 12,
        "age": random.normal(30, 8, 40),
        "score": random.normal(100, 15, 40),
        "site": random.choice(["x", "y", "z"], 40),
    },
    index=[f"{number:02}" for number in range(40)],
)
SUBJECTS = list(PEOPLE.index)
VALUES = random.normal(0.3, 1, (40, 30)) * np.where(PEOPLE["group"] == "a", 3, 1)[:, None]
A_B = {"a": 1, "b": -1}


def ask(*contrasts, predictor=None, covariates=()):
    named = {name for contrast in contrasts for name in contrast}
    return Question(
        contrasts=list(contrasts),
        predictor=predictor,
        covariates=list(covariates),
        groups={subject: group for subject, group in PEOPLE["group"].items() if group in named},
        numbers={name: PEOPLE[name].to_dict() for name in ("age", "score")},
        categories={"site": PEOPLE["site"].to_dict()},
    )


@pytest.mark.parametrize(
    ("question", "formula", "contrast"),
    [
        (ask(covariates=["age"]), "center(age)", "Intercept"),
        (ask(A_B, covariates=["site", "age"]), "0 + group + site + age", "group[a] - group[b]"),
        (ask(predictor="score", covariates=["site"]), "score + site", "score"),
        (ask({"a": 0.5, "b": 0.5, "c": -1}), "0 + group", "group[a] / 2 + group[b] / 2 - group[c]"),
        (
            ask(A_B, predictor="score", covariates=["age"]),
            "0 + group + group:score + age",
            "group[a]:score - group[b]:score",
        ),
    ],
)
def test_estimates_and_t_agree_with_statsmodels_whoever_is_missing(question, formula, contrast):
    values = VALUES[:, :3].copy()
    values[[0, 9], 1] = values[10, 2] = np.nan
    test = group_test(question, SUBJECTS, values)
    for column in range(3):
        table = PEOPLE.assign(y=values[:, column]).loc[test.subjects].dropna()
        expected = smf.ols(f"y ~ {formula}", table).fit(cov_type="HC2").t_test(contrast)
        assert test.n[column] == len(table)
        assert test.estimate[column] == pytest.approx(expected.effect.item(), abs=1e-10)
        assert test.t[column] == pytest.approx(expected.tvalue.item(), abs=1e-10)


def test_without_covariates_the_tests_are_students_and_welchs():
    for question, expected in [
        (Question(), stats.ttest_1samp(VALUES, 0)),
        (ask(A_B), stats.ttest_ind(VALUES[:8], VALUES[8:28], equal_var=False)),
    ]:
        test = group_test(question, SUBJECTS, VALUES)
        found = [test.t, test.df, test.p, test.low, test.high]
        assert np.allclose(
            found, [expected.statistic, expected.df, expected.pvalue, *expected.confidence_interval()]
        )
        cautious = 2 * stats.t.sf(abs(test.t), np.minimum(test.df, np.median(test.df)))
        assert np.allclose(test.p_fdr, stats.false_discovery_control(cautious))
    row = group_test(Question(), SUBJECTS, VALUES[:, 0]).row()
    assert row["d"] == pytest.approx(VALUES[:, 0].mean() / VALUES[:, 0].std(ddof=1))
    assert stats.nct.cdf(row["t"], 39, row["d_low"] * 40**0.5) == pytest.approx(0.975)


def test_several_groups_are_tested_by_their_most_different_pair():
    pairs = [A_B, {"a": 1, "c": -1}, {"b": 1, "c": -1}]
    test = group_test(ask(*pairs), SUBJECTS, VALUES, tails=1)
    each = [group_test(ask(pair), SUBJECTS, VALUES) for pair in pairs]
    assert np.allclose(test.t, np.abs([one.t for one in each]).max(axis=0))
    assert np.allclose(test.p, 1 - (1 - np.choose(test.pair % 3, [one.p for one in each])) ** 3)
    higher, lower = ask(*pairs).pair_name(test.pair[0]).split(" - ")
    means = PEOPLE.assign(y=VALUES[:, 0]).groupby("group")["y"].mean()
    assert test.estimate[0] == pytest.approx(means[higher] - means[lower])


@pytest.mark.parametrize("tails", [1, 2])
def test_resampling_is_a_refit_to_flipped_residuals_with_its_largest_t_and_cluster(tails):
    mask = generator(0, "mask").random((7, 6, 5)) < 0.8
    noise = ndimage.gaussian_filter(generator(0, "maps").normal(size=(40, 7, 6, 5)), (0, 1, 1, 1))
    noise[:8, :3, :3] += 0.3
    values = noise[:, mask]
    question = ask({"a": 1, "b": -0.5, "c": -0.5}, covariates=["site", "age"])
    options = {"tails": tails, "resamples": 100, "clusters": Clusters(mask, 0.04)}
    test = group_test(question, SUBJECTS, np.array_split(values, 3, axis=1), random=generator(1), **options)

    null_model = PEOPLE.assign(tilt=PEOPLE["group"].map({"a": 0, "b": 1, "c": -1}), y=0)
    null_matrix = smf.ols("y ~ tilt + site + age", null_model).exog
    carried = question.design(SUBJECTS).contrasts()[0].estimator ** 2
    roots = (0.05 + carried[:, None] / carried.mean()) ** (-0.45 / 2)  # the weights of docs/groups.md
    residuals = values - null_matrix @ np.linalg.lstsq(roots * null_matrix, roots * values)[0]
    maxima, sizes = [], []
    for signs in sign_flips(40, 100, generator(1)):
        t = np.zeros(mask.shape)
        t[mask] = group_test(question, SUBJECTS, signs[:, None] * residuals).t
        sides = [t, -t][:tails]
        maxima.append(max(side[mask].max() for side in sides))
        labels = [ndimage.label(side > test.height)[0] for side in sides]
        sizes.append(sum(np.where(own, np.bincount(own.ravel())[own], 0) for own in labels)[mask])
    assert np.allclose(test.maxima, maxima, rtol=1e-5)
    assert np.array_equal(test.p_cluster, (np.max(sizes, axis=1)[:, None] >= sizes[0]).mean(axis=0))
    assert test.p_cluster.min() < 0.05 and test.p_corrected.min() < 0.05


def test_what_cannot_be_tested_has_no_p_and_spoils_nothing_else():
    values = VALUES[:, :5].copy()
    values[:, 0], values[1:8, 1], values[:, 2] = 3.3, np.nan, np.nan
    test, alone = (
        group_test(ask(A_B), SUBJECTS, given, resamples=50, random=generator(0))
        for given in (values, values[:, 3:])
    )
    assert np.isnan([test.t[:3], test.p[:3], test.p_corrected[:3], test.p_fdr[:3]]).all()
    assert np.allclose(test.p_corrected[3:], alone.p_corrected)
    assert np.isnan(group_test(Question(), [], np.empty(0), resamples=50, random=generator(0)).row()["p"])
    assert group_test(Question(), ["01"], np.array([0.4])).row()["estimate"] == 0.4


def test_someone_alone_at_a_site_changes_nothing():
    question = ask(A_B, covariates=["site"])
    apart = replace(question, categories={"site": question.categories["site"] | {"00": "elsewhere"}})
    without = group_test(question, SUBJECTS[1:], VALUES[1:])
    assert np.allclose(group_test(apart, SUBJECTS, VALUES).p, without.p)


@given(st.floats(-1e3, 1e3), st.integers(-12, 12), st.permutations(range(40)))
def test_t_ignores_units_order_and_what_the_covariates_explain(slope, exponent, order):
    question = ask(A_B, covariates=["age"])
    changed = (VALUES + slope * PEOPLE[["age"]].to_numpy()) * 10.0**exponent
    test = group_test(question, [SUBJECTS[place] for place in order], changed[order])
    assert np.allclose(test.t, group_test(question, SUBJECTS, VALUES).t)


def test_a_large_sample_skips_most_refits_and_finds_the_same_maxima(monkeypatch):
    random, names = generator(0, "large"), [str(number) for number in range(800)]
    question = Question(
        contrasts=[A_B],
        groups={name: "abb"[int(name) % 3] for name in names},
        covariates=["age"],
        numbers={"age": dict(zip(names, random.exponential(size=800), strict=True))},
    )
    values, refitted, refit = random.standard_t(3, (800, 4000)), [], resampling.flipped_t

    def counting(contrast, residuals, signs):
        refitted.append(residuals.shape[1] * len(signs))
        return refit(contrast, residuals, signs)

    monkeypatch.setattr(resampling, "flipped_t", counting)
    options = {"resamples": 100}
    screened = group_test(question, names, np.split(values, 4, axis=1), random=generator(0), **options)
    assert sum(refitted) < 0.6 * 100 * 4000
    monkeypatch.setattr(resampling, "flipped_bound", lambda *_: None)
    assert np.allclose(
        screened.null.extremes,
        group_test(question, names, values, random=generator(0), **options).null.extremes,
    )
