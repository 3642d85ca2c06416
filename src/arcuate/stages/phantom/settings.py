"""Settings of the phantom: simulated fMRI with a known truth."""

from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.core.settings import Name, Names, Settings
from arcuate.images.coordinates import Coordinate


class PhantomBlocks(Settings):
    """Blocks that follow one another in a fixed order until the run ends."""

    conditions: Names = Field(min_length=1)
    """One cycle, such as `[rest, speech]`. `rest` gets no event."""
    duration_s: float = Field(20.0, gt=0)
    """The length of each block."""
    start_s: float = Field(0.0, ge=0)
    """Rest before the first block."""


class PhantomTrials(Settings):
    """Short events. Each round holds every condition once, in a random order."""

    conditions: Names = Field(min_length=1)
    """The kinds of trial."""
    duration_s: float = Field(1.0, ge=0)
    """The length of each trial."""
    interval_s: float = Field(12.0, gt=0)
    """From one onset to the next."""
    jitter_s: float = Field(0.0, ge=0)
    """Each onset is delayed at random by up to this much."""
    start_s: float = Field(0.0, ge=0)
    """Rest before the first trial."""


class PhantomTask(Settings):
    """A kind of run. A task with neither blocks nor trials is one steady condition of its own name."""

    runs: int = Field(1, ge=1, le=100)
    """Runs in each session."""
    volumes: int = Field(100, ge=4, le=20_000)
    """Volumes in each run."""
    blocks: PhantomBlocks | None = None
    """A block design."""
    trials: PhantomTrials | None = None
    """An event-related design."""

    @model_validator(mode="after")
    def _one_design(self) -> Self:
        if self.blocks and self.trials:
            raise InputError("A task has both `blocks` and `trials`", "Keep one of them.")
        return self


class PhantomRegion(Settings):
    """A ball of tissue with one time course."""

    centre: Coordinate
    """Its centre, before the subject's own anatomy moves it."""
    radius: float = Field(10.0, gt=0)
    """In mm."""
    fluctuation: float = Field(0.5, ge=0)
    """The standard deviation of its own slow activity, in percent. Paths carry this activity."""


class PhantomEffect(Settings):
    group: Names | None = None
    """Only in these groups."""
    session: Names | None = None
    """Only in these sessions."""

    def applies(self, group: str, session: str | None) -> bool:
        return (self.group is None or group in self.group) and (
            self.session is None or session in self.session
        )


class PhantomActivation(PhantomEffect):
    """A response of regions to conditions. Entries that apply together add up."""

    region: Names
    """The regions that respond."""
    condition: Names
    """The conditions that they respond to."""
    percent: float = 1.0
    """The signal change that a long block reaches."""


class PhantomPath(PhantomEffect):
    """A directed influence: target = weight × source + its own activity. Entries add up."""

    source: Name
    """The region that drives."""
    target: Name
    """The region that is driven."""
    weight: float
    """The unstandardised path coefficient."""
    condition: Names | None = None
    """Only in these conditions."""


class PhantomNoise(Settings):
    """What hides the planted effects. Signal sizes are in percent."""

    voxel: float = Field(1.0, ge=0)
    """The standard deviation of each voxel's own noise."""
    autocorrelation: float = Field(0.3, ge=0, lt=1)
    """That noise's correlation from one volume to the next."""
    drift: float = Field(1.0, ge=0)
    """The typical slow drift over a run."""
    global_signal: float = Field(0.3, ge=0)
    """The standard deviation of a slow signal that the whole brain shares."""
    motion_mm: float = Field(0.15, ge=0)
    """The typical wander of the head within a run, in mm and in degrees."""
    jerks: int = Field(0, ge=0)
    """Single volumes in each run at which the head is 2 mm away."""
    anatomy: float = Field(1.0, ge=0, le=3)
    """Scales how heads differ in position, angle, size and the place of their regions; 0 is the template."""
    subjects: float = Field(0.15, ge=0)
    """The standard deviation over subjects of each activation and path, as a fraction of its size."""


class Phantom(Settings):
    """Simulated raw fMRI, which goes through the same rules as real scans."""

    subjects: int = Field(4, ge=1, le=2000)
    """How many subjects; with `groups`, how many in each group."""
    groups: Names = []
    """The names of the groups."""
    sessions: Names = []
    """The labels of the sessions. Every session has every task."""
    tr: float = Field(2.0, gt=0)
    """Seconds between volumes."""
    voxel_mm: float = Field(6.0, ge=2, le=10)
    """The voxel size. Time and disk space go with its inverse cube."""
    t1w: bool = False
    """Whether each subject also has a T1-weighted image."""
    tasks: dict[Name, PhantomTask] = Field({"rest": PhantomTask()}, min_length=1)
    """The runs, by task label."""
    regions: dict[Name, PhantomRegion] = {}
    """The regions that carry planted signals."""
    activations: list[PhantomActivation] = []
    """Planted responses."""
    paths: list[PhantomPath] = []
    """Planted directed paths."""
    noise: PhantomNoise = PhantomNoise()
    """Noise, motion and individual differences."""
    driven_by: dict[Literal["bold_model", "network_model"], Name] | None = Field(
        None, min_length=1, max_length=1
    )
    """A model of this study whose signals are added to the regions of the same names."""

    @field_validator("tasks", "sessions")
    @classmethod
    def _bids_labels(cls, labels: Any) -> Any:
        for label in labels:
            if not (label.isascii() and label.isalnum()):
                raise InputError(f"'{label}' is not a BIDS label", "Use letters and digits only.")
        return labels

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        for kind, labels in (("group", self.groups), ("session", self.sessions)):
            if len(set(labels)) < len(labels):
                raise InputError(f"A {kind} of the phantom is listed twice", "List each once.")
        for activation in self.activations:
            _check("region", activation.region, list(self.regions))
        for path in self.paths:
            _check("region", [path.source, path.target], list(self.regions))
        for effect in (*self.activations, *self.paths):
            _check("group", effect.group, self.groups)
            _check("session", effect.session, self.sessions)
        return self

    def path_matrix(self, weights: Iterable[float]) -> Floats:
        """Targets × sources, from a weight for each listed path."""
        regions = list(self.regions)
        matrix = np.zeros((len(regions), len(regions)))
        for path, weight in zip(self.paths, weights, strict=True):
            matrix[regions.index(path.target), regions.index(path.source)] += weight
        return matrix


def _check(kind: str, used: list[str] | None, declared: list[str]) -> None:
    for name in used or []:
        if name not in declared:
            raise InputError(f"The phantom has no {kind} '{name}'", nearest(name, declared))
