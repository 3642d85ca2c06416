"""What the jobs of connections are asked to compute."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from arcuate.core.dataset import Segment
from arcuate.groups.question import Question
from arcuate.timeseries.designs import WHOLE_RUN
from arcuate.timeseries.settings import Connectivity, Method


@dataclass(frozen=True)
class Seeding:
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
    seedings: list[Seeding]


@dataclass(frozen=True)
class Comparison:
    """One value for each subject: a condition in a session, or a difference of such cells."""

    condition: str
    session: str
    cells: list[tuple[str, str, float]]
    """The condition, session and weight of each."""

    @property
    def is_difference(self) -> bool:
        return len(self.cells) > 1

    def is_unscaled(self, question: Question, settings: Connectivity) -> bool:
        """Whether Fisher's z is tested. Standardised z grows with the data, so its differences mislead."""
        return settings.differences == "fisher" and (self.is_difference or not question.is_mean)


def condition_method(condition: str, method: Method) -> Method:
    """Whole runs are correlated plainly, whatever the conditions beside them need."""
    return "steady" if condition == WHOLE_RUN else method


def comparisons(conditions: Sequence[str], sessions: Sequence[str]) -> list[Comparison]:
    """Each condition and each later one less the first, crossed with the same for the sessions."""

    def terms(levels: Sequence[str]) -> dict[str, dict[str, float]]:
        first, *later = [name for name in levels if name != WHOLE_RUN] or levels
        alone = {name: {name: 1.0} for name in levels}
        return alone | {f"{name} - {first}": {name: 1.0, first: -1.0} for name in later}

    return [
        Comparison(condition, session, [(c, s, a * b) for s, b in visits.items() for c, a in states.items()])
        for session, visits in terms(sessions or [""]).items()
        for condition, states in terms(conditions).items()
    ]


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


@dataclass(frozen=True, kw_only=True)
class GroupMap:
    """A map over subjects."""

    stem: str
    """The start of its files' names."""
    terms: list[tuple[str, str, float]]
    """The seeding, condition and weight of each of a subject's maps that are summed."""
    question: str
    """The key of its question about people."""
    standardized: bool
    """Whether those are maps of z as the subject's job scaled it, and not of Fisher's z."""
    declared: bool
    """Whether `seed_maps` asks for it, and not only a connection."""
    seed: str
    minus: str | None
    split: str
    condition: str
    session: str
    method: Method
    partial: list[str]
    exploratory: bool
    p: float
    min_cluster: int
    permutations: int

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
