import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.stages.network_models.files import read_network, read_targets
from arcuate.stages.network_models.settings import TargetsFromData
from arcuate.tables.results import read_result, write_result
from scripts.network_models import network_targets
from tests.network_models.conftest import SMALL_NETWORK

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
    targets_read = read_targets(tmp_path / "t.csv", ["left"], ["V1", "IT"])
    assert targets_read == [("all", "", "left", "V1", 1.5), ("all", "", "left", "IT", 0.5)]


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
        ({"published": {"weights": "targets.tsv"}}, {}, "beside fitted ones"),
        ({"pictures": {"a": "#"}}, {}, "pictures.*two stimuli"),
        ({"pictures": {"a": "#", "b": "## #"}}, {}, "picture 'b' as rows of one length"),
        ({"pictures": {"a": "#", "b": "#" * 9}}, {}, "picture 'b' has 1 × 9 pixels"),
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


def take_targets(folder, series, **settings):
    columns = [f"left_{name}" for name in REGIONS]
    write_result(pd.DataFrame(series, columns=columns), folder / "series.tsv", dict.fromkeys(columns, ""))
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n30\t30\twords\n90\t30\twords\n")
    segment = Segment(
        run="r",
        subject="1",
        task="t",
        data=folder / "series.tsv",
        events=folder / "events.tsv",
        tr_s=2,
        stop=63,
    )
    chosen = TargetsFromData(condition="words", **settings)
    description = read_network(SMALL_NETWORK)
    network_targets.main(
        {"targets": folder / "targets.tsv"},
        {"1": [segment]},
        {"1": "all"},
        description,
        chosen,
        None,
        columns,
        measure="activity",
        demeaned=False,
        adult_mni=False,
    )
    return read_result(folder / "targets.tsv")["activity"].to_numpy()


def test_targets_are_the_shifted_and_trimmed_blocks_above_the_baseline(tmp_path):
    response = np.zeros(63)
    response[18:33] = response[48:63] = np.r_[0.3, 0.8, np.ones(11), 0.8, 0.3]  # 6 s late, with soft edges
    percent = np.outer(response, [2, 1, 0.5, 0])
    percent[0, 3] = 1e-6  # a constant series would be excluded
    expected = 100 * (100 + np.array([2, 1, 0.5, 0])) / (100 + percent.mean(0)) - 99
    assert take_targets(tmp_path, (100 + percent) * [3, 5, 7, 9]) == pytest.approx(expected, rel=1e-5)


def test_series_without_their_mean_and_blocks_that_are_too_short_are_refused(tmp_path):
    noise = np.random.default_rng(0).standard_normal((63, 4))
    with pytest.raises(InputError, match="mean removed"):
        take_targets(tmp_path, noise)
    with pytest.raises(InputError, match="left after trimming"):
        take_targets(tmp_path, 1000 + noise, trim=8)


def test_blocks_that_trimming_would_empty_are_refused_before_any_job(plan_model, tmp_path):
    series = 1000 + np.random.default_rng(0).standard_normal((40, 4))
    pd.DataFrame(series, columns=[f"left_{name}" for name in REGIONS]).to_csv(tmp_path / "1.csv", index=False)
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n10\t8\twords\n40\t8\twords\n")
    data = {"timeseries": "{subject}.csv", "events": "events.tsv", "tr": 2}
    plan_model({"targets": {"condition": "words", "trim": 1}}, data=data)
    with pytest.raises(InputError, match="No block of 'words' outlasts"):
        plan_model({"targets": {"condition": "words"}}, data=data)


@pytest.mark.workflow
def test_a_lesion_is_found_again_in_the_scans_that_the_network_drives(run_study, small_file, tmp_path):
    tasks = {"words": {"volumes": 60, "blocks": {"conditions": ["rest", "words"], "duration_s": 30}}}
    noise = {"voxel": 0.1, "anatomy": 0, "motion_mm": 0, "drift": 0, "global_signal": 0}
    scans = {"percent": 6, "lesions": {"b": {"source": "IT", "target": "HC"}}}
    within = {name: {"sphere": centre, "radius": 12} for name, centre in CENTRES.items()}
    refit = {
        "targets": {"condition": "words", "map": "words", "within": within, "baseline": 0.95},
        "learning": {"compare_methods": True, "cycles": 20},
        "networks": 2,
        "repeats": 1,
        "recovery": {"sets": 2},
        "recurrence": {"populations": "goals", "weights": [0.55, 0.6], "repeats": 2, "networks": 2},
    }
    study = {
        "name": "loop",
        "data": phantom(subjects=1, voxel_mm=10, tasks=tasks, noise=noise),
        "preprocess": "none",
        "splits": {"a": {"group": "a"}},
        "activation": {"words": {"contrast": "words - rest", "split": "a"}},
        "network_models": {
            "m": {"network": str(small_file), "repeats": 0, "scans": scans},
            "refit": {"network": str(small_file), **refit},
        },
    }
    folder = run_study(study, tmp_path)
    spheres = read_result(folder / "network_models/refit/spheres.tsv")
    assert np.linalg.norm(spheres[["x", "y", "z"]].to_numpy() - list(CENTRES.values()), axis=1).max() <= 12
    assert spheres["t"].min() > 4
    truth = read_result(folder / "network_truth/truth.tsv").set_index(["group", "source", "target"])
    cut = truth.loc["b", "left_IT", "left_HC"]
    assert (cut["truth"], cut["truth_change"]) == pytest.approx((0, -0.1))
    assert cut["found_change"] < -0.005
    sweep = read_result(folder / "network_models/refit/recurrence.tsv").groupby("recurrence")["target_bold"]
    assert sweep.mean().diff()[0.6] > 0 and list(sweep.nunique()) == [4, 4]
    assert "do not identify IT → PFC and HC → PFC" in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"grid": [1000, 1000]}, "units"),
        ({"hebbian": {"presentations": 2_000_000_000}}, "presentations"),
        ({"phases": {"delay": 10**9}}, "delay"),
        (
            {"pathways": [{"source": "V1", "target": "IT", "weight": 1, "fan_out": [30001, 30001]}]},
            "connections",
        ),
    ],
)
def test_a_network_past_a_limit_is_refused_before_it_is_drawn(change, limit, small_file, tmp_path):
    network = yaml.safe_load(small_file.read_text()) | change
    for pathway in change.get("pathways", []):
        pathway["source"], pathway["target"] = list(network["populations"])[:2]
    (tmp_path / "n.yaml").write_text(yaml.safe_dump(network))
    (tmp_path / "s.yaml").write_text("name: s\nnetwork_models: {m: {network: n.yaml}}")
    command = ["bash", "-c", 'ulimit -v 4000000 -t 20; "$0" -m arcuate check s.yaml', sys.executable]
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 2 and limit in refused.stderr
