import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.tables.matrices import read_matrix
from tests.data.files import FORMS, as_text, put

NAMES = ["17/18", "19v", "Broca's área", "7"]
VALUES = np.array([[1, 0.5, -0.25, 0.1], [0.5, 1, 0.3, 0], [-0.25, 0.3, 1, -0.6], [0.1, 0, -0.6, 1.0]])


def rows_of(values=VALUES, corner=("region",), keep=lambda i, j: True, blank=""):
    body = [
        [float(value) if keep(i, j) else blank for j, value in enumerate(row)] for i, row in enumerate(values)
    ]
    return [[*corner, *NAMES], *([name, *row] for name, row in zip(NAMES, body, strict=True))]


def assert_clean(file):
    np.testing.assert_array_equal(read_matrix(file).loc[NAMES, NAMES], VALUES)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rows", [rows_of(), rows_of(keep=lambda i, j: i >= j)], ids=["whole", "lower"])
def test_every_form_gives_the_same_matrix(form, rows, tmp_path):
    assert_clean(FORMS[form](tmp_path / "m.tsv", rows))


@pytest.mark.parametrize(
    "rows",
    [
        rows_of(corner=("",)),
        rows_of(corner=()),
        rows_of(keep=lambda i, j: i <= j),
        rows_of(keep=lambda i, j: i > j),
        rows_of(keep=lambda i, j: i > j, blank="—"),
        rows_of(np.tril(VALUES)),
        [*rows_of(), ["Note. n = 17."]],
        [["", *row] for row in rows_of()],
    ],
    ids=[
        "empty corner",
        "no corner",
        "upper",
        "no diagonal",
        "dashes",
        "zeros above",
        "footnote",
        "indented",
    ],
)
def test_layouts(rows, tmp_path):
    assert_clean(put(tmp_path / "m.tsv", as_text(rows)))


@given(st.permutations(range(1, 5)), st.permutations(range(1, 5)))
def test_rows_and_columns_may_each_have_any_order(tmp_path_factory, down, across):
    rows = rows_of()
    shuffled = [[rows[i][j] for j in (0, *across)] for i in (0, *down)]
    assert_clean(put(tmp_path_factory.getbasetemp() / "shuffled.tsv", as_text(shuffled)))


def test_a_missing_pair_is_kept_only_on_request(tmp_path):
    file = put(tmp_path / "m.tsv", as_text(rows_of(keep=lambda i, j: {i, j} != {0, 1}, blank="n/a")))
    assert read_matrix(file, gaps=True).isna().to_numpy().sum() == 2
    with pytest.raises(InputError, match="no value for '17/18' with '19v'"):
        read_matrix(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b\na,1,.5\nb,.4,1\n", "not symmetric: 'a' with 'b' is 0.5 above the diagonal and 0.4 below"),
        (",a,a\na,1,.5\na,.5,1\n", "'a' has two columns"),
        (",a,b\na,1,.5\na,1,.5\nb,.5,1\n", "Line 3: the region 'a' has two rows"),
        (",broca,b\nbroka,1,.5\nb,.5,1\n", "Did you mean 'broca'"),
        (",a,b\na,1,0,5\nb,0,5,1\n", "3 values for 2 regions"),
        (",a,b\na,,\nb,25,\n", "diagonal has no value"),
        ("1.0,0.5\n0.5,1.0\n", "no region names"),
        ("a,1\n" * 3000, "at most 2,000 regions"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_and_never_repaired(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_matrix(put(tmp_path / "m.csv", content))


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("a,b,c\n1,.5,.2\n.5,1,.4\n.2,.4,1\n", [1, 1, 1]),
        (",1,2\n1. a,—\n2. b,.5**,—\n3. c,.2,.4*\n", [1, 1, 1]),
        (",a,b,c\na,1\nb,.5,1\nc,.2,.4,1\nM,7,8,9\nSD,2,3,4\n", [2, 3, 4]),
    ],
)
def test_matrices_as_papers_print_them(text, scale, tmp_path):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    correlations = np.array([[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]])
    assert read_matrix(tmp_path / "m.csv").to_numpy() == pytest.approx(correlations * np.outer(scale, scale))


def test_standard_deviations_on_the_diagonal_are_not_taken_for_variances(tmp_path):
    (tmp_path / "m.csv").write_text(",a,b,c\na,2.1\nb,.5,3.4\nc,.2,.4,2.8\n")
    with pytest.raises(InputError, match=r"m\.csv.*standard deviations on the diagonal"):
        read_matrix(tmp_path / "m.csv")
