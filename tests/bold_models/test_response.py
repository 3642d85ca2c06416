from dataclasses import astuple
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import curve_fit
from scipy.special import gamma

from arcuate.stages.bold_models.fit import Fitter, at_bound
from arcuate.stages.bold_models.response import Predictor, Response, Sampling, module_activity, predict
from benchmarks import bold_models_design as design

EVERY = np.ones(72, dtype=bool)
intervals = st.lists(st.tuples(st.floats(0, 10), st.floats(0.01, 3)), min_size=1, max_size=5)


def timeline(rows):
    return pd.DataFrame(rows, columns=["onset", "duration"]).assign(condition="c", module="m")


@given(intervals, st.floats(0.4, 3), st.floats(1, 10), st.floats(0, 25))
def test_closed_form_is_the_integral_even_where_intervals_overlap(rows, scale, exponent, time_s):
    def integrand(x):
        busy, lag = any(onset <= x < onset + length for onset, length in rows), (time_s - x) / scale
        return busy * lag**exponent * np.exp(-lag) / gamma(exponent + 1)

    edges = np.unique(np.clip([0, time_s, *(e for on, length in rows for e in (on, on + length))], 0, time_s))
    integral = sum(
        quad(integrand, a, b, epsabs=1e-12, epsrel=1e-12)[0] for a, b in pairwise(edges) if b - a > 1e-11
    )
    closed = predict(
        module_activity(timeline(rows), "m", "c"), np.array([time_s]), Response(scale, exponent, 2)
    )
    assert closed[0] == pytest.approx(2 * integral, abs=1e-8)


def test_simulated_trials_are_averaged_including_those_without_the_module():
    table = timeline([(0, 1), (0.5, 2), (0, 9)]).assign(trial=["1", "2", "3"], module=["m", "m", "other"])
    assert module_activity(table, "m", "c").busy_s == pytest.approx(1)


def test_a_long_trace_is_interpolated_to_a_millionth():
    rng = np.random.default_rng(0)
    table = timeline(np.column_stack([rng.uniform(0, 10, 400), np.full(400, 0.2)])).assign(
        trial=np.arange(400)
    )
    cells = pd.DataFrame({"condition": "c", "time": np.arange(0, 40, 0.7)})
    predictor = Predictor(table, "m", Sampling.direct(cells))
    for response in (Response(1.5, 4), Response(0.2, 30), Response(4, 0.5)):
        exact = predict(module_activity(table, "m", "c"), cells["time"].to_numpy(), response)
        assert 0 < np.abs(predictor(response) - exact).max() < 1e-6 * exact.max()


@pytest.fixture(scope="module")
def fitters():
    return {module: Fitter(predictor) for module, predictor in design.PREDICTORS.items()}


@given(
    st.sampled_from(list(design.RESPONSES)),
    st.floats(3, 10),
    st.floats(2, 12),
    st.sampled_from([-2, 1e-6, 900]),
)
def test_noise_free_curves_return_their_parameters(fitters, module, peak_s, exponent, magnitude):
    truth = Response(peak_s / exponent, exponent, magnitude)
    found = fitters[module].fit(design.PREDICTORS[module](truth), EVERY)
    assert astuple(found) == pytest.approx(astuple(truth), rel=1e-5)
    assert not at_bound(found)


@pytest.mark.parametrize("module", design.RESPONSES)
def test_single_and_batched_fits_agree_with_curve_fit(fitters, module):
    curves = design.subject_curves(module, 6, 0.06, 0.6, np.random.default_rng(1))
    batched = fitters[module].fit_many(curves)
    for row, curve in enumerate(curves):
        model = lambda _, *values: design.PREDICTORS[module](Response(*values))  # noqa: E731
        expected = curve_fit(model, None, curve, astuple(design.RESPONSES[module]), xtol=1e-12, ftol=1e-12)[0]
        assert astuple(fitters[module].fit(curve, EVERY)) == pytest.approx(expected, rel=1e-3)
        found = [batched.parameters[name][row] for name in ("scale", "exponent", "magnitude")]
        assert found == pytest.approx(expected, rel=3e-3)


def test_a_shape_outside_the_allowed_range_is_flagged(fitters):
    assert at_bound(fitters["manual"].fit(design.PREDICTORS["manual"](Response(0.05, 100)), EVERY))
