"""Gives each rule its inputs, parameters and resources from the plan."""

import gc
import inspect
import json
import math
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError, explaining_failed_writes, report_problems
from arcuate.core.jobs import Cost
from arcuate.core.records import STATE
from arcuate.workflow import folder, fork_server, slurm
from arcuate.workflow.adapter import Snakemake
from arcuate.workflow.directives import Dispensable, MadeBy, script_in
from arcuate.workflow.programs import require_programs
from arcuate.workflow.request import Request
from arcuate.workflow.session import Session
from arcuate.workflow.sources import ROOT
from arcuate.workflow.tasks import UNSAFE, USER, Rule, SavedTasks, Task, address, resolve

_UNPLANNED = Task("", "", "", "{}", {}, {}, [], {}, "", Cost())
_ALL_STEPS: dict[tuple[int, Request], "Steps"] = {}


def steps_for(workflow: Any, config: Mapping[str, Any]) -> "Steps":
    """The same for each `use rule` of a module, although each reads the Snakefile again."""
    with _stopping_at_errors():
        snakemake = Snakemake(workflow)
        request = Request.from_config(config, among_others=snakemake.is_module)
        if (key := (id(workflow), request)) not in _ALL_STEPS:
            _ALL_STEPS[key] = Steps(snakemake, request)
        return _ALL_STEPS[key]


class Steps:
    """The requested studies, ready for the rules."""

    def __init__(self, snakemake: Snakemake, request: Request) -> None:
        # Planning builds millions of objects that all stay alive, so frequent collections only cost time.
        gc.set_threshold(200_000)
        if "apptainer" in snakemake.deployment:
            fix = "Use `--sdm conda`, or install Arcuate in a container and start Snakemake inside it."
            raise InputError("Arcuate's rules name no container, so `--sdm apptainer` would do nothing", fix)
        self.prefix = request.prefix()
        """What each path of a rule starts with: the results folder, as Snakemake's targets name it."""
        self._snakemake, self._results = snakemake, request.results.absolute()
        self._studies = request.plan() if snakemake.is_main_process else None
        uses_conda = "conda" in snakemake.deployment
        if self._studies and not uses_conda:
            require_programs(self._studies.plans.values())
        self._session = Session(snakemake, self._studies, self.prefix) if self._studies else None
        self._rules: dict[str, Rule] = {}
        self._tasks: dict[str, Task] | SavedTasks | None = None
        # PATH cannot be trusted: conda may put an environment behind the Python that runs Snakemake.
        python = '"$CONDA_PREFIX/bin/python"' if uses_conda else shlex.quote(sys.executable)
        variables = (f"{name}={value}" for name, value in folder.job_environment(self._results).items())
        launch = shlex.join(["-IS", str(fork_server.LAUNCHER), str(fork_server.ADDRESS)])
        self._python = f"{shlex.join(variables)} {python} {launch}"

    def in_results(self, pattern: str) -> str:
        return self.prefix + pattern

    @contextmanager
    def shared_directives(self) -> Iterator[None]:
        """Rules that are read in here get their threads, resources, params, group and priority."""
        with self._snakemake.completing_rules(self._complete, slurm.keep_as_meant):
            yield
        if self._tasks is not None:
            return
        if not (self._studies and self._session):
            self._tasks = SavedTasks(self._results / STATE)
            return
        with _stopping_at_errors(), chdir(self._results):
            self._tasks = resolve(self._studies.jobs(), self._rules)
            self._session.judge(self._tasks, self._rules)
        hooks = (self._session.begin, self._session.start_jobs, self._session.verify)
        self._snakemake.around_run(*(_stopping_at_errors()(hook) for hook in hooks))

    def _complete(self, directives: Any) -> None:
        name = script_in(directives.shellcmd).stem
        inputs, outputs = directives.input.kwpaths, directives.output.kwpaths
        self._rules[name] = Rule(
            outputs={output: path.removeprefix(self.prefix) for output, path in outputs.items()},
            log=directives.log.paths[0].removeprefix(self.prefix),
            makers=tuple(maker for made_by in inputs.values() for maker in made_by.makers),
            dispensable=[output for output, path in outputs.items() if isinstance(path, Dispensable)],
        )

        def task(wildcards: Any) -> Task:
            assert self._tasks is not None
            return self._tasks.get(address(name, dict(wildcards.items()), self._rules)) or _UNPLANNED

        outputs.update({output: str(path) for output, path in outputs.items()})
        for key, made_by in (inputs or {"planned": MadeBy(())}).items():
            inputs[key] = self._input_function(task, made_by)
        directives.threads = _signed(lambda wildcards: task(wildcards).cost.threads)
        directives.group = _signed(lambda wildcards: task(wildcards).group)
        directives.priority = _signed(lambda wildcards: task(wildcards).priority)
        # Requests double with each retry.
        resources = {
            "mem_mb": lambda wildcards, attempt: requested_mb(task(wildcards).cost) * 2 ** (attempt - 1),
            "runtime": lambda wildcards, attempt: _minutes(task(wildcards).cost) * 2 ** (attempt - 1),
        }
        # Each takes `output`, so Snakemake does not track it: the records decide what is out of date.
        params = {
            "job": lambda wildcards, output: _message(task(wildcards)),
            "kernels": lambda wildcards, output: folder.kernel_cache(self._results, task(wildcards).kernels),
            "log": lambda wildcards, output: task(wildcards).log,
            "python": lambda wildcards, output: self._python,
            "results": lambda wildcards, output: str(self._results),
            "root": lambda wildcards, output: str(ROOT),
        }
        directives.resources = ((), {key: _signed(function) for key, function in resources.items()})
        directives.params = ((), {key: _signed(function) for key, function in params.items()})

    def _input_function(self, task_of: Callable[[Any], Task], made_by: MadeBy) -> Callable[..., list[str]]:
        includes = cache(made_by.includes)

        def files(wildcards: Any) -> list[str]:
            task = task_of(wildcards)
            if task is _UNPLANNED:
                # A file name may fit several rules. Those that were not planned for it drop out.
                return ["a job that is not in the plan"]
            if self._session and self._session.is_outdated(task):
                self._snakemake.force(self.prefix + file for file in task.outputs.values())
            return [
                file if maker == USER else self.prefix + file
                for maker, made in task.inputs.items()
                if includes(maker)
                for file in made
                if not UNSAFE.search(file)
            ]

        return _signed(files)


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


@contextmanager
def _stopping_at_errors() -> Iterator[None]:
    """Exits, because Snakemake would show any other exception with a traceback."""
    try:
        with explaining_failed_writes(Path.cwd()):
            yield
    except InputError as error:
        report_problems(error)
        raise SystemExit(2) from None


def _signed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake inspects a function several times for each job. A stored signature makes that quick."""
    vars(function)["__signature__"] = inspect.signature(function)
    return function


def requested_mb(cost: Cost) -> int:
    return 100 * math.ceil(1.25 * cost.memory_mb / 100)


def _minutes(cost: Cost) -> int:
    """Generous, since a cluster's nodes may be slower and its file system busy."""
    return 5 + math.ceil(6 * cost.seconds / 60)
