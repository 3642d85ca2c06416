"""Seeded properties: an ordinary file reads back the same, and a damaged one never gives a traceback."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.stages.data.index.people_tables import read_participants
from arcuate.study.load import load_plan
from arcuate.tables.events import open_events
from arcuate.tables.series import column_values, open_series, series_values
from tests.data.files import as_text, put

dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from("\t,; "),
        "decimal": st.sampled_from(".,"),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
    }
)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
NAMES = ["V1", "17/18", "área 4", "no", "L_IFG"]


def numbered(rows, start=0):
    return [[start + number, *row] for number, row in enumerate(rows)]


LAYOUTS = {
    "header": lambda names, rows: [names, *rows],
    "no header": lambda names, rows: rows,
    "pandas": lambda names, rows: [["index", *names], *numbered(rows)],
    "R": lambda names, rows: [names, *numbered(rows, 1)],
    "row numbers only": lambda names, rows: numbered(rows),
    "regions as rows": lambda names, rows: [list(row) for row in zip(*rows, strict=True)],
    "named regions as rows": lambda names, rows: [list(row) for row in zip(names, *rows, strict=True)],
}


@settings(max_examples=200)
@given(
    layout=st.sampled_from(list(LAYOUTS)),
    dialect=dialects,
    encoding=encodings,
    mark=st.sampled_from(["", "# ", "#", "% "]),
    remark=st.sampled_from(["", "# Made on a Monday by the laboratory's own script\n"]),
    width=st.integers(2, 5),
    seed=st.integers(0, 99),
)
def test_series_read_back_in_any_layout(
    layout, dialect, encoding, mark, remark, width, seed, tmp_path_factory
):
    values, names = np.random.default_rng(seed).normal(size=(8, width)).round(4), NAMES[:width]
    text = remark + (mark if layout == "header" else "")
    text += as_text(LAYOUTS[layout](names, values.tolist()), **dialect)
    file = put(tmp_path_factory.getbasetemp() / "series.txt", text.encode(encoding))
    if layout.endswith("as rows"):
        found = column_values(open_series(file, names, transposed=True), names)
    elif layout in ("header", "pandas", "R"):
        found = series_values(file, names[::-1])[1][:, ::-1]
        assert series_values(file)[0][-width:] == names
    else:
        found = series_values(file, names)[1]
    np.testing.assert_array_equal(found, values)


@given(
    rows=st.lists(
        st.tuples(st.floats(-9, 999), st.floats(0, 99), st.sampled_from([*NAMES, "1", "007"])),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    order=st.permutations(range(3)),
    dialect=dialects,
    encoding=encodings,
    mark=st.sampled_from(["", "# "]),
)
def test_events_read_back_in_any_dialect(rows, order, dialect, encoding, mark, tmp_path_factory):
    rows = [(1000.25, 0.5, "first"), *rows]
    table = [[row[column] for column in order] for row in [("Onset", "duration", "trial_type"), *rows]]
    text = mark + as_text(table, **dialect)
    events = open_events(put(tmp_path_factory.getbasetemp() / "events.txt", text.encode(encoding)))
    assert list(zip(events.onsets, events.durations, events.conditions, strict=True)) == rows


@given(
    dialect=dialects,
    label=st.sampled_from(["sub-007", "007", "7"]),
    gap=st.sampled_from(["n/a", "NA", "NaN"]),
)
def test_participants_read_back_in_any_dialect(dialect, label, gap, tmp_path_factory):
    rows = [["Participant ID", "age", "group"], [label, 31.5, "young adult"], ["8", gap, gap]]
    file = put(tmp_path_factory.getbasetemp() / "people.txt", as_text(rows, **dialect))
    assert read_participants(file, ["007", "008"]).rows == {
        "007": {"age": "31.5", "group": "young adult"},
        "008": {},
    }


NOISE = np.random.default_rng(0).normal(size=(4, 40, 3)).round(2)
FILES = {
    **{f"{number}.tsv": as_text([list("abc"), *values.tolist()]) for number, values in enumerate(NOISE)},
    "0.json": '{"RepetitionTime": 2, "StartTime": 1}',
    "events.tsv": "onset\tduration\ttrial_type\tmodulation\n0\t30\tx\t1\n40\t30\ty\t2\n",
    "motion.tsv": as_text([["csf", "framewise_displacement"], *NOISE[0, :, :2].tolist()]),
    "people.tsv": "subject\tgroup\tage\ttr\n0\tp\t9\t2\n1\tp\t7\t2\n2\tq\t8\t2\n3\tq\t4\t2\n",
    "matrix.csv": ",a,b,c\na,1,.5,.2\nb,.5,1,.3\nc,.2,.3,1\n",
    "study.yaml": """\
name: s
data:
  timeseries: "{subject}.tsv"
  participants: people.tsv
  groups: group
  tr: {column: tr}
  events: events.tsv
  confounds: {table: motion.tsv, columns: [csf]}
splits: {odd: {subjects: odd}}
activation: {m: {contrast: x - y, groups: p - q, covariates: [age], units: data}}
connections: [{seed: a, target: b, split: odd}]
path_models:
  p:
    model: |
      b ~ k*a
      c ~ b + 0.5*a
      a ~~ a
    groups: {all: {matrix: matrix.csv, n: 30}}
""",
}
SLIPS = [*"\t\n ,;:-+*~#{}[]\"'`0", "", "n/a", "nan", "1e999", "-1", "null", "true", "a", "\0", "9" * 400]
damages = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3), st.sampled_from(SLIPS)), min_size=1, max_size=3
)


def damaged(text, slips):
    """The text with a few words or signs replaced."""
    pieces = re.findall(r"[\w.]+|\W", text)
    for place, length, slip in slips:
        start = int(place * len(pieces))
        pieces[start : start + length] = [slip]
    return "".join(pieces)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    for name, text in FILES.items():
        put(folder / name, text)
    assert load_plan(folder / "study.yaml").dataset.groups == dict(zip("0123", "ppqq", strict=True))
    return folder


@settings(max_examples=100)
@given(
    name=st.sampled_from([*list(FILES)[3:], "0.tsv", *["study.yaml"] * 4]), slips=damages, cut=st.floats(0, 9)
)
def test_a_damaged_file_gives_a_plan_or_a_plain_error(folder, name, slips, cut):
    text = damaged(FILES[name], slips)
    put(folder / name, text[: int(cut * len(text))])
    try:
        with contextlib.suppress(InputError):
            assert load_plan(folder / "study.yaml").jobs
    finally:
        put(folder / name, FILES[name])
