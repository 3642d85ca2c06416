import os

import pytest

from arcuate.core.errors import InputError, Problems
from arcuate.core.yaml_source import read_source
from arcuate.stages.splits.settings import Split
from arcuate.study.load import load_plan, load_plans
from arcuate.study.schema import Study


def problems(plan_study, text):
    with pytest.raises(InputError) as caught:
        plan_study(text)
    return [str(error) for error in Problems([caught.value]).errors]


def test_a_misspelt_key_gets_its_line_and_the_nearest_name(plan_study):
    (message,) = problems(plan_study, "name: a\nsplits:\n  one:\n    taks: story\n")
    assert "study.yaml:4: splits.one.taks: Unknown key. Did you mean 'task'?" in message


def test_all_problems_are_reported_at_once(plan_study):
    found = problems(plan_study, "name: a\nseed: many\nsplit: {}\nclaims: none.tsv\n")
    assert sorted(message.split("study.yaml:")[1][0] for message in found) == ["2", "3", "4"]
    assert any("whole number" in message for message in found)


def test_a_missing_name_is_named(plan_study):
    assert "`name` is missing" in problems(plan_study, "seed: 1")[0]


@pytest.mark.parametrize(
    "name", ["no", "on", "007", "1.10", "1e3", "17/18", "0x10", "2020-01-01", "1_000", "12"]
)
def test_names_stay_text(plan_study, name):
    assert plan_study(f"name: {name}").study.name == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_and_line_endings_do_not_matter(tmp_path, encoding):
    file = tmp_path / "study.yaml"
    file.write_bytes("name: área\r\nseed: 3\r\n".encode(encoding))
    study = load_plan(file).study
    assert (study.name, study.seed) == ("área", 3)


def test_keys_and_choices_may_be_in_any_case_and_names_keep_theirs():
    study = Study.model_validate({"Name": "Mine", "SPLITS": {"Early": {"Half": "First", "task": "Story"}}})
    assert (study.name, study.splits) == ("Mine", {"Early": Split(half="first", task=["Story"])})


def test_a_pasted_minus_sign_is_a_minus(write_study, tmp_path):
    assert read_source(write_study("at: [−48, –2.5]", tmp_path)).values == {"at": [-48, -2.5]}


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("just words", "not a study file"),
        ("name: a\nname: b", "study.yaml:2: 'name' is given twice"),
        ("name: a\nsplits: {one: [}", "study.yaml:2: This is not valid YAML"),
        ("name: !!python/name:os.getcwd ''", "tag"),
        ("name: &self [*self]", "Aliases expand"),
        (ALIASES, "Aliases expand"),
        ("name: " + "[" * 5000, "nested more than"),
        ("name: a\nsplits: {one: {task: x}}", "Add a `data` section"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_files_are_refused_with_the_cause(plan_study, text, cause):
    assert cause in problems(plan_study, text)[0]


def test_merge_keys_are_overridden_by_own_keys(write_study, tmp_path):
    source = read_source(write_study("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", tmp_path))
    assert source.values["b"] == {"x": 1, "y": 3}


def test_full_size_settings_apply_only_when_asked(write_study, tmp_path):
    file = write_study("name: a\nseed: 1\nfull_size: {seed: 2}", tmp_path)
    assert [load_plan(file, full).study.seed for full in (False, True)] == [1, 2]


def test_two_studies_cannot_share_a_folder(tmp_path):
    files = (tmp_path / "a.yaml", tmp_path / "b.yaml")
    for file, name in zip(files, ["same", "Same"], strict=True):
        file.write_text(f"name: {name}")
    with pytest.raises(InputError, match="has the same name"):
        load_plans(files, False)


def test_a_terminal_that_lacks_a_letter_shows_the_rest(arcuate, tmp_path):
    (tmp_path / "s.yaml").write_text("name: 对照", encoding="utf-8")
    checked = arcuate("check", "s.yaml", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (checked.returncode, checked.stdout[:11]) == (0, "?? is valid")
