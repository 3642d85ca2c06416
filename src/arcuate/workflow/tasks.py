"""Planned jobs with their real file names, and the store from which cluster jobs read them."""

import json
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError
from arcuate.core.jobs import ANY_OUTPUT, FILE, PENDING, Cost, Job
from arcuate.core.records import checksum
from arcuate.tables.file_sets import is_set, members
from arcuate.workflow.directives import MadeBy
from arcuate.workflow.sources import digest, kernel_hash, scripts, source_hash

UNSAFE = re.compile(r"""['"`$\\{}\n]""")
"""Snakemake lets a cluster's shell expand such characters in a path. A raw file that has one is kept from
Snakemake, and is followed by its stamp alone."""


USER = "user"
"""The maker of the files that no rule makes."""
EARLIER_STEPS = "an earlier step"
_SAVED = "tasks.zip"
_MOST_HASHED_BYTES = 2**22


@dataclass(frozen=True)
class Rule:
    """What a rule declares. Its paths are patterns, relative to the results folder."""

    outputs: Mapping[str, str]
    log: str = ""
    makers: tuple[str, ...] = ()
    """The rules whose files it may read."""
    dispensable: Sequence[str] = ()
    """The outputs that may stay deleted."""

    def check_inputs(self, task: "Task") -> None:
        """Keeps rules and planners from drifting apart."""
        if undeclared := [maker for maker in task.inputs if not MadeBy(self.makers).includes(maker)]:
            cause = f"The rule {task.rule} is planned to read files of {', '.join(undeclared)}"
            raise InputError(cause, "Name them among its inputs with `made_by`.")


@dataclass(frozen=True)
class Task:
    rule: str
    study: str
    key: str
    arguments: str
    inputs: dict[str, list[str]]
    """The files that Snakemake waits for, by the rule that makes them or `USER`."""
    outputs: dict[str, str]
    expected: list[str]
    """The outputs, and the further files of this job that others are planned to read."""
    fingerprint: dict[str, str]
    """A digest of each thing that the job's files depend on."""
    kernels: str
    """Names the folder of its compiled code."""
    cost: Cost
    group: str | None = None
    """Connected jobs of one group go to a cluster as one job."""
    priority: float = 0.0
    log: str = ""

    @property
    def first_output(self) -> str:
        return next(iter(self.outputs.values()))


def resolve(jobs: Sequence[Job], rules: Mapping[str, Rule]) -> dict[str, Task]:
    """Tasks by `address`, with each pending output replaced by the name that its rule gives it.

    A job comes after those whose files it takes.
    """
    groups, priority = subject_groups(jobs), priorities(jobs)
    stamp = cache(_stamp)
    tasks: dict[str, Task] = {}
    for job in jobs:
        makers: dict[str, Task | None] = {}
        arguments = json.dumps(_with_names(job.arguments, tasks, makers))
        inputs: dict[str, list[str]] = {}
        for file, maker in makers.items():
            inputs.setdefault(maker.rule if maker else USER, []).append(file)
        outputs = {name: pattern.format(**job.wildcards) for name, pattern in rules[job.rule].outputs.items()}
        earlier = (part for maker in makers.values() if maker for part in maker.fingerprint.values())
        tasks[job.identity] = Task(
            rule=job.rule,
            study=job.study,
            key=job.key,
            arguments=arguments,
            inputs=inputs,
            outputs=outputs,
            expected=list(outputs.values()),
            fingerprint={
                "its code": source_hash(scripts()[job.rule]),
                "a setting": digest(arguments, *outputs.values()),
                "an input file": digest(*map(stamp, inputs.get(USER, []))),
                EARLIER_STEPS: digest(*earlier),
            },
            kernels=kernel_hash(scripts()[job.rule]),
            cost=job.cost,
            group=groups.get(job.identity),
            priority=priority[job.identity],
            log=rules[job.rule].log.format(**job.wildcards),
        )
    return {address(job.rule, job.wildcards, rules): tasks[job.identity] for job in jobs}


def subject_groups(jobs: Iterable[Job]) -> dict[str, str]:
    """Groups each subject's or batch's jobs, since a cluster takes longer to start a job than most run.

    A job that waits for one outside its group starts a new group, or the groups would form a cycle.
    """
    owners: dict[str, str | None] = {}
    levels: dict[str, int] = {}
    groups = {}
    for job in jobs:
        owner = owners[job.identity] = job.wildcards.get("batch") or job.subject
        after = (levels[parent] + (owner is None or owners[parent] != owner) for parent in job.parents)
        levels[job.identity] = max(after, default=0)
        if owner is not None:
            groups[job.identity] = f"{job.study}-{owner}-{levels[job.identity]}"
    return groups


def priorities(jobs: Sequence[Job]) -> dict[str, float]:
    """The quickest study comes first, so that there is soon a report to read.

    Otherwise a job's priority is the seconds of the longest chain that it starts, so that no core idles at
    the end.
    """
    work: dict[str, float] = defaultdict(float)
    waiting: dict[str, float] = defaultdict(float)
    for job in reversed(jobs):
        work[job.study] += job.cost.seconds
        waiting[job.identity] += job.cost.seconds
        for parent in job.parents:
            waiting[parent] = max(waiting[parent], waiting[job.identity])
    quickest = min(filter(None, work), key=work.__getitem__, default="")
    ahead = sum(work.values())
    return {job.identity: waiting[job.identity] + (ahead if job.study == quickest else 0) for job in jobs}


def address(rule: str, wildcards: Mapping[str, str], rules: Mapping[str, Rule]) -> str:
    """Identifies a job by its rule and first output, however Snakemake divides a name among wildcards."""
    return f"{rule}/{next(iter(rules[rule].outputs.values())).format(**wildcards)}"


def save_tasks(tasks: Mapping[str, Task], folder: Path) -> None:
    """One entry for each task, so that a cluster job reads its own and never indexes the data again."""
    file = folder / _SAVED
    partial = file.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, task in tasks.items():
            archive.writestr(name, json.dumps(vars(task) | {"cost": asdict(task.cost)}))
    partial.replace(file)


class SavedTasks:
    def __init__(self, folder: Path) -> None:
        self._archive = zipfile.ZipFile(folder / _SAVED)

    def get(self, name: str) -> Task | None:
        try:
            stored = json.loads(self._archive.read(name))
        except KeyError:
            return None
        return Task(**stored | {"cost": Cost(**stored["cost"])})


def _with_names(value: Any, tasks: Mapping[str, Task], makers: dict[str, Task | None]) -> Any:
    """Arguments with the real name of each file. Notes in `makers` what the job must wait for."""
    if isinstance(value, list):
        return [_with_names(item, tasks, makers) for item in value]
    if not isinstance(value, dict):
        return value
    if FILE not in value:
        return {key: _with_names(item, tasks, makers) for key, item in value.items()}
    if not value[FILE].startswith(f"{PENDING}/"):
        makers.update(dict.fromkeys(_with_partners(value[FILE])))
        return value[FILE]
    _, study, key, name, *beside = value[FILE].split("/")
    maker = tasks[f"{study}/{key}"]
    file = maker.first_output if name == ANY_OUTPUT else maker.outputs[name]
    makers[file] = maker
    if beside:
        file = os.path.normpath("/".join([file, "..", *beside]))
        maker.expected.append(file)
    return file


def _with_partners(file: str) -> list[str]:
    """A file, and any others that it is read with: the other half of an image, and SPM's .mat."""
    if "{" in file and is_set(Path(file)):
        return [str(member) for member in members(Path(file)).values()]
    if not file.lower().removesuffix(".gz").endswith((".hdr", ".img")):
        return [file]
    from arcuate.images.headers import image_files

    header, voxels = image_files(Path(file))
    return [str(part) for part in (header, voxels, header.with_suffix(".mat")) if part.exists()]


def _stamp(file: str) -> str:
    """Size and time, which also tell a file that was replaced by an older one, and a small file's content."""
    status = Path(file).stat()
    content = checksum(Path(file)) if status.st_size <= _MOST_HASHED_BYTES else ""
    return f"{status.st_size} {status.st_mtime_ns} {content}"
