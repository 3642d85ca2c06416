import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from arcuate.core.arrays import generator
from arcuate.images.voxels import Voxels
from arcuate.timeseries.cleaning import NoData, clean
from arcuate.timeseries.correlation import Recording, Request, SeedCorrelations
from arcuate.timeseries.seed_maps import correlated_region, seed_map, target_values
from arcuate.timeseries.settings import Cleaning, Connectivity
from arcuate.timeseries.standardize import fit_null

REGIONS = {"seed": np.arange(5), "other": np.arange(10, 14), "target": np.arange(20, 26)}
REST = Request("seed", ("rest",))
PAPER = Connectivity(
    cleaning=Cleaning(detrend=False, high_pass_hz=None, censor="after_filter", task_responses="keep"),
    average="equal",
    blocks="separate",
)


def scans(n_volumes, n_voxels, label=0):
    rng = generator(0, "scans", label)
    series = 1000 + 10 * rng.standard_normal((n_volumes, n_voxels)) + 4 * rng.standard_normal((n_volumes, 1))
    series[:, :30] += 8 * rng.standard_normal((n_volumes, 1))
    return series.astype(np.float32)


def correlate(recordings, requests=(REST,), method=None, regions=REGIONS):
    found = SeedCorrelations(requests, regions, recordings[0].series.shape[1], method or Connectivity())
    for recording in recordings:
        found.add(recording)
    return found


def whole(series, **options):
    return Recording("run", series, 1.0, **options)


# The larger case takes the compressed route.
@pytest.mark.parametrize("n_voxels", [300, 6000])
@pytest.mark.parametrize("high_pass_hz", [None, 0.01])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_seed_map_agrees_with_nilearn(n_voxels, high_pass_hz):
    from nilearn.signal import clean as nilearn_clean

    series = scans(180, n_voxels)
    motion = generator(0, "motion").standard_normal((180, 6)).cumsum(axis=0)
    exact = series.astype(float)
    cleaned = nilearn_clean(
        np.column_stack([exact, exact[:, :5].mean(axis=1)]),
        standardize="zscore_sample",
        confounds=np.column_stack([motion, exact.mean(axis=1)]),
        low_pass=0.08,
        high_pass=high_pass_hz,
        t_r=1.0,
        butterworth__order=8,
        butterworth__copy=True,
    )
    found = correlate(
        [whole(series, confounds=motion)], method=Connectivity(cleaning=Cleaning(high_pass_hz=high_pass_hz))
    )
    np.testing.assert_allclose(found.r(REST), cleaned[:, -1] @ cleaned[:, :-1] / 179, atol=1e-4)


@pytest.mark.parametrize("n_voxels", [200, 6000])
def test_blocks_follow_the_papers_steps(n_voxels):
    blocks, censored = [np.arange(18, 45), np.arange(108, 150)], np.isin(np.arange(160), [30, 120, 121])
    runs = [scans(160, n_voxels, label) for label in range(2)]
    request = Request("seed", ("on",), ("other",))
    expected = []
    for run in runs:
        filtered = signal.sosfiltfilt(signal.butter(8, 0.08, fs=1, output="sos"), run.astype(float), axis=0)
        for block in (filtered[volumes[~censored[volumes]]] for volumes in blocks):
            design = np.column_stack([np.ones(len(block)), block.mean(axis=1), block[:, 10:14].mean(axis=1)])
            left = block - design @ np.linalg.lstsq(design, block)[0]
            expected.append(stats.pearsonr(left[:, :5].mean(axis=1, keepdims=True), left).statistic)
    found = correlate(
        [Recording("run", run, 1.0, "story", [(0, 45, "on"), (90, 60, "on")], censored) for run in runs],
        [request],
        PAPER,
    )
    np.testing.assert_allclose(found.r(request), np.mean(expected, axis=0), atol=1e-4)
    assert found.volumes(request) == 2 * (27 + 42 - 3)


@pytest.mark.parametrize("n_voxels", [200, 6000])
def test_short_blocks_are_taken_late_and_pooled_over_runs(n_voxels):
    events = [(onset, 16, "on") for onset in range(10, 150, 32)]
    late = np.concatenate([np.arange(onset + 5, onset + 21) for onset, _, _ in events])
    cleaning, parts = Cleaning(global_signal=False, task_responses="keep"), []
    runs = [gain * scans(160, n_voxels, gain) for gain in (1, 50)]
    for run in runs:
        cleaned = stats.zscore(clean(np.column_stack([run[:, :5].mean(axis=1), run]), 1.0, cleaning))[late]
        parts.append(cleaned - cleaned.mean(axis=0))
    pooled, request = np.vstack(parts), Request("seed", ("on",), method="delayed")
    found = correlate(
        [Recording("run", run, 1.0, events=events) for run in runs],
        [request],
        Connectivity(cleaning=cleaning),
    )
    np.testing.assert_allclose(
        found.r(request), stats.pearsonr(pooled[:, :1], pooled[:, 1:]).statistic, atol=1e-4
    )


@pytest.mark.parametrize("n_voxels", [100, 4000])
def test_a_censored_spike_changes_no_map(n_voxels):
    series, censored = scans(120, n_voxels), np.isin(np.arange(120), [0, 50, 119])
    expected = correlate([whole(series, censored=censored)]).r(REST)
    series[censored] = 1e12
    np.testing.assert_array_equal(correlate([whole(series, censored=censored)]).r(REST), expected)


@given(gain=st.floats(0.01, 100), offset=st.floats(-500, 500))
def test_maps_do_not_depend_on_the_units_of_the_scanner(gain, offset):
    series = scans(60, 40).astype(float)
    expected = correlate([whole(series)]).r(REST)
    np.testing.assert_allclose(correlate([whole(gain * series + offset)]).r(REST), expected, atol=1e-5)


def test_unusable_runs_are_named_and_the_rest_is_used():
    good, flat = scans(100, 50), scans(100, 50)
    flat[:, :5] = 7
    found = correlate(
        [
            whole(good),
            whole(good, censored=np.ones(100, bool)),
            whole(flat),
            whole(good, confounds=generator(0, "many").standard_normal((100, 24))),
        ]
    )
    assert [reason for _, reason in found.excluded] == [
        "100 of 100 volumes are censored",
        "the series of seed is missing or constant",
        "too few volumes (100) for the filter and 24 confounds",
    ]
    np.testing.assert_array_equal(found.r(REST), correlate([whole(good)]).r(REST))


def test_empty_and_constant_regions_give_a_reason():
    series = scans(100, 50)
    series[:, 20:26] = 3
    found = correlate([whole(series)], regions={**REGIONS, "other": np.array([], int)})
    with pytest.raises(NoData, match="target is missing or constant"):
        target_values(found, seed_map(found, REST), "target")
    with pytest.raises(NoData, match="other is empty"):
        target_values(found, seed_map(found, REST), "other")


def test_the_gaussian_fit_ignores_the_connected_tail():
    rng = generator(0, "histogram")
    z = np.concatenate([rng.normal(-0.03, 0.12, 40_000), rng.normal(0.6, 0.15, 6000)])
    fit = fit_null(z)
    assert z.std() > 0.2
    assert (fit.mean, fit.sd) == pytest.approx((-0.03, 0.12), abs=0.004)


def test_the_fits_p_is_calibrated_and_notices_a_pointed_peak():
    rng = generator(0, "fits")
    assert 0.02 < np.mean([fit_null(rng.standard_normal(5000)).p < 0.05 for _ in range(300)]) < 0.09
    assert fit_null(rng.laplace(size=200_000)).p < 0.001


def test_a_small_map_is_scaled_by_its_median():
    fit = fit_null(np.arange(50.0))
    assert (fit.fitted, fit.mean) == (False, 24.5)


def test_a_correlated_region_is_positive_clustered_inside_and_far_from_the_seed():
    grid = Voxels(np.ones((30, 1, 1), bool), np.diag([5.0, 5, 5, 1]))
    z = np.zeros(30)
    z[:6], z[8:10], z[12:15], z[17:20], z[22:28] = 9, 9, -9, 1.9, 2
    region = correlated_region(z, grid, np.arange(30) < 24, np.array([0, 1]), 0.05, 3, 15)
    assert list(np.flatnonzero(region)) == [4, 5, 22, 23]


@given(distance_mm=st.floats(0, 30), region=st.sets(st.integers(0, 359), min_size=1, max_size=5))
def test_near_locations_are_those_within_the_distance(distance_mm, region):
    grid = Voxels(
        np.ones((10, 6, 6), bool), np.array([[0, -4.0, 1, 9], [3, 0, 0, 0], [0, 1, 5, 0], [0, 0, 0, 1]])
    )
    apart = np.linalg.norm(grid.world_mm[:, None] - grid.world_mm[list(region)], axis=2).min(axis=1)
    clear = np.abs(apart - distance_mm) > 1e-9
    assert np.array_equal(grid.near(np.array(list(region)), distance_mm)[clear], (apart < distance_mm)[clear])


def test_columns_may_come_in_any_order():
    series, order = scans(100, 300), generator(0, "order").permutation(300)
    shuffled = SeedCorrelations([REST], REGIONS, 300, Connectivity(), order=order)
    shuffled.add(whole(series[:, order]))
    np.testing.assert_allclose(shuffled.r(REST), correlate([whole(series)]).r(REST), atol=1e-5)


def test_single_precision_suffices_where_drift_and_the_global_signal_dwarf_the_rest():
    drift = np.outer(np.linspace(-1, 1, 700), generator(0, "drift").uniform(-300, 300, 300))
    series = (scans(700, 300) / 10 + drift + 200 * np.sin(np.arange(700) / 9)[:, None]).astype(np.float32)
    exact = series.astype(float)
    cleaned = clean(
        np.c_[exact, exact[:, :5].mean(axis=1)], 1.0, Cleaning(), confounds=exact.mean(axis=1)[:, None]
    )
    np.testing.assert_allclose(correlate([whole(series)]).r(REST), np.corrcoef(cleaned.T)[-1, :-1], atol=1e-4)
