"""Plans the phantom: its runs are known beforehand, and jobs write them."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arcuate.core.dataset import REST, Dataset, Run
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost
from arcuate.planning.plan import Plan
from arcuate.stages.phantom.layout import PhantomRun, scanner_grid, t1w_file
from arcuate.stages.phantom.settings import Phantom, PhantomTask

_MOST_VALUES = 2e9


@dataclass(frozen=True)
class Drive:
    """What a model's `drive_phantom` gives the phantom: for each subject, signals and perhaps events.

    The signals have the columns task, run and volume (counted from 0), and a column for each region, in
    percent and already convolved. Either table may also have `subject` and `session` columns.
    """

    signals: dict[str, Path]
    events: dict[str, Path] = field(default_factory=dict)
    conditions: dict[str, list[str]] = field(default_factory=dict)
    """The trial types of each task whose events the model gives."""


def index_phantom(plan: Plan, settings: Phantom) -> Dataset:
    subjects = _subjects(settings)
    drive = _drive(plan, settings, subjects)
    conditions = {name: _conditions(name, task, settings.tr, drive) for name, task in settings.tasks.items()}
    _check_effects(settings, list(dict.fromkeys(itertools.chain(*conditions.values()))))
    shape = scanner_grid(settings.voxel_mm).shape
    dataset = Dataset("bids", groups=subjects if settings.groups else {}, simulated=True)
    for subject, group in subjects.items():
        runs = _runs(settings, subject, drive)
        job = plan.add(
            "phantom_subject",
            {"subject": subject},
            _cost(settings, runs, math.prod(shape)),
            phantom=settings,
            seed=plan.study.seed,
            subject=subject,
            group=group,
            runs=runs,
            signals=drive.signals.get(subject),
            events=drive.events.get(subject),
        )
        if settings.t1w:
            dataset.anatomy[subject] = job.beside("scans", t1w_file(runs[0]))
        dataset.runs += [
            Run(
                key=run.key,
                subject=subject,
                task=run.task,
                session=run.session,
                number=str(run.number),
                file=job.beside("scans", run.file("bold.nii.gz")),
                volumes=settings.tasks[run.task].volumes,
                tr_s=settings.tr,
                shape=shape,
                voxel_mm=(settings.voxel_mm,) * 3,
                events=job.beside("scans", run.file("events.tsv")) if run.has_events else None,
                conditions=conditions[run.task],
            )
            for run in runs
        ]
    summary = plan.add("phantom_summary", {}, Cost(0.1), phantom=settings, subjects=subjects)
    plan.sections.append(summary["section"])
    return dataset


def _subjects(settings: Phantom) -> dict[str, str]:
    """Each subject's group, or the empty string."""
    groups = [group for group in settings.groups or [""] for _ in range(settings.subjects)]
    return {f"{number:02d}": group for number, group in enumerate(groups, start=1)}


def _drive(plan: Plan, settings: Phantom, subjects: dict[str, str]) -> Drive:
    if not settings.driven_by:
        return Drive({})
    ((kind, name),) = settings.driven_by.items()
    return plan.drivers[kind](plan, name, settings, subjects)


def _runs(settings: Phantom, subject: str, drive: Drive) -> list[PhantomRun]:
    sessions: list[str | None] = [*settings.sessions] or [None]
    return [
        PhantomRun(
            subject, session, name, number, bool(task.blocks or task.trials or name in drive.conditions)
        )
        for session in sessions
        for name, task in settings.tasks.items()
        for number in range(1, task.runs + 1)
    ]


def _conditions(name: str, task: PhantomTask, tr_s: float, drive: Drive) -> tuple[str, ...]:
    if name in drive.conditions:
        return tuple(dict.fromkeys([*drive.conditions[name], REST]))
    if task.blocks:
        design, cycle_s = task.blocks, task.blocks.duration_s * (len(task.blocks.conditions) - 1)
        listed, start_s, rests = design.conditions, design.start_s, design.start_s >= tr_s
    elif trials := task.trials:
        cycle_s = trials.interval_s * (len(trials.conditions) - 1) + trials.jitter_s
        listed, start_s, rests = trials.conditions, trials.start_s, True
    else:
        return (name,)
    if set(listed) == {REST}:
        raise InputError(f"The task '{name}' has no condition but rest", "Remove its `blocks` or `trials`.")
    if start_s + cycle_s >= task.volumes * tr_s:
        raise InputError(
            f"The task '{name}' ends after {task.volumes * tr_s:g} s, before all its conditions occur",
            "Give it more `volumes`.",
        )
    return tuple(dict.fromkeys([*listed, REST] if rests else listed))


def _check_effects(settings: Phantom, conditions: list[str]) -> None:
    for used in [a.condition for a in settings.activations] + [p.condition or [] for p in settings.paths]:
        for name in used:
            if name not in conditions:
                raise InputError(
                    f"No task of the phantom has a condition '{name}'", nearest(name, conditions)
                )
    if any(REST in activation.condition for activation in settings.activations):
        raise InputError("Activations are changes from rest", "Plant a negative one in another condition.")
    for condition, group, session in itertools.product(
        conditions, settings.groups or [""], settings.sessions or [""]
    ):
        weights = settings.path_matrix(
            path.weight if path.applies(group, session) and condition in (path.condition or conditions) else 0
            for path in settings.paths
        )
        if settings.paths and abs(np.linalg.eigvals(weights)).max() > 0.999:
            raise InputError(f"The paths form a loop that runs away in '{condition}'", "Lower their weights.")


def _cost(settings: Phantom, runs: list[PhantomRun], voxels: int) -> Cost:
    values = [voxels * settings.tasks[run.task].volumes for run in runs]
    if max(values) > _MOST_VALUES:
        raise InputError("A run of the phantom would take over 4 GB", "Use larger voxels or fewer volumes.")
    return Cost(0.8 + 1e-7 * sum(values), 250 + 8e-6 * max(values), disk_mb=1e-6 * sum(values))
