from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from arcuate.core.arrays import generator
from arcuate.core.dataset import Segment
from arcuate.timeseries.blocks import segment_blocks, steady_blocks
from arcuate.timeseries.cleaning import Cleaner, clean
from arcuate.timeseries.filtering import butterworth
from arcuate.timeseries.settings import Cleaning


def noise(*shape):
    return generator(0, "cleaning", *shape).standard_normal(shape)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    n_volumes=st.integers(60, 400),
    order=st.integers(1, 8),
    tr_s=st.sampled_from([0.4, 1.0, 2.5]),
    band=st.sampled_from([(0.08, None), (None, 0.01), (0.1, 0.008)]),
)
def test_filter_equals_scipy(n_volumes, order, tr_s, band):
    low, high = band
    kind = "bandpass" if low and high else "lowpass" if low else "highpass"
    sections = signal.butter(
        order, [high, low] if low and high else low or high, kind, fs=1 / tr_s, output="sos"
    )
    series = noise(n_volumes, 3)
    expected = signal.sosfiltfilt(sections, series, axis=0)
    apply = butterworth(tr_s, low, high, order)
    np.testing.assert_allclose(apply(series), expected, atol=1e-9)
    np.testing.assert_allclose(apply(series.astype(np.float32)), expected, atol=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(spikes=st.sets(st.integers(0, 119), min_size=1, max_size=40), size=st.sampled_from([1e9, np.nan]))
def test_a_censored_spike_changes_no_kept_volume(spikes, size):
    series, confounds = noise(120, 4), noise(120, 2)
    censored = np.isin(np.arange(120), list(spikes))
    expected = clean(series, 1.0, Cleaning(), censored, confounds)
    series[censored] = confounds[censored] = size
    np.testing.assert_array_equal(clean(series, 1.0, Cleaning(), censored, confounds), expected)
    dropped = np.isnan(expected).all(axis=1)
    assert dropped[censored].all() and not dropped[np.convolve(censored, [1, 1, 1], "same") == 0].any()


def test_censoring_after_the_filter_lets_a_spike_leak():
    series, censored = noise(120, 1), np.arange(120) == 60
    series[60] = 1e4
    assert clean(series, 1.0, Cleaning(censor="after_filter"), censored)[61, 0] > 1000


def test_censored_ends_are_cut_and_not_extrapolated():
    series, censored = noise(120, 2), (np.arange(120) < 5) | (np.arange(120) >= 117)
    np.testing.assert_allclose(
        clean(series, 1.0, Cleaning(), censored)[5:117], clean(series[5:117], 1.0, Cleaning()), atol=1e-12
    )


def test_confound_regression_brings_back_no_filtered_frequency():
    time_s = np.arange(600.0)
    slow, fast = np.sin(2 * np.pi * 0.02 * time_s), np.sin(2 * np.pi * 0.3 * time_s)
    series = noise(600, 1) + 5 * slow[:, None]
    cleaned = clean(series, 1.0, Cleaning(), confounds=(slow + fast)[:, None])[:, 0]
    hz, power = signal.periodogram(cleaned, window="hann")
    assert power[hz > 0.15].sum() < 1e-6 * power.sum()
    assert abs(np.corrcoef(cleaned, slow)[0, 1]) < 0.05


def test_drift_is_nilearns_cosines_and_a_parabola_and_costs_less_than_a_filter():
    from nilearn.glm.first_level import make_first_level_design_matrix

    series = noise(150, 4000)
    drifts = make_first_level_design_matrix(2.0 * np.arange(150), high_pass=1 / 128)
    drifts = drifts.assign(parabola=np.linspace(-1, 1, 150) ** 2).to_numpy()
    cleaned = clean(series, 2.0, Cleaning(detrend=False, low_pass_hz=None))
    np.testing.assert_allclose(cleaned, series - drifts @ np.linalg.lstsq(drifts, series)[0], atol=1e-8)

    def independent_values(high_pass_hz):
        scores = stats.zscore(clean(series, 2.0, Cleaning(high_pass_hz=high_pass_hz)))
        return 1 / (scores[:, :2000] * scores[:, 2000:]).mean(axis=0).var()

    assert independent_values("drift") > 0.85 * independent_values(None) > 1.4 * independent_values(0.008)


def test_a_cutoff_above_nyquist_is_skipped_and_said():
    series = noise(84, 2)
    np.testing.assert_allclose(
        clean(series, 7.0, Cleaning(high_pass_hz=None)), signal.detrend(series, axis=0), atol=1e-12
    )
    assert "Nyquist" in Cleaning().warnings(7.0)[0]
    assert Cleaning().warnings(2.0) == []


def test_redundant_and_constant_confounds_cost_nothing():
    series, confounds = noise(100, 3), noise(100, 2)
    padded = np.column_stack([confounds * [1e-6, 1e6], confounds.sum(axis=1), np.ones(100), np.arange(100)])
    assert Cleaner(Cleaning(high_pass_hz=None), 1.0, np.zeros(100, bool), padded).n_confounds == 2
    np.testing.assert_allclose(
        clean(series, 1.0, Cleaning(), confounds=padded), clean(series, 1.0, Cleaning(), confounds=confounds)
    )


def test_cleaning_leaves_its_input_alone():
    series = noise(50, 2)
    clean(series, 1.0, Cleaning())
    np.testing.assert_array_equal(series, noise(50, 2))


def spans(blocks):
    return {name: [(block[0], block[-1]) for block in found] for name, found in blocks.items()}


def test_steady_blocks_drop_the_start_of_each_block():
    events = [(45, 45, "speech"), (135, 45, "speech")]
    assert spans(steady_blocks(events, np.arange(240.0), 18)) == {
        "speech": [(63, 89), (153, 179)],
        "rest": [(18, 44), (108, 134), (198, 239)],
    }


def test_one_row_for_each_stimulus_makes_one_block():
    events = [(onset, 0.5, "face") for onset in range(10, 40)]
    assert spans(steady_blocks(events, np.arange(0.0, 60, 2), 6)) == {
        "face": [(8, 19)],
        "rest": [(3, 4), (23, 29)],
    }


def test_a_run_without_events_is_one_block():
    segment = Segment(run="r", subject="01", task="listen", data=Path("r.tsv"), tr_s=1.0, stop=50)
    assert spans(segment_blocks(segment, 18)) == {"listen": [(0, 49)]}


def test_short_trials_end_each_stretch_of_rest():
    trials = [(onset + 0.5, 1, "cue") for onset in range(4, 200, 8)]
    assert steady_blocks(trials, np.arange(0.0, 200, 2), 18) == {"cue": [], "rest": []}
