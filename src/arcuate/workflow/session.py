"""One run's dealings with its results folder: lock it, judge it, clear the way, and check what was done."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import chdir

from arcuate.core.errors import InputError, Problems
from arcuate.core.records import STATE, read_record, record_file
from arcuate.core.words import counted, some
from arcuate.workflow import folder, fork_server, freshness, lock, ownership, slurm
from arcuate.workflow.adapter import Snakemake
from arcuate.workflow.edits import Edits
from arcuate.workflow.request import Studies
from arcuate.workflow.tasks import UNSAFE, Rule, Task, save_tasks

_SUMMARIES = ("claims", "study_report", "index")


class Session:
    def __init__(self, snakemake: Snakemake, studies: Studies, prefix: str) -> None:
        self._snakemake, self._studies, self._prefix = snakemake, studies, prefix
        self._results = studies.results
        self._tasks: dict[str, Task] = {}
        self._outdated: dict[tuple[str, str], Task] = {}
        folder.create(self._results)
        if not snakemake.is_dry_run:
            with chdir(self._results):
                lock.take_over(unlock="--unlock" in sys.argv)

    def judge(self, tasks: dict[str, Task], rules: Mapping[str, Rule]) -> None:
        """Refuse a run that may not write here, and note which jobs are out of date."""
        self._tasks = tasks
        ownership.require_free(self._studies.plans, tasks.values())
        for task in tasks.values():
            rules[task.rule].check_inputs(task)
            if reason := freshness.why_outdated(task, rules[task.rule].dispensable):
                self._outdated[task.study, task.key] = task
                if self._snakemake.is_dry_run and reason not in (freshness.NEVER_RUN, freshness.FOLLOWS):
                    print(f"Out of date: {task.first_output}, as {reason}.", file=sys.stderr)
        if not self._snakemake.is_dry_run:
            written = (
                file for task in self._outdated.values() for file in (*task.outputs.values(), task.log)
            )
            folder.require_writable(self._results / name for name in set(map(os.path.dirname, written)))

    def is_outdated(self, task: Task) -> bool:
        return (task.study, task.key) in self._outdated

    def begin(self) -> None:
        with chdir(self._results):
            for name, plan in self._studies.plans.items():
                ownership.take_folder(name, plan.source.location, self._tasks.values())

    def start_jobs(self) -> None:
        """Remove outdated results, and leave the plan where a cluster's jobs find it."""
        if self._snakemake.is_touching:
            waiting = counted(len(self._outdated), "job")
            print(
                f"warning: `--touch` makes no result current. The next run redoes {waiting}.", file=sys.stderr
            )
            return
        due = list(self._in_graph(only_due=True))
        with chdir(self._results):
            if cluster := self._snakemake.cluster:
                self._prepare_for(cluster)
            elif "conda" not in self._snakemake.deployment:
                fork_server.start(folder.job_environment(self._results))
            self._clear_the_way(due)
            save_tasks(self._tasks, STATE)

    def verify(self) -> None:
        """After a run that Snakemake calls a success, each of its jobs must have left the planned record."""
        with chdir(self._results):
            stale = [task for task in self._in_graph(only_due=False) if not freshness.is_as_planned(task)]
        cause = "Snakemake ended without bringing this result up to date"
        fix = "Run again with `--forceall`, and with the release of Snakemake that Arcuate names."
        if stale:
            raise Problems(InputError(cause, fix, self._results / task.first_output) for task in stale)

    def _in_graph(self, *, only_due: bool) -> Iterator[Task]:
        by_output = {self._prefix + task.first_output: task for task in self._tasks.values()}
        return (by_output[file] for file in self._snakemake.outputs(only_due=only_due) if file in by_output)

    def _prepare_for(self, cluster: str) -> None:
        if UNSAFE.search(str(self._results)):
            fix = "Choose a results folder with no quote, dollar sign, backslash or brace in its path."
            raise InputError("Snakemake cannot pass this path to a cluster safely", fix, self._results)
        lock.note_cluster(cluster, self._snakemake.submitting_folder)
        if cluster == "slurm":
            self._snakemake.watch_slurm(slurm.Failures().explain)

    def _clear_the_way(self, due: list[Task]) -> None:
        edits = Edits()
        for name, plan in self._studies.plans.items():
            freshness.remove_unplanned(name, plan.jobs, edits)
        freshness.hand_over(self._tasks.values(), self._outdated.values(), edits)
        for task in due:
            if record := read_record(record_file(task.study, task.key)):
                edits.keep(record, record.files)
        # A report that outlived a failed run would describe other tables than those beside it.
        reports = [task for task in self._outdated.values() if task.rule in _SUMMARIES]
        freshness.remove_results(reports if due else [], edits)
        if edits.files:
            kept = f"Results that may have been edited are kept in {edits.folder.absolute()}"
            print(f"note: {kept}: {some(edits.files, 3)}.", file=sys.stderr)
