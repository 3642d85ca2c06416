"""The events of a simulated run, and the time course of each planted region."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from arcuate.core.arrays import Floats, generator
from arcuate.core.dataset import REST
from arcuate.stages.phantom.settings import Phantom, PhantomPath, PhantomTask
from arcuate.timeseries.hrf import RESPONSE_S, impulse_response, regressor

_NEURAL_STEP_S = 0.5


class Event(NamedTuple):
    onset: float
    duration: float
    trial_type: str


def task_events(task: PhantomTask, tr_s: float, random: np.random.Generator) -> list[Event]:
    """One run's blocks or trials, in seconds. Rest has no events."""
    length_s = task.volumes * tr_s
    events = []
    if blocks := task.blocks:
        for index, onset in enumerate(np.arange(blocks.start_s, length_s, blocks.duration_s).tolist()):
            condition = blocks.conditions[index % len(blocks.conditions)]
            events.append(Event(onset, min(blocks.duration_s, length_s - onset), condition))
    if trials := task.trials:
        onsets = np.arange(trials.start_s, length_s - trials.jitter_s, trials.interval_s)
        onsets = (onsets + random.uniform(0, trials.jitter_s, len(onsets))).round(3)
        rounds = math.ceil(len(onsets) / len(trials.conditions))
        order = [str(name) for _ in range(rounds) for name in random.permutation(trials.conditions)]
        events = [Event(float(onset), trials.duration_s, order[index]) for index, onset in enumerate(onsets)]
    return [event for event in events if event.trial_type != REST]


@dataclass(frozen=True)
class Effects:
    """One subject's own size of each activation and path that the settings list."""

    phantom: Phantom
    group: str
    percents: Floats
    weights: Floats

    @classmethod
    def draw(cls, phantom: Phantom, seed: int, subject: str, group: str) -> Self:
        def varied(kind: str, sizes: list[float]) -> Floats:
            random = generator(seed, "phantom", subject, kind)
            return np.array(sizes) * random.normal(1, phantom.noise.subjects, len(sizes))

        percents = varied("activations", [activation.percent for activation in phantom.activations])
        return cls(phantom, group, percents, varied("paths", [path.weight for path in phantom.paths]))

    def responses(self, events: list[Event], session: str | None, times_s: Floats) -> Floats:
        """Volumes × regions, in percent."""
        regions = list(self.phantom.regions)
        signals = np.zeros((len(times_s), len(regions)))
        for activation, percent in zip(self.phantom.activations, self.percents, strict=True):
            if activation.applies(self.group, session):
                chosen = [event for event in events if event.trial_type in activation.condition]
                response = regressor([e.onset for e in chosen], [e.duration for e in chosen], times_s)
                signals[:, [regions.index(name) for name in activation.region]] += percent * response[:, None]
        return signals

    def fluctuations(
        self, events: list[Event], session: str | None, volumes: int, random: np.random.Generator
    ) -> Floats:
        """Volumes × regions, in percent: white neural activity, passed along the paths, then made slow."""
        times_s = neural_times(volumes, self.phantom.tr)
        sds = [region.fluctuation for region in self.phantom.regions.values()]
        activity = random.normal(size=(len(sds), len(times_s))).T * sds
        if self.phantom.paths:
            active = np.column_stack(
                [self._on(path, events, session, times_s) for path in self.phantom.paths]
            )
            for state in np.unique(active, axis=0):
                chosen = (active == state).all(axis=1)
                paths = self.phantom.path_matrix(self.weights * state)
                activity[chosen] = np.linalg.solve(np.eye(len(sds)) - paths, activity[chosen].T).T
        return made_slow(activity, volumes, self.phantom.tr)

    def _on(self, path: PhantomPath, events: list[Event], session: str | None, times_s: Floats) -> np.ndarray:
        if path.condition is None:
            return np.full(len(times_s), path.applies(self.group, session))
        during = _covered((event for event in events if event.trial_type in path.condition), times_s)
        if REST in path.condition:
            during |= ~_covered(events, times_s)
        return during & path.applies(self.group, session)


def neural_times(volumes: int, tr_s: float) -> Floats:
    """A fine clock, which starts early enough for the first volume to be like the others."""
    steps, lead = _steps(tr_s)
    return np.arange(-lead, volumes * steps) * tr_s / steps


def made_slow(activity: Floats, volumes: int, tr_s: float) -> Floats:
    """Volumes × series: white series on `neural_times`, convolved with the HRF at an unchanged variance."""
    steps, lead = _steps(tr_s)
    kernel = impulse_response(np.arange(lead + 1) * tr_s / steps)
    kernel /= np.linalg.norm(kernel)
    columns = [np.convolve(series, kernel, "valid")[::steps] for series in activity.T]
    return np.array(columns).reshape(-1, volumes).T


def _steps(tr_s: float) -> tuple[int, int]:
    steps = math.ceil(tr_s / _NEURAL_STEP_S)
    return steps, math.ceil(RESPONSE_S * steps / tr_s)


def _covered(events: Iterable[Event], times_s: Floats) -> np.ndarray:
    covered = np.zeros(len(times_s), bool)
    for onset, duration, _ in events:
        covered |= (times_s >= onset) & (times_s < onset + duration)
    return covered
