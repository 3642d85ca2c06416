"""Small versions of benchmarks/paths_calibration.py, and the resamplers against closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from arcuate.paths import series
from arcuate.paths.samples import wishart
from benchmarks.paths_calibration import FEEDFORWARD, FIXED, REGIONS, rates, table_1
from tests.paths.helpers import matrix, quick, row


@pytest.mark.parametrize("scenario", ["matrices-fixed", "paired-fixed", "one-series-fixed"])
def test_calibration_mends_a_test_that_rejects_most_null_data(scenario):
    nominal, calibrated = rates(scenario, 120)
    assert nominal > 0.4
    assert 0 < calibrated <= stats.binom.isf(0.001, 120, 0.05) / 120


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
