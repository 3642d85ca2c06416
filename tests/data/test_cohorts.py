"""Each person counts once, with their own row and TR, and what a path does by accident is noticed."""

import nibabel as nib
import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.tables.series import read_series
from tests.data.files import as_text, prepared_tables, put

PEOPLE = "participant_id\tfile\tgroup\tage\ttr\nsub-1\tA_1\tp\t8\t2\nsub-2\tB_x_2\tq\tn/a\t0,8\n"


@pytest.fixture
def put_tables(tmp_path):
    def written(*names, header=("a", "b")):
        for seed, name in enumerate(names):
            values = np.random.default_rng(seed).integers(100, 200, (20, len(header)))
            put(tmp_path / name, as_text([header, *values.tolist()]))

    return written


@pytest.mark.parametrize("pattern", ["*_{subject}.tsv", "{subject}.tsv"])
def test_each_table_gets_its_row_and_tr(pattern, put_tables, index_data, tmp_path):
    put_tables("ts/A_1.tsv", "ts/B_x_2.tsv")
    put(tmp_path / "people.tsv", PEOPLE)
    plan = index_data(
        timeseries=f"ts/{pattern}", participants="people.tsv", tr={"column": "TR"}, groups="group"
    )
    dataset = plan.dataset
    assert [segment.tr_s for segment in plan.prepared.values()] == [2, 0.8]
    assert [row.get("age") for row in dataset.participants.values()] == ["8", None]
    assert (list(dataset.groups.values()), plan.warnings, plan.jobs) == (["p", "q"], [], {})


def test_sidecars_give_each_table_its_tr(put_tables, index_data, tmp_path):
    put_tables(*(f"sub-{subject}_task-a_timeseries.tsv" for subject in "123"))
    put(tmp_path / "task-a_timeseries.json", {"RepetitionTime": 2})
    put(tmp_path / "sub-2_task-a_timeseries.json", {"RepetitionTime": 0.8})
    pattern = "sub-{subject}_task-a_timeseries.tsv"
    assert [run.tr_s for run in index_data(timeseries=pattern).dataset.runs] == [2, 0.8, 2]
    [warning] = index_data(timeseries=pattern, tr=2).warnings
    assert "a sidecar says otherwise" in warning
    put(tmp_path / "sub-2_task-a_timeseries.json", {"RepetitionTime": 800})
    with pytest.raises(InputError, match=r"sub-2.*800 is not plausible"):
        index_data(timeseries=pattern)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1\tAutism\t8\n2\tautism\t9\n3\tq\t7", "'Autism' and 'autism' would count as two groups"),
        ("1\tp\t8\n2\tq\t9\n3\tq\t7\n30\tq\t7", "match no data: 30"),
        ("1\tp\t8\n2\tq\t9", "have no row in people.tsv: 3"),
        ("1\tp\t8\n1\tq\t8", "The rows of subject 1 differ in 'group'"),
        ("s1\tp\t8", "the table has 's1', and the data '1'"),
    ],
    ids=range(5),
)
def test_participants_are_audited(rows, message, put_tables, plan_study, tmp_path):
    put_tables("ts/1.tsv", "ts/2.tsv", "ts/3.tsv")
    put(tmp_path / "people.tsv", f"subject\tgroup\tage\n{rows}\n")
    data = {"timeseries": "ts/{subject}.tsv", "tr": 2, "participants": "people.tsv", "groups": "group"}
    try:
        said = plan_study({"name": "a", "data": data, "full_size": {"any": {"predictor": "age"}}}).warnings[0]
    except InputError as error:
        said = str(error)
    assert message in said


@pytest.mark.parametrize(
    ("names", "pattern", "message"),
    [
        (["sub-1_run-1", "sub-1_run-2"], "sub-{subject}", r"two labels of sub-1.*\{run\}"),
        (["s1_session1", "s1_session2"], "{subject}", r"two labels of sub-s1.*\{session\}"),
        (["sub-1_a", "sub-1_b"], "sub-{subject}_*", "would count as the same run"),
        (["sub-1_seg-A", "sub-1_seg-B"], "sub-{subject}_seg-{seg}", "choose with `select`"),
    ],
)
def test_a_path_may_not_split_a_person_or_merge_runs(names, pattern, message, put_tables, index_data):
    put_tables(*(f"{name}.tsv" for name in names))
    with pytest.raises(InputError, match=message):
        index_data(timeseries=f"{pattern}.tsv", tr=2)


@pytest.mark.parametrize(
    ("names", "pattern", "message"),
    [
        (["sub-1_dir-LR_ts", "sub-1_dir-RL_ts"], "sub-{subject}_dir-LR_ts", "sub-1_dir-RL_ts.tsv"),
        (["sub-1_run-1_ts", "sub-2_ts"], "sub-{subject}_run-{run}_ts", "sub-2_ts.tsv"),
        (["sub-1_task-a_ts", "sub-1_task-b_ts", "sub-1_task-a_qc"], "sub-{subject}_task-a_ts", None),
        (["sub-1_dir-LR_ts", "sub-1_dir-RL_ts"], "sub-{subject}_dir-{dir}_ts", None),
    ],
)
def test_files_taken_or_left_by_accident_are_named(names, pattern, message, put_tables, index_data):
    put_tables(*(f"{name}.tsv" for name in names))
    warnings = index_data(timeseries=f"{pattern}.tsv", tr=2).warnings
    assert [message in warning for warning in warnings] == ([True] if message else [])


def test_a_first_row_that_all_tables_share_is_their_header(put_tables, index_data):
    put_tables("1.tsv", "2.tsv", header=(110, 105, 170))
    dataset = index_data(timeseries="{subject}.tsv", tr=2).dataset
    assert (dataset.columns, dataset.runs[0].volumes) == (["110", "105", "170"], 20)
    assert len(read_series(dataset.runs[0].file, dataset.columns)) == 20
    with pytest.raises(InputError, match="so it is their header"):
        index_data(timeseries="{subject}.tsv", tr=2, columns=["a", "b", "c"])


def test_times_are_no_region_and_an_empty_volume_is_censored(index_data, tmp_path):
    values = np.random.default_rng(0).normal(size=(20, 2)).round(3)
    rows = [[0.72 * volume, *row] for volume, row in enumerate(values.tolist())]
    rows[5][1:] = ["n/a", "n/a"]
    put(tmp_path / "s.tsv", as_text([["seconds", "a", "b"], *rows]))
    [(series, confounds)] = prepared_tables(index_data(timeseries="s.tsv", tr=2), tmp_path)
    assert (list(series), np.flatnonzero(confounds["censored"]).tolist()) == (["a", "b"], [5])
    np.testing.assert_array_equal(series.drop(5), np.delete(values, 5, axis=0))


def test_regions_as_rows_are_noticed_and_then_turned(index_data, tmp_path):
    values = np.random.default_rng(0).normal(size=(4, 30)).cumsum(axis=1).round(3)
    put(tmp_path / "s.txt", as_text(values.tolist()))
    keys = {"timeseries": "s.txt", "tr": 2}
    with pytest.raises(InputError, match=r"s\.txt: .*`rows: regions`"):
        index_data(**keys, columns=[f"r{n}" for n in range(30)])
    [(series, _)] = prepared_tables(index_data(**keys, columns=list("abcd"), rows="regions"), tmp_path)
    np.testing.assert_array_equal(series, values.T)


def test_maps_are_one_volume_each_on_one_grid(index_data, tmp_path):
    for subject, (shape, mm) in enumerate(
        [((3, 3, 3), 2), ((3, 3, 3), 2), ((3, 3, 3), 3), ((3, 3, 3, 2), 2)]
    ):
        nib.Nifti1Image(np.ones(shape), np.diag([mm, mm, mm, 1])).to_filename(tmp_path / f"{subject}.nii")
    with pytest.raises(InputError, match=r"(?s)2\.nii: This map is not on the grid.*3\.nii: .*2 volumes"):
        index_data(maps="{subject}.nii")
    dataset = index_data(maps="{subject}.nii", exclude=[2, 3]).dataset
    assert dataset.maps == {subject: tmp_path / f"{subject}.nii" for subject in "01"}
