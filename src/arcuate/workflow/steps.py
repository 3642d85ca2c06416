"""Gives each rule its inputs, parameters and resources from the plan.

Snakemake is not imported: the Snakefile hands over its `workflow` object.
"""

import gc
import inspect
import json
import math
import os
import shlex
import sys
from collections.abc import Callable, Collection, Mapping
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

from arcuate.core.errors import InputError, report_problems
from arcuate.core.jobs import Cost
from arcuate.core.records import STATE, read_record, record_file
from arcuate.core.words import counted, some
from arcuate.workflow import folder, fork_server, freshness, lock, ownership
from arcuate.workflow.edits import Edits
from arcuate.workflow.request import Request, Studies
from arcuate.workflow.sources import scripts
from arcuate.workflow.tasks import UNSAFE, USER, Patterns, SavedTasks, Task, address, resolve, save_tasks

Functions = dict[str, Callable[..., Any]]
_RESULTS = "ARCUATE_RESULTS"
_SAVED_TASKS = STATE / "tasks.zip"
_UNPLANNED = Task("", "", "", "{}", {}, {}, [], {}, "", Cost())


class Steps:
    """The requested studies, ready for the rules. `steps["preprocess_run"]` serves that rule."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._steps: dict[str, Step] = {}
        self._outdated: list[Task] = []
        # Planning builds millions of objects that all stay alive, so frequent collections only cost time.
        gc.set_threshold(200_000)
        try:
            if workflow.modifier.parent_modifier is not None:
                fix = "Call `arcuate run` from a rule of your own workflow."
                raise InputError("Arcuate cannot be imported as a Snakemake `module`", fix)
            request = Request.from_config(config)
            self._studies = request.plan() if workflow.is_main_process else None
            # A cluster job reads this file again, perhaps from inside the results folder, where a relative
            # path would lead astray.
            if workflow.is_main_process:
                os.environ[_RESULTS] = str(request.results)
            folder.enter(Path(os.environ.get(_RESULTS, request.results)))
            if workflow.is_main_process and not workflow.output_settings.dryrun:
                lock.take_over(unlock="--unlock" in sys.argv)
        except InputError as error:
            _stop(error)
        # PATH cannot be trusted: conda may put an environment behind the Python that runs Snakemake.
        self._uses_conda = "CONDA" in {way.name for way in workflow.deployment_settings.deployment_method}
        python = '"$CONDA_PREFIX/bin/python"' if self._uses_conda else shlex.quote(sys.executable)
        variables = (f"{name}={value}" for name, value in folder.job_environment().items())
        launch = shlex.join(["-IS", str(fork_server.LAUNCHER), str(fork_server.ADDRESS)])
        self.python = f"{shlex.join(variables)} {python} {launch}"

    def __getitem__(self, rule: str) -> "Step":
        return self._steps.setdefault(rule, Step(rule, self))

    def schedule(self) -> None:
        """Give each job its priority, and let a cluster run each subject's consecutive jobs as one."""
        for rule in self._workflow.rules:
            if rule.output:
                step = self._steps[rule.name]
                rule.group, rule.priority = step.group, step.priority

    def start(self) -> None:
        """Before the first job: remove outdated results, and leave the plan where cluster jobs find it."""
        assert self._studies is not None and isinstance(self._tasks, dict)
        if self._workflow.touch:
            waiting = counted(len(self._outdated), "job")
            print(
                f"warning: `--touch` makes no result current. The next run redoes {waiting}.", file=sys.stderr
            )
            return
        if self._workflow.non_local_exec:
            if UNSAFE.search(str(Path.cwd())):
                fix = "Choose a results folder with no quote, dollar sign, backslash or brace in its path."
                _stop(InputError("Snakemake cannot pass this path to a cluster safely", fix, Path.cwd()))
            lock.note_cluster(self._workflow.executor_plugin.name, str(self._workflow.workdir_init))
        elif not self._uses_conda:
            fork_server.start(folder.job_environment())
        self._clear_the_way(self._studies, self._tasks.values())
        save_tasks(self._tasks, _SAVED_TASKS)

    def _clear_the_way(self, studies: Studies, tasks: Collection[Task]) -> None:
        edits = Edits()
        for name, plan in studies.plans.items():
            freshness.remove_unplanned(name, plan.jobs, edits)
        freshness.hand_over(tasks, self._outdated, edits)
        for job in self._workflow.dag.needrun_jobs():
            task = self.task(job.rule.name, job.wildcards) if job.output else _UNPLANNED
            if record := read_record(record_file(task.study, task.key)):
                edits.keep(record, record.files)
        if edits.files:
            kept = f"Results that may have been edited are kept in {edits.folder.absolute()}"
            print(f"note: {kept}: {some(edits.files, 3)}.", file=sys.stderr)

    def task(self, rule: str, wildcards: Any) -> Task:
        return self._tasks.get(address(rule, dict(wildcards.items()), self._patterns)) or _UNPLANNED

    @cached_property
    def _patterns(self) -> Patterns:
        return {
            rule.name: {name: str(file) for name, file in rule.output.items()}
            for rule in self._workflow.rules
        }

    @cached_property
    def _tasks(self) -> dict[str, Task] | SavedTasks:
        """Made when Snakemake asks about its first job, by which time it has read every rule."""
        if self._studies is None:
            return SavedTasks(_SAVED_TASKS)
        logs = {rule.name: str(log) for rule in self._workflow.rules for log in rule.log}
        tasks = resolve(self._studies.jobs(), self._patterns, logs)
        try:
            ownership.require_free(self._studies.plans, tasks.values())
            if not self._workflow.output_settings.dryrun:
                for name, plan in self._studies.plans.items():
                    ownership.take_folder(name, plan.source.location, tasks.values())
        except InputError as error:
            _stop(error)
        for task in tasks.values():
            self._steps[task.rule].check_inputs(task)
            if reason := freshness.why_outdated(task, self._steps[task.rule].dispensable):
                self._force(task, reason)
        return tasks

    def _force(self, task: Task, reason: str) -> None:
        self._outdated.append(task)
        self._workflow.dag.forcefiles.update(task.outputs.values())
        if self._workflow.output_settings.dryrun and reason not in (freshness.NEVER_RUN, freshness.FOLLOWS):
            print(f"Out of date: {next(iter(task.outputs.values()))}, as {reason}.", file=sys.stderr)


class Step:
    """The parts of one rule that come from the plan."""

    command = (
        "printf %s {params.job:q} | env NUMBA_CACHE_DIR={params.kernels:q} NUMBA_NUM_THREADS={threads} "
        "ARCUATE_THREADS={threads} ARCUATE_LOG={log:q} {params.python} {params.script:q} > {log:q} 2>&1"
    )

    def __init__(self, rule: str, steps: Steps) -> None:
        self._rule, self._steps = rule, steps
        self._task: Callable[[Any], Task] = lambda wildcards: steps.task(rule, wildcards)
        self.makers: tuple[str, ...] = ()
        self.dispensable: list[str] = []
        """Large outputs that stay deleted until a job needs them."""
        self.threads = _signed(lambda wildcards: self._task(wildcards).cost.threads)
        self.group = _signed(lambda wildcards: self._task(wildcards).group)
        self.priority = _signed(lambda wildcards: self._task(wildcards).priority)

    def made_by(self, *makers: str) -> Callable[..., list[str]]:
        """An input: the planned files that these rules make, or the `user` gives. `*` is a wildcard."""
        self.makers += makers

        def files(wildcards: Any) -> list[str]:
            task = self._task(wildcards)
            if task is _UNPLANNED:
                # A file name may fit several rules. Those that were not planned for it drop out.
                return ["a job that is not in the plan"]
            found = [file for maker, own in task.inputs.items() if is_among(maker, makers) for file in own]
            return [file for file in found if not UNSAFE.search(file)]

        return _signed(files)

    def check_inputs(self, task: Task) -> None:
        """Keeps rules and planners from drifting apart."""
        if undeclared := [maker for maker in task.inputs if not is_among(maker, self.makers)]:
            cause = f"The rule {self._rule} is planned to read files of {', '.join(undeclared)}"
            _stop(InputError(cause, "Name them among its inputs with `step.made_by`."))

    @property
    def resources(self) -> Functions:
        """Requests double with each retry. Run time is in minutes."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            return requested_mb(self._task(wildcards).cost) * 2 ** (attempt - 1)

        def runtime(wildcards: Any, attempt: int) -> int:
            return _minutes(self._task(wildcards).cost) * 2 ** (attempt - 1)

        return {"mem_mb": _signed(mem_mb), "runtime": _signed(runtime)}

    @property
    def params(self) -> Functions:
        """Each takes `output`, so Snakemake does not track it: `freshness` decides what is out of date."""
        params: Functions = {
            "job": lambda wildcards, output: _message(self._task(wildcards)),
            "kernels": lambda wildcards, output: str(folder.kernel_cache(self._task(wildcards).kernels)),
            "python": lambda wildcards, output: self._steps.python,
            "script": lambda wildcards, output: str(scripts()[self._rule]),
        }
        return {name: _signed(function) for name, function in params.items()}


@cache
def is_among(maker: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(maker, pattern) for pattern in patterns)


def _message(task: Task) -> str:
    """What a script reads from its standard input."""
    return json.dumps(
        {
            "rule": task.rule,
            "study": task.study,
            "key": task.key,
            "arguments": json.loads(task.arguments),
            "outputs": task.outputs,
            "raw": task.inputs.get(USER, []),
            "fingerprint": task.fingerprint,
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
    return 5 + math.ceil(6 * cost.seconds / 60)
