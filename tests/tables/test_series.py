import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.tables.series import column_values, open_series, plain_series, read_series
from tests.data.files import BLOCKS, FORMS, as_text, put

NAMES = ["17/18", "19", "Broca's área"]
VALUES = np.random.default_rng(0).normal(0, 1, (20, 3)).round(4)


def table(values=VALUES, names=NAMES):
    return as_text([names, *values.tolist()])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("header", [[NAMES], []], ids=["header", "no header"])
def test_every_form_gives_the_same_series(form, header, tmp_path):
    file = FORMS[form](tmp_path / "s.tsv", [*header, *VALUES.tolist()])
    pd.testing.assert_frame_equal(
        read_series(file, None if header else NAMES), pd.DataFrame(VALUES, columns=NAMES)
    )


cells = st.sampled_from(["1.5", "-2", "1.234", "3e-2", "7", "0.25", " 4.0", "0,5", "nan", "", "1_0", '"2.5"'])


@settings(max_examples=400)
@given(
    header=st.sampled_from(
        [
            [],
            ["a", "b"],
            ["b", "a"],
            ["B", "a"],
            ["1", "2"],
            ["a", "b", "c"],
            ["a", "a"],
            ["# a", "b"],
            ["#a", "#b"],
        ]
    ),
    columns=st.sampled_from([[], ["a", "b"], ["a", "b", "c"], ["a"]]),
    rows=st.lists(st.tuples(cells, cells), min_size=1, max_size=3),
    separator=st.sampled_from(["\t", ",", " ", ", ", ";"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
@example(header=["b", "a"], columns=["a", "b"], rows=[("1.5", "7")], separator=",", newline="\r\n")
def test_the_fast_reader_declines_or_agrees(header, columns, rows, separator, newline, tmp_path_factory):
    text = newline.join(separator.join(row) for row in [header, *rows] if row) + newline
    file = put(tmp_path_factory.getbasetemp() / "fast.txt", text)
    if fast := plain_series(file, columns):
        slow = open_series(file, columns)
        assert list(slow.positions) == fast[0]
        np.testing.assert_array_equal(fast[1], column_values(slow, fast[0]))


def test_the_fast_reader_takes_plain_tables(tmp_path):
    for names in (list("abc"), []):
        file = put(tmp_path / "s.tsv", table(names=names).lstrip())
        np.testing.assert_array_equal(plain_series(file, list("abc"))[1], VALUES)


def test_columns_are_matched_by_name_not_position(tmp_path):
    file = put(tmp_path / "s.tsv", table(names=["V1", "V5", "SPC"]))
    np.testing.assert_array_equal(read_series(file, ["spc", "v1"]), VALUES[:, [2, 0]])


def test_label_numbers_and_row_numbers_are_not_samples(tmp_path):
    pd.DataFrame(VALUES).to_csv(tmp_path / "s.csv")
    pd.testing.assert_frame_equal(read_series(tmp_path / "s.csv"), pd.DataFrame(VALUES, columns=list("012")))


def test_one_column_with_decimal_commas(tmp_path):
    assert read_series(put(tmp_path / "s.csv", "MT\n0,5\n-1,25\n2\n"))["MT"].tolist() == [0.5, -1.25, 2]


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (table(names=[]), None, "no header that names its 3 columns"),
        (table(names=[]), ["a", "b"], "3 columns and no header, but `columns` names 2"),
        ("a\tb\ns\t%\n1.5\t2\n", None, "Line 2: this is a second row of names"),
        ("a\tnote\n1.5\tok\n2.5\tok\n", None, "'note' holds text"),
        ("1.5\t#DIV/0!\n2.5\t1\n", ["a", "b"], "Line 1: '#DIV/0!' in column 'b'"),
    ],
    ids=range(5),
)
def test_unclear_tables_are_refused(content, columns, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_series(put(tmp_path / "s.tsv", content), columns)


def test_a_pattern_gives_runs_with_their_events(index_data, tmp_path):
    for subject, task, run in [("007", "story", 10), ("007", "story", 2), ("a b", "listen", 1)]:
        rows = np.random.default_rng(run).normal(size=(20, len(NAMES))).tolist()
        put(tmp_path / f"my [data]/{subject}/{subject}_{task}-{run}.tsv", as_text([NAMES, *rows]))
    events = put(tmp_path / "story.tsv", BLOCKS)
    with pytest.raises(InputError, match="Did you mean 'subject'"):
        index_data(timeseries="my [data]/{subjects}.tsv", tr=2)
    plan = index_data(timeseries="my [data]/{subject}/{subject}_{task}-{run}.tsv", tr=2, events="{task}.tsv")
    assert [(run.subject, run.task, run.events, run.conditions) for run in plan.dataset.runs] == [
        ("007", "story", events, ("speech", "rest")),
        ("007", "story", events, ("speech", "rest")),
        ("a b", "listen", None, ("listen",)),
    ]
    assert [run.number for run in plan.dataset.runs] == ["2", "10", "1"]
    assert plan.dataset.columns == NAMES
    assert [(segment.data, segment.stop) for segment in plan.prepared.values()] == [
        (run.file, 20) for run in plan.dataset.runs
    ]


def test_events_beside_the_series_are_not_runs(index_data, tmp_path):
    for name, content in {"01.tsv": table(), "01_events.tsv": BLOCKS, "~$01.tsv": "lock"}.items():
        put(tmp_path / name, content)
    assert index_data(timeseries="{subject}.tsv", events="{subject}_events.tsv", tr=2).dataset.subjects == [
        "01"
    ]


def test_a_missing_or_constant_region_costs_no_run(index_data, tmp_path):
    for subject, column in {"1": VALUES[:, 1], "2": 5.0, "3": np.nan}.items():
        values = VALUES + int(subject)
        values[:, 1] = column
        put(tmp_path / f"s{subject}.tsv", table(values))
    fewer = put(tmp_path / "s4.tsv", table(VALUES[:, [2, 0]], [NAMES[2], NAMES[0]]))
    put(tmp_path / "s5.tsv", table(0 * VALUES))
    plan = index_data(timeseries="s{subject}.tsv", tr=2)
    assert [run.lacks for run in plan.dataset.runs] == [(), ("19",), ("19",), ("19",)]
    assert [row.subject for row in plan.dataset.excluded] == ["5"]
    assert [warning[:23] for warning in plan.warnings] == ["In 3 of 4 runs a region"]
    np.testing.assert_array_equal(read_series(fewer, NAMES), VALUES * [1, np.nan, 1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timeseries": "good.tsv", "tr": None}, "Add `tr`"),
        ({"timeseries": "gap.tsv"}, "gap.tsv: Line 3: column 'b' has no value"),
        ({"timeseries": "none-{subject}.tsv"}, "No file matches"),
        ({"timeseries": "good.tsv", "events": "absent.tsv"}, r"data\.events: .*No run has such a file"),
        ({"timeseries": "good.tsv", "events": "{run}.tsv"}, "not in the path of `timeseries`"),
        (
            {"timeseries": "good.tsv", "confounds": {"table": "gap.tsv", "columns": "a"}},
            "3 rows for 20 volumes",
        ),
    ],
)
def test_faults_are_found_before_any_job(keys, message, index_data, tmp_path):
    put(tmp_path / "good.tsv", table())
    put(tmp_path / "gap.tsv", "a\tb\n1\t2\n3\tn/a\n4\t5\n")
    with pytest.raises(InputError, match=message):
        index_data(**{"tr": 2, **keys})


def test_real_tables_agree_with_numpy_and_exclude_the_constant_subject(real_data, index_data):
    names = ["LATL", "RATL", "LPTL", "LIPL", "LPreM", "LIFG"]
    pattern = real_data / "alice_listening_roi/10mm/{subject}-timecourses.txt"
    dataset = index_data(timeseries=str(pattern), tr=2, columns=names).dataset
    assert (len(dataset.runs), [row.subject for row in dataset.excluded]) == (27, ["s33"])
    np.testing.assert_array_equal(read_series(dataset.runs[0].file, names), np.loadtxt(dataset.runs[0].file))
