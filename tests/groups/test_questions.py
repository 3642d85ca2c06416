"""Questions about people, as `arcuate check` judges them and as the report describes them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from arcuate.core.dataset import Dataset, Run, Segment
from arcuate.core.errors import InputError
from arcuate.groups.inference import group_test
from arcuate.groups.settings import GroupKeys
from arcuate.planning.plan import Plan
from arcuate.planning.questions import plan_question
from arcuate.report.people import add_people
from arcuate.report.section import Section
from arcuate.report.subjects import Panel, add_subjects
from arcuate.study.schema import Study
from arcuate.timeseries.confounds import write_confounds

SUBJECTS = [f"{number:02}" for number in range(12)]
GROUPS = ["ill"] * 5 + ["well"] * 6 + ["unsure"]
COLUMNS = {
    "age": [31, 25, 40, None, 22, 35, 28, 51, 33, 26, 45, 38],
    "site": list("abababababab"),
    "scanner": [1, 2, 3] * 4,
    "ward": ["in"] * 5 + ["out"] * 7,
    "dose": [10, 10.2, 9.9, 10, 10.1, 0, 0.1, 0, 0.2, 0, 0, 0],
    "iq": [100, 104, "9o", 99, 120, 111, 95, 98, 101, 107, 93, 115],
    "score": [-9999, *range(11)],
    "name": list("abcdefghijkl"),
    "year": [2020] * 12,
}


@pytest.fixture
def plan():
    rows = {
        subject: {name: str(cells[place]) for name, cells in COLUMNS.items() if cells[place] is not None}
        for place, subject in enumerate(SUBJECTS)
    }
    runs = [Run(key=name, subject=name, task="rest", file=Path(), volumes=4, tr_s=2) for name in SUBJECTS]
    groups = dict(zip(SUBJECTS, GROUPS, strict=True))
    dataset = Dataset("bids", runs, groups=groups, participants=rows, participant_columns=list(COLUMNS))
    return Plan(Study(name="s"), None, dataset=dataset)


def ask(plan, **keys):
    return plan_question(plan, GroupKeys(**keys), SUBJECTS)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"groups": "ill - wel"}, "'wel' is not a group.*Did you mean 'well'"),
        ({"groups": ["ill", "wel"]}, "Did you mean 'well'"),
        ({"groups": "ill - unsure"}, "'unsure' has 1 of these subjects"),
        ({"covariates": "aeg"}, "no column 'aeg'.*Did you mean 'age'"),
        ({"groups": "ill - well", "covariates": ["site", "ward"]}, "'ward' is confounded with the effect"),
        ({"groups": "ill - well", "covariates": "group"}, "'group' is confounded"),
        ({"predictor": "site"}, "A predictor is a number"),
        ({"predictor": "year"}, "'year' does not vary"),
        ({"covariates": "iq"}, "Subject 02 has '9o' for iq"),
        ({"covariates": "score"}, "a code for a missing value"),
        ({"covariates": "name"}, "12 terms for 12 subjects"),
        ({"covariates": "mean_fd"}, "do not give motion"),
    ],
)
def test_a_question_that_the_table_cannot_answer_is_refused(plan, keys, message):
    with pytest.raises(InputError, match=message):
        ask(plan, **keys)


def test_a_missing_value_drops_that_subject_from_that_model_only_and_by_name(plan):
    assert len(ask(plan, groups="ill - well", covariates=["site", "year"]).among(SUBJECTS)) == 11
    assert not plan.warnings
    question = ask(plan, groups="ill - well", covariates="age")
    assert question.left_out == {"03": "no age"}
    assert group_test(question, SUBJECTS, np.arange(12.0) ** 2).n == [10]
    assert plan.warnings == ["1 of 11 subjects are left out, as the data give no age for them (03)."]


def test_near_confounding_is_a_caveat(plan):
    ask(plan, groups="ill - well", covariates=["scanner", "dose"])
    assert "'dose' is nearly confounded" in plan.warnings[0]


def test_motion_comes_from_the_confounds_and_the_report_compares_it(plan, tmp_path):
    for place, subject in enumerate(SUBJECTS):
        moved = (0.5 if GROUPS[place] == "ill" else 0.1) + place / 100
        for run, displacement, censored in [(subject, moved, [0, 1, 0, 0]), (f"{subject}x", 9, [1] * 4)]:
            file = tmp_path / f"{run}.tsv"
            write_confounds(file, {"framewise_displacement": [0, *[displacement] * 3], "censored": censored})
            plan.prepared[run] = Segment(
                run=subject, subject=subject, task="rest", data=Path(), confounds=file, tr_s=2, stop=4
            )
    question = ask(plan, groups="ill - well", covariates=["age", "site"])
    assert question.numeric["mean_fd"]["02"] == pytest.approx(0.52)

    section = Section("People")
    for _ in range(2):
        add_people(section, "test", question, SUBJECTS, lost={"10": "no usable run"})
    left_out, compared = section.blocks
    assert left_out["rows"] == [["03", "no age"], ["10", "no usable run"]]
    assert [column["name"] for column in compared["columns"]][1:3] == ["ill (n = 4)", "well (n = 5)"]
    assert ["mean_fd", "0.17 (0.0158)"] in [row[:3:2] for row in compared["rows"]]
    assert "`mean_fd` in `covariates`" in section.warnings[-1]

    values, adjusted = np.sin(np.arange(12.0)), ask(plan, groups="ill - well", covariates="mean_fd")
    figures = []
    section.add_figure = lambda figure, *_, **__: figures.append(figure)
    add_subjects(section, [Panel("", adjusted, pd.Series(values, SUBJECTS), "z")], "subjects", "")
    ill, well = (points.get_offsets()[:, 1].mean() for points in figures[0].axes[0].collections[1::2])
    assert ill - well == pytest.approx(group_test(adjusted, SUBJECTS, values).estimate[0])
