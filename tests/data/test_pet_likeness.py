"""PET scans that are compared were made alike, and an injection counts once."""

import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.core.jobs import FILE
from tests.data.files import put
from tests.data.test_pet_input import save

FRAMES = {"FrameTimesStart": [0, 600, 1200], "FrameDuration": [600] * 3, "InjectionStart": 0}


@pytest.fixture
def scans(index_data, tmp_path):
    """Indexes one subject's images, given each name's sidecar. Returns the plan and the frames' weights."""

    def index(sidecars, **keys):
        for number, (name, sidecar) in enumerate(sidecars.items()):
            stem = tmp_path / f"raw/sub-1/pet/sub-1_{name}_pet"
            save(stem.with_suffix(".nii"), np.random.default_rng(number).random((4, 4, 4, 3), np.float32))
            put(stem.with_suffix(".json"), FRAMES | sidecar)
        plan = index_data(bids="raw", **keys)
        [job] = plan.jobs.values()
        return [
            (s["file"][FILE].split("sub-1_")[1][:-8], s["condition"], s["first"], s["weights"])
            for s in job.arguments["scans"]
        ]

    return index


@pytest.mark.parametrize(
    ("name", "first", "second", "cause"),
    [
        ("task-b", {}, {"FrameDuration": [600, 1200, 1800]}, "frames overlap"),
        ("task-b_rec-nacstat", {}, {}, "attenuation correction"),
        (
            "task-b",
            {"AttenuationCorrection": "CT"},
            {"AttenuationCorrection": "None"},
            "attenuation correction",
        ),
        ("task-b", {"ImageDecayCorrected": True}, {"ImageDecayCorrected": False}, "ImageDecayCorrected"),
        ("task-b", {"TracerName": "FDG"}, {"TracerName": "water"}, "TracerName"),
        ("task-b", {"ReconMethodName": "OSEM"}, {"ReconMethodName": "FBP"}, "ReconMethodName"),
        ("task-b", {}, {"InjectionStart": -600}, "InjectionStart"),
    ],
)
def test_unlike_scans_are_refused(name, first, second, cause, scans):
    with pytest.raises(InputError, match=cause):
        scans({"task-a": first, name: second})


def test_a_window_can_count_from_the_injection(scans):
    used = scans(
        {"task-a": {}, "task-b": {"InjectionStart": -600}}, window_s=[600, 1200], window_from="injection"
    )
    assert [scan[2:] for scan in used] == [(1, [1.0]), (0, [1.0])]


def test_a_single_trial_type_takes_its_own_frames(scans, tmp_path):
    put(tmp_path / "raw/task-a_events.tsv", "onset\tduration\ttrial_type\n600\t600\ttap\n")
    assert [scan[1:] for scan in scans({"task-a": {}})] == [("tap", 1, [1.0]), ("rest", 0, [0.5, 0, 0.5])]


def test_an_injection_in_two_runs_counts_once(scans):
    runs = {"task-a_run-1": {}, "task-a_run-2": {"FrameTimesStart": [2400, 3000, 3600]}}
    with pytest.raises(InputError, match="parts of one injection"):
        scans(runs)
    assert [scan[0] for scan in scans(runs, window_s=[2400, 4200])] == ["task-a_run-2"]
