"""Connections on fMRIPrep's output, with real confounds and simulated images."""

import shutil

import numpy as np
import pandas as pd
import pytest

from arcuate.core.arrays import generator
from arcuate.images.nifti import write_image
from arcuate.tables.results import read_result

SHAPE, TR_S = (8, 3, 3), 2.5
AFFINE = np.array([[4.0, 0, 0, -14], [0, 4, 0, -4], [0, 0, 4, -4], [0, 0, 0, 1]])
STUDY = {
    "name": "prepared",
    "data": {"bids": "fmriprep"},
    "preprocess": {"smooth": 0, "confounds": "simple", "censor": "none"},
    "regions": {name: {"within": {"sphere": [x, 0, 0], "radius": 3}} for name, x in (("a", -10), ("b", 10))},
    "connectivity": {"standardize": False, "cleaning": {"global_signal": False, "high_pass_hz": None}},
    "connections": [{"seed": "a", "target": "b"}],
}


@pytest.mark.workflow
@pytest.mark.filterwarnings("ignore")
def test_five_versions_of_confounds_agree_with_nilearn(arcuate, write_study, real_data, tmp_path):
    from nilearn.interfaces.fmriprep import load_confounds_strategy
    from nilearn.signal import clean

    expected, uncleaned = {}, []
    for number, table in enumerate(sorted((real_data / "fmriprep_confounds").rglob("*confounds_*.tsv"))):
        (func := tmp_path / f"fmriprep/sub-{number}/func").mkdir(parents=True)
        stem, ending = f"sub-{number}_task-rest", table.stem.partition("_desc-")[2]
        for suffix in (".tsv", ".json"):
            shutil.copy(table.with_suffix(suffix), func / f"{stem}_desc-{ending}{suffix}")
        noise = pd.read_csv(table, sep="\t")[["trans_z", "white_matter"]]
        artefact = 20 * ((noise - noise.mean()) / noise.std()).sum(axis=1).to_numpy()
        rng = generator(0, "fmriprep", number)
        data = 1000 + 3 * rng.normal(size=(*SHAPE, len(noise))) + artefact
        data[[1, 6]] += 3 * rng.normal(size=len(noise))
        prefix = f"{stem}_space-MNI152NLin2009cAsym"
        write_image(image := func / f"{prefix}_desc-preproc_bold.nii.gz", data, AFFINE, TR_S)
        (func / f"{prefix}_desc-preproc_bold.json").write_text(f'{{"RepetitionTime": {TR_S}}}')
        write_image(func / f"{prefix}_desc-brain_mask.nii.gz", np.ones(SHAPE, bool), AFFINE)
        confounds, kept = load_confounds_strategy(str(image), "simple")
        steady = slice(None) if kept is None else kept  # only first volumes are marked
        series = data[[1, 6], 1, 1].T[steady]
        options = {"low_pass": 0.08, "t_r": TR_S, "butterworth__order": 8, "standardize": None}
        expected[str(number)] = np.corrcoef(
            clean(series, confounds=confounds.to_numpy()[steady], **options).T
        )[0, 1]
        uncleaned.append(np.corrcoef(series.T)[0, 1])
    write_study(STUDY, tmp_path)
    finished = arcuate("run", "study.yaml", "--cores", 1, "--until", "connections_tests", cwd=tmp_path)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    found = read_result(tmp_path / "results/prepared/connections/subjects.tsv")
    assert len(expected) == 5
    assert dict(zip(found["subject"], found["mean_r"], strict=True)) == pytest.approx(expected, abs=1e-3)
    assert min(uncleaned) > 0.95 > max(expected.values())
