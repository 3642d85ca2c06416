import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from arcuate.core.errors import InputError
from arcuate.images.motion import PARAMETERS
from arcuate.tables.results import read_result

LEFT, RIGHT = np.array([-48, 16, 16]), np.array([48, -40, 16])
PHANTOM = {
    "subjects": 2,
    "groups": ["a", "b"],
    "voxel_mm": 8,
    "tasks": {"story": {"volumes": 64, "blocks": {"conditions": ["rest", "speech"], "start_s": 8}}},
    "regions": {
        name: {"centre": centre.tolist(), "radius": 16, "fluctuation": 0.1}
        for name, centre in (("left", LEFT), ("right", RIGHT))
    },
    "activations": [
        {"region": "left", "condition": "speech", "percent": 3},
        {"region": "right", "condition": "speech", "percent": 3, "group": "a"},
    ],
    "noise": {"jerks": 1, "subjects": 0},
}
STUDY = {
    "name": "planted",
    "data": {"phantom": PHANTOM},
    "preprocess": {"drop": 4},
    "activation": {
        "speech": {"contrast": "speech - rest"},
        "groups": {"contrast": "speech - rest", "groups": "a - b", "method": "blocks"},
        "first": {"contrast": "speech - rest", "groups": "a"},
        "reversed": {"contrast": "rest - speech"},
        "both": {"conjunction": ["speech", "groups"]},
    },
}


def value_at(file, point):
    image = nib.load(file)
    return image.get_fdata()[tuple(np.linalg.solve(image.affine, [*point, 1])[:3].round().astype(int))]


def nearest_peak(peaks, point):
    distance = np.linalg.norm(peaks[["x", "y", "z"]] - point, axis=1)
    return distance.min(), peaks["t"].iloc[distance.argmin()]


@pytest.fixture(scope="module")
def planted(run_study, tmp_path_factory):
    return run_study(STUDY, tmp_path_factory.mktemp("planted"))


@pytest.mark.workflow
def test_planted_activations_are_recovered_from_raw_scans(planted):
    maps = planted / "activation"
    assert value_at(maps / "speech/group_effect.nii.gz", LEFT) == pytest.approx(3, abs=0.4)
    assert value_at(maps / "groups/group_effect.nii.gz", RIGHT) == pytest.approx(3, abs=0.8)
    assert value_at(maps / "groups/group_effect.nii.gz", LEFT) == pytest.approx(0, abs=0.8)
    peaks = read_result(maps / "speech/peaks.tsv")
    for subject in ("sub-03", "sub-04"):
        assert nearest_peak(peaks[peaks["map"] == subject].head(1), LEFT)[0] < 16
    for name in ("group_t.nii.gz", "subjects/sub-01_t.nii.gz"):
        parts = [value_at(maps / part / name, RIGHT) for part in ("speech", "groups")]
        assert value_at(maps / "both" / name, RIGHT) == min(parts)

    own = [
        value_at(maps / name / "subjects/sub-01_t.nii.gz", LEFT) for name in ("speech", "first", "reversed")
    ]
    assert own[0] == own[1] == pytest.approx(-own[2])

    confounds = read_result(
        planted / "preprocessed/sub-01/func/sub-01_task-story_run-1_desc-confounds_timeseries.tsv"
    )
    truth = read_result(planted / "phantom/truth/sub-01/sub-01_task-story_run-1_motion.tsv")[4:]
    jerks = truth[["trans_x", "trans_y", "trans_z"]].abs().max(axis=1) > 1.2
    assert confounds["censored"].tolist() == jerks.tolist()
    assert (
        json.loads((planted / "preprocessed/dataset_description.json").read_text())["DatasetType"]
        == "derivative"
    )
    assert (read_result(planted / "quality/quality.tsv")["fit"] > 0.9).all()


@pytest.mark.workflow
def test_the_phantom_is_ordinary_bids_and_events_do_not_touch_preprocessing(planted, plan_study):
    plan = plan_study({**STUDY, "data": {"bids": str(planted / "phantom/bids"), "groups": "group"}})
    assert [(run.volumes, run.tr_s) for run in plan.dataset.runs] == [(64, 2.0)] * 4
    assert plan.dataset.groups == {"01": "a", "02": "a", "03": "b", "04": "b"}
    readers = {job.rule for job in plan.jobs.values() if "events.tsv" in json.dumps(job.arguments)}
    assert readers == {"activation_subject"}


def test_a_further_run_or_subject_changes_no_earlier_preprocessing(plan_study):
    def jobs(subjects, runs):
        phantom = {"subjects": subjects, "tasks": {"rest": {"runs": runs}}}
        planned = plan_study({"name": "x", "data": {"phantom": phantom}}).jobs
        return {key: job.arguments for key, job in planned.items() if job.rule.startswith("preprocess_r")}

    before, after = jobs(2, 2), jobs(3, 3)
    assert len(before) == 6
    assert before == {key: after[key] for key in before}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"activation": {"x": {"contrast": "speach - rest"}}}, "Did you mean 'speech'"),
        ({"activation": {"x": {}}}, "no `contrast`"),
        ({"activation": {"x": {"contrast": "2 * speech - rest"}}}, "add up to 0"),
        ({"activation": {"x": {"contrast": "speech", "groups": "a - c"}}}, "'c' is not a group"),
        ({"activation": {"x": {"contrast": "speech", "global": "ancova"}}}, "`global` is for PET"),
        ({"activation": {"x": {"contrast": "speech", "skip_volumes": 2}}}, "method: blocks"),
        ({"activation": {"x": {"conjunction": ["x", "y"]}}}, "conjunction itself"),
        ({"preprocess": {"space": "native"}}, "cannot be compared in native space"),
        ({"preprocess": {"drop": 63}}, "Lower `drop`"),
        ({"preprocess": {"slice_timing": True}}, "no SliceTiming"),
        ({"preprocess": {"confounds": "compcor"}}, "not a confound of raw scans"),
    ],
)
def test_impossible_settings_are_refused_before_any_job(plan_study, change, message):
    with pytest.raises(InputError, match=message):
        plan_study(STUDY | change)


@pytest.mark.workflow
def test_contrast_maps_made_elsewhere_give_wagers_peak(run_example, real_data):
    results = run_example("wager_emotion") / "activation"
    top = read_result(results / "reappraisal/peaks.tsv").iloc[0]
    assert [round(top[axis]) for axis in "xyz"] == [7, 24, 54]
    assert (top["t"], top["df"]) == (pytest.approx(7.25, abs=0.005), 29)
    assert top["p_corrected"] < 0.01 and top["p_cluster"] < 0.05

    top = read_result(results / "success/peaks.tsv").iloc[0]
    people = pd.read_csv(real_data / "wager_emotion/participants.tsv", sep="\t")
    files = [real_data / f"wager_emotion/{name}_con.nii.gz" for name in people["participant_id"]]
    people["value"] = [value_at(file, top[["x", "y", "z"]]) for file in files]
    model = smf.ols("value ~ Y_Reappraisal_Success", people).fit(cov_type="HC2")
    assert (top["effect"], top["t"]) == pytest.approx((model.params.iloc[1], model.tvalues.iloc[1]), rel=1e-6)


def test_a_single_slice_must_stay_in_native_space(plan_study, real_data):
    with pytest.raises(InputError, match="space: native"):
        plan_study({"name": "x", "data": {"bids": str(real_data / "haxby_slice")}})


@pytest.mark.workflow
@pytest.mark.slow
def test_spm_auditory_has_its_two_peaks_and_the_motion_that_spm_found(run_example, real_data):
    results = run_example("spm_auditory")
    peaks = read_result(results / "activation/listening/peaks.tsv").head(4)
    for known in ([-60, -28, 11], [57, -22, 11]):
        distance, t = nearest_peak(peaks, np.array(known))
        assert distance < 10 and t > 8  # 12 if motion, which follows the task, is left in
    name = "sub-01/func/sub-01_task-listening_desc-confounds_timeseries.tsv"
    theirs = pd.read_csv(real_data / "spm_auditory/derivatives/spm" / name, sep="\t")
    # SPM lists the correction, not the movement, and its turns about x and z are left-handed.
    theirs = theirs[list(PARAMETERS)] * [-1, -1, -1, 1, -1, 1]
    assert theirs.corrwith(read_result(results / "preprocessed" / name)).dropna().min() > 0.95


@pytest.mark.workflow
@pytest.mark.slow
def test_studyforrest_shows_visual_cortex(run_example):
    results = run_example("studyforrest_localizer")
    top = read_result(results / "activation/vision/peaks.tsv").iloc[0]
    assert top["y"] < -60 and top["t"] > 18
    places = read_result(results / "activation/places/peaks.tsv").head(10)
    assert all(nearest_peak(places, np.array([x, -46, -8]))[0] < 12 for x in (-26, 26))
    assert read_result(results / "quality/quality.tsv")["fit"].min() > 0.85
