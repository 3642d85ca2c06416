from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml
from statsmodels.stats.anova import AnovaRM

from arcuate.tables.plain import read_json
from arcuate.tables.results import read_result
from benchmarks import bold_models_design as design

pytestmark = pytest.mark.workflow
EXAMPLES = Path(__file__).parents[2] / "examples"
TASK_MODEL = design.SETTINGS.model_dump(mode="json")
PARAMETERS = str(design.TABLES / "table2.tsv")
CENTRE = [-38, -22, 40]
TABLE_NOISE = np.random.default_rng(0).normal(0, 0.01, 72)


def phantom_study(folder):
    """Two subjects on two days, with the retrieval time fitted to latencies that a time of 0.65 s gives."""
    cells = pd.read_csv(design.TABLES / "latencies.tsv", sep="\t")
    cells.assign(latency=design.MODEL.latencies_s(cells)).to_csv(folder / "times.csv", index=False)
    phantom = {
        "subjects": 2,
        "sessions": list(design.SESSIONS),
        "tr": 1.5,
        "voxel_mm": 10,
        "tasks": {"algebra": {"volumes": 100}},
        "regions": {"frontal": {"centre": CENTRE, "radius": 24, "fluctuation": 0}},
        "noise": {"voxel": 0.03, "global_signal": 0, "motion_mm": 0, "anatomy": 0, "drift": 0},
        "driven_by": {"bold_model": "scans"},
    }
    timeline = TASK_MODEL | {"sessions": design.SESSIONS}
    model = {
        "timeline": timeline | {"durations": TASK_MODEL["durations"] | {"retrieval": "fit"}},
        "rivals": {"static": timeline | {"learning_rate": 0}},
        "latencies": "times.csv",
        "parameters": PARAMETERS,
        "modules": {"retrieval": "frontal"},
        "curves": {"only": {"correct": True}},
        "held_out": "day5",
        "anova": {"correction": "none", "p": 1e-4, "min_voxels": 8},
        "phantom": {"magnitude_sd": 0, "accuracy": 0.9},
    }
    return {
        "name": "s",
        "data": {"phantom": phantom},
        "preprocess": "none",
        "regions": {"frontal": {"within": {"box": CENTRE, "size": [22, 22, 22]}}},
        "bold_models": {"scans": model, "tables": table_model(folder)},
    }


def table_model(folder):
    """A trace and mean curves with standard errors, and no word on which module belongs to the region."""
    trace = design.TIMELINE.drop(columns="condition").rename(columns={"trial_type": "condition"})
    trace.to_csv(folder / "trace.csv", index=False)
    signal = design.PREDICTORS["manual"](design.RESPONSES["manual"]) + TABLE_NOISE
    design.CELLS.assign(region="Broca's área", signal=signal, se=0.01).to_csv(
        folder / "curves.csv", index=False
    )
    return {"timeline": "trace.csv", "curves": "curves.csv"}


@pytest.fixture(scope="module")
def models(run_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bold")
    return run_study(phantom_study(folder), folder) / "bold_models"


def test_a_driven_phantom_returns_its_parameters(models):
    fits = read_result(models / "scans" / "fits.tsv")
    assert list(fits)[:8] == ["module", "region", "scale", "exponent", "magnitude", "chi2", "df", "p"]
    coverage = read_result(models / "scans" / "coverage.tsv")
    assert list(coverage["estimate"]) == pytest.approx(list(coverage["given"]), rel=0.1)
    durations = read_result(models / "scans" / "durations.tsv").query("fitted")
    assert list(durations["duration"]) == pytest.approx([0.65, 0.334], abs=1e-3)
    held_out = read_result(models / "scans" / "held_out.tsv").set_index("model")["r2"]
    assert held_out["main"] > 0.9 > held_out["static"]
    findings = " ".join(read_json(models / "scans" / "section.json")["findings"])
    assert "static has Δχ² = " in findings and "cannot be tested" in findings  # two subjects are too few


def test_only_correct_trials_are_averaged(models):
    events = read_result(models / "scans" / "planted" / "events.tsv")
    at_onset = read_result(models / "scans" / "curves.tsv").query("time == 0")
    assert at_onset["trials"].sum() == events["correct"].sum() < len(events)


def test_the_map_finds_the_region_with_the_f_of_statsmodels(models):
    folder = models / "scans" / "anova"
    clusters = read_result(folder / "clusters.tsv")
    assert len(clusters) == 1
    assert np.linalg.norm(clusters.loc[0, ["x", "y", "z"]] - CENTRE) < 6
    assert read_result(folder / "regions.tsv")["share"].item() == 1
    f = nib.load(folder / "f.nii.gz").get_fdata()
    voxel = np.unravel_index(f.argmax(), f.shape)
    values = np.ravel([nib.load(file).get_fdata()[voxel] for file in sorted(folder.glob("sub-*.nii.gz"))])
    table = pd.MultiIndex.from_product(map(range, (2, 6, 12)), names=list("sct")).to_frame(index=False)
    expected = AnovaRM(table.assign(y=values), "y", "s", ["c", "t"]).fit().anova_table["F Value"]["c:t"]
    assert clusters["max_f"][0] == pytest.approx(expected, rel=1e-5)


def test_mean_curves_and_a_trace_are_enough(models):
    fit = read_result(models / "tables" / "fits.tsv").iloc[0]
    assert (fit["module"], fit["region"]) == ("manual", "Broca's área")
    assert fit["magnitude"] == pytest.approx(1.834, rel=0.05)
    assert fit["chi2"] == pytest.approx(np.square(TABLE_NOISE / 0.01).sum(), abs=10)
    assert np.isnan(fit["p_calibrated"])


@pytest.fixture(scope="module")
def examples(run_study, real_data, tmp_path_factory):
    """The models of both examples, run as one study."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "data").symlink_to(real_data)
    (folder / "bold_models").symlink_to(EXAMPLES / "bold_models")
    series, table = (
        yaml.safe_load((EXAMPLES / name).read_text(encoding="utf-8"))
        for name in ("nitime_events.yaml", "seaborn_curves.yaml")
    )
    series["bold_models"] |= table["bold_models"]
    return run_study(series, folder) / "bold_models"


def test_nitime_example(examples):
    curves = read_result(examples / "as_marked" / "predictions.tsv").groupby("time")["observed"].mean()
    assert curves.idxmax() == 6
    assert read_result(examples / "one_scan_earlier" / "fits.tsv")["peak"].item() == pytest.approx(6, abs=0.5)
    for name, early in (("as_marked", True), ("one_scan_earlier", False)):
        assert ("already risen" in " ".join(read_json(examples / name / "section.json")["warnings"])) == early
    assert (
        "one person, not in a population" in read_json(examples / "as_marked" / "section.json")["findings"][0]
    )


def test_seaborn_example(examples):
    fits = read_result(examples / "control" / "fits.tsv").set_index("region")
    assert list(fits["n"]) == [14, 14]
    assert fits["r2"].min() > 0.75
    assert fits["magnitude"]["parietal"] > fits["magnitude"]["frontal"] > 0
    assert read_result(examples / "control" / "rivals.tsv")["low"].iloc[-1] > 0
