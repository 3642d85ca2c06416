import unicodedata
from itertools import product

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.core.yaml_source import read_source
from arcuate.study.draft import draft_study
from arcuate.study.draft_text import comment, flow
from arcuate.tables.fmriprep import MOTION
from tests.data.files import BLOCKS, as_text, put, put_run

NOISE = np.random.default_rng(0).normal(size=(120, 3))
SERIES = as_text([["17/18", "no", "Broca's área"], *NOISE.tolist()])


@pytest.fixture
def drafted(tmp_path, plan_study):
    """The plan of the draft for `tmp_path / "my data"`."""
    return lambda **facts: plan_study(draft_study(tmp_path / "my data", tmp_path, **facts))


@pytest.mark.parametrize(
    ("names", "splits"),
    [
        (["task-story", "task-rest"], ["rest", "story"]),
        (["task-story_run-1", "task-story_run-2"], ["odd", "even"]),
        (["ses-1_task-story", "ses-2_task-story"], ["ses-1", "ses-2"]),
        (["task-story"], ["first", "second"]),
    ],
)
def test_bids_gets_its_splits_and_a_contrast(names, splits, drafted, tmp_path):
    put(tmp_path / "my data/task-story_events.tsv", BLOCKS.replace("speech", "2-back: hard"))
    for name in names:
        put_run(tmp_path / "my data", f"sub-01_{name}", volumes=120)
    plan = drafted()
    assert list(plan.splits) == splits
    assert (list(plan.maps), plan.study.activation["story"].contrast) == (["story"], "2-back: hard - rest")
    assert plan.study.preprocess.space == "native"


def test_the_commented_example_is_valid_too(tmp_path, plan_study):
    put(tmp_path / "bids/task-story_events.tsv", BLOCKS)
    for run in (1, 2):
        put_run(tmp_path / "bids", f"sub-01_task-story_run-{run}", volumes=60, shape=(30, 30, 30))
    draft, example = draft_study(tmp_path / "bids", tmp_path).split("For example:")
    plan = plan_study(draft + example.replace("\n# ", "\n"))
    assert (list(plan.regions), plan.study.connections[0].split) == (["broca", "wernicke"], "even")


@pytest.mark.parametrize(
    ("series", "events"),
    [
        (
            "sub-{subject}/sub-{subject}_task-{task}_run-{run}.tsv",
            "sub-{subject}/{task}_run-{run}_events.tsv",
        ),
        ("subject{subject}/{task}_run{run}.csv", "design/{task}.csv"),
        ("roi_{subject}_{task}.{run}.txt", "onsets_{subject}_{task}.{run}.txt"),
    ],
)
def test_patterns_are_found_from_the_file_names(series, events, drafted, tmp_path):
    rng = np.random.default_rng(0)
    for subject in ("01", "02", "03"):
        for task in ("story", "song"):
            for run in "12":
                table = as_text([["a", "b"], *rng.normal(size=(120, 2)).tolist()])
                for pattern, content in ((series, table), (events, BLOCKS)):
                    put(tmp_path / "my data" / pattern.format(subject=subject, task=task, run=run), content)
    put(tmp_path / "my data/README.txt", "Region means, one file for each run.\n")
    data = drafted(tr=2).study.data
    assert (data.timeseries, data.events) == (tmp_path / "my data" / series, tmp_path / "my data" / events)


@pytest.mark.parametrize("lacking", [1, 2])
def test_a_draft_is_valid_where_only_some_confounds_have_motion(lacking, drafted, tmp_path):
    for subject in (1, 2):
        series = np.random.default_rng(subject).normal(size=(120, 6))
        put(tmp_path / f"my data/sub-{subject}_series.tsv", as_text([list("abcdef"), *series.tolist()]))
        names = list("uvwxyz") if subject == lacking else MOTION
        put(tmp_path / f"my data/sub-{subject}_confounds.tsv", as_text([names, *(series**2 / 99).tolist()]))
    assert drafted(tr=2).study.data.confounds is None
    assert f"sub-{lacking}_confounds.tsv lacks" in draft_study(tmp_path / "my data", tmp_path, tr=2)


def test_missing_facts_are_asked_for(tmp_path):
    put(tmp_path / "series/a.tsv", SERIES)
    put_run(tmp_path / "bids", "sub-1_task-a", sidecar=None, tr=0)
    put(tmp_path / "matrix/a.csv", ",a,b\na,1,.5\nb,.5,1\n")
    put(tmp_path / "pet/scans.csv", "file,subject,condition\na.hdr,1,rest\nb.hdr,1,task\n")
    for name in "ab":
        nib.AnalyzeImage(np.ones((4, 4, 4), np.int16), None).to_filename(tmp_path / f"pet/{name}.hdr")
    for folder, flag in {"series": "--tr", "bids": "--tr", "matrix": "--n", "pet": "--orientation"}.items():
        with pytest.raises(InputError, match=f"`{flag}"):
            draft_study(tmp_path / folder, tmp_path)
    assert "orientation: radiological" in draft_study(tmp_path / "pet", tmp_path, orientation="radiological")


def test_a_folder_with_nothing_usable_says_why(tmp_path):
    put(tmp_path / "long.csv", "subject,signal\nann,1.5\nbob,2.5\n")
    with pytest.raises(InputError, match=r"(?s)no BIDS images.*long\.csv: The column 'subject' holds text"):
        draft_study(tmp_path, tmp_path)


@given(st.text(min_size=1).map(lambda text: unicodedata.normalize("NFC", text)))
def test_any_name_stays_text_in_a_draft(tmp_path_factory, name):
    lines = [*comment(name), f"a: {flow({name: [name]})}", f"b: {flow(name)}"]
    values = read_source(put(tmp_path_factory.getbasetemp() / "names.yaml", "\n".join(lines))).values
    assert (list(values), str(values["a"][name][0]), str(values["b"])) == (["a", "b"], name, name)


@pytest.mark.workflow
def test_a_draft_for_matrices_runs(tmp_path, run_study):
    for name, rows in {"young": NOISE[:60], "old": NOISE[60:]}.items():
        table = pd.DataFrame(rows, columns=["17/18", "19v", "PFC"]).corr()
        put(tmp_path / f"matrices/{name}.csv", table.to_csv(sep=";", decimal=","))
    results = run_study(draft_study(tmp_path / "matrices", tmp_path, n=[60]), tmp_path)
    paths = pd.read_csv(results / "path_models/example/paths.tsv", sep="\t").set_index(["group", "source"])
    assert paths.loc[("old", "17/18"), "estimate"] == pytest.approx(np.corrcoef(NOISE[60:].T)[0, 1], abs=1e-4)


def test_a_cohort_is_drafted_with_its_people_and_each_sites_tr(drafted, tmp_path):
    rng = np.random.default_rng(0)
    rows = [["participant_id", "site", "diagnosis", "age", "iq", "tr"]]
    for number in range(12):
        site, tr = [("NYU", 2), ("NYU", 2), ("UCLA_1", 3)][number % 3]
        rows.append([f"{number:03}", site, ["control", "autism"][number % 2], 8 + number % 5, "n/a", tr])
        put(
            tmp_path / f"my data/rois/{site}_{number:03}_ho.1D",
            as_text([["#1", "#2"], *rng.normal(size=(50, 2)).tolist()]),
        )
    put(tmp_path / "my data/participants.tsv", as_text(rows))
    plan = drafted()
    assert {run.subject: run.tr_s for run in plan.dataset.runs} == {row[0]: row[-1] for row in rows[1:]}
    compared = plan.study.connections[1]
    assert (compared.groups, compared.covariates, plan.warnings) == ("autism - control", ["site", "age"], [])


@pytest.mark.parametrize("layout", ["levels", "smooth", "lengths", "names"])
def test_tables_with_a_row_for_each_region_are_recognised(layout, drafted, tmp_path):
    for subject in range(3):
        noise = np.random.default_rng(subject).normal(size=(6, 60 + subject * (layout == "lengths")))
        rows = {"levels": noise + 40 * noise[:, :1], "smooth": noise.cumsum(axis=1)}.get(
            layout, noise
        ).tolist()
        named = [[name, *row] for name, row in zip("abcdef", rows, strict=True)]
        put(tmp_path / f"my data/sub-{subject}.txt", as_text(named if layout == "names" else rows))
    dataset = drafted(tr=2).dataset
    assert (len(dataset.columns), dataset.runs[0].volumes) == (6, 60)


def test_directions_are_runs_and_one_atlas_is_taken(drafted, tmp_path):
    for number, (subject, direction, atlas) in enumerate(product("12", ("LR", "RL"), "AB")):
        name = f"my data/sub-{subject}_task-rest_dir-{direction}_seg-{atlas}_timeseries"
        put(tmp_path / f"{name}.tsv", as_text([list("abc"), *(NOISE + number).tolist()]))
        put(tmp_path / f"{name}.json", {"RepetitionTime": 0.72})
    runs = drafted().dataset.runs
    assert [(run.key[:5], run.key[-2:], run.tr_s) for run in runs] == list(
        product(("sub-1", "sub-2"), ("LR", "RL"), [0.72])
    )


@pytest.mark.parametrize(("name", "subjects", "runs"), [("abide_ho", 353, 353), ("pain_task_roi", 33, 98)])
def test_real_cohorts_are_drafted_whole(name, subjects, runs, real_data, plan_study, tmp_path):
    draft = draft_study(real_data / name, tmp_path, tr=2)
    dataset = plan_study(draft).dataset
    assert (len(dataset.participants), len(dataset.runs), dataset.excluded) == (subjects, runs, [])
    assert "covariates: [" in draft


def test_echoes_are_combined_if_they_have_times(drafted, tmp_path):
    for echo in (1, 2, 3):
        put_run(
            tmp_path / "my data", f"sub-1_task-a_echo-{echo}", {"RepetitionTime": 2, "EchoTime": echo / 70}
        )
    assert len(drafted().dataset.runs[0].echoes) == 3
    put_run(tmp_path / "my data", "sub-1_task-a_echo-3")
    assert drafted().dataset.runs[0].echoes == ()


def test_a_doubt_is_written_into_the_draft_and_refused_until_it_is_settled(tmp_path, plan_study):
    put_run(tmp_path / "bids", "sub-1_task-a", tr=2.5)
    draft = draft_study(tmp_path / "bids", tmp_path)
    assert "SETTLE THIS FIRST" in draft
    with pytest.raises(InputError, match="sidecar_tr"):
        plan_study(draft)
    assert plan_study(draft.replace("data:\n", "data:\n  facts: [sidecar_tr]\n")).jobs
