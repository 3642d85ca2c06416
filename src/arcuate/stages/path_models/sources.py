"""What the jobs of a path model receive: where each group's data are, and the options of the fit."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arcuate.core.dataset import Segment
from arcuate.core.words import listed
from arcuate.timeseries.settings import Cleaning


@dataclass(frozen=True)
class GroupFile:
    """A matrix of `n` observations or, without `n`, a table of subjects."""

    file: Path
    n: int | None


@dataclass(frozen=True)
class GroupVolumes:
    """The volumes of these segments that lie `during` some conditions (or anywhere) and not in others."""

    segments: list[Segment]
    during: list[str]
    without: list[str]
    condition: str = "all"
    """The group's name without its group of subjects: what varies within a person."""


@dataclass(frozen=True)
class DataSource:
    """Either `files` or `volumes`, by group."""

    files: dict[str, GroupFile] = field(default_factory=dict)
    volumes: dict[str, GroupVolumes] = field(default_factory=dict)
    cleaning: Cleaning = field(default_factory=Cleaning)
    settle_s: float = 0.0
    may_delay: bool = False
    """Whether blocks that are too short to settle may be taken late instead."""
    inputs: tuple[str, ...] = ()
    """The conditions that are sources of paths, whose responses therefore stay in the series."""
    gates: tuple[str, ...] = ()
    """The conditions that occur only in interactions."""
    families: dict[str, str] = field(default_factory=dict)
    """The family of each subject who has a relative."""

    @property
    def groups(self) -> list[str]:
        return [*self.files, *self.volumes]

    @property
    def conditions(self) -> list[str]:
        """Those whose volumes are compared; none if whole runs are used."""
        return list(dict.fromkeys(name for group in self.volumes.values() for name in group.during))

    @property
    def file_names(self) -> str:
        """Such as "rest.tsv and task.tsv"; empty for the study's own data."""
        return listed(group.file.name for group in self.files.values())

    @property
    def is_pet(self) -> bool:
        return any(group.segments[0].is_pet for group in self.volumes.values())

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(segment.subject for segment in self.by_segment()))

    def by_segment(self) -> dict[Segment, dict[str, GroupVolumes]]:
        """The groups that draw on each segment."""
        groups: dict[Segment, dict[str, GroupVolumes]] = {}
        for name, group in self.volumes.items():
            for segment in group.segments:
                groups.setdefault(segment, {})[name] = group
        return groups


@dataclass(frozen=True)
class Earlier:
    """A model that another holds fixed. Its `summary` gives its final text, and whether it was pooled."""

    summary: Path
    source: DataSource
    options: dict[str, Any]
    fix: list["Earlier"]


@dataclass(frozen=True)
class SearchPlan:
    """`source` is None where the model's own data are searched: in halves, or else for suggestions only."""

    allowed: str | None
    connections: Path | None
    source: DataSource | None
    alpha: float
    halvings: int = 0


@dataclass(frozen=True)
class Provenance:
    """Which data played which part in a model, in words such as "the split 'odd'"."""

    selected_by: dict[str, list[str]]
    """The regions that data selected, under words such as "activation in the split 'odd'"."""
    proposed_in: str
    """Empty unless a search has data of its own."""
    tested_in: str
