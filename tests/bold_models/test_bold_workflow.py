import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.anova import AnovaRM

from arcuate.io.results import read_result
from benchmarks import bold_models_design as design

pytestmark = pytest.mark.workflow
TASK_MODEL = design.SETTINGS.model_dump(mode="json") | {"sessions": design.SESSIONS}


def write_series(folder, subjects=4):
    """Region series and events. The last subject has a dead region."""
    rng = np.random.default_rng(0)
    for subject in range(1, subjects + 1):
        for session, (trials, series) in zip(design.SESSIONS, design.subject_runs(rng), strict=True):
            series = series + rng.normal(0, 0.2, series.shape)
            if subject == subjects:
                series["manual"] = 1000.0
            series.add_suffix(" area").to_csv(folder / f"{subject:03d}_{session}.csv", index=False)
            kinds = [condition.split("_")[0] for condition in trials.conditions]
            events = pd.DataFrame(
                {"onset": trials.onsets_s, "duration": 1, "trial_type": kinds, "ok": trials.kept}
            )
            events.to_csv(folder / f"{subject:03d}_{session}_events.txt", index=False)
    return {"timeseries": "{subject}_{session}.csv", "events": "{subject}_{session}_events.txt", "tr": 1.5}


def test_series_give_each_region_its_module_and_parameters(run_study, tmp_path):
    latencies = pd.read_csv(design.TABLES / "latencies.tsv", sep="\t")
    latencies.assign(latency=design.MODEL.latencies_s(latencies)).to_csv(
        tmp_path / "times.tsv", sep="\t", index=False
    )
    model = {
        "timeline": TASK_MODEL | {"durations": TASK_MODEL["durations"] | {"retrieval": "fit"}},
        "rivals": {"static": TASK_MODEL | {"learning_rate": 0}},
        "latencies": "times.tsv",
        "parameters": str(design.TABLES / "table2.tsv"),
        "curves": {"only": {"ok": True}},
        "held_out": "day5",
        "bootstraps": 100,
    }
    study = run_study({"name": "s", "data": write_series(tmp_path), "bold_models": {"m": model}}, tmp_path)
    folder = study / "bold_models" / "m"

    fits = read_result(folder / "fits.tsv")
    assert list(fits)[:8] == ["module", "region", "scale", "exponent", "magnitude", "chi2", "df", "p"]
    assert list(fits["module"] + " area") == list(fits["region"])
    assert list(fits["n"]) == [3, 3, 3]
    coverage = read_result(folder / "coverage.tsv")
    assert list(coverage["estimate"]) == pytest.approx(list(coverage["given"]), rel=0.1)
    durations = read_result(folder / "durations.tsv").query("fitted")
    assert list(durations["duration"]) == pytest.approx([0.65, 0.334], abs=1e-3)
    assert "004" in set(read_result(study / "excluded.tsv")["subject"])
    section = json.loads((folder / "section.json").read_text(encoding="utf-8"))
    assert "static fits worse" in " ".join(section["findings"])


def test_mean_curves_and_a_trace_are_enough(run_study, tmp_path):
    design.TIMELINE.drop(columns="condition").rename(columns={"trial_type": "condition"}).to_csv(
        tmp_path / "trace.csv", index=False
    )
    noise = np.random.default_rng(0).normal(0, 0.01, 72)
    signal = design.PREDICTORS["retrieval"](design.RESPONSES["retrieval"]) + noise
    design.CELLS.assign(region="Broca's área", signal=signal, se=0.01).to_csv(
        tmp_path / "curves.csv", index=False
    )
    model = {"timeline": "trace.csv", "curves": "curves.csv", "modules": {"retrieval": "Broca's área"}}
    folder = run_study({"name": "s", "bold_models": {"m": model}}, tmp_path) / "bold_models" / "m"
    fit = read_result(folder / "fits.tsv").iloc[0]
    assert fit["magnitude"] == pytest.approx(1.175, rel=0.05)
    assert fit["chi2"] == pytest.approx(np.square(noise / 0.01).sum(), abs=10)
    assert np.isnan(fit["p_calibrated"])


def test_a_driven_phantom_is_mapped_and_fitted(run_study, tmp_path):
    centre = [-38, -22, 40]
    quiet = {"voxel": 0.1, "global_signal": 0, "motion_mm": 0, "anatomy": 0, "drift": 0}
    phantom = {
        "subjects": 3,
        "tr": 1.5,
        "voxel_mm": 10,
        "tasks": {"algebra": {"volumes": 90}},
        "regions": {"motor": {"centre": centre, "radius": 22, "fluctuation": 0}},
        "noise": quiet,
        "driven_by": {"bold_model": "m"},
    }
    model = {
        "timeline": TASK_MODEL | {"sessions": {}},
        "parameters": str(design.TABLES / "table2.tsv"),
        "modules": {"manual": "motor"},
        "anova": {"min_voxels": 8},
        "phantom": {"magnitude_sd": 0},
    }
    regions = {"motor": {"within": {"box": centre, "size": [16, 16, 13]}}}
    study = {"name": "s", "data": {"phantom": phantom}, "preprocess": "none", "regions": regions}
    folder = run_study(study | {"bold_models": {"m": model}}, tmp_path) / "bold_models" / "m"

    coverage = read_result(folder / "coverage.tsv")
    assert list(coverage["estimate"]) == pytest.approx(list(coverage["given"]), rel=0.15)
    clusters = read_result(folder / "anova" / "clusters.tsv")
    assert len(clusters) == 1
    assert np.linalg.norm(clusters.loc[0, ["x", "y", "z"]] - centre) < 6
    f = nib.load(folder / "anova" / "f.nii.gz").get_fdata()
    voxel = np.unravel_index(f.argmax(), f.shape)
    values = np.ravel(
        [nib.load(file).get_fdata()[voxel] for file in sorted(folder.glob("anova/sub-*.nii.gz"))]
    )
    table = pd.MultiIndex.from_product([range(3), range(3), range(12)], names=list("sct")).to_frame(
        index=False
    )
    expected = AnovaRM(table.assign(y=values), "y", "s", ["c", "t"]).fit().anova_table["F Value"]["c:t"]
    assert clusters["max_f"][0] == pytest.approx(expected, rel=1e-5)


def test_nitime_example(run_example):
    folder = run_example("nitime_events") / "bold_models"
    curves = read_result(folder / "as_marked" / "predictions.tsv").groupby("time")["observed"].mean()
    assert curves.idxmax() == 6
    assert read_result(folder / "one_scan_earlier" / "fits.tsv")["peak"].item() == pytest.approx(6, abs=0.5)
    for name, early in (("as_marked", True), ("one_scan_earlier", False)):
        assert ("already risen" in (folder / name / "section.json").read_text(encoding="utf-8")) == early


def test_seaborn_example(run_example):
    folder = run_example("seaborn_curves") / "bold_models" / "control"
    fits = read_result(folder / "fits.tsv").set_index("region")
    assert list(fits["n"]) == [14, 14]
    assert fits["r2"].min() > 0.75
    assert fits["magnitude"]["parietal"] > fits["magnitude"]["frontal"] > 0
    assert read_result(folder / "rivals.tsv")["low"].iloc[-1] > 0
