import errno
import io
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from arcuate.core.dataset import Exclusion
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job, as_json
from arcuate.core.records import OWNER, RUN_VARIABLE, STAGING, read_records
from arcuate.core.script import run
from arcuate.workflow.edits import Edits
from arcuate.workflow.freshness import hand_over, remove_unplanned, why_outdated
from arcuate.workflow.tasks import Rule, Task, subject_groups


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ARCUATE_LOG", "s/log")
    monkeypatch.setattr(tempfile, "tempdir", None)

    def start(main, key="job", **arguments):
        job = {"rule": "r", "study": "s", "key": key, "raw": [], "requested_mb": 1, "arguments": arguments}
        planned = {"outputs": {"a": f"s/{key}/a.txt"}, "fingerprint": {"a setting": "x"}}
        monkeypatch.setattr("sys.stdin", io.StringIO(json.dumps(job | planned)))
        run(main)

    return start


def write(out, beside: Path):
    out["a"].write_text("a")
    file = (out["a"].parent / beside).resolve()
    file.parent.mkdir(exist_ok=True)
    file.write_text("b")
    return [Exclusion("01", "", "why")]


def test_a_rerun_removes_the_files_that_it_no_longer_writes(start):
    start(write, beside="old.txt")
    start(write, beside="new.txt")
    assert sorted(file.name for file in Path("s/job").iterdir()) == ["a.txt", "new.txt"]
    assert read_records(Path("s"))["job"].excluded == [
        {"subject": "01", "run": "", "reason": "why", "step": "quality"}
    ]


def test_unplanned_jobs_lose_their_files_and_users_keep_theirs(start):
    for key in ("kept", "gone", "annotated"):
        start(write, key, beside="b.txt")
    Path("s/annotated/notes.txt").write_text("mine")
    remove_unplanned("s", ["kept"], Edits())
    left = sorted(str(file) for file in Path("s").rglob("*.txt"))
    assert left == ["s/annotated/notes.txt", "s/kept/a.txt", "s/kept/b.txt"]
    assert not Path("s/gone").exists()


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (InputError("Bad", "Mend it.", "f.tsv"), "f.tsv: Bad. Mend it."),
        (OSError(errno.ENOSPC, ""), "disk is full"),
    ],
)
def test_a_failed_job_leaves_no_file(start, error, message):
    def fail(out):
        out["a"].write_text("half")
        raise error

    with pytest.raises(SystemExit, match=message):
        start(fail)
    assert not Path("s").exists() and not list(STAGING.iterdir())


def test_a_step_over_all_subjects_divides_a_subjects_jobs_into_two_groups():
    def job(rule, *parents, **wildcards):
        return Job(rule, {"study": "s", **wildcards}, as_json({"in": [p["x"] for p in parents]}), Cost())

    prepare = job("prepare", run="sub-01_task-a")
    first = job("first", prepare, subject="01")
    pooled = job("pooled", first)
    second = job("second", prepare, pooled, subject="01")
    groups = subject_groups([prepare, first, pooled, second])
    assert groups[prepare.identity] == groups[first.identity] != groups[second.identity]
    assert pooled.identity not in groups


def test_a_job_that_outlives_its_run_writes_nothing(start, monkeypatch):
    OWNER.parent.mkdir()
    OWNER.write_text('{"run": "the next"}')
    monkeypatch.setenv(RUN_VARIABLE, "the killed one")
    with pytest.raises(SystemExit, match="has ended"):
        start(write, beside="b.txt")
    assert not Path("s").exists()


def test_a_file_that_moves_to_another_job_is_not_deleted_by_the_first(start):
    def task(key, *expected):
        return Task("r", "s", key, "{}", {}, {}, list(expected), {}, "", Cost())

    start(write, "first", beside="mask.txt")
    first, second = task("first"), task("second", "s/first/mask.txt")
    hand_over([first, second], [first], Edits())
    assert why_outdated(first, [])
    start(write, "second", beside="../first/mask.txt")
    start(write, "first", beside="other.txt")
    assert Path("s/first/mask.txt").exists()


def test_a_file_that_a_job_names_as_it_runs_replaces_none_of_the_users(start):
    start(write, beside="b.txt")
    Path("s/job/c.txt").write_text("mine")
    with pytest.raises(SystemExit, match=r"s/job/c\.txt: .*no record"):
        start(write, beside="c.txt")
    assert Path("s/job/c.txt").read_text() == "mine" and Path("s/job/b.txt").exists()


def test_an_edited_result_of_a_job_that_left_the_plan_is_kept(start):
    start(write, beside="b.txt")
    Path("s/job/b.txt").write_text("B")
    edits = Edits()
    remove_unplanned("s", [], edits)
    assert edits.files == ["s/job/b.txt"] and (edits.folder / "s/job/b.txt").read_text() == "B"
    assert not Path("s").exists()


def test_a_rule_must_name_the_maker_of_each_planned_input():
    rule = Rule({}, makers=("user", "*_figures"))
    planned = Task("r", "s", "key", "{}", {"user": ["a"], "pet_figures": ["b"]}, {}, [], {}, "", Cost())
    rule.check_inputs(planned)
    with pytest.raises(InputError, match="preprocess_run"):
        rule.check_inputs(replace(planned, inputs={"preprocess_run": ["c"]}))
