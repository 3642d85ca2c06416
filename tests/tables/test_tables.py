import contextlib
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl import Workbook

from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_TEXT_BYTES
from arcuate.core.text import decode
from arcuate.tables import cells
from arcuate.tables.events import read_events
from arcuate.tables.matrices import read_matrix
from arcuate.tables.series import read_series
from arcuate.tables.tables import read_table
from tests.data.files import FORMS, as_text, put

ROWS = [
    ["subject", "region", "signal"],
    ["007", "Broca's área", -0.25],
    ["NA", "17/18", 1234.5],
    ["9", "no", 2.0],
]


def read(file, **options):
    return read_table(file, text=["subject", "region"], numbers=["signal"], **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form, tmp_path):
    table = read(FORMS[form](tmp_path / "table.tsv", ROWS))
    assert [list(table), *table.to_numpy().tolist()] == ROWS


def test_columns_are_found_in_any_spelling_and_order(tmp_path):
    table = read(put(tmp_path / "t.csv", "SIGNAL, Note ,Region,Subject \n1.5,07,V1,01\n"))
    assert table.to_dict("records") == [{"signal": 1.5, "Note": "07", "region": "V1", "subject": "01"}]


def test_optional_columns_and_gaps(tmp_path):
    file = put(tmp_path / "t.tsv", "region\tsignal\nV1\tn/a\nV5\t2\n")
    np.testing.assert_equal(read(file, optional=["subject"], gaps=["signal"])["signal"].tolist(), [np.nan, 2])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "7"], [1.234, 7]),
        (["1.234,5", "1 234,5"], [1234.5, 1234.5]),
    ],
)
def test_other_cells_settle_what_a_mark_means(column, values, tmp_path):
    file = put(tmp_path / "t.tsv", as_text([["name", "signal"], *(["a", cell] for cell in column)]))
    assert read_table(file, numbers=["signal"])["signal"].tolist() == values


def test_a_list_in_one_column_does_not_change_the_numbers_of_another(tmp_path):
    file = put(tmp_path / "t.tsv", "keys\tonset\n1,2\t12.028\n3,4\t13.5\n")
    assert read_table(file, numbers=["onset"])["onset"].tolist() == [12.028, 13.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject;region;signal\n1;a;1,234\n", "Line 2: .*decimal mark or group thousands"),
        ("subject;region;signal\n1;17,18;1.234\n", "decimal mark or group thousands"),
        ("subject,region,signal\n1,a,0,5\n", "Line 2: this row has 4 cells"),
        ("subject,region,signal\n1,a,2\n\n1,a,inf\n", "Line 4: 'inf' in column 'signal' is not a number"),
        ("subject,region,signal\n1,a,1_0\n", "not a number"),
        ("subject,region,signal\n1,,2\n", "Line 2: column 'region' has no value"),
        ("subject,area,signal\n1,a,2\n", "no column 'region' among: subject, area, signal"),
        ("subject,region,signal,signal\n1,a,2,3\n", "two columns named 'signal'"),
        ('subject,region,signal\n1,"a,2\n2,b,3\n', "quotation that starts on line 2"),
        ("subject,region,signal\n", "no rows"),
        (b"subject,region,signal\n1,a,2\n" + bytes(64), "known encoding"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        ("version https://git-lfs.github.com/spec/v1\n", "not been fetched"),
        ("", "empty"),
    ],
)
def test_what_cannot_be_read_names_the_file_and_the_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=f"bad.csv: .*{message}"):
        read(put(tmp_path / "bad.csv", content))


def test_a_workbook_with_two_tables_is_ambiguous(tmp_path):
    book = Workbook()
    for sheet in (book.active, book.create_sheet("patients")):
        sheet.append(ROWS[0])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"several sheets .*patients"):
        read(tmp_path / "t.xlsx")


def test_size_limits_are_checked_before_parsing(tmp_path, monkeypatch):
    os.truncate(file := put(tmp_path / "huge.tsv", "a"), MOST_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="larger than 200 MB"):
        read(file)
    monkeypatch.setattr(cells, "MOST_CELLS", 10)
    for form in ("plain", "spaces", "xlsx"):
        with pytest.raises(InputError, match="more than 10 cells"):
            read(FORMS[form](tmp_path / "t.tsv", ROWS))


labels = st.text("abZ09 ,;'\"/é|-", min_size=1, max_size=8).filter(lambda text: text == text.strip())


@given(
    rows=st.lists(st.tuples(labels, labels, st.floats(allow_nan=False, allow_infinity=False)), max_size=6),
    separator=st.sampled_from("\t,;"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
@example(rows=[("a;b", "c;d", 1.0)] * 3, separator=",", decimal=".", encoding="utf-8")
def test_a_saved_table_reads_back(rows, separator, decimal, encoding, tmp_path_factory):
    rows = [("01", "V1", 0.5), *rows]
    text = as_text([ROWS[0], *rows], separator, decimal)
    table = read(put(tmp_path_factory.getbasetemp() / "saved.txt", text.encode(encoding)))
    assert list(table.itertuples(index=False)) == rows


pieces = st.sampled_from(
    [*'\t\t\n\n\n,; "#', "onset", "duration", "a", "b", "1", "0,5", "-2.5", "n/a", "1e999"]
)


@given(st.one_of(st.binary(max_size=40), st.lists(pieces, max_size=40).map("".join)))
def test_any_content_gives_a_table_or_a_plain_error(tmp_path_factory, content):
    file = put(tmp_path_factory.getbasetemp() / "anything.txt", content)
    for reader in (read_table, read_matrix, read_series, read_events):
        with contextlib.suppress(InputError):
            assert isinstance(reader(file), pd.DataFrame)


@given(
    st.lists(st.sampled_from(["Šimon", "µV", "3°C", "±2", "größe", "l’été", "a–b", "€", "Åse"]), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_text_is_the_same_in_each_encoding(names, encoding):
    text = "subject\tgroup\n" + "".join(f"{number:02}\t{name}\n" for number, name in enumerate(names))
    assert decode(text.encode(encoding), "table.tsv") == text


@pytest.mark.parametrize("heading", ["participant_id", "Subject ID", "sub", "ID"])
def test_the_column_of_subjects_has_any_of_its_usual_names(heading, tmp_path):
    file = put(tmp_path / "t.tsv", f"{heading}\tSUB\n01\t2\n")
    assert read_table(file, text=["subject"], optional=["subject"]).to_dict("list") == {
        "subject": ["01"],
        "SUB": ["2"],
    }
