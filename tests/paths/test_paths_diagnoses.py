import numpy as np
import pytest

from arcuate.paths import InputError, Matrix, Series, Table, fit
from tests.paths.helpers import CHAIN, chain, matrix, quick, row, table_1

GOOD = matrix([[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]])
NAN = np.nan


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            matrix([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]),
            r"indefinite matrix in group 'bad'.*eigenvalue is -0\.8",
        ),
        (matrix([[1, 1.2, 0], [1.2, 1, 0], [0, 0, 1]]), "indefinite matrix in group 'bad'"),
        (matrix([[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]]), "duplicate regions in group 'bad': a and b"),
        (matrix(np.eye(3), "aba"), "duplicate regions in group 'bad': a"),
        (matrix(np.diag([1, -2, 1])), "negative variance in group 'bad'.*-2 for b"),
        (matrix([[1, 0.5, NAN], [0.5, 1, 0.4], [NAN, 0.4, 1]]), "missing cells in group 'bad': a with c"),
        (matrix([[1, 0.5, 0], [0.1, 1, 0], [0, 0, 1]]), "not symmetric: a with b"),
        (matrix(np.eye(3), ["a", "b", "C"]), "no region 'c'. Did you mean 'C'"),
        (matrix(2 * np.eye(3)), "'good' holds correlations and 'bad' covariances"),
        (Matrix(GOOD.values, 2), "'bad' has n = 2"),
        (GOOD.values, "not a Matrix, Table or Series"),
    ],
)
def test_bad_matrices_are_named_with_their_group(data, message):
    with pytest.raises(InputError, match=message):
        quick(CHAIN, {"good": GOOD, "bad": data})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("a ~ b; b ~ a", {}, "unidentified loop.*b → a, a → b"),
        ("b ~ a + c; c ~ a + b", {}, "unidentified loop"),
        ("b ~ a; b ~~ a; c ~ b; c ~~ 0*a; c ~~ b; c ~ a", {}, "unidentified model"),
        (CHAIN, {"residuals": {"b": -0.1}}, "negative variance: the residual variance of b is fixed at -0.1"),
        (CHAIN, {"residuals": {"bb": 1}}, "Did you mean 'b'"),
        (CHAIN, {"residuals": "fixed"}, "residuals cannot be 'fixed'"),
        ("b ~ a; c ~ a; b ~~ 2*c", {"residuals": 1}, "no convergence"),
        (CHAIN, {"nested": {"x": {"model": "b ~ a; c ~ a"}}}, "not nested: only the smaller model has b → c"),
        (CHAIN, {"nested": {"x": {"model": "b ~ 0.2*a; c ~ k*b + k*a"}}}, "not nested"),
        (CHAIN, {"nested": {"x": {"model": CHAIN}}}, "not nested: they are the same"),
        (CHAIN, {"nested": {"x": {"add": "d ~ a"}}}, "not nested: only one has the region 'd'"),
        (CHAIN, {"nested": {"x": {"add": "b ~ a"}}}, "already in the model"),
        (CHAIN, {"subsets": {"x": "a ~ b"}}, "'a ~ b' is not a path that is free in each group"),
        (CHAIN, {"resamples": 10**7}, "`resamples` cannot be 10000000.*100,000"),
        (CHAIN, {"power": [10**9]}, "`power` cannot be"),
        ("; ".join(f"r{n + 1} ~ r{n}" for n in range(100)), {}, "101 region.*between 2 and 100"),
    ],
)
def test_bad_models_are_named(model, options, message):
    with pytest.raises(InputError, match=message):
        quick(model, {"x": GOOD, "y": GOOD}, **options)


def test_a_slightly_indefinite_matrix_is_fitted_as_it_is():
    groups = {"x": matrix([[1, 0.5, 0.5], [0.5, 1, -0.503], [0.5, -0.503, 1]]), "y": GOOD}
    result = fit(CHAIN, groups, resamples=99)
    assert result.diagnoses[["diagnosis", "group"]].to_numpy().tolist() == [["indefinite matrix", "x"]]
    assert row(result.paths, group="x", target="c")["estimate"] == pytest.approx(-0.503)
    assert np.isnan(row(result.tests, test="free")["chi2"])
    assert row(result.tests, test="difference")["p_calibrated"] == 0.01
    assert result.cross_check["verdict"].str.startswith("not checked").all()
    with pytest.raises(InputError, match="negative variance: in group 'x' the paths into c"):
        quick("c ~ a + b", groups)


def test_an_unstable_loop_has_no_total_effects():
    carry = np.linalg.inv(np.eye(4) - np.array([[0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 1.5], [0, 1, -1.2, 0]]))
    result = quick("c ~ a + d; d ~ b + c", {"x": matrix(carry @ carry.T, "abcd")})
    assert "gain of 1.34" in row(result.diagnoses, diagnosis="unstable loop", group="x")["evidence"]
    assert row(result.paths, source="d")["estimate"] == pytest.approx(1.5)
    assert result.effects["total"].isna().all()


def test_a_loop_with_weak_inputs_is_barely_identified():
    carry = np.linalg.inv(
        np.eye(4) - np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0.005, 0, 0, 0.3], [0, 0.005, 0.3, 0]])
    )
    result = quick("c ~ a + d; d ~ b + c", {"x": matrix(carry @ carry.T, "abcd")})
    assert "d → c" in row(result.diagnoses, diagnosis="barely identified")["evidence"]


def test_a_missing_cell_gets_its_closed_form_range():
    """With r(a, b) and r(b, c) known, r(a, c) lies within their product ± √((1 - r²)(1 - r²))."""
    gap = matrix([[1, 0.8, NAN], [0.8, 1, 0.6], [NAN, 0.6, 1]])
    result = quick("c ~ a", {"x": gap}, missing="complete", residuals={"c": 0.5})
    assert result.paths["estimate"][0] == pytest.approx(0.48, abs=1e-4)
    assert result.sensitivity[["low", "high"]].iloc[0].tolist() == pytest.approx([0, 0.96], abs=1e-4)


def test_mcintoshs_missing_cells_are_nearly_pinned():
    result = quick("a21_l ~ a17_l + a46_r", table_1(), missing="complete")
    evidence = " ".join(result.diagnoses["evidence"])
    assert "a17_l with a21_l is taken as -0.3" in evidence
    assert "a46_r with a21_l is taken as 0.0" in evidence


def test_incomplete_subjects_and_flat_runs_are_named():
    rng = np.random.default_rng(0)
    rows = chain(rng, 20).assign(subject=[f"s{n}" for n in range(20)])
    rows.loc[3, "b"] = NAN
    result = quick(CHAIN, {"x": Table(rows)})
    assert result.groups["n"][0] == 19
    assert row(result.diagnoses, diagnosis="missing cells")["evidence"].endswith("s3")
    with pytest.raises(InputError, match="subject s0 has several rows"):
        quick(CHAIN, {"x": Table(rows.assign(subject="s0"))})
    with pytest.raises(InputError, match="c is constant in group 'x'"):
        quick(CHAIN, {"x": Table(rows.assign(c=1.0))})
    result = quick(CHAIN, {"x": Series({"1": [chain(rng, 50)], "2": [chain(rng, 50).assign(a=0.0)]})})
    assert row(result.diagnoses, diagnosis="excluded")["evidence"] == "subject 2: a region is constant"
