"""Follows Snakemake's log records, to show progress and to collect failures."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean
from typing import Any

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from arcuate.cli.terminal import console, duration
from arcuate.core.jobs import Job
from arcuate.workflow.sources import scripts

_SECONDS_BETWEEN_LINES = 15
_TRUSTED_SECONDS = 30
"""The plan's estimates weigh as much as this much finished work, in judging the machine's pace."""


class Monitor(logging.Filter):
    """A filter sees every record, whatever handlers Snakemake sets up. This one lets them all pass."""

    def __init__(self, jobs: Iterable[Job], results: Path, slots: int) -> None:
        super().__init__()
        self.done = 0
        self.failed_logs: list[str] = []
        self.errors: list[str] = []
        self.bar = Progress(
            BarColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            disable=not console.is_terminal,
            refresh_per_second=2,
            redirect_stderr=False,
        )
        self._task = self.bar.add_task("planning", total=None)
        self._results, self._slots = results, slots
        self._seconds = _seconds_by_rule(jobs)
        self._started: dict[int, tuple[str, str]] = {}
        """The rule and the study of each job, by Snakemake's number for it."""
        self._total = self._reports_due = 0
        self._work_due = self._work_done = 0.0
        self._stage = ""
        self._began = self._last_line = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        fields: dict[str, Any] = vars(record)
        match fields.get("event"):
            case "run_info" if "stats" in fields:
                self._begin({rule: n for rule, n in fields["stats"].items() if rule in self._seconds})
            case "job_info" if fields["rule_name"] in self._seconds:
                self._start(fields["jobid"], fields["rule_name"], dict(fields["wildcards"]).get("study", ""))
            case "job_finished" if fields["job_id"] in self._started:
                self._finish(*self._started.pop(fields["job_id"]))
            case "job_error":
                self.failed_logs += [str(log) for log in fields["log"][:1]]
            case "error":
                self.errors.append(record.getMessage())
        return True

    def _begin(self, due: dict[str, int]) -> None:
        if self._total:  # Snakemake repeats its table of jobs
            return
        self._total, self._reports_due = sum(due.values()), due.get("study_report", 0)
        self._work_due = sum(count * self._seconds[rule] for rule, count in due.items())
        self._began, self._last_line = time.monotonic(), float("-inf")
        self._show()

    def _start(self, number: int, rule: str, study: str) -> None:
        self._started[number] = (rule, study)
        stage = scripts()[rule].parent.name.replace("_", " ")
        self._stage = f"{study}: {stage}" if study else stage
        self._show()

    def _finish(self, rule: str, study: str) -> None:
        self.done += 1
        self._work_done += self._seconds[rule]
        if rule == "study_report" and self._reports_due > 1:  # the closing summary names the last one
            self._reports_due -= 1
            console.print(f"Ready to read: {self._results / study / 'report.html'}")
        self._show()

    def _show(self) -> None:
        elapsed = time.monotonic() - self._began
        pace = (elapsed + _TRUSTED_SECONDS / self._slots) / (self._work_done + _TRUSTED_SECONDS)
        left = duration(max(1, pace * (self._work_due - self._work_done)))
        line = f"{self.done} of {self._total} jobs done, about {left} left. {self._stage}".strip()
        self.bar.update(self._task, completed=self._work_done, total=self._work_due, description=line)
        if not console.is_terminal and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            console.print(line)


def _seconds_by_rule(jobs: Iterable[Job]) -> dict[str, float]:
    """What a job of each rule is expected to take. Snakemake tells only how many of them are due."""
    expected = defaultdict(list)
    for job in jobs:
        expected[job.rule].append(job.cost.local_seconds)
    return {rule: fmean(seconds) for rule, seconds in expected.items()}
