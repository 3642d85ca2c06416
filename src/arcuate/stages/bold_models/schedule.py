"""A task model as a list of steps, and the timeline that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest

START = "start"


@dataclass(frozen=True)
class TaskStep:
    """One operation. `duration` is in seconds, or names a duration. No `conditions` means all of them."""

    name: str
    module: str
    duration: float | str
    after: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()


def session_condition(condition: str, session: str) -> str:
    """The name of a condition in one session, such as `hard_day5`."""
    return f"{condition}_{session}" if session else condition


@dataclass(frozen=True)
class TaskModel:
    """Steps and their durations. Those in `speeds_up` shrink with practice N as N^-learning_rate.

    The latency is the end of the step `response`, or of the last step to finish.
    """

    steps: Sequence[TaskStep]
    durations_s: Mapping[str, float] = field(default_factory=dict)
    speeds_up: Sequence[str] = ()
    learning_rate: float = 0.0
    response: str | None = None

    def __post_init__(self) -> None:
        _check_order(self.steps)
        _check_names(self)

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(condition for step in self.steps for condition in step.conditions))

    def share_left(self, name: str, practice: float) -> float:
        """The share of a named duration that is left after this much practice: N^-α (Qin 2003), or 1."""
        return practice**-self.learning_rate if name in self.speeds_up else 1.0

    def duration_s(self, duration: float | str, practice: float) -> float:
        if isinstance(duration, str):
            return self.durations_s[duration] * self.share_left(duration, practice)
        return duration

    def schedule(self, condition: str, practice: float = 1.0) -> list[tuple[TaskStep, float, float]]:
        """Each step of the condition with its onset and end.

        A step starts once the steps it comes after have ended and its module is free. A module takes its
        steps in the order listed. A step of another condition takes no time, but passes on its dependencies.
        """
        ends: dict[str, float] = {START: 0.0}
        free: dict[str, float] = {}
        scheduled = []
        for step in self.steps:
            ends[step.name] = max((ends[name] for name in step.after), default=0.0)
            if not step.conditions or condition in step.conditions:
                onset = max(ends[step.name], free.get(step.module, 0.0))
                ends[step.name] = free[step.module] = onset + self.duration_s(step.duration, practice)
                scheduled.append((step, onset, ends[step.name]))
        return scheduled

    def latency_s(self, condition: str, practice: float = 1.0) -> float:
        """Seconds from the event until the response."""
        ends = {step.name: end for step, _, end in self.schedule(condition, practice)}
        return ends[self.response] if self.response else max(ends.values())

    def timeline(self, sessions: Mapping[str, float]) -> pd.DataFrame:
        """The timeline of every condition in every session, given each session's amount of practice."""
        rows = [
            (session_condition(name, session), name, session, step.module, step.name, onset, end - onset)
            for session, practice in (sessions or {"": 1.0}).items()
            for name in self.conditions
            for step, onset, end in self.schedule(name, practice)
        ]
        columns = ["condition", "trial_type", "session", "module", "step", "onset", "duration"]
        return pd.DataFrame(rows, columns=columns)

    def latencies_s(self, cells: pd.DataFrame) -> Floats:
        """The latency for each row of a table of condition and practice."""
        pairs = zip(cells["condition"], cells["practice"], strict=True)
        return np.array([self.latency_s(condition, practice) for condition, practice in pairs])


def _check_order(steps: Sequence[TaskStep]) -> None:
    earlier, names = {START}, [step.name for step in steps]
    for step in steps:
        if step.name in earlier:
            raise InputError(f"the step name '{step.name}' is taken", "Give each step a name of its own.")
        for name in step.after:
            if name in names and name not in earlier:
                raise InputError(
                    f"step '{step.name}' comes after '{name}', which is not listed above it",
                    "List each step below the steps it waits for; steps cannot wait for each other.",
                )
            if name not in earlier:
                raise InputError(
                    f"step '{step.name}' follows an unknown step '{name}'", nearest(name, earlier)
                )
        earlier.add(step.name)


def _check_names(model: TaskModel) -> None:
    if not model.conditions:
        raise InputError("no step names a condition", "Fill in `conditions` for at least one step.")
    named = [step.duration for step in model.steps if isinstance(step.duration, str)]
    for name in named:
        if name not in model.durations_s:
            raise InputError(
                f"the duration '{name}' has no value",
                f"Add it to `durations`, in seconds or as `fit`. {nearest(name, model.durations_s)}",
            )
    for name in (*model.durations_s, *model.speeds_up):
        if name not in named:
            raise InputError(f"no step has the duration '{name}'", nearest(name, named))
    every = set(model.conditions)
    shared = [step.name for step in model.steps if not step.conditions or set(step.conditions) == every]
    if model.response and model.response not in shared:
        cause = f"the response '{model.response}' is not a step of every condition"
        raise InputError(cause, nearest(model.response, shared))
