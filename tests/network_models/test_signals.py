import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from arcuate.images.voxels import Voxels
from arcuate.stages.network_models.bold import by_region, convolve, poisson_response
from arcuate.stages.network_models.drive import Pace, lesioned, percent_signal, session
from arcuate.stages.network_models.recurrence import (
    changed,
    correlation_changes,
    memory_table,
    reversal,
    summarise_sweep,
)
from arcuate.stages.network_models.settings import Lesion, Recurrence
from arcuate.stages.network_models.simulate import Simulation
from arcuate.stages.network_models.targets import above_baseline, steady_volumes


def test_the_response_is_poisson_with_unit_area():
    assert poisson_response(1.0) == pytest.approx(stats.poisson(6).pmf(np.arange(24)), abs=1e-6)


@given(st.floats(0.1, 10), st.sampled_from([0.25, 1.0, 2.0]))
def test_convolution_keeps_a_steady_level(level, step_s):
    bold = convolve(np.full((200, 1), level), step_s, before=np.zeros(1))
    assert bold[-1, 0] == pytest.approx(level)
    assert bold[0, 0] < 0.01 * level


def test_a_region_is_the_mean_of_its_populations(bundled):
    wiring = bundled.wiring
    values = {("right", "D1"): 8.0, ("right", "match"): 100.0, ("left", "IT"): 3.0}
    regions = by_region(wiring, np.array([values.get(place, 0) for place in wiring.populations]))
    found = {region: value for region, value in zip(wiring.regions, regions, strict=True) if value}
    assert found == {("right", "PFC"): 2, ("left", "IT"): 3}


def test_a_target_is_one_plus_the_percent_above_the_runs_mean():
    on = np.arange(20) >= 10
    series = np.outer(np.where(on, 1.005, 0.995), [300, 900])
    censored = np.zeros(20, bool)
    volumes = steady_volumes([np.flatnonzero(on)], 2, censored)
    assert volumes.tolist() == [12, 13, 14, 15, 16, 17]
    assert above_baseline(series, volumes, censored, 0.99) == pytest.approx([1.5, 1.5])


def test_a_sphere_between_voxels_takes_the_nearest_but_not_a_distant_one():
    grid = Voxels(np.ones((3, 3, 3), bool), np.diag([8.0, 8, 8, 1]))
    assert grid.world_mm[grid.sphere(np.array([11, 11, 11]), 4)].tolist() == [[8, 8, 8]]
    assert grid.sphere(np.array([8, 8, 8]), 8).sum() == 7
    assert not grid.sphere(np.array([60, 8, 8]), 4).any()


def test_cutting_a_link_silences_only_what_lies_behind_it(small):
    phases = session(small, 60, [(20, 60)], Pace(), np.random.default_rng(0))
    runs = [
        Simulation(phases, 1, *lesioned(small, small.described_gains, lesions))
        for lesions in ([], [Lesion(source="IT", target="HC")])
    ]
    intact, cut = percent_signal(small, runs, np.array([18.0, 50.0]), percent=3)
    assert np.abs(intact[0]).max() < 0.05
    assert intact[1].min() > 0.1
    assert cut[1, 0] == pytest.approx(intact[1, 0])
    assert abs(cut[1, 2]) < 0.05


def test_reversal_measures_the_move_against_the_trend():
    assert reversal(np.array([1.0, 2, 5])) == reversal(np.array([3.0, 2, 2])) == 0
    assert reversal(np.array([0.0, 3, 2, 4])) == 0.25


def test_a_sweep_that_falls_steadily_does_not_count_as_rising():
    curves = {"up": [1.0, 2, 4], "down": [3.0, 2.5, 2]}
    steady = {"side": "left", "recurrence": [1, 2, 3], "source_bold": 1, "correlation": 1}
    measures = pd.concat(
        pd.DataFrame(steady).assign(population=name, target_bold=curve, delay_units=0, lingering_units=0)
        for name, curve in curves.items()
    )
    summary = summarise_sweep(measures)
    assert list(summary["target_bold_rising"]) == [1, 0]
    assert list(summary["moves_target_most"]) == [True, False]


def test_the_memory_ends_with_the_probe_unless_recurrence_keeps_or_prevents_it(bundled):
    changes = {"weak": changed(bundled, "D1", 0.3), "strong": changed(bundled, "D1", 0.9), "none": {}}
    table = memory_table(bundled, bundled.described_gains, changes, seed=0).set_index("changed")
    assert 2 < table.loc["none", "memory_end_s"] < 3.2
    assert table.loc["strong", "memory_end_s"] == pytest.approx(4)
    assert table.loc["weak", "delay_share"] == 0 and np.isnan(table.loc["weak", "memory_end_change_s"])


def test_a_change_of_correlation_is_from_the_network_files_recurrence(small):
    measures = pd.DataFrame({"recurrence": [0.5, 0.5, 0.6, 0.7], "correlation": [0.1, 0.3, 0.9, 0]})
    measures = measures.assign(side="left", population="goals")
    description, sweep = small.wiring.description, Recurrence(populations="goals", example=0.5)
    assert correlation_changes(description, measures, sweep)["goals"] == pytest.approx(-0.7)
    assert np.isnan(correlation_changes(description, measures.drop(2), sweep)["goals"])
