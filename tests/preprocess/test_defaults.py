"""What a study that says nothing of preprocessing gets, and that its draft says nothing either."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.images.motion import PARAMETERS
from arcuate.study.draft import draft_study
from arcuate.tables.results import read_result
from tests.data.files import image_bytes, put, put_run

STUDY = {"name": "s", "data": {"bids": "bids"}}
HEAD = (32, 32, 32)
TISSUES = ["csf", "white_matter"]
WHOLE_TABLE = [*PARAMETERS, *TISSUES, "rot_z_derivative1_power2"]


def put_prepared(root, subject, columns, volumes=20, **sidecar):
    name = f"sub-{subject}_task-a"
    run = put_run(root, f"{name}_space-MNI152_desc-preproc", {"RepetitionTime": 2} | sidecar, volumes=volumes)
    if columns:
        rows = ["\t".join(columns), *["\t".join("0" * len(columns))] * volumes]
        put(run.with_name(f"{name}_desc-confounds_timeseries.tsv"), "\n".join(rows))


@pytest.mark.parametrize(
    ("stated", "shape", "confounds", "registration"),
    [
        ({}, HEAD, ["motion", "wm_csf"], "nonlinear"),
        ({}, (32, 32, 20), ["motion"], "nonlinear"),
        ({"space": "native"}, HEAD, ["motion"], "affine"),
        ({"realign": False, "use_t1w": False}, HEAD, ["wm_csf"], "affine"),
        ({"confounds": [], "registration": "affine"}, HEAD, [], "affine"),
        ("none", HEAD, [], "affine"),
    ],
)
def test_raw_scans_get_what_they_allow(stated, shape, confounds, registration, plan_study, tmp_path):
    put_run(tmp_path / "bids", "sub-1_task-a", shape=shape)
    put(tmp_path / "bids/sub-1/anat/sub-1_T1w.nii", image_bytes(volumes=1))
    plan = plan_study(STUDY | {"preprocess": stated})
    settings = plan.study.preprocess
    assert (settings.confounds, settings.registration, plan.warnings) == (confounds, registration, [])
    assert "preprocess" not in draft_study(tmp_path / "bids", tmp_path)


@pytest.mark.parametrize(
    ("columns", "volumes", "confounds"),
    [
        (PARAMETERS, 200, ["motion"]),
        (WHOLE_TABLE, 200, ["simple"]),
        (WHOLE_TABLE, 100, ["motion", "wm_csf"]),
    ],
)
def test_fmripreps_output_loses_what_its_length_affords(columns, volumes, confounds, plan_study, tmp_path):
    put_prepared(tmp_path / "bids", 1, columns, volumes)
    assert plan_study(STUDY).study.preprocess.confounds == confounds


@pytest.mark.parametrize("poorer", [1, 2])
@pytest.mark.parametrize(
    ("columns", "confounds"), [(PARAMETERS, ["motion"]), ([*PARAMETERS, *TISSUES], ["motion", "wm_csf"])]
)
def test_tables_that_differ_give_what_all_of_them_have(columns, confounds, poorer, plan_study, tmp_path):
    for subject in (1, 2):
        put_prepared(tmp_path / "bids", subject, columns if subject == poorer else WHOLE_TABLE, 200)
    plan = plan_study(STUDY)
    assert plan.study.preprocess.confounds == confounds
    assert any(f"sub-{poorer}_task-a_desc-confounds" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("stated", "cause"), [({}, "motion parameters"), ({"confounds": "trans_x"}, "'trans_x' is neither")]
)
def test_a_later_table_that_lacks_a_needed_column_is_refused(stated, cause, plan_study, tmp_path):
    put_prepared(tmp_path / "bids", 1, WHOLE_TABLE)
    put_prepared(tmp_path / "bids", 2, TISSUES)
    with pytest.raises(InputError, match=f"sub-2_task-a_desc-confounds.*{cause}"):
        plan_study(STUDY | {"preprocess": stated})


@pytest.mark.parametrize("columns", [([], []), (PARAMETERS, []), (TISSUES, TISSUES)])
def test_removing_nothing_from_fmripreps_output_takes_a_setting(columns, plan_study, tmp_path):
    for subject, names in enumerate(columns):
        put_prepared(tmp_path / "bids", subject, names)
    with pytest.raises(InputError, match=r"`confounds: \[\]`"):
        plan_study(STUDY)
    assert plan_study(draft_study(tmp_path / "bids", tmp_path)).study.preprocess.confounds == []


def test_runs_that_were_smoothed_before_end_up_like_the_others(plan_study, tmp_path):
    for subject, fwhm_mm in enumerate([0, 4, 6]):
        put_prepared(tmp_path / "bids", subject, PARAMETERS, SmoothingFWHM=fwhm_mm)
    jobs = [job for job in plan_study(STUDY).jobs.values() if job.rule == "preprocess_run"]
    assert [job.arguments["settings"]["smooth"] for job in jobs] == pytest.approx([6, np.sqrt(20), 0])


@pytest.mark.workflow
def test_people_who_nod_while_they_speak_show_no_response(arcuate, write_study, tmp_path):
    rng, is_speaking = generator(0, "nodding"), np.arange(100) % 20 >= 10
    blocks = "".join(f"{onset}\t20\tspeech\n" for onset in range(16, 200, 40))
    put(tmp_path / "bids/task-a_events.tsv", f"onset\tduration\ttrial_type\n{blocks}")
    put(tmp_path / "bids/task-a_bold.json", {"RepetitionTime": 2})
    for subject in range(6):
        motion = pd.DataFrame(0.001 * rng.normal(size=(100, 6)), columns=PARAMETERS)
        motion["trans_y"] += 0.3 * is_speaking + 0.1 * rng.normal(size=100)
        values = 1000 + 10 * rng.normal(size=(6, 6, 6, 100))
        values[:, 4:] += 40 * motion["trans_y"].to_numpy()
        stem = tmp_path / f"bids/sub-{subject}/func/sub-{subject}_task-a"
        put(
            stem.with_name(f"{stem.name}_desc-confounds_timeseries.tsv"), motion.to_csv(sep="\t", index=False)
        )
        image = nib.Nifti1Image(values.astype("f4"), np.diag([8.0, 8, 8, 1]))
        image.to_filename(f"{stem}_space-MNI152NLin2009cAsym_desc-preproc_bold.nii.gz")
    study = STUDY | {"activation": {"speech": {"contrast": "speech - rest", "peaks": {"p": 0.05}}}}
    arcuate("run", write_study(study, tmp_path), "--cores", 1, "--until", "activation_group", cwd=tmp_path)
    peaks = read_result(tmp_path / "results/s/activation/speech/peaks.tsv").query("map == 'group'")
    assert peaks["p_corrected"].min() > 0.05
    assert peaks["effect"].max() < 0.6  # the nodding alone gives 1.2%
