"""Reads a BOLD model's own tables while planning, so that their faults show before any job starts."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pandas as pd

from arcuate.core.errors import InputError, nearest
from arcuate.stages.bold_models.schedule import TaskModel
from arcuate.stages.bold_models.settings import MAIN_MODEL, BoldModel, Timeline
from arcuate.stages.bold_models.stretch import simulated_trials
from arcuate.stages.bold_models.task_models import read_latencies, read_parameters, read_source


@dataclass(frozen=True)
class Outline:
    """The names in a timeline."""

    conditions: dict[str, tuple[str, str]]
    """Each condition's trial type and session."""
    modules: list[str]
    given: list[str]
    """The modules that the `parameters` table has."""

    @property
    def sessions(self) -> list[str]:
        return list(dict.fromkeys(session for _, session in self.conditions.values() if session))


def check_known(kind: str, used: Iterable[str], available: Collection[str], owner: str) -> None:
    """Refuse the first of the `used` names that `owner` does not have."""
    for name in used:
        if name not in available:
            raise InputError(f"{owner} has no {kind} '{name}'", nearest(name, available))


def read_outlines(model: BoldModel) -> dict[str, Outline]:
    """The outline of the main timeline and of each rival."""
    given = list(read_parameters(model.parameters)["module"]) if model.parameters else []
    latencies = read_latencies(model.latencies) if model.latencies else None
    outlines = {}
    for name, settings in model.timelines.items():
        timeline = read_source(settings)
        if isinstance(timeline, TaskModel):
            if latencies is not None:
                _check_latencies(latencies, timeline, settings)
            timeline = timeline.timeline(settings.sessions)
        else:
            _check_response(name, timeline, settings)
        modules = list(timeline["module"].unique())
        if isinstance(settings.stretch, list):
            check_known("module", settings.stretch, modules, f"For `stretch`, the timeline '{name}'")
        labels = zip(timeline["trial_type"], timeline["session"], strict=True)
        outlines[name] = Outline(dict(zip(timeline["condition"], labels, strict=True)), modules, given)
    check_known("module", [*model.modules, *given], outlines[MAIN_MODEL].modules, "The timeline")
    return outlines


def _check_latencies(latencies: pd.DataFrame, model: TaskModel, settings: Timeline) -> None:
    check_known(
        "condition", latencies["condition"], model.conditions, "The task model that the latencies test"
    )
    practised = [f"{practice:g}" for practice in latencies["practice"].unique()]
    wanted = [f"{practice:g}" for practice in settings.fitted_to]
    check_known("practice", wanted, practised, "For `fitted_to`, the table of latencies")


def _check_response(name: str, timeline: pd.DataFrame, settings: Timeline) -> None:
    """In a table or traces, `response` is a module that every trial must use."""
    if settings.response:
        for condition, steps in simulated_trials(timeline):
            owner = f"For `response`, a trial of '{condition}' in the timeline '{name}'"
            check_known("module", [settings.response], list(steps["module"].unique()), owner)
