"""`arcuate check`: what a study would do, without doing it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.table import Table

from arcuate.cli.terminal import console, duration
from arcuate.core.words import counted, some
from arcuate.planning.overview import overview
from arcuate.planning.plan import Plan
from arcuate.study.load import load_plans
from arcuate.workflow.folder import bundled_studies
from arcuate.workflow.programs import require_programs

_START_S = 4.0
"""What a run spends before its first job."""


def check(studies: Sequence[Path], full_size: bool) -> int:
    plans = load_plans(tuple(studies or bundled_studies()), full_size)
    require_programs(plans)
    for plan in plans:
        _show(plan)
    return 0


def _show(plan: Plan) -> None:
    study, subjects = overview(plan), plan.dataset.subjects
    console.print(f"{study.name} is valid.", style="bold")
    console.print(f"Data: {study.data}")
    if subjects:
        console.print(f"Subjects: {some(subjects)}")
    if plan.dataset.runs:
        console.print(f"Conditions: {', '.join(plan.conditions(None))}")
    if groups := Counter(plan.dataset.groups.values()):
        console.print(f"Groups: {some(f'{name} ({size})' for name, size in groups.items())}")
    left_out: dict[str, list[str]] = defaultdict(list)
    for exclusion in plan.dataset.excluded:
        left_out[exclusion.reason].append(exclusion.run or exclusion.subject)
    for reason, names in left_out.items():
        console.print(f"Left out: {some(names, 5)} ({reason})")
    _table(study.splits)
    _table(study.hypotheses)
    for warning in study.warnings:
        console.print(f"warning: {warning}", style="yellow")
    costs = [job.cost for job in plan.jobs.values()]
    seconds = _START_S + sum(cost.local_seconds for cost in costs)
    memory_mb = max(cost.memory_mb for cost in costs)
    disk_mb = sum(cost.disk_mb for cost in costs)
    console.print(
        f"Estimated cost: {counted(len(costs), 'job')}, {duration(seconds)} "
        f"on one core, {memory_mb / 1000:.1f} GB of memory for the largest job"
        + (f", {disk_mb / 1000:.2g} GB of images.\n" if disk_mb else ".\n")
    )


def _table(rows: Sequence[Mapping[str, object]]) -> None:
    if rows:
        table = Table(*rows[0], box=box.SIMPLE_HEAD)
        for row in rows:
            table.add_row(*map(str, row.values()))
        console.print(table)
