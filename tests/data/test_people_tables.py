"""Tables of participants as cohorts release them, and the rules of inclusion."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.stages.data.index.rules import parse_rule

PEOPLE = pd.DataFrame(
    {
        "Proband": range(1, 7),
        "dx": [1, 2, 1, 2, 1, 2],
        "age": [8.5, 30, -9999, 41, 17, 25],
        "site": list("AABBCC"),
    }
)
AS_RELEASED = {"table": "people.csv", "missing": -9999, "labels": {"dx": {1: "ill", 2: "well"}}}


@pytest.fixture
def index(index_data, tmp_path):
    random = np.random.default_rng(0)
    for number in range(1, 7):
        for session in (1, 2):
            np.savetxt(
                tmp_path / f"s{number:02}_{session}.txt",
                random.normal(size=(40, 2)),
                header="a b",
                comments="",
            )
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    defaults = {"timeseries": "s{subject}_{session}.txt", "tr": 2, "participants": AS_RELEASED}
    return lambda **keys: index_data(**defaults | keys).dataset


def test_codes_labels_and_a_tr_for_each_site(index):
    dataset = index(groups="dx", tr={"column": "site", "values": {"A": 2, "B": 1.5, "C": 3}})
    assert list(dataset.groups.values()) == ["ill", "well"] * 3
    assert [row.get("age") for row in dataset.participants.values()][1:3] == ["30.0", None]
    assert [run.tr_s for run in dataset.runs[::4]] == [2, 1.5, 3]


@pytest.mark.parametrize("name", ["people.sav", "people.dta", "people.xlsx"])
def test_spss_stata_and_excel_give_the_same_people(name, index, tmp_path):
    labels = {"variable_value_labels": {"dx": {1: "ill", 2: "well"}, "age": {30: "a lone label"}}}
    if name.endswith("xlsx"):
        with pd.ExcelWriter(tmp_path / name) as book:
            PEOPLE.head(1).to_excel(book, sheet_name="codebook", index=False)
            PEOPLE.to_excel(book, sheet_name="people", index=False)
    else:
        getattr(pyreadstat, f"write_{name[-3:]}")(PEOPLE, str(tmp_path / name), **labels)
    keys = AS_RELEASED | {"sheet": "people"} if name.endswith("xlsx") else {"missing": -9999}
    dataset = index(participants=keys | {"table": name}, groups="dx", include=["age >= 17"])
    assert dataset.groups == {"02": "well", "04": "well", "05": "ill", "06": "well"}


@pytest.mark.parametrize(
    ("rules", "kept"),
    [
        (["age < 18"], [1, 5]),
        (["age≥25", "site != B"], [2, 6]),
        (["dx == 1"], [1, 3, 5]),
        (["DX = 'ill'"], [1, 3, 5]),
        (["site in [A, C]", "age != 17"], [1, 2, 6]),
        (["site not in (A, C)"], [3, 4]),
    ],
)
def test_rules_keep_those_who_meet_them_and_have_a_value(rules, kept, index):
    dataset = index(include=rules)
    assert list(map(int, dataset.subjects)) == kept
    assert {exclusion.subject for exclusion in dataset.excluded}.isdisjoint(dataset.subjects)


def test_a_column_that_varies_leaves_out_sessions_and_tables_are_joined(index, tmp_path):
    rows = [(f"sub-{n:02}", visit, 0.1 * n * visit, n) for n in range(1, 7) for visit in (1, 2)]
    pd.DataFrame(rows, columns=["BIDS_ID", "visit", "fd", "iq"]).to_csv(tmp_path / "visits.csv", index=False)
    dataset = index(
        participants=[AS_RELEASED, {"table": "visits.csv", "session": "visit"}], include="fd < 0.45"
    )
    assert [(run.subject, run.session) for run in dataset.runs][3:] == [("02", "2"), ("03", "1"), ("04", "1")]
    assert dataset.participants["02"] == {"dx": "well", "age": "30.0", "site": "A", "iq": "2"}
    second = index(participants=[AS_RELEASED, {"table": "visits.csv", "where": "visit == 2"}])
    assert float(second.participants["01"]["fd"]) == 0.2 and not second.by_session


def test_a_rule_on_motion_reads_the_confounds(index, tmp_path):
    for number in range(1, 7):
        text = "framewise_displacement\nn/a\n" + f"{number / 10}\n" * 39
        (tmp_path / f"motion{number:02}.tsv").write_text(text)
    confounds = {"table": "motion{subject}.tsv", "columns": []}
    assert index(confounds=confounds, include="mean_fd < 0.25").subjects == ["01", "02"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"include": "agee > 3"}, "people.csv: There is no column 'agee'"),
        ({"include": "site == a"}, "people.csv: .* names 'a', which no row has"),
        ({"include": "site != D"}, "people.csv: .* names 'D'"),
        ({"include": "site > 2"}, "people.csv: .* compares numbers"),
        ({"include": "age > 3 and age < 9"}, "is not a rule"),
        ({"include": "age < 0,5"}, "is not a number"),
        ({"include": "__import__('os').getcwd()"}, "is not a rule"),
        ({"include": "mean_fd < 0.2"}, "needs motion"),
        ({"include": "age > 99"}, "No run is left"),
        ({"include": "age < 18", "participants": "people.csv"}, "people.csv: 'age' is -9999"),
        ({"tr": {"column": "site", "values": {"A": 2, "B": 2}}}, "people.csv: No TR is given for 'C'"),
        (
            {"participants": AS_RELEASED | {"labels": {"dx": {1: "ill"}}}},
            "people.csv: .* value 2, which has no label",
        ),
        ({"participants": AS_RELEASED | {"missing": {"iq": 0}}}, "people.csv: There is no column 'iq'"),
        ({"participants": ["people.csv", "twice.csv"]}, "twice.csv: Subject 01 has several rows"),
        ({"participants": ["people.csv", "others.csv"]}, "others.csv: No row matches a subject"),
        (
            {"participants": ["people.csv", "clash.csv"], "groups": "site"},
            "clash.csv: people.csv has other values",
        ),
        ({"participants": "numbers.csv"}, "numbers.csv: .* could each name the subjects"),
        ({"participants": "broken.sav"}, "broken.sav: This is not a sound SPSS"),
    ],
)
def test_slips_name_the_file_and_the_cause(keys, message, index, tmp_path):
    (tmp_path / "twice.csv").write_text("subject,score\n1,3\n1,4\n2,5\n")
    (tmp_path / "others.csv").write_text("subject,score\n71,3\n72,4\n")
    (tmp_path / "clash.csv").write_text("subject,site\n1,B\n2,A\n")
    (tmp_path / "numbers.csv").write_text("rank,order\n" + "".join(f"{n},{7 - n}\n" for n in range(1, 7)))
    (tmp_path / "broken.sav").write_bytes(b"$FL2 and no more")
    with pytest.raises(InputError, match=message):
        index(**keys)


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_a_rule_and_its_opposite_divide_all_numbers(cell, value):
    for pair in (("<", ">="), (">", "<="), ("==", "!=")):
        assert sum(parse_rule(f"x {sign} {value}").is_met(str(cell), str(cell)) for sign in pair) == 1


@pytest.mark.parametrize(
    ("cell", "code"), [("-9,999", -9999), ("−9999.0", -9999), ("refused", "refused"), (".", ".")]
)
def test_a_missing_code_is_known_in_any_spelling(cell, code, index, tmp_path):
    PEOPLE.assign(age=[8.5, 30.25, cell, 41, 17, 25]).to_csv(tmp_path / "people.csv", index=False)
    assert len(index(participants=AS_RELEASED | {"missing": code}, include="age < 99").subjects) == 5
