"""Names and headers that are implausible or contradict each other, and the BIDS that Arcuate writes."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.images.motion import PARAMETERS
from arcuate.tables.plain import write_sidecar
from arcuate.tables.results import read_result
from arcuate.timeseries.confounds import write_confounds
from tests.tools import need

NATIVE = {"space": "native", "realign": False}


@pytest.fixture
def plan_runs(tmp_path, plan_study):
    """Plans a subject's runs, each named by its entities after `task-rest`."""

    def plan(*names, voxel_mm=4.0, edit=None, sidecar=None, select=None, facts=(), **keys):
        for name in names or [""]:
            file = tmp_path / f"bids/sub-01/func/sub-01_task-rest{name}_bold.nii"
            write_sidecar(file, {"RepetitionTime": 2, **(sidecar or {})})
            image = nib.Nifti1Image(np.ones((8, 8, 8, 6), "u1"), np.diag([voxel_mm] * 3 + [1]))
            image.set_qform(image.affine, "scanner")
            image.header["pixdim"][4] = 2
            if edit:
                edit(image)
            image.to_filename(file)
            if "desc" in name:
                table = f"sub-01_task-rest{re.split('_space|_desc', name)[0]}_desc-confounds_timeseries.tsv"
                write_confounds(file.with_name(table), dict.fromkeys(PARAMETERS, np.zeros(6)))
        data = {"bids": "bids", "select": select or {}, "facts": list(facts)}
        return plan_study({"name": "s", "data": data, **keys})

    return plan


def settings_of(plan):
    return next(job.arguments["settings"] for job in plan.jobs.values() if job.rule == "preprocess_run")


@pytest.mark.parametrize(
    ("voxel_mm", "edit"),
    [(0.004, None), (4000, None), (4, lambda image: image.header.set_xyzt_units("meter"))],
)
def test_voxels_in_the_wrong_unit_are_refused(plan_runs, voxel_mm, edit):
    with pytest.raises(InputError, match=r"rest_bold.nii: Its voxels measure .* implausible"):
        plan_runs(voxel_mm=voxel_mm, edit=edit, preprocess=NATIVE)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"edit": lambda image: image.set_qform(np.diag([-4, 4, 4, 1]), 1, update_affine=False)},
            "left and right",
        ),
        ({"edit": lambda image: image.header["pixdim"].put([1, 2, 3], 2)}, "about the voxel size"),
        ({"voxel_mm": 0.3}, "If that means cm"),
        ({"voxel_mm": 24, "preprocess": "none"}, "lies 150 mm from the template"),
    ],
)
def test_doubtful_geometry_is_refused_until_the_sform_is_vouched_for(plan_runs, keys, message):
    with pytest.raises(InputError, match=rf"rest_bold\.nii: .*{message}.*`facts: \[sform\]`"):
        plan_runs(**{"preprocess": NATIVE} | keys)
    assert not plan_runs(**{"preprocess": NATIVE, "facts": ["sform"]} | keys).warnings


@pytest.mark.parametrize(
    ("space", "warned"),
    [("MNIInfant_cohort-1", True), ("OASIS30ANTs", True), ("MNI152NLin6Asym", False), ("T1w", False)],
)
def test_a_template_that_is_not_adult_mni_is_named(plan_runs, space, warned):
    name = f"_space-{space}_desc-preproc"
    assert any("not the adult MNI" in text for text in plan_runs(name).warnings) is warned
    if warned:
        with pytest.raises(InputError, match="adult MNI space"):
            plan_runs(name, regions={"a": {"within": {"atlas": "aal", "labels": 1}}})


@pytest.mark.parametrize(
    ("desc", "keys"),
    [
        ("smoothAROMAnonaggr", {}),
        ("preproc", {"sidecar": {"SmoothingFWHM": 6}}),
        ("preproc", {"edit": lambda image: image.header.__setitem__("descrip", "spm - conv(6,6,6)")}),
    ],
)
def test_smoothed_runs_are_smoothed_again_only_on_request(plan_runs, desc, keys):
    name, keys = f"_space-MNI152NLin6Asym_desc-{desc}", keys | {"select": {"desc": desc}}
    assert settings_of(plan_runs(name, **keys))["smooth"] == 0
    again = plan_runs(name, preprocess={"smooth": 8}, **keys)
    assert settings_of(again)["smooth"] == 8
    assert any("total is 10.0 mm" in text for text in again.warnings)


@pytest.mark.parametrize(("space", "aligned"), [("", True), ("_space-boldref", True), ("_space-T1w", False)])
def test_fmripreps_runs_are_aligned_unless_they_share_a_space(plan_runs, space, aligned):
    plan = plan_runs(*(f"_run-{run}{space}_desc-preproc" for run in (1, 2)))
    assert settings_of(plan)["realign"] is aligned


@pytest.fixture(scope="module")
def phantom(tmp_path_factory, arcuate, write_study):
    """Two sessions that are not realigned, prepared under the variables of a user of FSL and AFNI."""
    folder = tmp_path_factory.mktemp("valid")
    task = {"volumes": 8, "blocks": {"conditions": ["rest", "on"], "duration_s": 4}}
    scans = {"subjects": 1, "sessions": ["a", "b"], "voxel_mm": 10, "t1w": True, "tasks": {"x": task}}
    preprocess = {"space": "given", "realign": False, "voxel_mm": 12, "confounds": ["global_signal"]}
    study = {"name": "s", "data": {"phantom": scans | {"noise": {"motion_mm": 2}}}, "preprocess": preprocess}
    finished = arcuate(
        *(
            "run",
            write_study(study, folder),
            "--cores",
            1,
            "--until",
            "preprocess_quality",
            "phantom_summary",
        ),
        cwd=folder,
        env=os.environ | {"FSLOUTPUTTYPE": "NIFTI_PAIR_GZ", "AFNI_COMPRESSOR": "PIGZ"},
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return folder / "results/s"


def test_the_phantom_and_its_derivative_are_valid_bids_and_unaligned_runs_are_flagged(phantom):
    quality = read_result(phantom / "quality/quality.tsv")
    truth = json.loads((phantom / "phantom/truth/sub-01/sub-01_truth.json").read_text())
    first, second = (np.array(matrix) @ [0, -20, 10, 1] for matrix in truth["mni_to_scanner"].values())
    assert quality["offset"].tolist() == pytest.approx([0, np.linalg.norm(first - second)], abs=1)
    assert quality["concerns"].str.contains("not aligned", na=False).tolist() == [False, True]

    validator = Path(sys.executable).with_name("bids-validator-deno")
    need(validator.exists(), "bids-validator-deno")
    for folder in ("phantom/bids", "preprocessed"):
        command = [validator, phantom / folder, "--format", "json"]
        found = subprocess.run(command, capture_output=True, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"})
        report = json.loads(found.stdout)
        assert report["summary"]["subjects"] == ["01"]
        assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
