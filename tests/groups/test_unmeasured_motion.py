"""Motion that nobody measured is unknown, although the prepared confounds hold zeros for it."""

import pytest

from arcuate.core.errors import InputError
from arcuate.groups.settings import GroupKeys
from arcuate.planning.motion import known_motion
from arcuate.planning.questions import plan_question
from arcuate.tables.fmriprep import MOTION
from tests.data.files import as_text, put, put_run

SUBJECTS = [f"{number:02}" for number in range(12)]
LISTED_MM = {subject: 0.1 + 0.01 * (place * 5 % 12) for place, subject in enumerate(SUBJECTS)}
WAYS = ["not realigned", "one slice", "fmriprep without confounds", "fmriprep without motion"]


@pytest.fixture
def plan_scans(plan_study, tmp_path):
    def plan(way, column, confounds=("global_signal",)):
        root, is_prepared = tmp_path / "scans", way.startswith("fmriprep")
        ending = "_space-MNI152NLin2009cAsym_desc-preproc" if is_prepared else ""
        rows = [["participant_id", "group", column]]
        for place, subject in enumerate(SUBJECTS):
            run = f"sub-{subject}_task-rest"
            put_run(root, run + ending, shape=(3, 3, 1 if way == "one slice" else 2))
            rows.append([f"sub-{subject}", "ab"[place % 2], LISTED_MM[subject]])
            if way in ("fmriprep", "fmriprep without motion"):
                table = root / f"sub-{subject}/func/{run}_desc-confounds_timeseries.tsv"
                put(table, as_text([confounds, *([volume / 100] * len(confounds) for volume in range(20))]))
        put(root / "participants.tsv", as_text(rows))
        preprocess = {"realign": way != "not realigned", "confounds": [], "smooth": 0}
        if not is_prepared:
            preprocess["space"] = "native"
        return plan_study(
            {"name": "s", "data": {"bids": "scans", "groups": "group"}, "preprocess": preprocess}
        )

    return plan


@pytest.mark.parametrize("way", WAYS)
def test_the_participants_column_stands_in_and_groups_are_compared_at_equal_motion(plan_scans, way):
    plan = plan_scans(way, "func_mean_fd")
    assert plan_question(plan, GroupKeys(groups="a - b"), SUBJECTS).covariates == ["func_mean_fd"]
    assert known_motion(plan, SUBJECTS, None) == pytest.approx(LISTED_MM)


@pytest.mark.parametrize("way", WAYS)
def test_without_such_a_column_no_test_claims_to_know_motion(plan_scans, way):
    plan = plan_scans(way, "dose")
    question = plan_question(plan, GroupKeys(groups="a - b"), SUBJECTS)
    assert (question.covariates, question.motion) == ([], {})
    with pytest.raises(InputError, match="do not give motion"):
        plan_question(plan, GroupKeys(groups="a - b", covariates="mean_fd"), SUBJECTS)


def test_measured_motion_goes_before_the_participants_column(plan_scans):
    plan = plan_scans("realigned", "func_mean_fd")
    assert plan_question(plan, GroupKeys(groups="a - b"), SUBJECTS).covariates == ["mean_fd"]


@pytest.mark.parametrize("confounds", [MOTION, ["framewise_displacement"]])
def test_fmriprep_gives_motion_by_its_parameters_or_by_its_displacement(plan_scans, confounds):
    plan = plan_scans("fmriprep", "func_mean_fd", confounds)
    assert plan_question(plan, GroupKeys(groups="a - b"), SUBJECTS).covariates == ["mean_fd"]
