import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from arcuate.errors import InputError
from arcuate.io.network import read_network, read_targets
from arcuate.io.results import read_result

REGIONS = ["V1", "IT", "HC", "PFC"]
TABLE = "side\tregion\tactivity\n" + "".join(f"left\t{name}\t1\n" for name in REGIONS)
CENTRES = {"V1": [-16, -88, 0], "IT": [-48, -56, -8], "HC": [-24, -16, -8], "PFC": [-40, 32, 16]}


@pytest.fixture
def plan_model(plan_study, small_file, tmp_path):
    def plan(model, targets=TABLE, **study):
        (tmp_path / "targets.tsv").write_text(targets)
        return plan_study(
            {"name": "s", "network_models": {"m": {"network": str(small_file), **model}}, **study}
        )

    return plan


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (TABLE.replace("PFC", "PCF"), "no region 'PCF'"),
        (TABLE.replace("left\tHC\t1\n", ""), "lacks left HC"),
        (TABLE + "left\tIT\t2\n", "left IT is given twice"),
        (TABLE.replace("HC\t1", "HC\t-0.2"), "left HC in group all is not positive"),
        (TABLE.replace("left\tV1", "right\tV1"), "no side 'right'"),
        (TABLE.replace("activity", "beta"), "no column 'activity'"),
    ],
)
def test_bad_targets_are_refused_before_anything_runs(plan_model, targets, message):
    with pytest.raises(InputError, match=message):
        plan_model({"targets": "targets.tsv"}, targets)


def test_targets_may_be_spelt_loosely(tmp_path):
    (tmp_path / "t.csv").write_text("Region;Side;Activity\nv1;L;1,5\nit;Left;0,5\n")
    found = read_targets(tmp_path / "t.csv", ["left"], ["V1", "IT"])
    assert found == [("all", "", "left", "V1", 1.5), ("all", "", "left", "IT", 0.5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("target: edges", "target: edge", "no target 'edge'. Did you mean 'edges'"),
        ("sparseness: 0.5", "sparsness: 0.5", r"net.yaml:\d+.*Did you mean 'sparseness'"),
        ("[LT, TO, OL]", "[LT, TOOT]", "'TOOT' does not fit the grid"),
        ("[LT, TO, OL]", "[LT, TX]", "no letter 'X'"),
        ("kind: feedback", "kind: callosal", "needs two sides"),
        ("goals: {region: PFC}", "goals: {}", "give it a `region`"),
    ],
)
def test_a_bad_network_file_is_explained(small_file, tmp_path, old, new, message):
    (tmp_path / "net.yaml").write_text(small_file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / "net.yaml")


def phantom(**more):
    regions = {
        f"left_{name}": {"centre": centre, "radius": 14, "fluctuation": 0.05}
        for name, centre in CENTRES.items()
    }
    return {
        "phantom": {"driven_by": {"network_model": "m"}, "groups": ["a", "b"], "regions": regions, **more}
    }


@pytest.mark.parametrize(
    ("model", "study", "message"),
    [
        ({"recurrence": {}}, {}, "names no memory population"),
        ({"recurrence": {"populations": "goals", "regions": ["IT", "V4"]}}, {}, "no region 'V4'"),
        ({"learning": {"compare_methods": True}}, {}, "without targets"),
        ({"targets": {"condition": "words"}}, {}, "needs scans or time series"),
        (
            {"targets": {"condition": "rest"}},
            {"data": phantom()},
            "drive the scans that it takes its targets from",
        ),
        (
            {"scans": {"lesions": {"c": {"source": "IT", "target": "HC"}}}},
            {"data": phantom()},
            "no group 'c'",
        ),
        (
            {"scans": {"lesions": {"b": {"source": "HC", "target": "V1"}}}},
            {"data": phantom()},
            "pathway 'HC → V1'",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused(plan_model, model, study, message):
    with pytest.raises(InputError, match=message):
        plan_model(model, **study)


@pytest.mark.workflow
def test_targets_from_time_series_are_fitted_with_every_experiment(run_study, small, small_file, tmp_path):
    level = small.model([("LT", "LT")], np.random.default_rng(0))(small.described_gains[None])[0]
    random, truth = np.random.default_rng(0), {}
    delayed = (np.arange(63) * 2 - 6) % 60 >= 30
    delayed[:3] = False
    for subject in "1234":
        truth[subject] = 1.5 * level * (1 + 0.01 * random.standard_normal(4))
        percent = np.outer(delayed - delayed.mean(), truth[subject] - 1) / (1 - delayed.mean())
        series = pd.DataFrame((100 + percent) * [3, 5, 7, 9], columns=[f"left_{name}" for name in REGIONS])
        series.to_csv(tmp_path / f"sub-{subject}.tsv", sep="\t", index=False)
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n30\t30\twords\n90\t30\twords\n")
    shutil.copy(small_file, tmp_path / "net.yaml")
    study = """
        name: series
        data: {timeseries: "sub-{subject}.tsv", tr: 2, events: events.tsv}
        network_models:
          m:
            network: net.yaml
            targets: {condition: words}
            learning: {compare_methods: true, cycles: 20}
            networks: 2
            resamples: 39
            repeats: 1
            recovery: {sets: 2}
            recurrence: {populations: goals, weights: [0.55, 0.6], repeats: 2}
    """
    folder = run_study(yaml.safe_load(study), tmp_path) / "network_models/m"
    targets = read_result(folder / "targets.tsv")
    np.testing.assert_allclose(targets["activity"], np.concatenate(list(truth.values())), rtol=1e-6)
    fit, weights = read_result(folder / "fit.tsv"), read_result(folder / "weights.tsv")
    np.testing.assert_allclose(fit["modelled"], fit["observed"], rtol=0.01)
    assert (weights["subject_low"] < weights["weight"]).all()
    assert (weights["subject_high"] > weights["weight"]).all()
    assert read_result(folder / "recurrence.tsv").groupby("recurrence")["target_bold"].mean().diff()[0.6] > 0
    assert "do not identify IT → PFC and HC → PFC" in (folder.parents[1] / "report.html").read_text()


@pytest.mark.workflow
def test_a_lesion_is_found_again_in_the_scans_that_the_network_drives(run_study, small_file, tmp_path):
    tasks = {"words": {"volumes": 60, "blocks": {"conditions": ["rest", "words"], "duration_s": 30}}}
    noise = {"voxel": 0.2, "anatomy": 0, "motion_mm": 0, "drift": 0}
    model = {"network": str(small_file), "networks": 1, "repeats": 0}
    within = {name: {"sphere": centre, "radius": 12} for name, centre in CENTRES.items()}
    study = {
        "name": "loop",
        "data": phantom(subjects=1, voxel_mm=10, tasks=tasks, noise=noise),
        "preprocess": "none",
        "splits": {"a": {"group": "a"}},
        "activation": {"words": {"contrast": "words - rest", "split": "a"}},
        "network_models": {
            "m": model | {"scans": {"lesions": {"b": {"source": "IT", "target": "HC"}}}},
            "refit": model | {"targets": {"condition": "words", "map": "words", "within": within}},
        },
    }
    folder = run_study(study, tmp_path)
    spheres = read_result(folder / "network_models/refit/spheres.tsv")
    assert np.linalg.norm(spheres[["x", "y", "z"]] - list(CENTRES.values()), axis=1).max() <= 12
    assert spheres["t"].min() > 5
    truth = read_result(folder / "network_truth/truth.tsv").set_index(["group", "source", "target"])
    cut = truth.loc["b", "left_IT", "left_HC"]
    assert (cut["truth"], cut["truth_change"]) == pytest.approx((0, -0.1))
    assert cut["found_change"] < -0.01
