from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from arcuate.core.arrays import generator
from arcuate.core.stats import holm
from arcuate.groups.question import Question
from arcuate.stages.connections.analyses import comparisons
from arcuate.stages.connections.columns import MEASURED, VALUE_COLUMNS
from arcuate.stages.connections.inference import comparison_test, with_subject_tests
from arcuate.timeseries.autocorrelation import PairedBlock, pooled_correlation

TABLES = Path(__file__).parents[2] / "config/studies/hampson2002"


def table(**columns):
    return pd.DataFrame(columns).reindex(columns=list(VALUE_COLUMNS)).astype(dict.fromkeys(MEASURED, float))


def published(name):
    return table(**pd.read_csv(TABLES / name, sep="\t", dtype={"subject": str}))


def connection_tests(values, conditions):
    return [comparison_test(values, one, Question(), unscaled=False) for one in comparisons(conditions, [])]


@pytest.mark.parametrize(
    ("name", "t", "asterisks"),
    [
        ("table1.tsv", [6.83, 5.69, 2.82], {"rest": [1, 5, 6, 8, 9], "listen": [1, 3, 5, 6, 7, 8]}),
        ("table2.tsv", [6.82, 13.24, 2.25], {"rest": [2, 5, 8, 9], "listen": [2, 4, 6, 9, 10]}),
    ],
)
def test_the_papers_tables_give_its_statistics(name, t, asterisks):
    values = with_subject_tests(published(name), 0.05)
    assert [round(row["t"], 2) for row in connection_tests(values, ["rest", "listen"])] == t
    assert (
        values[values["significant"]]
        .groupby("condition")["subject"]
        .agg(lambda names: list(map(int, names)))
        .to_dict()
        == asterisks
    )


def test_tests_and_intervals_agree_with_scipy_when_a_subject_lacks_a_condition():
    values = published("table1.tsv").drop(index=0).sample(frac=1, random_state=0)
    wide = values.pivot(index="subject", columns="condition", values="mean_z")
    _, listen, paired = connection_tests(values, ["rest", "listen"])
    for row, expected in [
        (listen, stats.ttest_1samp(wide["listen"], 0)),
        (paired, stats.ttest_rel(wide["listen"], wide["rest"], nan_policy="omit")),
    ]:
        assert (row["t"], row["df"], row["p"]) == pytest.approx(
            (expected.statistic, expected.df, expected.pvalue)
        )
        assert (row["z_low"], row["z_high"]) == pytest.approx(tuple(expected.confidence_interval()))
        tails = stats.nct.cdf(
            row["t"], row["df"], np.array([row["d_low"], row["d_high"]]) * np.sqrt(row["n"])
        )
        assert tails == pytest.approx([0.975, 0.025], abs=1e-5)


@pytest.mark.parametrize("z", [[], [0.4], [0.4, 0.4]])
def test_values_without_spread_give_no_p(z):
    values = table(subject=list("ab")[: len(z)], condition="rest", mean_z=z, mean_r=z)
    assert np.isnan(connection_tests(values, ["rest"])[0]["p"])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_holm_agrees_with_statsmodels_and_skips_gaps(p):
    from statsmodels.stats.multitest import multipletests

    with patch("gc.collect"):  # statsmodels calls it each time, which is slow late in a long run of tests
        expected = multipletests(p, method="holm")[1]
    np.testing.assert_allclose(holm(np.array([np.nan, *p])), [np.nan, *expected])


def test_effective_degrees_of_freedom_match_the_closed_form_for_ar1():
    series = signal.lfilter([1], [1, -0.7], generator(0, "ar").standard_normal((2, 5000)))
    first, second = (stats.zscore(one) / np.sqrt(5000) for one in series)
    r, df = pooled_correlation([PairedBlock(np.arange(5000), first, second)])
    assert r == pytest.approx(np.corrcoef(series)[0, 1])
    assert df == pytest.approx(5000 * (1 - 0.49) / (1 + 0.49), rel=0.15)


@pytest.mark.parametrize("r", [(0.6, 0.2), (-0.1, 0.5)])
def test_one_subjects_separate_runs_get_fishers_test_and_zous_interval(r):
    values = table(subject="1", condition=["rest", "listen"], region_r=r, effective_df=[41.0, 61.0])
    row = connection_tests(values, ["rest", "listen"])[-1]
    z, se = np.arctanh(r), 1 / np.sqrt([40, 60])
    assert row["t"] == pytest.approx((z[1] - z[0]) / np.hypot(*se))
    low, high = (np.tanh(z + side * stats.norm.ppf(0.975) * se) for side in (-1, 1))
    assert row["r_low"] == pytest.approx(r[1] - r[0] - np.hypot(r[1] - low[1], high[0] - r[0]))
    assert row["r_high"] == pytest.approx(r[1] - r[0] + np.hypot(high[1] - r[1], r[0] - low[0]))
