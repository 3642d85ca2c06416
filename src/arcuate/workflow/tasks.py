"""Planned jobs with their real file names, and the store from which cluster jobs read them."""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from arcuate.study.jobs import ANY_OUTPUT, FILE, PENDING, Cost, Job

Patterns = Mapping[str, Mapping[str, str]]
"""For each rule, the pattern of each named output."""


@dataclass(frozen=True)
class Task:
    rule: str
    study: str
    key: str
    arguments: str
    inputs: list[str]
    raw: list[str]
    """The inputs that no job makes."""
    stamps: str
    """A digest of the raw inputs' sizes and times: it notices a file replaced by an older one."""
    cost: Cost


def resolve(jobs: Iterable[Job], patterns: Patterns) -> dict[str, Task]:
    """Tasks by `address`, with each pending output replaced by the name that its rule gives it."""
    jobs = list(jobs)
    outputs = {
        f"{job.wildcards.get('study', '')}/{job.key}": {
            name: pattern.format(**job.wildcards) for name, pattern in patterns[job.rule].items()
        }
        for job in jobs
    }
    tasks = {}
    for job in jobs:
        study = job.wildcards.get("study", "")
        inputs: dict[str, bool] = {}
        arguments = _with_names(job.arguments, outputs, inputs)
        raw = [file for file, is_raw in inputs.items() if is_raw]
        task = Task(
            job.rule, study, job.key, json.dumps(arguments), list(inputs), raw, _stamps(raw), job.cost
        )
        tasks[address(job.rule, job.wildcards, patterns)] = task
    return tasks


def address(rule: str, wildcards: Mapping[str, str], patterns: Patterns) -> str:
    """Identifies a job by its rule and first output, however Snakemake divides a name among wildcards."""
    return f"{rule}/{next(iter(patterns[rule].values())).format(**wildcards)}"


def save_tasks(tasks: Mapping[str, Task], file: Path) -> None:
    """One entry for each task, so that a cluster job reads its own and never indexes the data again."""
    partial = file.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, task in tasks.items():
            archive.writestr(name, json.dumps(vars(task) | {"cost": asdict(task.cost)}))
    partial.replace(file)


class SavedTasks:
    def __init__(self, file: Path) -> None:
        self._archive = zipfile.ZipFile(file)

    def get(self, name: str) -> Task | None:
        try:
            stored = json.loads(self._archive.read(name))
        except KeyError:
            return None
        return Task(**stored | {"cost": Cost(**stored["cost"])})


def _with_names(value: Any, outputs: Mapping[str, Mapping[str, str]], inputs: dict[str, bool]) -> Any:
    if isinstance(value, list):
        return [_with_names(item, outputs, inputs) for item in value]
    if not isinstance(value, dict):
        return value
    if FILE not in value:
        return {key: _with_names(item, outputs, inputs) for key, item in value.items()}
    if not value[FILE].startswith(f"{PENDING}/"):
        inputs[value[FILE]] = True
        return value[FILE]
    _, study, key, name, *beside = value[FILE].split("/")
    named = outputs[f"{study}/{key}"]
    file = next(iter(named.values())) if name == ANY_OUTPUT else named[name]
    inputs[file] = False
    return str(Path(file).parent.joinpath(*beside)) if beside else file


def _stamps(files: list[str]) -> str:
    stamps = [(status.st_size, status.st_mtime_ns) for status in (Path(file).stat() for file in files)]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]
