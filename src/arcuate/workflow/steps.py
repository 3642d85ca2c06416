"""Gives each rule its inputs, parameters and resources from the plan.

Snakemake is not imported: the Snakefile hands over its `workflow` object.
"""

import gc
import inspect
import json
import math
import os
import shlex
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from arcuate.errors import InputError, report_problems
from arcuate.study.jobs import Cost
from arcuate.workflow import folder
from arcuate.workflow.records import STATE
from arcuate.workflow.request import Request
from arcuate.workflow.sources import source_hash
from arcuate.workflow.tasks import UNSAFE, Patterns, SavedTasks, Task, address, resolve, save_tasks

Functions = dict[str, Callable[..., Any]]
_RESULTS = "ARCUATE_RESULTS"
_SAVED_TASKS = STATE / "tasks.zip"
_UNPLANNED = Task("", "", "", "{}", ["a job that is not in the plan"], [], "", Cost())


class Steps:
    """The requested studies, ready for the rules. `steps["preprocess"]` serves that rule."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        # Planning builds millions of objects that all stay alive, so frequent collections only cost time.
        gc.set_threshold(200_000)
        try:
            request = Request.from_config(config)
            self._studies = request.plan() if workflow.is_main_process else None
            # A cluster job reads this file again, perhaps from inside the results folder, where a relative
            # path would lead astray.
            if workflow.is_main_process:
                os.environ[_RESULTS] = str(request.results)
            folder.enter(Path(os.environ.get(_RESULTS, request.results)))
            if workflow.is_main_process and not workflow.output_settings.dryrun:
                folder.take_over()
        except InputError as error:
            _stop(error)
        folder.prefer_own_python()
        self.environment = shlex.join(f"{name}={value}" for name, value in folder.job_environment().items())

    def __getitem__(self, rule: str) -> "Step":
        return Step(rule, self)

    def group_by_subject(self) -> None:
        """Let a cluster run each subject's consecutive jobs as one. A local run ignores groups."""
        for rule in self._workflow.rules:
            if rule.output:
                rule.group = self[rule.name].group

    def start(self) -> None:
        """Before the first job: remove outdated results, and leave the plan where cluster jobs find it."""
        if self._workflow.non_local_exec and UNSAFE.search(str(Path.cwd())):
            fix = "Choose a results folder with no quote, dollar sign, backslash or brace in its path."
            _stop(InputError("Snakemake cannot pass this path to a cluster safely", fix, Path.cwd()))
        assert self._studies is not None and isinstance(self._tasks, dict)
        self._studies.remove_outdated()
        save_tasks(self._tasks, _SAVED_TASKS)

    def task(self, rule: str, wildcards: Any) -> Task:
        # A file name may fit several rules. Those that were not planned for it lack an input, and drop out.
        return self._tasks.get(address(rule, dict(wildcards.items()), self._patterns)) or _UNPLANNED

    @cached_property
    def _patterns(self) -> Patterns:
        return {
            rule.name: {name: str(file) for name, file in rule.output.items()}
            for rule in self._workflow.rules
        }

    @cached_property
    def _tasks(self) -> dict[str, Task] | SavedTasks:
        return resolve(self._studies.jobs(), self._patterns) if self._studies else SavedTasks(_SAVED_TASKS)


class Step:
    command = (
        "printf %s {params.job:q} | env {params.environment} NUMBA_NUM_THREADS={threads} "
        "ARCUATE_THREADS={threads} ARCUATE_LOG={log:q} python {params.script:q} > {log:q} 2>&1"
    )

    def __init__(self, rule: str, steps: Steps) -> None:
        self._steps = steps
        self._script = folder.ROOT / "scripts" / f"{rule}.py"
        self._task: Callable[[Any], Task] = lambda wildcards: steps.task(rule, wildcards)
        self.input = _signed(lambda wildcards: self._task(wildcards).inputs)
        self.threads = _signed(lambda wildcards: self._task(wildcards).cost.threads)
        self.group = _signed(lambda wildcards: self._task(wildcards).group)

    @property
    def resources(self) -> Functions:
        """Requests double with each retry. Run time is in minutes."""
        requests: Functions = {
            "mem_mb": lambda wildcards, attempt: (
                requested_mb(self._task(wildcards).cost) * 2 ** (attempt - 1)
            ),
            "runtime": lambda wildcards, attempt: _minutes(self._task(wildcards).cost) * 2 ** (attempt - 1),
        }
        return {name: _signed(function) for name, function in requests.items()}

    @property
    def params(self) -> Functions:
        """Snakemake reruns a job when one of the first three changes.

        It does not track a parameter that takes `output`, so moving the installation reruns nothing.
        """
        params: Functions = {
            "arguments": lambda wildcards: self._task(wildcards).arguments,
            "raw_inputs": lambda wildcards: self._task(wildcards).stamps,
            "sources": lambda wildcards: self._sources,
            "script": lambda wildcards, output: str(self._script),
            "environment": lambda wildcards, output: self._steps.environment,
            "job": lambda wildcards, output: self._job(wildcards, output),
        }
        return {name: _signed(function) for name, function in params.items()}

    @cached_property
    def _sources(self) -> str:
        return source_hash(self._script)

    def _job(self, wildcards: Any, output: Any) -> str:
        task = self._task(wildcards)
        return json.dumps(
            {
                "rule": task.rule,
                "study": task.study,
                "key": task.key,
                "arguments": json.loads(task.arguments),
                "outputs": {name: str(file) for name, file in output.items()},
                "raw": task.raw,
                "requested_mb": requested_mb(task.cost),
            }
        )


def _stop(error: InputError) -> NoReturn:
    """Exits, because Snakemake would show any other exception with a traceback."""
    report_problems(error)
    raise SystemExit(2)


def _signed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake inspects a function several times for each job. A stored signature makes that quick."""
    vars(function)["__signature__"] = inspect.signature(function)
    return function


def requested_mb(cost: Cost) -> int:
    return 100 * math.ceil(1.25 * cost.memory_mb / 100)


def _minutes(cost: Cost) -> int:
    """Generous, since a cluster's nodes may be slower and its file system busy."""
    return 3 + math.ceil(4 * cost.seconds / 60)
