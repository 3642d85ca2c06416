"""Planned jobs with their real file names, and the store from which cluster jobs read them."""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from arcuate.study.jobs import ANY_OUTPUT, FILE, PENDING, Cost, Job

Patterns = Mapping[str, Mapping[str, str]]
"""For each rule, the pattern of each named output."""
UNSAFE = re.compile(r"""['"`$\\{}\n]""")
"""Snakemake lets a cluster's shell expand such characters in a path. A raw file that has one is kept from
Snakemake, and is followed by its stamp alone."""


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
    group: str | None = None
    """Connected jobs of one group go to a cluster as one job."""


def resolve(jobs: Sequence[Job], patterns: Patterns) -> dict[str, Task]:
    """Tasks by `address`, with each pending output replaced by the name that its rule gives it."""
    outputs = {
        job.identity: {name: pattern.format(**job.wildcards) for name, pattern in patterns[job.rule].items()}
        for job in jobs
    }
    groups = subject_groups(jobs)
    tasks = {}
    for job in jobs:
        inputs: dict[str, bool] = {}
        arguments = _with_names(job.arguments, outputs, inputs)
        raw = [file for file, is_raw in inputs.items() if is_raw]
        tasks[address(job.rule, job.wildcards, patterns)] = Task(
            rule=job.rule,
            study=job.study,
            key=job.key,
            arguments=json.dumps(arguments),
            inputs=[file for file in inputs if not UNSAFE.search(file)],
            raw=raw,
            stamps=_stamps(raw),
            cost=job.cost,
            group=groups.get(job.identity),
        )
    return tasks


def subject_groups(jobs: Iterable[Job]) -> dict[str, str]:
    """Groups each subject's jobs, since a cluster spends longer starting a job than most of them run.

    A job that waits for a step over all subjects starts a new group, or the groups would form a cycle.
    """
    steps_before: dict[str, int] = {}
    groups = {}
    for job in jobs:
        before = max((steps_before[parent] for parent in job.parents), default=0)
        steps_before[job.identity] = before + (job.subject is None)
        if job.subject is not None:
            groups[job.identity] = f"{job.study}-{job.subject}-{before}"
    return groups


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
