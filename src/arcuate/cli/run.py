"""`arcuate run`: Snakemake on the bundled Snakefile, with a quiet terminal."""

import argparse
import io
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import chdir, redirect_stderr
from pathlib import Path

from snakemake.cli import args_to_api, parse_args
from snakemake.logging import logger
from snakemake.utils import available_cpu_count

from arcuate.cli.progress import Monitor
from arcuate.cli.terminal import console, duration
from arcuate.core.errors import InputError
from arcuate.core.words import counted
from arcuate.stages.summary.scorecard import Rows, main_answers, standings
from arcuate.workflow import slurm
from arcuate.workflow.folder import bundled_studies, create
from arcuate.workflow.request import Request, Studies
from arcuate.workflow.sources import ROOT

# With one of these options, Snakemake's own output is what the user is asking for.
_TALKATIVE = (
    *("dryrun", "dag", "rulegraph", "filegraph", "summary", "detailed_summary", "lint", "list_rules"),
    *("list_changes", "report", "touch", "unlock", "verbose", "printshellcmds", "conda_create_envs_only"),
)
_MANY_JOBS = 600
_LOG_LINES = 12
_MOST_LINES = 5
_MOST_ANSWERS = 10


def run(files: Sequence[Path], results: Path, full_size: bool, show_log: bool, options: list[str]) -> int:
    began = time.monotonic()
    parser, arguments = _parsed(options)
    if arguments.directory:
        os.chdir(arguments.directory)
    request = Request(tuple(files or bundled_studies()), results.absolute(), full_size)
    arguments.directory, arguments.config = None, [*(arguments.config or []), *request.as_config()]
    with console.status("Checking the studies and their data"):
        studies = request.plan()
    _keep_scheduling_linear(arguments, sum(len(plan.jobs) for plan in studies.plans.values()))
    if show_log or any(getattr(arguments, option) for option in _TALKATIVE):
        return 0 if _snakemake(arguments, parser, request.results) else 1

    monitor, log = Monitor(studies.jobs(), Path(_short(results)), _slots(arguments)), io.StringIO()
    logger.addFilter(monitor)
    try:
        with monitor.bar, redirect_stderr(log):
            succeeded = _snakemake(arguments, parser, request.results)
    except SystemExit:
        _pass_on(log, "error:", "…")
        raise
    finally:
        _pass_on(log, "note:", slurm.ERROR)
    if not succeeded:
        _show_failures(monitor, request.results, log.getvalue())
        return 1
    took = f"{counted(monitor.done, 'job')} in {duration(time.monotonic() - began)}"
    outcome = took if monitor.done else "Nothing to do"
    if arguments.until or arguments.omit_from or set(arguments.targets) - {"all"}:
        console.print(f"{outcome}. Only a part was asked for, so the reports may be out of date.")
    else:
        _show_summary(studies)
        console.print(f"{outcome}. All studies: {_short(results / 'index.html')}")
    return 0


def _pass_on(log: io.StringIO, *starts: str) -> None:
    """Show the lines of Snakemake's log that are the workflow's own messages."""
    sys.stderr.writelines(line for line in log.getvalue().splitlines(True) if line.startswith(starts))


def _parsed(options: list[str]) -> tuple[argparse.ArgumentParser, argparse.Namespace]:
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, arguments = parse_args(["-s", str(ROOT / "Snakefile"), *_with_bundled_profile(options)])
    except SystemExit:
        cause = said.getvalue().strip().rpartition("\n")[2].removeprefix("snakemake: error: ")
        raise InputError(cause, "See `arcuate run --help` and `snakemake --help`.") from None
    if arguments.executor in (None, "local"):
        arguments.cores = arguments.cores or arguments.jobs or available_cpu_count()
    if arguments.directory and not Path(arguments.directory).is_dir():
        raise InputError("This is not a folder", "Create it, or use `--results`.", arguments.directory)
    for option in ("report", "conda_prefix"):
        if isinstance(path := getattr(arguments, option), str | Path):
            setattr(arguments, option, Path(path).expanduser().absolute())
    return parser, arguments


def _slots(arguments: argparse.Namespace) -> int:
    """About how many jobs run at once."""
    return int(arguments.jobs or arguments.cores or 1)


def _keep_scheduling_linear(arguments: argparse.Namespace, jobs: int) -> None:
    """Two of Snakemake's defaults make its own work grow with the square of the number of jobs.

    Under its rate limit, every finished job adds a wake-up each second for the rest of the run. And at each
    wake-up it sizes up the inputs of every waiting job. Looking at only a few of them loses their priorities,
    so that is kept for large studies.
    """
    limit = arguments.max_jobs_per_timespan
    if (limit.max_jobs, limit.timespan) == (100, 1):
        arguments.max_jobs_per_timespan = None
    if jobs > _MANY_JOBS:
        arguments.scheduler_subsample = arguments.scheduler_subsample or _slots(arguments) + 8


def _snakemake(arguments: argparse.Namespace, parser: argparse.ArgumentParser, results: Path) -> bool:
    """Works in the results folder, or Snakemake would leave its own files wherever the user stands."""
    create(results)
    with chdir(results):
        return bool(args_to_api(arguments, parser))


def _with_bundled_profile(options: list[str]) -> list[str]:
    """`--profile slurm` or `--profile profiles/slurm` finds the bundled profile from any folder."""
    options = [
        part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for index, word in enumerate(options[1:], start=1):
        bundled = ROOT / "profiles" / word.removeprefix("profiles/")
        if options[index - 1] == "--profile" and not Path(word).exists() and bundled.is_dir():
            options[index] = str(bundled)
    return options


def _show_summary(studies: Studies) -> None:
    for folder in studies.plans:
        file = studies.results / folder / "summary.json"
        if not file.exists():  # an option kept Snakemake from running
            continue
        summary = json.loads(file.read_text(encoding="utf-8"))
        console.print(
            f"\n{summary['title']}{' (with simulated scans)' if summary['simulated'] else ''}", style="bold"
        )
        if summary["claims"]:
            for standing, topics in standings(summary["claims"]).items():
                console.print(f"  {standing}:", style="bold")
                _show_some(list(topics), "  ", "")
        else:
            _show_answers(main_answers(summary))
            _show_some(summary["warnings"], "warning: ", "yellow")
        console.print(f"  {_short(file.with_name('report.html'))}", style="cyan")
    console.print()


def _show_answers(answers: Rows) -> None:
    for one in answers[:_MOST_ANSWERS]:
        console.print(f"  {one['question']}", style="bold")
        console.print(f"    {one['answer']}")
        _show_some(one["caveats"], "  caveat: ", "yellow")
    if len(answers) > _MOST_ANSWERS:
        console.print(f"  … and {counted(len(answers) - _MOST_ANSWERS, 'more answer')} in the report.")


def _show_some(lines: list[str], prefix: str, style: str) -> None:
    for line in lines[:_MOST_LINES]:
        console.print(f"  {prefix}{line}", style=style)
    if len(lines) > _MOST_LINES:
        console.print(f"  … and {len(lines) - _MOST_LINES} more in the report.", style=style)


def _show_failures(monitor: Monitor, results: Path, full_log: str) -> None:
    logs = [results / log for log in dict.fromkeys(monitor.failed_logs)]
    for log in logs[:_MOST_LINES]:
        lines = log.read_text(errors="replace").splitlines() if log.is_file() else []
        cause = [line for line in lines if line.startswith("error:")] or lines[-_LOG_LINES:]
        silent = "error: A job stopped without a message. It was killed, or the memory or the disk is full."
        if cause or slurm.ERROR not in full_log:
            print("\n".join(cause) or silent, f"  Log: {_short(log)}", sep="\n", file=sys.stderr)
    if logs:
        print(f"{counted(len(logs), 'job')} failed. Finished work is kept for the next run.", file=sys.stderr)
    elif slurm.ERROR not in full_log:
        print("\n".join(monitor.errors or full_log.splitlines()[-_LOG_LINES:]), file=sys.stderr)


def _short(path: Path) -> str:
    return min(os.path.relpath(path), str(path.absolute()), key=len)
