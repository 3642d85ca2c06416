"""What the index knows about a study's data, and the pieces of it that jobs receive."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

REST = "rest"
"""The condition of time that no event covers."""


@dataclass(frozen=True)
class Echo:
    file: Path
    time_s: float


@dataclass(frozen=True)
class FieldMap:
    """A map of the main field, and how a run's readout turns it into displacement."""

    kind: Literal["phasediff", "phases", "direct"]
    images: tuple[Path, ...]
    """The difference of two phases, both phases, or the field itself."""
    magnitude: Path
    hz_per_unit: float
    """Per radian between the phases, or per unit of the field."""
    axis: int
    """The run's axis of phase encoding."""
    readout_s: float
    """Voxels of displacement per Hz: the total readout time, negative for a direction such as `j-`."""


@dataclass(frozen=True)
class Artefacts:
    """What the screen found in a table. Each is a list of rows, counted from 0."""

    fillers: tuple[int, ...] = ()
    spikes: tuple[int, ...] = ()
    steps: tuple[int, ...] = ()
    """The first row after each."""

    def __bool__(self) -> bool:
        return bool(self.censored or self.steps)

    @property
    def censored(self) -> tuple[int, ...]:
        return (*self.fillers, *self.spikes)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run as it was given: a 4D image, a table of region time series, or a matrix."""

    key: str
    """Unique in the study, in the style of BIDS: `sub-01_task-story_run-1`."""
    subject: str
    task: str
    session: str | None = None
    number: str | None = None
    file: Path
    volumes: int
    tr_s: float
    """Seconds between volumes; 0 for PET and for matrices, which are no time series."""
    start_time_s: float = 0.0
    """When the first stored volume was sampled, in seconds after its acquisition began, as onsets count."""
    shape: tuple[int, ...] = ()
    voxel_mm: tuple[float, ...] = ()
    is_left_handed: bool = False
    """Whether its voxel axes are a mirror image of the world's."""
    events: Path | None = None
    conditions: tuple[str, ...] = ()
    """Every condition that occurs, `rest` included."""
    scans: tuple[str, ...] = ()
    """PET: the condition of each volume."""
    slice_times_s: tuple[float, ...] = ()
    slice_axis: int = 2
    echoes: tuple[Echo, ...] = ()
    """All the echoes, `file` among them, of a raw run whose echoes are to be combined."""
    field_map: FieldMap | None = None
    slice_corrected: bool = False
    """Whether another tool has corrected the slice timing."""
    smoothed_mm: float = 0.0
    """The full width at half maximum of smoothing that another tool has applied."""
    mask: Path | None = None
    confounds: Path | None = None
    """The mask and the confounds of a run that another tool has preprocessed."""
    outliers: Path | None = None
    """XCP-D's marks of the volumes that it censored."""
    lacks: tuple[str, ...] = ()
    """Tables: the study's regions that are missing or constant in this run."""
    keeps_mean: bool = False
    """Tables: whether the series still have their mean, and so can be put in percent."""
    artefacts: Artefacts = Artefacts()
    removed_regressors: int | None = 0
    """Tables: how many another tool has regressed out. None if they were denoised, and that is unknown."""
    needs_job: bool = False
    """Tables: whether a job must rewrite the file before the analyses can read it."""
    is_censored: bool = False
    """Tables: whether any volume is left out."""
    layer: int = 0
    """Matrices: which of the file's matrices this is. It is also the `start` of the run's segment."""

    @property
    def is_pet(self) -> bool:
        """Whether the volumes are separate PET scans, and not a time series."""
        return bool(self.scans)

    def sampled_s(self, volume: int) -> float:
        """When a stored volume was sampled, on the clock of the events."""
        return self.start_time_s + volume * self.tr_s


@dataclass(frozen=True)
class Exclusion:
    """A row of `excluded.tsv`. An empty run means the whole subject."""

    subject: str
    run: str
    reason: str
    step: str = field(default="quality", compare=False)
    """Its step in `flow.tsv`."""


@dataclass(frozen=True)
class Cohort:
    """What the index of the data knows about who is in the study."""

    subjects: list[str]
    """Those who have a run that can be analysed."""
    excluded: list[Exclusion]
    without_data: int
    trs_s: dict[str, float]
    """Each subject's TR, for time series."""


@dataclass
class Dataset:
    """The indexed data of one study."""

    kind: Literal["none", "bids", "fmriprep", "timeseries", "matrices", "pet", "maps"] = "none"
    runs: list[Run] = field(default_factory=list)
    anatomy: dict[str, Path] = field(default_factory=dict)
    """Each subject's T1-weighted image, where there is one."""
    groups: dict[str, str] = field(default_factory=dict)
    """Each subject's group, where the study has groups."""
    participants: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each subject's row of the participants table, as text. Missing cells are left out."""
    participant_columns: list[str] = field(default_factory=list)
    by_session: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    """The columns that vary between a subject's sessions: by column, subject and session."""
    column_files: dict[str, Path] = field(default_factory=dict)
    """The table that each column comes from."""
    without_data: int = 0
    """How many people the participants table lists beyond those who have data."""
    families: dict[str, str] = field(default_factory=dict)
    """The family of each subject who has a relative in the study."""
    maps: dict[str, Path] = field(default_factory=dict)
    """Each subject's contrast image, in a study that starts from these and has no runs."""
    columns: list[str] = field(default_factory=list)
    """The regions of time series tables or of matrices."""
    matrices_hold: Literal["r", "z"] | None = None
    simulated: bool = False
    excluded: list[Exclusion] = field(default_factory=list)
    screened_out: list[Run] = field(default_factory=list)
    """The tables that were left out as too short or too censored, for the report to show."""

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(run.subject for run in self.runs)) or list(self.maps)

    @property
    def session_of_run(self) -> dict[str, str]:
        """By each run's key. It is empty text for a run that has no session."""
        return {run.key: run.session or "" for run in self.runs}

    @property
    def first_relatives(self) -> dict[str, str]:
        """For each subject, the first of their family, who stands for it where subjects are divided."""
        firsts: dict[str, str] = {}
        return {
            subject: firsts.setdefault(self.families[subject], subject)
            if subject in self.families
            else subject
            for subject in self.subjects
        }

    @property
    def has_images(self) -> bool:
        return self.kind in ("bids", "fmriprep", "pet")


@dataclass(frozen=True, kw_only=True)
class Segment:
    """The volumes `start:stop` of a prepared run. A split is a set of segments."""

    run: str
    subject: str
    task: str
    data: Path
    """A preprocessed 4D image, or a table of region series."""
    mask: Path | None = None
    confounds: Path | None = None
    """One row for each volume of `data`, with the columns that docs/architecture.md lists."""
    events: Path | None = None
    named_by: tuple[str, ...] = ()
    """The columns of the events that name their conditions, if not `trial_type`."""
    tr_s: float
    start_time_s: float = 0.0
    """When volume 0 of `data` was sampled, on the clock of the events."""
    start: int = 0
    stop: int
    scans: tuple[str, ...] = ()
    """PET: the condition of each volume of `data`."""
    removed_per_volume: float | None = 0.0
    """The run's `removed_regressors` over its volumes."""

    @property
    def is_pet(self) -> bool:
        """Whether the volumes are separate PET scans, and not a time series."""
        return bool(self.scans)


def shared_runs(first: Iterable[Segment], second: Iterable[Segment]) -> list[str]:
    """The runs in which two sets of segments hold a volume in common."""
    spans = {segment.run: segment for segment in first}
    return [
        segment.run
        for segment in second
        if (other := spans.get(segment.run)) and segment.start < other.stop and other.start < segment.stop
    ]
