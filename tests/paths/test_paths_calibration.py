"""Small versions of benchmarks/calibration/paths.py, and the resamplers against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from arcuate.paths import Series, Table, series
from arcuate.paths.analysis import specify
from arcuate.paths.samples import wishart
from arcuate.paths.stacked import Stacked
from arcuate.paths.studentized import squared_z
from benchmarks.calibration import paths as designs
from benchmarks.paths_speed import FEEDFORWARD, FIXED, REGIONS, table_1
from tests.paths.helpers import chain, matrix, quick, row


def one_subject(rng, _):
    runs = lfilter([0.5**0.5], [1, -0.7], rng.standard_normal((2, 240, 3)), axis=1)
    return {name: Series({"1": [designs.chain(run)]}) for name, run in zip("xy", runs, strict=True)}


@pytest.mark.parametrize("draw", [designs.matrices, designs.paired_tables, one_subject])
def test_calibration_mends_a_test_that_rejects_most_null_data(draw):
    rng = np.random.default_rng(0)
    tests = [designs.stacked(draw(rng, 0), rng, residuals=0.2).difference_tests([])[0] for _ in range(80)]
    assert np.mean([test.p_nominal <= 0.05 for test in tests]) > 0.3
    assert 0 < sum(test.p_calibrated <= 0.05 for test in tests) <= stats.binom.isf(0.001, 80, 0.05)


def test_a_small_group_whose_paths_scatter_is_not_found_to_differ():
    rng, studentized, plain = np.random.default_rng(0), 0, 0

    def group(name, size, sd):
        return Series({f"{name}{who}": [chain(rng, 150, *rng.normal(0.5, sd, 2))] for who in range(size)})

    for _ in range(100):
        test = designs.stacked({"x": group("x", 7, 0.3), "y": group("y", 21, 0.05)}, rng).difference_tests(
            []
        )[0]
        studentized += test.p_calibrated <= 0.05
        plain += (test.null >= test.chi2).sum() < 5
    assert plain > 20
    assert 0 < studentized <= stats.binom.isf(0.001, 100, 0.05)


def test_short_blocks_of_a_condition_are_resampled_whole():
    run = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((200, 3)), axis=0)
    during = [np.where((np.arange(200) // 20 % 2 == turn)[:, None], run, np.nan) for turn in (0, 1)]
    blocks, _ = series.samples([{"1": [own]} for own in during], np.zeros(2, bool))
    assert blocks.weight.tolist() == pytest.approx([20 * 0.99] * 10)


def test_squared_z_has_the_p_of_welchs_and_of_the_paired_test():
    values = np.random.default_rng(0).normal([[0]] * 8 + [[1]] * 8, [[3]] * 8 + [[1]] * 8, (16, 20))
    group, first, second = np.repeat([0, 1], 8), values[:8], values[8:]
    for person, expected in (
        (np.arange(16), stats.ttest_ind(first, second, equal_var=False)),
        (np.arange(16) % 8, stats.ttest_rel(first, second)),
    ):
        np.testing.assert_allclose(
            stats.chi2.sf(squared_z(values, group, person), 1), expected.pvalue, atol=0.002
        )


def test_the_papers_test_rejects_64_percent_of_null_data():
    groups = {task: matrix(table_1(task), REGIONS, 17) for task in ("object", "spatial")}
    test = row(
        quick(FEEDFORWARD, groups, residuals=FIXED, resamples=10_000, each_path=False).tests,
        test="difference",
    )
    assert test["nominal_false_positive_rate"] == pytest.approx(0.64, abs=0.015)
    assert test["p_calibrated"] == pytest.approx(0.012, abs=0.004)


@pytest.mark.parametrize("n", [3.0, 17.0])
def test_wishart_draws_have_the_right_moments_even_when_singular(n):
    truth = np.array([[4, 1, 0.5], [1, 1, 0.2], [0.5, 0.2, 2]])
    draws = wishart(np.random.default_rng(0), 40_000, truth[None], np.array([n]))[:, 0]
    np.testing.assert_allclose(draws.mean(axis=0), truth, atol=0.06)
    np.testing.assert_allclose(
        draws.var(axis=0), (truth**2 + np.outer(*[truth.diagonal()] * 2)) / (n - 1), rtol=0.06
    )


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.8])
def test_correlation_time_of_an_autoregression(rho):
    run = lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((20_000, 4)), axis=0)
    assert series.correlation_time([run]) == pytest.approx((1 + rho**2) / (1 - rho**2), rel=0.07)
    run[::2] = np.nan
    assert series.correlation_time([run]) == pytest.approx((1 + rho**4) / (1 - rho**4), rel=0.07)


def test_a_small_noisy_group_finds_no_difference_under_equal_residuals():
    random, p = np.random.default_rng(0), []
    for seed in range(100):
        groups = {}
        for name, n, spread in (("small", 10, 2), ("large", 40, 1)):
            a, b = random.normal(size=(2, n))
            groups[name] = Table(pd.DataFrame({"a": a, "b": 0.5 * a + spread * b}))
        model, prepared = specify("b ~ a", groups, "equal", ())
        p.append(Stacked(model, prepared, 99, 1, seed).difference_tests([])[0].p_calibrated)
    assert np.mean(np.array(p) <= 0.05) <= 0.08
