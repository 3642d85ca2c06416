"""Runs a plan's jobs in this process, which is many times quicker than through Snakemake."""

import json
import re
from contextlib import chdir
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

from pydantic import ConfigDict, validate_call

from arcuate.report.section import Section
from arcuate.tables.results import read_result
from arcuate.workflow.sources import ROOT, scripts
from arcuate.workflow.tasks import Rule, resolve

SUMMARIES = ("claims", "study_report")


@dataclass
class Results:
    folder: Path
    warnings: list
    excluded: list = field(default_factory=list)

    def __getitem__(self, name):
        return read_result(self.folder / name)

    def section(self, name):
        return Section.load(self.folder / name / "section.json")


@cache
def rules():
    text = "".join(file.read_text() for file in ROOT.glob("rules/**/*.smk"))
    outputs = re.findall(r"^rule (\w+):.*?    output:(.*?)    log:", text, re.M | re.S)
    return {
        name: Rule(dict(re.findall(r'(\w+)=[\w(\s]*in_results\(\s*"(.+?)"', body))) for name, body in outputs
    }


def tasks_of(plan):
    return list(resolve(list(plan.jobs.values()), rules()).values())


def draws(task):
    return task.rule.endswith(("figures", "flow"))


def run_task(task):
    """In the results folder. Returns the task's exclusions."""
    out = {name: Path(file) for name, file in task.outputs.items()}
    for file in out.values():
        file.parent.mkdir(parents=True, exist_ok=True)
    main = import_module(f"scripts.{scripts()[task.rule].parent.name}.{task.rule}").main
    typed = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(main)
    return typed(out=out, **json.loads(task.arguments)) or []


def run_plan(plan, folder, figures=False):
    results = Results(folder / plan.study.name, plan.warnings, list(plan.dataset.excluded))
    with chdir(folder):
        for task in tasks_of(plan):
            if task.rule not in SUMMARIES and (figures or not draws(task)):
                results.excluded += run_task(task)
    return results
