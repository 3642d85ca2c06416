from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.multitest import multipletests

from arcuate.core.arrays import generator
from arcuate.stages.bold_models import anova
from arcuate.stages.bold_models.compare import compare, compare_parameters
from arcuate.stages.bold_models.fit import Fitter
from arcuate.stages.bold_models.inference import calibrated_p, interval, resampling_weights, variance_of_means
from arcuate.stages.bold_models.pairs import fit_pair, held_out_row, region_curves
from arcuate.stages.bold_models.report.fits import fit_findings
from benchmarks import bold_models_design as design
from benchmarks.calibration import bold_models as calibration


def long_form(values, names):
    return pd.Series(
        values.ravel(), pd.MultiIndex.from_product(map(range, values.shape), names=names), name="y"
    ).reset_index()


def test_variance_of_means_is_the_interaction_mean_square_over_n():
    values = np.random.default_rng(0).normal(size=(5, 9))
    table = anova_lm(ols("y ~ C(subject) + C(cell)", long_form(values, ["subject", "cell"])).fit())
    assert variance_of_means(values) == pytest.approx(table["mean_sq"]["Residual"] / 5)


def test_calibrated_p_is_a_t_test_when_all_cells_move_together():
    values, every = np.random.default_rng(0).normal(0.5, 1, 9), np.ones(20, dtype=bool)
    p = calibrated_p(np.outer(values, np.arange(20)), np.zeros((20, 3)), every, every)
    assert p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)


def test_the_interval_of_a_mean_is_close_to_students():
    rng = np.random.default_rng(0)
    values = rng.normal(size=8)
    found = interval(values.mean(), resampling_weights(8, 20_000, rng) @ values, 8)
    assert found == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(), abs=0.05)


@pytest.mark.parametrize("shape", [(8, 6, 12), (20, 2, 4)])
def test_interaction_agrees_with_statsmodels_and_epsilon_with_its_definition(shape, monkeypatch):
    monkeypatch.setattr(anova, "VALUES_PER_CHUNK", 1)
    values = np.random.default_rng(0).normal(size=(*shape, 4)).cumsum(axis=2)
    values[..., 2], values[0, 0, 0, 3] = 7.0, np.nan
    tested = anova.interaction(values)
    table = AnovaRM(long_form(values[..., 1], ["s", "c", "t"]), "y", "s", ["c", "t"]).fit().anova_table
    assert (tested.f[1], tested.df, tested.df * (shape[0] - 1), tested.p("none")[1]) == pytest.approx(
        tuple(table.loc["c:t"])
    )
    contrasts = np.kron(*(np.linalg.svd(np.ones((1, n)))[2][1:] for n in shape[1:]))
    spread = np.linalg.eigvalsh(np.cov(contrasts @ values[..., 1].reshape(shape[0], -1).T))
    assert tested.epsilon[1] == pytest.approx(spread.sum() ** 2 / (len(spread) * (spread**2).sum()))
    df = shape[1] - 1
    assert tested.p("conservative")[1] == pytest.approx(stats.f.sf(tested.f[1], df, df * (shape[0] - 1)))
    assert list(tested.f[2:]) == [0, 0]


def test_corrections_hold_the_level_that_correlated_scans_break():
    tested = anova.interaction(design.correlated_noise((8, 6, 4000, 12), 1, 0.9, generator(0)).swapaxes(2, 3))
    rates = {name: np.mean(tested.p(name) <= 0.05) for name in get_args(anova.Correction)}
    assert max(rates["conservative"], rates["greenhouse-geisser"]) < 0.03 < rates["huynh-feldt"] < 0.07
    assert rates["none"] > 0.1


def test_intervals_cover_and_the_calibrated_p_holds_where_the_nominal_does_not():
    rng, fitter = generator(0), Fitter(design.PREDICTORS["imaginal"])
    sets = design.observed({str(n): design.subject_curves("imaginal", 8, 0.1, 0.9, rng) for n in range(120)})
    fits = pd.DataFrame(fit_pair(fitter, region).row() for region in region_curves(sets, 200, 0))
    assert compare_parameters(fits, design.RESPONSES).groupby("parameter")["covered"].mean().min() >= 0.9
    assert (fits["p_calibrated"] < 0.05).mean() < 0.1 < (fits["p"] < 0.05).mean()


def test_a_held_out_condition_is_not_rejected_where_the_others_fix_the_shape_poorly(real_data):
    batch = calibration.Batch(calibration.BLOCKS, 0)
    fitter, hard = batch.fitter(), np.repeat([False, True], batch.window.scans)
    rows = [held_out_row(fit_pair(fitter, one), hard)[0] for one in batch.studies(batch.response(), 40)]
    assert sum(row["p_calibrated"] < 0.05 for row in rows) <= 4


@pytest.fixture(scope="module")
def comparison():
    rng = np.random.default_rng(0)
    observed = design.observed(
        {name: design.subject_curves(name, 8, 0.06, 0.6, rng) for name in design.RESPONSES}
    )
    static = replace(design.MODEL, learning_rate=0.0).timeline(design.SESSIONS)
    timelines = {
        "main": design.TIMELINE,
        "static": static,
        "renamed": design.TIMELINE.replace("manual", "hand"),
    }
    return compare(
        timelines, observed, {name: [name] for name in design.RESPONSES}, design.CONDITIONS[3:], 200
    )


def test_each_region_is_won_by_its_own_module_and_the_others_are_rejected(comparison):
    table = comparison.assignments
    own = table["module"] == table["region"]
    assert list(table["best"]) == list(own)
    assert table["wins"][own].min() > 0.95
    assert table["p_calibrated"][~own].max() < 0.001
    assert set(table["df"]) == {69}


def test_a_model_without_learning_loses_and_fails_to_predict_the_later_day(comparison):
    overall = comparison.rivals.query("region == 'all'").set_index("model")
    assert overall["low"]["static"] > 0
    assert overall["difference"]["renamed"] == pytest.approx(0, abs=1e-6)
    held_out = comparison.held_out.query("region == 'retrieval'").set_index("model")
    assert held_out["p_calibrated"]["static"] < 0.01 < held_out["p_calibrated"]["main"]
    assert set(held_out["df"]) == {36}


def test_the_finding_names_only_regions_that_respond():
    rng = np.random.default_rng(0)
    curves = {f"idle{n}": design.curve_noise(8, 0.1, 0.6, rng) for n in range(3)}
    curves["motor"] = design.subject_curves("manual", 8, 0.1, 0.6, rng)
    fits = compare({"main": design.TIMELINE}, design.observed(curves), {"manual": list(curves)}, (), 0).fits
    assert list(fits["p_response_corrected"]) == pytest.approx(
        multipletests(fits["p_response"], method="holm")[1]
    )
    for finding in fit_findings(fits, assigned=True, of_one_person=False):
        assert "motor" in finding and "idle" not in finding
    assert "no region responds" in fit_findings(fits[:3], assigned=True, of_one_person=False)[0]
    answer, _ = fit_findings(fits.assign(p_calibrated=0.001), assigned=True, of_one_person=False)
    assert "8 subjects" in answer and "does not fully explain" in answer


def test_held_out_curves_do_not_touch_their_prediction():
    curves = design.subject_curves("manual", 4, 0.06, 0.6, np.random.default_rng(0))
    results = [
        compare(
            {"main": design.TIMELINE},
            design.observed({"r": values}),
            {"manual": ["r"]},
            design.CONDITIONS[3:],
            0,
        )
        for values in (curves, curves * np.repeat([1, 3], 36))
    ]
    pd.testing.assert_series_equal(*(result.predictions["held_out"] for result in results))
    assert results[1].fits["magnitude"][0] > 1.5 * results[0].fits["magnitude"][0]
