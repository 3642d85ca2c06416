import json
import re
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from pydantic import validate_call

from arcuate.tables.results import read_result
from arcuate.workflow.sources import scripts
from arcuate.workflow.tasks import Rule, resolve
from tests.tools import ROOT


def run_without_figures(plan):
    """Calls each script in this process: starting one for each of 33 subjects would take most of the time."""
    rules = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "rules").glob("*.smk"))
    found = re.findall(r"^rule (\w+):.*?^    output:(.*?)^    log:", rules, re.DOTALL | re.MULTILINE)
    outputs = {rule: Rule(dict(re.findall(r'(?s)(\w+)=.*?"(.*?)"', text))) for rule, text in found}
    jobs = [job for job in plan.jobs.values() if not job.rule.endswith(("_figures", "claims", "_report"))]
    for task in resolve(jobs, outputs).values():
        main = import_module(f"scripts.{scripts()[task.rule].parent.name}.{task.rule}").main
        for file in task.outputs.values():
            Path(file).parent.mkdir(parents=True, exist_ok=True)
        typed = validate_call(config={"arbitrary_types_allowed": True})(main)
        typed(out=task.outputs, **json.loads(task.arguments))


def test_the_pain_example_answers_its_questions(real_data, plan_study, tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(real_data)
    (tmp_path / "bold_models").symlink_to(ROOT / "examples/bold_models")
    study = yaml.safe_load((ROOT / "examples/pain_task_roi.yaml").read_text(encoding="utf-8"))
    for model in study["path_models"].values():
        model |= {"resamples": 99, "cross_check": False}
    study["bold_models"]["sustained"]["bootstraps"] = 100
    study["bold_models"]["sustained"]["modules"]["hand"] = "L_MOTnet_dl"
    monkeypatch.chdir(tmp_path)
    run_without_figures(plan_study(study))
    results = tmp_path / "pain_task_roi"

    # An independent GLM of these series gave t(32) = 12.0 and 20.0.
    for name, region, t in (("heat", "AINS_ad", 12), ("rating", "L_MOTnet_dl", 20)):
        found = read_result(results / f"activation/{name}/regions.tsv").set_index("region")["t"]
        assert (found.idxmax(), found.max()) == (region, pytest.approx(t, abs=0.5))
    insula = read_result(results / "connections.tsv").query("target == 'ACcor_d'").set_index("condition")
    assert insula["t"][["heat", "rating"]].min() > 10 and insula["p"]["heat - rating"] > 0.05
    paths = read_result(results / "path_models/pain/paths.tsv")
    assert set(paths["group"]) == {"heat", "rating"} and (paths["ci_low"] > 0).all()
    found = read_result(results / "path_models/found/proposals.tsv").query("confirmed")
    assert ["L_MOTnet_dl", "R_MOTnet_dl", "undetermined"] in found[
        ["source", "target", "direction"]
    ].to_numpy().tolist()
    fits = read_result(results / "bold_models/sustained/fits.tsv")
    assert (fits["p_response_corrected"] < 1e-6).all() and fits["r2"].min() > 0.9
    assert read_result(results / "bold_models/sustained/rivals.tsv")["low"].iloc[-1] > 0
