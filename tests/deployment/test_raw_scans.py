"""Real raw scans with their T1w, through nonlinear registration to a report."""

import shutil

import numpy as np
import pytest
import yaml

from arcuate.core.records import read_records
from arcuate.tables.results import read_result
from tests.tools import ROOT, page_faults

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("raw_scans")]


def test_studyforrest_keeps_its_visual_peaks_through_a_warp(run_study, real_data, tmp_path):
    shutil.copytree(real_data / "studyforrest_localizer", tmp_path / "bids")
    shutil.copytree(real_data / "studyforrest_t1/sub-02/anat", tmp_path / "bids/sub-02/anat")
    study = yaml.safe_load((ROOT / "examples/studyforrest_localizer.yaml").read_text(encoding="utf-8"))
    study["data"]["bids"] = "bids"
    study["preprocess"] = {"registration": "nonlinear", "confounds": ["motion24", "wm_csf"]}
    results = run_study(study, tmp_path)

    quality = read_result(results / "quality/quality.tsv").iloc[0]
    assert quality["registration"] == "nonlinear" and quality["smallest_jacobian"] > 0
    top = read_result(results / "activation/vision/peaks.tsv").iloc[0]
    assert top["y"] < -60 and top["t"] > 15
    places = read_result(results / "activation/places/peaks.tsv").head(10)[["x", "y", "z"]].to_numpy(float)
    for parahippocampal_mm in ([-26, -46, -8], [26, -46, -8]):
        assert np.linalg.norm(places - parahippocampal_mm, axis=1).min() < 12
    assert [job.rule for job in read_records(results).values() if job.peak_mb > job.requested_mb] == []
    assert page_faults(results / "report.html", tmp_path) == []
