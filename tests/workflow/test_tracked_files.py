"""A job opens only the user's files that it declares, so that a change to any of them reruns it."""

import sys
from contextlib import chdir

import nibabel as nib
import numpy as np
import pytest

from arcuate.workflow.tasks import USER
from tests.activation.test_meanings import save_maps
from tests.data.files import as_text, put
from tests.data.test_screen import DATA, PAIR, noise, save
from tests.in_process import SUMMARIES, draws, run_task, tasks_of
from tests.preprocess import scans

opened = []
is_watching = []
sys.addaudithook(
    lambda event, arguments: is_watching and event == "open" and opened.append(str(arguments[0]))
)


def analyze_maps(folder):
    study = save_maps(folder, kind=nib.Spm2AnalyzeImage, ending="hdr")
    return study | {"data": study["data"] | {"orientation": "neurological"}}


def tables(folder):
    save(folder, [noise(0), noise(1)])
    motion = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    put(folder / "motion.tsv", as_text([motion, *noise(2, regions=6).tolist()]))
    put(folder / "motion.json", {"trans_x": {}})
    put(folder / "events.tsv", "onset\tduration\ttrial_type\n40\t60\ta\n200\t60\ta\n300\t60\ta\n")
    data = DATA | {"events": "events.tsv", "confounds": {"table": "motion.tsv"}}
    return {
        "data": data,
        "connections": PAIR,
        "connectomes": {"c": {}},
        "activation": {"a": {"contrast": "a"}},
    }


def images(folder):
    put(folder / "raw/sub-1/func/sub-1_task-a_bold.json", {"RepetitionTime": 2})
    file = scans.save(folder / "raw/sub-1/func/sub-1_task-a_bold.nii", scans.scan())
    nib.Nifti1Pair(np.uint8(nib.load(file).dataobj[..., 0] > 50), scans.GRID.affine).to_filename(
        folder / "m.hdr"
    )
    return {"data": {"bids": "raw"}, "preprocess": "none", "regions": {"m": {"within": {"mask": "m.img"}}}}


@pytest.mark.parametrize("study", [analyze_maps, tables, images])
def test_jobs_open_only_what_they_declare(study, plan_study, tmp_path, tmp_path_factory):
    plan, seen = plan_study({"name": "s", **study(tmp_path)}), set()
    with chdir(tmp_path_factory.mktemp("results")):
        for task in tasks_of(plan):
            if task.rule in SUMMARIES or draws(task):
                continue
            opened.clear()
            is_watching.append(True)
            try:
                run_task(task)
            finally:
                is_watching.clear()
            users = {file for file in opened if file.startswith(f"{tmp_path}/")}
            assert users <= set(task.inputs.get(USER, [])), task.rule
            seen |= users
    assert len(seen) >= 3
