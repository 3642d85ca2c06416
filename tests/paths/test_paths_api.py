import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.multivariate.factor_rotation import rotate_factors

import arcuate.paths
from arcuate.paths import Matrix, Series, Table, components, fit, search
from tests.paths.helpers import CHAIN, chain, matrix, quick, row, table_1


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_public_names_load_lazily():
    assert all(getattr(arcuate.paths, name) for name in arcuate.paths.__all__)
    code = "import sys, arcuate.paths.syntax as s; s.parse('b ~ a'); "
    code += "print({'numba', 'pandas', 'semopy'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_misspelt_option_of_a_search_is_refused():
    with pytest.raises(TypeError, match="standardise"):
        search("a ~~ a; b ~~ b", {}, "all", standardise=True)


def test_the_documented_example_runs_and_every_option_is_documented():
    page = (Path(__file__).parents[2] / "docs/paths-api.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert row(names["result"].tests, test="difference")["p_calibrated"] < 0.05
    assert "difference" in repr(names["result"])
    tables = [name for name in vars(names["result"]) if not name.startswith("_")]
    for name in [*fit.__kwdefaults__, *search.__kwdefaults__, *tables, *arcuate.paths.__all__]:
        assert f"`{name}" in page or f"{name}=" in page


def test_a_recursive_model_is_ordinary_regression(rng):
    rows = chain(rng, 60, direct=0.3)
    paths = quick("b ~ a; c ~ a + b", {"all": Table(rows)}).paths.query("target == 'c'")
    regression = sm.OLS(rows["c"], sm.add_constant(rows[["a", "b"]])).fit()
    np.testing.assert_allclose(paths["estimate"], regression.params[1:], rtol=1e-6)
    np.testing.assert_allclose(paths["se"], regression.bse[1:] * np.sqrt(57 / 59), rtol=1e-6)


def test_effects_go_round_a_loop():
    carry = np.linalg.inv(np.eye(3) - np.array([[0, 0, 0], [0.8, 0, 0.4], [0, 0.5, 0]]))
    effects = quick("b ~ a + c; c ~ b", {"x": matrix(carry @ carry.T)}).effects
    assert row(effects, source="a", target="b")[["direct", "indirect", "total"]].tolist() == pytest.approx(
        [0.8, 0.2, 1]
    )
    assert row(effects, source="a", target="c")["total"] == pytest.approx(0.8 * 0.5 / (1 - 0.2))
    assert row(effects, source="b", target="b")["total"] == pytest.approx(0.2 / (1 - 0.2))
    assert "a" not in set(effects["target"])


@settings(max_examples=15)
@given(st.lists(st.floats(-5, 5), min_size=3, max_size=3), st.permutations("abc"), st.integers(0, 99))
def test_units_and_order_do_not_change_the_tests(log_scales, order, seed):
    rng = np.random.default_rng(seed)
    tables = {name: chain(rng, n, first=0.9) for name, n in (("x", 50), ("y", 70), ("z", 90))}
    plain = quick("b ~ a + c; c ~ b", {name: Table(rows) for name, rows in tables.items()})
    scaled = {
        name: Table((rows * 10.0 ** np.array(log_scales))[order]) for name, rows in reversed(tables.items())
    }
    other = quick("c ~ b; b ~ c + a", scaled)
    np.testing.assert_allclose(other.tests["chi2"], plain.tests["chi2"], atol=1e-3)
    free, equal, difference = plain.tests["chi2"]
    assert difference == pytest.approx(equal - free, abs=0.01)


@pytest.mark.parametrize("form", ["matrix", "table", "series"])
def test_a_planted_difference_is_found_in_the_right_path(rng, form):
    def group(second):
        if form == "series":
            return Series({str(subject): [chain(rng, 40, second=second)] for subject in range(10)})
        rows = chain(rng, 300, second=second)
        return Table(rows) if form == "table" else Matrix(rows.cov(), 300)

    options = {
        "subsets": {"early": "b ~ a"},
        "nested": {"needed": {"drop": "b ~ a"}, "idle": {"add": "c ~ a"}},
    }
    result = quick(CHAIN, {"x": group(0.2), "y": group(0.7)}, resamples=499, pool="auto", **options)
    assert row(result.tests, test="difference")["p_calibrated"] < 0.01
    assert (result.path_tests["p_corrected"] < 0.01).tolist() == [False, True]
    assert (result.comparisons["p_calibrated"] < 0.01).tolist() == [False, True, False]
    difference, total = (
        row(result.differences, target="c"),
        row(result.effects, group="y", source="a", target="c"),
    )
    assert 0 < difference["ci_low"] < 0.5 < difference["ci_high"]
    assert total["ci_low"] < 0.35 < total["ci_high"]
    assert not result.is_pooled


def test_results_follow_the_seed_and_not_the_other_questions(rng):
    groups = {name: Table(chain(rng, 30)) for name in "xy"}
    first = quick(CHAIN, groups, resamples=199, each_path=False)
    pd.testing.assert_frame_equal(
        first.tests, quick(CHAIN, groups, resamples=199, subsets={"s": "b ~ a"}).tests
    )
    assert not first.tests.equals(quick(CHAIN, groups, resamples=199, seed=1).tests)


def test_pairing_makes_a_small_change_within_people_visible(rng):
    before = chain(rng, 30)
    after = before.assign(c=before["c"] + 0.2 * before["b"]) + 0.05 * rng.standard_normal(before.shape)

    def difference(**subject):
        groups = {"x": Table(before.assign(**subject)), "y": Table(after.assign(**subject).iloc[::-1])}
        return row(quick(CHAIN, groups, resamples=199).tests, test="difference")

    paired = difference(subject=range(30))
    assert paired["calibration"] == "permutation within subjects"
    assert paired["p_calibrated"] < 0.05 < difference()["p_calibrated"]


def test_groups_with_fixed_values_of_their_own_are_not_exchanged(rng):
    groups = {"x": Table(chain(rng, 200, direct=0.0)), "y": Table(chain(rng, 200, direct=0.9))}
    test = row(quick("b ~ a; c ~ b + c(0, 0.9)*a", groups, resamples=499).tests, test="difference")
    assert test["calibration"] == "bootstrap of subjects"
    assert test["p_calibrated"] == pytest.approx(test["p_nominal"], abs=0.12)


def test_a_later_stage_holds_the_earlier_estimates(rng):
    groups = {name: Table(chain(rng, 80)) for name in "xy"}
    for pool in (False, True):
        first = quick("b ~ a", groups, pool=pool)
        second = quick("c ~ b", groups, fix=[first], resamples=99)
        held = second.paths[second.paths["fixed"]]
        assert held["estimate"].tolist() == (first.pooled if pool else first.paths)["estimate"].tolist()
        assert row(second.tests, test="difference")[["df", "calibration"]].tolist() == [
            1,
            "permutation of subjects",
        ]
        # Each resample repeats the first stage, so an effect through a held path is uncertain too.
        through = row(second.effects, group="x", source="a", target="b")
        assert through["ci_high"] - through["ci_low"] > 0.2
    assert not quick("c ~ b; b ~ a", groups, fix=[first]).paths["fixed"].any()


def test_power_matches_the_noncentral_chi_square():
    from scipy import stats

    groups = {
        name: matrix([[1, slope], [slope, 1 + slope**2]], "ab", 5000)
        for name, slope in (("x", 0.2), ("y", 0.5))
    }
    power = quick("b ~ a", groups, power=[100, 250]).power
    expected = stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, 0.3**2 * np.array([99, 249]) / 2)
    np.testing.assert_allclose(power["power"], expected, atol=0.07)
    np.testing.assert_allclose(power["power_shrunk"], expected, atol=0.07)


@pytest.mark.parametrize("form", [Table, Series])
def test_power_grows_with_subjects(rng, form):
    def group(second):
        if form is Series:
            return Series({str(subject): [chain(rng, 20, second=second)] for subject in range(8)})
        return Table(chain(rng, 60, second=second).assign(subject=range(60)))

    power = quick(CHAIN, {"x": group(0.2), "y": group(0.7)}, power=[6, 150]).power
    assert power["power"][0] < power["power"][1] > 0.9
    assert power["power_shrunk"][0] <= power["power"][0]


def test_lagged_paths_of_a_subject_are_those_of_a_regression_that_spans_no_gap(rng):
    runs = {str(subject): [chain(rng, 80).rolling(3, min_periods=1).mean()] for subject in range(3)}
    runs["1"][0].iloc[40] = np.nan
    result = quick("b ~ a + lag(b) + lag(a, 2)", {"all": Series(runs)})
    rows = runs["1"][0]
    sources = pd.concat([rows["a"], rows["b"].shift(1), rows["a"].shift(2)], axis=1)
    regression = sm.OLS(rows["b"], sm.add_constant(sources), missing="drop").fit()
    assert regression.nobs == 75
    np.testing.assert_allclose(
        result.subjects.query("subject == '1'")["estimate"], regression.params[1:], rtol=1e-5
    )


def test_a_difference_within_a_loop_is_studentized_by_the_jackknife(rng):
    def group(name, feedback):
        carry = np.linalg.inv(np.eye(3) - np.array([[0, 0, 0], [0.8, 0, feedback], [0, 0.5, 0]]))
        runs = [pd.DataFrame(rng.standard_normal((80, 3)) @ carry.T, columns=list("abc")) for _ in range(12)]
        return Series({f"{name}{who}": run for who, run in enumerate(runs)})

    groups = {"x": group("x", 0.0), "y": group("y", 0.4)}
    tests = quick("b ~ a + c; c ~ b", groups, resamples=199).path_tests
    assert (tests["p_corrected"] < 0.05).tolist() == [False, True, False]
    assert set(tests["calibration"]) == {"studentized permutation of subjects"}
    plain = quick("b ~ a + c; c ~ b", groups, resamples=19, studentize=False).path_tests
    assert set(plain["calibration"]) == {"permutation of subjects"}


@pytest.mark.parametrize(("noise", "warned"), [(0.5, []), (0.75, [["higher variance", "y"]])])
def test_a_noisier_group_is_named(rng, noise, warned):
    def group(name, sd):
        return Series({f"{name}{who}": [chain(rng, 100) + rng.normal(0, sd, (100, 3))] for who in range(12)})

    diagnoses = quick(CHAIN, {"x": group("x", 0.5), "y": group("y", noise)}).diagnoses
    assert diagnoses[["diagnosis", "group"]].to_numpy().tolist() == warned


def test_search_adds_the_planted_path_and_only_allowed_ones(rng):
    def groups():
        return {name: Table(chain(rng, 150, direct=0.6).assign(d=rng.standard_normal(150))) for name in "xy"}

    found = search("b ~ a", groups(), "c ~ a + b; d ~ a + c", resamples=199)
    assert sorted(found.added.splitlines()) == ["c ~ a", "c ~ b"]
    assert found.steps["added"].tolist() == [True, True]
    tested = quick(found.model, groups(), nested={"found": {"drop": found.added}}, resamples=99)
    assert tested.comparisons[["df", "p_calibrated"]].iloc[0].tolist() == [4, 0.01]
    assert search(CHAIN, groups(), "d ~ c", resamples=199).added == ""


def test_search_keeps_the_covariance_of_a_source_that_gains_a_path(rng):
    groups = {"x": Table(chain(rng, 300, first=0.8).assign(d=rng.standard_normal(300)))}
    found = search("c ~ b + d", groups, "b ~ a", resamples=99)
    assert "b ~~ d" in found.model
    assert row(quick(found.model, groups).paths, source="a")["estimate"] == pytest.approx(0.8, abs=0.15)


def test_semopy_agrees_on_a_stacked_loop_with_covariances(rng):
    def rows():
        d, e = rng.standard_normal((2, 200))
        table = chain(rng, 200, first=0.8)
        return 100 * table.assign(c=table["c"] + 0.8 * d + 0.3 * e, d=d, e=e)

    groups = {name: Table(rows()) for name in "xy"}
    checks = fit("b ~ a + c; c ~ b + d; e ~ -0.1*d; e ~~ c", groups, resamples=0).cross_check
    assert checks["verdict"].tolist() == ["agrees", "agrees"]
    assert checks["largest_difference"].max() < 1e-4


def test_varimax_equals_statsmodels():
    groups = {"spatial": table_1()["spatial"]}
    regions = [name for name in groups["spatial"].values if name.endswith("_l")]
    ours = (
        components(groups, regions).pivot(index="region", columns="component", values="loading").loc[regions]
    )
    eigenvalues, directions = np.linalg.eigh(groups["spatial"].values.loc[regions, regions])
    loadings = (directions * np.sqrt(eigenvalues))[:, eigenvalues > 1]
    length = np.linalg.norm(loadings, axis=1, keepdims=True)
    theirs = rotate_factors(loadings / length, "varimax")[0] * length
    theirs = theirs[:, np.argsort(-(theirs**2).sum(axis=0))]
    np.testing.assert_allclose(ours.abs(), np.abs(theirs), atol=1e-4)


def test_an_exact_fit_has_a_cfi_of_1_whatever_the_rounding():
    for seed in range(12):
        data = {"all": Table(chain(np.random.default_rng(seed), 50, direct=0.5))}
        assert quick("a ~~ b + c; b ~~ c", data).fit_indices["cfi"].tolist() == [1]
