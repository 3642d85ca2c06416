"""Designs that once gave a false finding."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from arcuate.core.errors import InputError
from arcuate.timeseries.cleaning import clean
from arcuate.timeseries.settings import Cleaning
from benchmarks.calibration.random_designs import Study, rate
from tests.data.files import as_text, put, put_run
from tests.data.test_screen import DATA, PAIR, noise, save


@pytest.mark.parametrize(
    "study",
    [
        Study((15, 15), block_s=16, fading=1.4),
        Study((15, 15), block_s=16, fading=1.4, early=True),
        Study((40, 40), 0.8, 6, 1.5, (0.3, 0.05)),
    ],
    ids=["steady habituation", "quick habituation", "bursts of censoring"],
)
def test_false_positives_stay_near_five_percent(study):
    measured = rate(study, 300)
    assert measured.false_positives < 0.09 < 0.3 < measured.power


def test_words_and_marks_follow_holms_p(run_here, tmp_path):
    save(tmp_path, [noise(seed, regions=7) + 0.28 * noise(seed + 50, regions=1) for seed in range(10)])
    results = run_here(
        {"data": DATA, "connections": [{"seed": "r0", "target": f"r{n}"} for n in range(1, 7)]}, True
    )
    table = results["connections.tsv"]
    assert ((table.p < 0.05) & (table.p_holm > 0.05)).any()
    assert list(table.confirmed) == list(table.p_holm < 0.05)
    findings = results.section("connections").findings
    assert ["not clearly" not in finding for finding in findings] == list(table.confirmed)


def test_a_change_of_noise_is_named_beside_the_change_of_r(run_here, tmp_path):
    tables = [noise(seed, regions=2) + noise(seed + 50, regions=1) for seed in range(16)]
    for seed, values in enumerate(tables[:8]):
        values[:, 1:] += 3 * noise(seed + 100, regions=1)
    save(tmp_path, tables)
    data = DATA | {"groups": {"a": list(range(1, 9)), "b": list(range(9, 17))}}
    results = run_here({"data": data, "connections": [PAIR[0] | {"groups": "a - b"}]}, figures=True)
    assert results["connections.tsv"].sd_ratio[0] == pytest.approx(5.5**0.5, rel=0.2)
    assert "also changes its SD" in results.section("connections").warnings[0]


def test_one_subjects_denoised_series_need_the_count_of_regressors(run_here, tmp_path):
    random = np.random.default_rng(0)
    confounds = random.normal(size=(400, 60))
    series = clean(
        random.normal(size=(400, 201)), 2, Cleaning(), confounds=gaussian_filter1d(confounds, 1, axis=0)
    )
    save(tmp_path, [series])
    pairs = [{"seed": f"r{n}", "target": f"r{n + 1}"} for n in range(200)]
    assert run_here({"data": DATA, "connections": PAIR})["connections.tsv"].p.isna().all()
    rates = [
        (
            run_here({"data": DATA | {"removed_regressors": count}, "connections": pairs})[
                "connections.tsv"
            ].p
            < 0.05
        ).mean()
        for count in (0, 60)
    ]
    assert rates[0] > 0.11 and rates[1] < 0.08


def test_xcpd_counts_its_regressors_in_its_design(index_data, tmp_path):
    put(tmp_path / "sub-1_task-a_timeseries.tsv", as_text([["a", "b"], *noise(0, 40, 2).tolist()]))
    put(tmp_path / "sub-1_task-a_design.tsv", as_text([["x", "y", "z"], *noise(1, 40, 3).tolist()]))
    [run] = index_data(timeseries="sub-{subject}_task-{task}_timeseries.tsv", tr=2).dataset.runs
    assert run.removed_regressors == 3


def test_sessions_with_their_own_anatomical_reference_are_refused(index_data, tmp_path):
    for session in ("pre", "post"):
        put_run(tmp_path / "out", f"sub-1_ses-{session}_task-a_space-T1w_desc-preproc")
        put(tmp_path / f"out/sub-1/ses-{session}/anat/sub-1_ses-{session}_desc-preproc_T1w.nii.gz", "x")
    with pytest.raises(InputError, match=r"T1w reference of its own.*MNI"):
        index_data(bids="out")
    assert index_data(bids="out", sessions="pre").dataset.runs
