import re

import jsonschema
import pytest
import yaml

from arcuate.study.schema import Study
from arcuate.workflow.folder import bundled_studies
from arcuate.workflow.sources import ROOT
from tools import architecture, environments, reference


def test_environments_match_the_lock_and_the_scripts():
    stored = {file.stem: file.read_text() for file in (ROOT / "envs").glob("*.yaml")}
    assert stored == environments.environments(), "run `make generated`"


def test_the_requirements_for_tables_match_the_lock():
    assert (ROOT / "requirements/tables.txt").read_text() == environments.requirements_for_tables()


def test_every_rule_names_the_script_that_bears_its_name():
    named = {
        rule: script
        for file in ROOT.glob("rules/*.smk")
        for rule, script in re.findall(r'(?ms)^rule (\w+):.*?run_script\("(.*?)"\)', file.read_text())
        if script == f"scripts/{file.stem}/{rule}.py"
    }
    assert {ROOT / script for script in named.values()} == set(ROOT.glob("scripts/*/[!_]*.py"))


def test_generated_pages_match_the_settings_and_the_rules():
    for file, text in (reference.generated() | architecture.generated()).items():
        assert file.read_text(encoding="utf-8") == text, "run `make generated`"


def test_every_setting_is_described():
    page = reference.generated()[ROOT / "docs" / "study-file.md"]
    assert re.findall(r"^.*\. $", page, re.MULTILINE) == []
    keys = {path.rpartition(".")[2] for path in reference.key_paths()}
    assert keys - set(re.findall(r"`(\w+)", page)) == set()


@pytest.mark.parametrize(
    "file", [*bundled_studies(), *ROOT.glob("examples/*.yaml")], ids=lambda file: file.stem
)
def test_an_editor_would_accept_our_studies(file):
    jsonschema.validate(yaml.safe_load(file.read_text(encoding="utf-8")), Study.model_json_schema())
