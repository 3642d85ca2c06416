"""Contrasts, demeaned series and pictures, each from a study file to the weights that were planted."""

import numpy as np
import pandas as pd
import pytest

from arcuate.core.errors import InputError
from arcuate.stages.network_models.bold import by_region
from arcuate.stages.network_models.description import BUNDLED_NETWORK
from arcuate.stages.network_models.drive import Pace, percent_signal, session
from arcuate.stages.network_models.files import read_network, with_pictures
from arcuate.stages.network_models.links import build_network
from arcuate.stages.network_models.simulate import Simulation, simulate
from arcuate.stages.network_models.task import Phase, Trial, pattern, trial_phases
from benchmarks.network_calibration import EFFECT, miss_rates
from tests.network_models.conftest import SMALL_NETWORK

REGIONS = ["V1", "IT", "HC", "PFC"]
PLANTED = np.array([1.12, 0.85, 1, 1])  # factors on the network file's V1 → IT, IT → HC and links into PFC
MODEL = {"network": str(SMALL_NETWORK), "networks": 1, "repeats": 0, "learning": {"trials": 6}}
SHAPES = {
    "square": "###### #....# #....# #....# ######",
    "cross": "..##.. ..##.. ###### ..##.. ..##..",
    "bars": "###### ...... ###### ...... ######",
}


@pytest.fixture(scope="module")
def brain():
    """The wiring that a study with the default seed draws."""
    return build_network(read_network(SMALL_NETWORK), seed=0)


def task_and_rest(network):
    """Each region's BOLD with the planted weights, in every pair of stimuli and with none."""
    description, stimuli = network.wiring.description, network.wiring.description.stimuli
    phases = trial_phases(description, [Trial(cue, probe) for cue in stimuli for probe in stimuli])
    multipliers = network.multipliers(network.described_gains * PLANTED)
    runs = [Simulation(run, 5, multipliers) for run in (phases, [Phase(p.iterations) for p in phases])]
    return by_region(network.wiring, simulate(network.wiring, runs, network.window).synaptic).mean(1)


def write_targets(folder, values):
    pd.DataFrame({"region": REGIONS, "activity": values}).to_csv(folder / "targets.csv", index=False)


def lone_link_errors(results):
    weights = results["network_models/m/weights.tsv"].query("identified == True")["weight"].to_numpy()
    return np.abs(weights / (np.array([0.12, 0.1]) * PLANTED[:2]) - 1)


def test_contrast_estimates_in_any_unit_give_the_planted_weights(run_here, brain, tmp_path):
    task, rest = task_and_rest(brain)
    write_targets(tmp_path, 0.037 * (task - rest))
    (tmp_path / "paper.csv").write_text("group,side,source,target,weight\nall,left,IT,HC,0.5\n")
    model = MODEL | {"targets": "targets.csv", "measure": "contrast", "published": {"weights": "paper.csv"}}
    results = run_here({"network_models": {"m": model}}, figures=True)
    assert lone_link_errors(results).max() < 0.03
    fit = results["network_models/m/fit.tsv"]
    expected = (task - rest) / (task - rest)[0]
    assert fit["observed_contrast"].to_numpy() == pytest.approx(expected)
    assert fit["modelled_contrast"].to_numpy() == pytest.approx(expected, abs=0.03)
    drawn = pd.read_csv(results.folder / "network_models/m/figures/weights.tsv", sep="\t")
    assert drawn.dropna(subset="published")[["target", "published"]].to_numpy().tolist() == [["HC", 0.5]]

    as_activity = run_here({"network_models": {"m": MODEL | {"targets": "targets.csv"}}})
    assert lone_link_errors(as_activity).max() > 0.1


def test_only_the_references_contrast_must_be_positive(plan_study, tmp_path):
    study = {"name": "s", "network_models": {"m": MODEL | {"targets": "targets.csv", "measure": "contrast"}}}
    write_targets(tmp_path, [1, 0.5, -0.1, 0])
    assert any(job.rule == "network_fit" for job in plan_study(study).jobs.values())
    write_targets(tmp_path, [-1, 0.5, 0.1, 0])
    with pytest.raises(InputError, match=r"targets.csv.*left V1.*not positive"):
        plan_study(study)


@pytest.fixture
def scanned(brain, tmp_path):
    """Writes three subjects' series, made from the percent signal by a function. Gives the study."""
    onsets_s, random = np.arange(40, 400, 80), np.random.default_rng(0)
    events = pd.DataFrame({"onset": onsets_s, "duration": 40, "trial_type": "words"})
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    multipliers, spans_s = brain.multipliers(brain.described_gains * PLANTED), [(t, t + 40) for t in onsets_s]
    runs = [Simulation(session(brain, 400, spans_s, Pace(), random), n, multipliers) for n in range(3)]
    signals = percent_signal(brain, runs, np.arange(200) * 2.0, percent=3)

    def write(stored, **model):
        for subject, signal in enumerate(signals, start=1):
            series = stored(signal + 0.05 * random.standard_normal(signal.shape))
            table = pd.DataFrame(series, columns=[f"left_{name}" for name in REGIONS])
            table.to_csv(tmp_path / f"sub-{subject}.csv", index=False)
        return {
            "data": {"timeseries": "sub-{subject}.csv", "events": "events.tsv", "tr": 2},
            "network_models": {"m": MODEL | {"targets": {"condition": "words"}, "resamples": 0} | model},
        }

    return write


def demeaned(signal):
    return signal - signal.mean(0)


def test_demeaned_series_give_the_planted_weights(run_here, scanned):
    results = run_here(scanned(demeaned))
    assert lone_link_errors(results).max() < 0.03
    assert any("lost their mean" in warning for warning in results.warnings)


def test_a_contrast_of_raw_series_does_not_depend_on_each_regions_brightness(run_here, scanned):
    results = run_here(scanned(lambda signal: (100 + signal) * [3, 9, 5, 7], measure="contrast"))
    assert lone_link_errors(results).max() < 0.03


def test_series_that_cannot_give_the_measure_are_refused(run_here, scanned):
    with pytest.raises(InputError, match=r"sub-1.csv.*mean removed"):
        run_here(scanned(demeaned, measure="activity"))
    with pytest.raises(InputError, match="standardised"):
        run_here(scanned(lambda signal: demeaned(signal) / signal.std(0)))


def test_differences_between_contrasts_are_calibrated_and_found():
    assert miss_rates(60, subjects=6, measure="contrast")[2] < 0.1
    assert miss_rates(20, subjects=20, measure="contrast", effect=2 * EFFECT)[2] > 0.8


def test_a_network_that_sees_pictures_gives_the_planted_weights(run_here, tmp_path):
    network = build_network(with_pictures(read_network(SMALL_NETWORK), SHAPES), seed=0)
    write_targets(tmp_path, task_and_rest(network)[0])
    model = MODEL | {"targets": "targets.csv", "pictures": SHAPES, "repeats": 1}
    results = run_here({"network_models": {"m": model}})
    assert lone_link_errors(results).max() < 0.03
    assert set(results["network_models/m/trials.tsv"]["cue"]) == set(SHAPES)
    retina = np.load(results.folder / "network_models/m/frames.npz")["left/retina"][0] > 0.5
    assert " ".join("".join(".#"[int(on)] for on in row[1:7]) for row in retina[:5]) == SHAPES["square"]


def test_each_side_sees_the_opposite_half_of_a_picture():
    description = with_pictures(read_network(BUNDLED_NETWORK), {"leftward": "##..", "rightward": "...#"})
    assert np.argwhere(pattern(description, "leftward", "right")).tolist() == [[4, 16], [4, 17]]
    assert not pattern(description, "leftward", "left").any()
    assert np.argwhere(pattern(description, "rightward", "left")).tolist() == [[4, 1]]


def test_a_file_based_on_the_bundled_network_changes_only_what_it_names(tmp_path):
    file, bundled = tmp_path / "net.yaml", read_network(BUNDLED_NETWORK)
    file.write_text(
        "based_on: bundled\npopulations: {D1: {e_to_e: 0.5}}\npathways:\n"
        "  - {source: cue, target: D1, weight: 0.01}\n  - {source: HC, target: D2, weight: 0.02}\n"
    )
    network = read_network(file)
    changed, added, *inherited = network.pathways
    assert (changed.weight, changed.onto, added.source) == (0.01, "inhibitory", ["HC"])
    assert inherited == [p for p in bundled.pathways if (p.source, p.target) != (["cue"], ["D1"])]
    assert network.populations["D1"] == bundled.populations["D1"].model_copy(update={"e_to_e": 0.5})

    file.write_text(file.read_text().replace(", weight: 0.02", ", wieght: 0.02"))
    with pytest.raises(InputError, match=r"net.yaml:5.*Did you mean 'weight'"):
        read_network(file)
    file.write_text("based_on: other.yaml")
    with pytest.raises(InputError, match=r"net.yaml:1.*based_on.*other.yaml"):
        read_network(file)
