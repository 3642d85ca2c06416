"""Drafted study files run, and what was planted in their data comes out."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import compute_regressor
from scipy.ndimage import gaussian_filter

from arcuate.study.draft import draft_study
from arcuate.tables.fmriprep import MOTION
from tests.data.files import put, put_run

pytestmark = pytest.mark.workflow


def read(file):
    return pd.read_csv(file, sep="\t")


def write_fmriprep(root, rng, volumes=100, tr=2.0, start_s=0.9):
    """A run with a response at (-24, 0, 0), and a stronger artefact at (24, 0, 0) that `csf` explains."""
    onsets = np.arange(10.0, 180, 40)
    put_run(root, "sub-01_task-story", volumes=volumes)
    put(
        root / "task-story_events.tsv",
        "onset\tduration\ttrial_type\n" + "".join(f"{t}\t20\tspeech\n" for t in onsets),
    )
    times = start_s + tr * np.arange(volumes)
    response = compute_regressor([onsets, np.full(5, 20.0), np.ones(5)], "spm", times)[0][:, 0]
    confounds = pd.DataFrame(rng.normal(0, 1e-3, (volumes, 6)), columns=MOTION)
    confounds = confounds.assign(
        csf=response + rng.normal(0, 0.7, volumes), non_steady_state_outlier00=times < 2
    )
    data = 1000 + rng.normal(0, 5, (15, 15, 15, volumes))
    for x, signal in ((3, 20 * response), (11, 80 * confounds["csf"].to_numpy())):
        spot = np.zeros((15, 15, 15))
        spot[x, 7, 7] = 1
        spot = gaussian_filter(spot, 0.8)
        data += (spot / spot.max())[..., None] * signal
    affine = nib.affines.from_matvec(6 * np.eye(3), [-42, -42, -42])
    stem = root / "derivatives/fmriprep/sub-01/func/sub-01_task-story"
    image = f"{stem}_space-MNI152NLin2009cAsym_desc-"
    put(
        stem.with_name(f"{stem.name}_desc-confounds_timeseries.tsv"),
        confounds.astype(float).to_csv(sep="\t", index=False),
    )
    put(
        stem.with_name(f"{stem.name}_bold.json"),
        {"RepetitionTime": tr, "SliceTimingCorrected": True, "StartTime": start_s},
    )
    nib.Nifti1Image(data.astype(np.float32), affine).to_filename(f"{image}preproc_bold.nii.gz")
    nib.Nifti1Image(np.ones((15, 15, 15), np.uint8), affine).to_filename(f"{image}brain_mask.nii.gz")


def test_fmriprep_output_runs_with_its_confounds(tmp_path, run_study, plan_study):
    write_fmriprep(tmp_path / "bids", np.random.default_rng(0))
    draft = draft_study(tmp_path / "bids", tmp_path) + "preprocess: {confounds: [motion, csf]}\n"
    [segment] = plan_study(draft).prepared.values()
    assert segment.start_time_s == 0.9
    results = run_study(draft, tmp_path)
    peaks = read(results / "activation/story/peaks.tsv")
    assert peaks.loc[peaks["t"].idxmax(), ["x", "y", "z"]].tolist() == [-24, 0, 0]
    assert peaks.loc[peaks["x"] > 10, "t"].lt(5).all()
    confounds = read(next(results.rglob("*_desc-confounds_timeseries.tsv")))
    assert (confounds.filter(like="nuisance_").shape[1], confounds["censored"].tolist()[:2]) == (7, [1, 0])


def test_tables_run_with_events_and_confounds_in_their_columns(tmp_path, run_study):
    rng = np.random.default_rng(0)
    drift, a, b = rng.normal(size=(3, 600))
    codes = np.where(np.arange(600) % 100 == 50, 2.0, 0)
    table = pd.DataFrame(
        {"time": np.arange(600), "17/18": a + 3 * drift, "V5": b + 3 * drift, "WM": drift, "events": codes}
    )
    put(tmp_path / "series/only.csv", table.to_csv(sep=";", decimal=",", index=False))
    draft = draft_study(tmp_path / "series", tmp_path, tr=2)
    draft = draft.replace("{column: events}", "{column: events, duration_s: 100}\n  confounds: {columns: WM}")
    results = run_study(draft, tmp_path)
    events = read(next(results.glob("series/*/*/events.tsv")))
    assert events.to_numpy().tolist() == [[onset, 100, 2] for onset in range(100, 1200, 200)]
    connections = read(results / "connections.tsv").set_index("condition")
    assert table["17/18"].corr(table["V5"]) > 0.85
    assert connections.loc[["rest", "2"], "mean_r"].abs().max() < 0.4
