"""What a run's events say about it: its regressors, and its part in a subject's contrast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import REST, Segment
from arcuate.groups.visits import slope_within
from arcuate.stages.activation.glm import RunDesign, run_contrasts
from arcuate.stages.activation.settings import FirstLevel, modulated
from arcuate.tables.cells import matching_name
from arcuate.tables.events import open_events
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.confounds import Confounds
from arcuate.timeseries.hrf import drift_basis, regressor


@dataclass(frozen=True)
class RunTiming:
    """A segment of a run, without its data. Its volume 0 is sampled at time 0 of the events."""

    run: str
    events: list[Event]
    heights: Floats
    """How strongly each event drives the response: 1, unless it is modulated."""
    tr_s: float
    kept: Flags
    nuisance: Floats
    """Volumes × confounds."""


@dataclass(frozen=True)
class Session:
    """Runs that are pooled, and their weight in a contrast."""

    runs: list[str]
    weight: float = 1.0


@dataclass(frozen=True)
class SubjectContrast:
    """Weights on conditions. All runs form one session, unless sessions are compared."""

    weights: dict[str, float]
    sessions: list[Session]
    is_slope: bool = False

    @property
    def runs(self) -> list[str]:
        return [run for session in self.sessions for run in session.runs]


def read_timing(segment: Segment, confounds: Confounds, modulators: Mapping[str, Sequence[str]]) -> RunTiming:
    """Each modulator repeats its condition's events, with its values, centred in the run, as heights."""
    assert segment.events
    listed = open_events(segment.events, segment.named_by)
    onsets = np.array(listed.onsets) - segment.start_time_s - segment.start * segment.tr_s
    events = list(zip(onsets.tolist(), listed.durations, listed.conditions, strict=True))
    heights = list(listed.modulation)
    for condition, columns in modulators.items():
        for column in columns:
            if not (spelt := matching_name(column, listed.table.positions)):
                continue
            values = np.array(listed.table.numbers(spelt, gaps=True))
            rows = np.flatnonzero(np.isfinite(values) & [name == condition for name in listed.conditions])
            if not len(rows):
                continue
            events += [(onsets[row], listed.durations[row], modulated(condition, column)) for row in rows]
            heights += list(values[rows] - values[rows].mean())
            if _go_together(values[rows], np.take(listed.modulation, rows)):
                for row in rows:  # `modulation` would count the same slope again
                    heights[row] = 1.0
    kept = ~confounds.censored
    return RunTiming(segment.run, events, np.array(heights), segment.tr_s, kept, confounds.nuisance)


def _go_together(first: Floats, second: Floats) -> bool:
    return bool(np.ptp(first) and np.ptp(second) and abs(np.corrcoef(first, second)[0, 1]) > 0.999)


def run_design(run: RunTiming, settings: FirstLevel) -> RunDesign:
    """A response to each condition but rest, which is the baseline, with drift and the run's confounds."""
    times_s = np.arange(len(run.kept)) * run.tr_s
    responses: dict[str, Floats] = {}
    for (onset, duration, condition), height in zip(run.events, run.heights, strict=True):
        if condition != REST:
            response = height * regressor([onset], [duration], times_s, settings.response)
            responses[condition] = responses.get(condition, 0) + response
    drift = drift_basis(len(times_s), run.tr_s, settings.high_pass_s)
    centred = run.nuisance - run.nuisance[run.kept].mean(axis=0)
    return RunDesign.of(responses, np.hstack([drift, centred]), run.kept)


def contrast_parts(designs: Mapping[str, RunDesign], contrast: SubjectContrast) -> dict[str, Floats]:
    """Each run's part of the contrast, on its design's basis.

    It is empty if a session cannot estimate the contrast, unless a slope has two sessions that can.
    """
    weights = {name: weight for name, weight in contrast.weights.items() if name != REST}
    sessions = {}
    for place, session in enumerate(contrast.sessions):
        runs = [run for run in session.runs if run in designs]
        vectors = zip(runs, run_contrasts([designs[run] for run in runs], weights), strict=True)
        if parts := {run: part for run, part in vectors if part is not None}:
            sessions[str(place)] = parts
    shares = {str(place): session.weight for place, session in enumerate(contrast.sessions)}
    if len(sessions) < len(shares):
        shares = slope_within(shares, sessions) if contrast.is_slope else {}
    return {run: share * part for place, share in shares.items() for run, part in sessions[place].items()}
