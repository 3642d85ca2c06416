"""What the jobs of connections are asked to compute."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from arcuate.core.dataset import Segment
from arcuate.groups.question import Question
from arcuate.groups.visits import Weights, slope_weights
from arcuate.timeseries.designs import WHOLE_RUN
from arcuate.timeseries.settings import Connectivity, Method

SLOPE = "slope over time"
"""What result tables give as the session of a slope."""
Cell = tuple[str, str, float]
"""A condition, a session and their weight."""


@dataclass(frozen=True)
class SeedAnalysis:
    """One seed's maps in one split and session, and the connections that are read from them."""

    name: str
    """With a condition, it names a map's files."""
    seed: str
    conditions: list[str]
    partial: list[str]
    method: Method
    session: str = ""
    targets: dict[str, int] = field(default_factory=dict)
    """Each with the number of the first connection that asks for it."""


@dataclass(frozen=True)
class SplitWork:
    """A subject's segments of one split and session, which are read once for all of its seeds."""

    segments: list[Segment]
    analyses: list[SeedAnalysis]


@dataclass(frozen=True)
class Comparison:
    """One value for each subject: a condition in a session, or a difference of such cells."""

    condition: str
    session: str
    cells: list[Cell]
    visits: Weights = field(default_factory=dict)
    """The weight of each session, if they are taken apart. Empty for a slope, whose weights are a
    subject's."""
    baseline: list[Cell] = field(default_factory=list)
    """The same conditions at the baseline, if a change is adjusted for it."""

    @property
    def is_slope(self) -> bool:
        return self.session == SLOPE

    def cells_of(self, subject: str, question: Question, present: Collection[tuple[str, str]]) -> list[Cell]:
        """A subject's weights, given the conditions and sessions that they have.

        Empty if those are too few.
        """
        missed = {session for condition, session, _ in self.cells if (condition, session) not in present}
        if any(cell[:2] not in present for cell in self.baseline):
            return []
        if not self.is_slope:
            return [] if missed else self.cells
        times = question.times.get(subject, {})
        slope = slope_weights({session: time for session, time in times.items() if session not in missed})
        return [
            (name, session, weight * slope[session])
            for name, session, weight in self.cells
            if session in slope
        ]

    def asked(self, question: Question) -> Question:
        """An entry's question about this value: with these sessions' covariates, and its baseline."""
        if self.is_slope:
            question = question.over(lambda subject: slope_weights(question.times.get(subject, {})))
        elif self.session:
            question = question.over(lambda subject: self.visits)
        return question if self.baseline else replace(question, baseline=None)

    @property
    def is_difference(self) -> bool:
        return len(self.cells) > 1

    def is_unscaled(self, question: Question, settings: Connectivity) -> bool:
        """Whether Fisher's z is tested. Standardised z grows with the data, so its differences mislead."""
        return settings.differences == "fisher" and (self.is_difference or not question.is_mean)


def condition_method(condition: str, method: Method) -> Method:
    """Whole runs are correlated plainly, whatever the conditions beside them need."""
    return "steady" if condition == WHOLE_RUN else method


def comparisons(
    conditions: Sequence[str], sessions: Sequence[str], question: Question | None = None
) -> list[Comparison]:
    """Each condition and each later one less the first, crossed with the same for the sessions.

    Where the question has times, one slope takes the place of the differences of sessions.
    """
    question, visits = question or Question(), _levels_and_changes(sessions or [""])
    if question.times:
        visits = {name: {name: 1.0} for name in sessions} | {SLOPE: dict.fromkeys(sessions, 1.0)}
    planned = []
    for session, weights in visits.items():
        for condition, states in _levels_and_changes(conditions).items():
            cells = [(state, visit, a * b) for visit, b in weights.items() for state, a in states.items()]
            start = question.baseline if len(weights) > 1 else None
            baseline = [(state, start, weight) for state, weight in states.items()] if start else []
            planned.append(
                Comparison(condition, session, cells, {} if session == SLOPE else weights, baseline)
            )
    return planned


def _levels_and_changes(levels: Sequence[str]) -> dict[str, Weights]:
    first, *later = [name for name in levels if name != WHOLE_RUN] or levels
    alone = {name: {name: 1.0} for name in levels}
    return alone | {f"{name} - {first}": {name: 1.0, first: -1.0} for name in later}


@dataclass(frozen=True, kw_only=True)
class PlannedTest:
    """A connection, with what the plan knows about it."""

    seed: str
    target: str
    split: str
    conditions: list[str]
    """In the order of the results."""
    sessions: list[str]
    partial: list[str]
    alpha: float
    exploratory: bool
    independence: str
    question: Question
    method: Method | None = None
    measured_as: dict[str, int] = field(default_factory=dict)
    """By session, the connection whose values it reads: itself, or an earlier one with the same data."""
    global_signal: bool = False
    absent: Literal["coupling", "change"] | None = None
    """What a phantom is known to lack here. Only the report reads it."""
    table: Path | None = None
    selections: dict[str, str] = field(default_factory=dict)
    """For the report, how each of its regions was chosen, such as "selected by activation in …"."""
    is_held_out: bool = False
    """Whether data selected a region, and the test uses none of their volumes."""

    @property
    def comparisons(self) -> list[Comparison]:
        return comparisons(self.conditions, self.sessions, self.question)


@dataclass(frozen=True, kw_only=True)
class GroupMap:
    """A map over subjects."""

    stem: str
    """The start of its files' names."""
    comparison: Comparison
    sources: dict[str, dict[str, float]]
    """By session, the seed analyses whose maps are summed, each with its sign."""
    question: str
    """The key of its question about people."""
    standardized: bool
    """Whether those are maps of z as the subject's job scaled it, and not of Fisher's z."""
    declared: bool
    """Whether `seed_maps` asks for it, and not only a connection."""
    seed: str
    minus: str | None
    split: str
    method: Method
    partial: list[str]
    exploratory: bool
    p: float
    min_cluster: int
    permutations: int

    @property
    def name(self) -> str:
        """Without its question, so that it is the same under a variant with other covariates."""
        return self.stem.partition("_effect-")[0]

    @property
    def file(self) -> str:
        return f"{self.stem}_t.nii.gz"


@dataclass(frozen=True)
class PlannedSplit:
    """One of the two splits of a search."""

    name: str
    segments: dict[str, dict[str, list[Segment]]]
    """By session, which is '' where all are pooled, and then by subject."""
    conditions: list[str]
    method: Method
    question: Question
