import gzip
import json
import shutil

import pytest

from arcuate.core.errors import InputError
from tests.data.files import BLOCKS, image_bytes, put, put_run


@pytest.fixture
def root(tmp_path):
    return tmp_path / "it's my {data}"


@pytest.fixture
def index(index_data, root):
    return lambda **keys: index_data(bids=root.name, **keys)


def keys(plan):
    return [run.key for run in plan.dataset.runs]


@pytest.mark.parametrize(("header", "unit"), [(2000, "sec"), (0, "sec"), (1, "sec")])
def test_the_sidecars_tr_wins_over_a_header_that_records_none(header, unit, root, index):
    put_run(root, "sub-1_task-a", tr=header, unit=unit)
    plan = index()
    assert plan.dataset.runs[0].tr_s == 2 and "header records no plausible" in plan.warnings[0]


def test_a_sidecar_and_a_header_that_disagree_on_the_tr_are_refused_until_one_is_named(root, index):
    put_run(root, "sub-1_task-a", tr=2.5)
    with pytest.raises(InputError, match=r"bold\.nii: .*2 s.*2\.5 s.*`facts: \[sidecar_tr\]`"):
        index()
    assert index(facts="sidecar_tr").dataset.runs[0].tr_s == 2
    assert index(tr=2.5).dataset.runs[0].tr_s == 2.5


@pytest.mark.parametrize(
    "run",
    [
        {"sidecar": None, "tr": 0},
        {"sidecar": None, "tr": 1},
        {"sidecar": None, "tr": 2000},
        {"sidecar": None, "tr": 2, "unit": "unknown"},
        {"sidecar": {"RepetitionTime": 2000}},
    ],
)
def test_no_usable_tr_is_an_error_that_the_study_can_mend(run, root, index):
    put_run(root, "sub-1_task-a", **run)
    with pytest.raises(InputError, match=r"bold\.nii: .*`tr` under `data`"):
        index()
    assert index(tr=2.5).dataset.runs[0].tr_s == 2.5


def test_a_header_in_declared_milliseconds_is_converted(root, index):
    put_run(root, "sub-1_task-a", sidecar=None, tr=800, unit="msec")
    assert index().dataset.runs[0].tr_s == 0.8


def test_sidecars_and_events_are_inherited_and_the_nearest_wins(root, index):
    put(
        root / "task-a_bold.json",
        {"RepetitionTime": 2, "SliceTiming": [0, 1], "SliceEncodingDirection": "k-"},
    )
    put(root / "task-b_bold.json", {"RepetitionTime": 9})
    put(root / "sub-2/sub-2_task-a_bold.json", {"RepetitionTime": 3})
    shared = put(root / "task-a_events.tsv", BLOCKS)
    own = put(root / "sub-2/func/sub-2_task-a_run-01_events.tsv", BLOCKS.replace("speech", "on"))
    for name in ("sub-1_task-a", "sub-2_task-a_run-1", "sub-2_task-a_run-2"):
        put_run(root, name, sidecar=None, tr=0)
    assert [(run.tr_s, run.slice_times_s, run.events, run.conditions) for run in index().dataset.runs] == [
        (2, (1, 0), shared, ("speech", "rest")),
        (3, (1, 0), own, ("on", "rest")),
        (3, (1, 0), shared, ("speech", "rest")),
    ]


def test_only_existing_files_are_planned_and_labels_stay_text(root, index):
    runs = ["", "_run-01", "_run-1", "_run-2", "_run-10"]
    names = [*(f"sub-007_ses-1_task-a{run}" for run in runs), "sub-007_ses-2_task-a", "sub-8_ses-2_task-a"]
    for name in names:
        put_run(root, name)
    put(root / "sub-8/ses-2/func/._sub-8_ses-2_task-a_bold.nii", "left by macOS")
    events = put(root / "sub-007/ses-1/func/sub-007_ses-1_task-a_run-1_events.tsv", BLOCKS)
    with pytest.raises(InputError, match=r"task-a_bold\.nii: .*no events, though others"):
        index()
    plan = index(facts=["runs_without_events"])
    assert keys(plan) == names
    assert plan.dataset.subjects == ["007", "8"]
    assert [run.events for run in plan.dataset.runs[:4]] == [None, None, events, None]
    assert plan.dataset.runs[0].conditions == ("a",)


def test_echoes_phases_and_reconstructions_never_count_as_runs(root, index):
    for echo, seconds in enumerate([0.012, 0.028, 0.044], start=1):
        for part in ("mag", "phase"):
            put_run(root, f"sub-1_task-a_echo-{echo}_part-{part}", {"RepetitionTime": 2, "EchoTime": seconds})
    for name in ("sub-1_task-b", "sub-1_task-b_rec-moco", "sub-1_task-c_dir-AP", "sub-1_task-c_dir-PA"):
        put_run(root, name)
    plan = index()
    assert [run.file.name.removesuffix("_bold.nii") for run in plan.dataset.runs] == [
        "sub-1_task-a_echo-2_part-mag",
        "sub-1_task-b",
        "sub-1_task-c_dir-AP",
        "sub-1_task-c_dir-PA",
    ]
    assert [echo.time_s for echo in plan.dataset.runs[0].echoes] == [0.012, 0.028, 0.044]
    assert "echo-3" in index(select={"echo": 3}).dataset.runs[0].file.name


def test_volume_timing_is_used_if_even_and_refused_if_not(root, index):
    put_run(root, "sub-1_task-even", {"VolumeTiming": [1, 3, 5, 7]}, volumes=4)
    put_run(root, "sub-1_task-clustered", {"VolumeTiming": [0, 1, 6, 7]}, volumes=4)
    with pytest.raises(InputError, match=r"clustered_bold\.nii: VolumeTiming spaces the volumes unevenly"):
        index()
    [run] = index(tasks="even").dataset.runs
    assert (run.tr_s, run.start_time_s) == (2, 0)


def test_all_problems_come_at_once_and_alike_ones_together(root, index):
    for subject in range(1, 7):
        put(put_run(root, f"sub-{subject}_task-a"), b"")
    put(put_run(root, "sub-7_task-a").with_suffix(".json"), "{,}")
    put(put_run(root, "sub-8_task-a").with_name("sub-8_task-a_events.tsv"), "onset\tduration\n9000\t1\n")
    with pytest.raises(InputError) as caught:
        index(exclude=["99"])
    lines = str(caught.value).splitlines()
    assert len(lines) == 4
    for line, words in zip(
        lines, ["no subject '99'", "and 2 more", "not valid JSON", "milliseconds"], strict=True
    ):
        assert words in line


def test_choosing_and_excluding(root, index):
    for subject in ("01", "02", "03", "04"):
        for name in ("ses-x_task-a_run-01", "ses-x_task-a_run-02", "ses-x_task-b", "ses-y_task-a"):
            put_run(root, f"sub-{subject}_{name}")
    put(root / "sub-02/ses-x/func/sub-02_ses-x_task-a_run-01_bold.nii", b"")
    plan = index(
        subjects=[1, "sub-02", "03"], sessions="x", tasks="a", exclude={"02": "asleep", "sub-03_run-2": None}
    )
    assert keys(plan) == [
        f"sub-{s}_ses-x_task-a_run-{r}" for s, r in [("01", "01"), ("01", "02"), ("03", "01")]
    ]
    assert [(row.subject, row.run, row.reason) for row in plan.dataset.excluded] == [
        ("02", "", "asleep"),
        ("03", "sub-03_ses-x_task-a_run-02", "Excluded in the study file"),
    ]
    with pytest.raises(InputError, match="no run 'sub-01_ses-y_task-b'"):
        index(exclude=["02", "sub-01_ses-y_task-b"])


@pytest.mark.parametrize(
    "groups", ["Group", {"table": "groups.csv", "column": "arm"}, {"old": ["01", "sub-02"], "no": 3}]
)
def test_groups(groups, root, index, tmp_path):
    for subject in ("01", "02", "03", "04"):
        put_run(root, f"sub-{subject}_task-a")
    put(
        root / "participants.tsv",
        "participant_id\tgroup\nsub-01\told\nsub-02\told\nsub-03\tno\nsub-04\tn/a\n",
    )
    put(tmp_path / "groups.csv", "Subject;Arm\n1;old\n2;old\n3;no\n9;no\n")
    plan = index(groups=groups)
    assert plan.dataset.groups == {"01": "old", "02": "old", "03": "no"}
    assert plan.warnings == ["These subjects are in no group: 04."]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"groups": {"a": 1, "b": 1}}, "in both 'a' and 'b'"),
        ({"groups": {"a": 1, "b": 2}}, r"data\.groups\.b: The data have no subject '2'"),
        ({"tasks": "stroy"}, r"yaml:4: data\.tasks: .*Did you mean 'story'"),
        ({"select": {"acq": "x"}}, "No file has 'acq-'"),
        ({"exclude": 1}, "No run is left"),
        ({"tr": 2000}, "seconds, not milliseconds"),
        ({"columns": ["a"]}, "`columns` is for tables"),
        ({"timeseries": "a.tsv"}, "bids and timeseries are both given"),
        ({"modality": "pet"}, "There is no sub-"),
    ],
)
def test_mistakes_in_the_study_file(given, message, root, index):
    put_run(root, "sub-1_task-story")
    with pytest.raises(InputError, match=message):
        index(**given)


def test_a_misnamed_image_and_a_broken_t1w_are_passed_over_aloud(root, index):
    shutil.copy(file := put_run(root, "sub-1_task-a"), file.with_name("sub-2_task-a_bold.nii"))
    put(root / "sub-1/anat/sub-1_run-1_T1w.nii", b"")
    good = put(root / "sub-1/anat/sub-1_run-2_T1w.nii", image_bytes(volumes=1))
    plan = index()
    assert (keys(plan), plan.dataset.anatomy) == (["sub-1_task-a"], {"1": good})
    assert ["sub-2_task-a_bold" in plan.warnings[0], "run-1_T1w" in plan.warnings[1]] == [True, True]


# Subjects, runs, TRs and runs with events, counted from the file names and sidecars.
LAYOUTS = {
    "7t_trt": (22, 132, {3, 4}, 0),
    "ds000001-fmriprep": (4, 12, {2}, 0),
    "ds003": (13, 13, {2}, 13),
    "ds105": (6, 71, {2.5}, 71),
    "ds113b": (20, 156, {2}, 156),
    "ds114": (10, 100, {2.5, 5}, 100),
    "ds210": (15, 75, {2, 3}, 0),
    "synthetic": (5, 30, {2.5}, 20),
}
# Subjects and scans. One dynamic image of pet005 has two conditions.
PET_LAYOUTS = {"pet002": (2, 4), "pet005": (1, 3)}


@pytest.mark.parametrize("name", [*LAYOUTS, *PET_LAYOUTS, "volume_timing"])
def test_example_layouts_are_refused_for_their_empty_images(name, real_data, index_data):
    with pytest.raises(InputError, match=r"\.nii(\.gz)?: This (file is empty|image is cut short)"):
        index_data(bids=str(real_data / "bids_examples" / name))


@pytest.fixture
def example(real_data, root):
    """An example layout whose emptied files are given small contents."""

    def fill(name, volumes=300):
        shutil.copytree(real_data / "bids_examples" / name, root, copy_function=shutil.copyfile)
        for file in root.rglob("*.nii*"):
            put(file, gzip.compress(image_bytes(volumes if file.parent.name != "anat" else 1, tr=0), 1))
        for file in root.rglob("*_timeseries.tsv"):
            put(file, "trans_x\n" + "0\n" * volumes)

    return fill


@pytest.mark.parametrize("name", LAYOUTS)
def test_example_layouts_give_the_right_runs_and_timing(name, example, index):
    example(name)
    dataset = index(facts=["events_in_seconds"]).dataset  # the stand-ins are longer than the real runs
    timed = sum(run.events is not None for run in dataset.runs)
    assert (len(dataset.subjects), len(dataset.runs), {run.tr_s for run in dataset.runs}, timed) == LAYOUTS[
        name
    ]


def test_example_derivatives(example, index, root):
    example("synthetic")
    runs = index(derivatives=f"{root.name}/derivatives", facts=["events_in_seconds"]).dataset.runs
    assert len(runs) == 30
    assert all("MNI152" in run.file.name and "MNI152" in run.mask.name and run.confounds for run in runs)


def test_example_volume_timing(example, index):
    example("volume_timing", volumes=9)
    with pytest.raises(InputError, match=r"clusteredST.*unevenly.*clusteredTA.*deprecated"):
        index()
    runs = index(exclude=["acq-clusteredST", "acq-clusteredTA", "acq-deprecated"]).dataset.runs
    assert [run.tr_s for run in runs] == [2, 2, 1]


@pytest.mark.parametrize("name", PET_LAYOUTS)
def test_example_pet_layouts(name, example, index, root):
    example(name, volumes=1)
    for sidecar in root.rglob("*_pet.json"):
        frames = len(json.loads(sidecar.read_bytes())["FrameDuration"])
        put(sidecar.with_suffix(".nii.gz"), gzip.compress(image_bytes(frames)))
    dataset = index(facts="alike_scans").dataset
    assert (dataset.kind, len(dataset.subjects), sum(run.volumes for run in dataset.runs)) == (
        "pet",
        *PET_LAYOUTS[name],
    )


@pytest.mark.parametrize(
    ("sidecar", "keys", "start_time_s"),
    [
        ({}, {}, 0),
        ({"SliceTiming": [0, 1.5]}, {}, 0.75),
        ({"SliceTiming": [0, 1.5], "StartTime": 0.5}, {}, 0.5),
        ({"SliceTiming": [0, 1.5]}, {"start_time_s": 0}, 0),
    ],
)
def test_a_volume_is_sampled_at_the_middle_of_its_slices(sidecar, keys, start_time_s, root, index):
    put_run(root, "sub-1_task-a", {"RepetitionTime": 2} | sidecar)
    plan = index(**keys)
    assert (plan.dataset.runs[0].sampled_s(3), plan.warnings) == (6 + start_time_s, [])
