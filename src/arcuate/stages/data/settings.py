"""Settings of the data: where they are, which part of them to use, and the subjects' groups."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from arcuate.core.errors import InputError
from arcuate.core.limits import LONGEST_TR_S, SHORTEST_TR_S
from arcuate.core.scope import (
    ALWAYS,
    ANY_DATA,
    BIDS,
    FMRI_PHANTOM,
    FMRIPREP,
    MAPS,
    MATRICES,
    PET_SCANS,
    RAW_FMRI,
    REGION_SERIES,
    TABLES,
    XCP_D,
)
from arcuate.core.settings import File, Folder, Name, Names, Pattern, Settings, as_list
from arcuate.stages.data.facts import Fact
from arcuate.stages.data.people_settings import (
    Groups,
    GroupTable,
    ParticipantTable,
    ParticipantTables,
    TrColumn,
)
from arcuate.stages.phantom.pet_settings import PetPhantom
from arcuate.stages.phantom.settings import Phantom

_SOURCES = ("bids", "timeseries", "matrices", "scans", "maps", "phantom")
_NO_REASON = "Excluded in the study file"


class EventColumn(Settings):
    """Events that are kept in a column of each time series table."""

    column: Name
    """The column that gives the trial type starting at each volume, with 0 or nothing for none."""
    duration_s: float = Field(0.0, ge=0)
    """How long each event lasts."""


class SeriesConfounds(Settings):
    """Regressors that the analyses remove from time series tables."""

    columns: Names = Field(default_factory=list)
    """Their columns: all of them in order if `table` has no header. For a table by fMRIPrep, also strategies
    such as `motion` or `scrubbing`. `*` stands for any text. By default `motion`, if the tables have it;
    `[]` removes nothing."""
    table: Pattern | None = None
    """A table for each run, with placeholders as in `timeseries`. By default, the time series table."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.columns and not self.table:
            raise InputError("No confounds are named", "Give `columns`, `table` or both.")
        return self


def _kind_of_phantom(value: Any) -> str:
    pet = "modality" in value if isinstance(value, dict) else isinstance(value, PetPhantom)
    return "PET phantom" if pet else "fMRI phantom"


def _with_reasons(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: reason or _NO_REASON for name, reason in value.items()}
    names = value if isinstance(value, list) else [] if value is None else [value]
    return dict.fromkeys(map(str, names), _NO_REASON)


AnyPhantom = Annotated[
    Annotated[Phantom, Tag("fMRI phantom")] | Annotated[PetPhantom, Tag("PET phantom")],
    Discriminator(_kind_of_phantom),
]
Reasons = Annotated[
    dict[Name, str],
    BeforeValidator(
        _with_reasons, json_schema_input_type=dict[str, str | None] | list[str | int] | str | int
    ),
]
Numbers = Annotated[list[float], BeforeValidator(as_list, json_schema_input_type=float | list[float])]
Facts = Annotated[list[Fact], BeforeValidator(as_list, json_schema_input_type=Fact | list[Fact])]


class Data(Settings):
    """The study's data. Give one of `bids`, `timeseries`, `matrices`, `scans`, `maps` and `phantom`."""

    bids: Annotated[Folder | None, ANY_DATA] = None
    """A BIDS folder of fMRI or PET. It may be fMRIPrep's or XCP-D's output, if no events are needed."""
    derivatives: Annotated[Folder | None, FMRIPREP | XCP_D] = None
    """fMRIPrep's or XCP-D's output for `bids`, which is used with the events of `bids`."""
    timeseries: Annotated[Pattern | None, ANY_DATA] = None
    """Tables of region time series or CIFTI files, one for each run. The path may hold `{subject}`,
    `{session}`, `{task}`, `{run}` and any other BIDS entity, and `*` for any other part. With `{region}`,
    each region has a file of its own, such as SPM's `VOI_{region}_1.mat`."""
    matrices: Annotated[Pattern | None, ANY_DATA] = None
    """Each subject's matrix of correlations, with placeholders as in `timeseries`: text, .npy or .mat,
    including XCP-D's relmat.tsv and CONN's resultsROI files."""
    values: Annotated[Literal["r", "z"] | None, MATRICES] = None
    """Whether the matrices hold r or Fisher's z. It is needed only where their values do not show it."""
    label_table: Annotated[File | None, TABLES | MATRICES] = None
    """A table with a `name` for each region, in order, for files that name none. By default that of the
    connectomes, or else the regions are numbered from 1."""
    atlas: Annotated[File | None, TABLES] = None
    """The .dlabel.nii file whose regions are averaged, if `timeseries` names .dtseries.nii files."""
    maps: Annotated[Pattern | None, ANY_DATA] = None
    """Each subject's contrast image in MNI space, estimated elsewhere. The path holds `{subject}`."""
    scans: Annotated[File | None, ANY_DATA] = None
    """PET: a table with one row for each scan, and the columns `file`, `subject` and `condition`."""
    window_s: Annotated[tuple[float, float] | None, PET_SCANS] = None
    """Dynamic PET: sum the frames between these two times, on the clock of `FrameTimesStart`. By default
    all frames are summed."""
    window_from: Annotated[Literal["time_zero", "injection"], PET_SCANS] = "time_zero"
    """Dynamic PET: with `injection`, `window_s` counts from each scan's `InjectionStart`."""
    phantom: Annotated[AnyPhantom | None, ANY_DATA] = None
    """Simulated scans with a known truth."""
    modality: Annotated[Literal["fmri", "pet"] | None, BIDS] = None
    """Which images of `bids` to use. By default fMRI, or PET where there is no fMRI."""
    tr: Annotated[float | TrColumn | None, RAW_FMRI | FMRIPREP | REGION_SERIES] = None
    """Seconds between volumes, which overrides JSON sidecars. For tables, also a column of `participants`."""
    start_time_s: Annotated[float | None, RAW_FMRI | FMRIPREP | REGION_SERIES] = None
    """When the first stored volume counts as sampled, on the clock of the events. By default the sidecar's
    `StartTime`, or the middle of its `SliceTiming`, or 0."""
    rows: Annotated[Literal["volumes", "regions"] | None, TABLES] = None
    """What each row of a time series table holds. By default a volume, unless the tables look otherwise."""
    events: Annotated[Pattern | EventColumn | None, TABLES] = None
    """The events of time series tables: a path with placeholders as in `timeseries`, or a column. The files
    may be SPM's .mat of multiple conditions or, with `{condition}` in the path, FSL's three columns."""
    conditions: Annotated[Names, RAW_FMRI | FMRIPREP | REGION_SERIES] = []
    """The columns of the events that name each one's condition, in place of `trial_type`. Several are joined
    by `_`, as `[trial_type, regulation]` gives `heat_up`."""
    columns: Annotated[Names | None, TABLES] = Field(None, min_length=1)
    """The columns of time series tables: all of them in order if there is no header, or else those to use."""
    confounds: Annotated[SeriesConfounds | None, TABLES] = None
    """Regressors to remove from time series tables."""
    orientation: Annotated[
        Literal["neurological", "radiological"] | None, RAW_FMRI | FMRIPREP | PET_SCANS | MAPS
    ] = None
    """For images that do not record it, as in Analyze: whether x runs from left to right (neurological)
    or from right to left (radiological)."""
    subjects: Annotated[Names | None, ANY_DATA] = None
    """Use only these subjects."""
    sessions: Annotated[Names | None, BIDS | TABLES | MATRICES | MAPS | FMRI_PHANTOM] = None
    """Use only these sessions."""
    tasks: Annotated[Names | None, BIDS | TABLES | MATRICES | MAPS | FMRI_PHANTOM] = None
    """Use only these tasks. If `timeseries` has no `{task}`, this names its one task."""
    select: Annotated[dict[Name, Name], BIDS | TABLES | MATRICES | MAPS] = {}
    """Other parts of BIDS file names to choose by, such as `{acq: fullbrain}`, `{echo: 2}` or
    `{space: T1w}`."""
    exclude: Annotated[Reasons, ANY_DATA] = {}
    """Subjects (`07`) or runs (`sub-03_task-story_run-2`) to leave out: a list, or each with its reason."""
    participants: Annotated[ParticipantTables | None, ANY_DATA] = None
    """A table whose columns can be groups, predictors and covariates: its path, the keys below, or a list of
    either, which are joined by subject. Text, Excel, SPSS and Stata files are read. By default, the
    participants.tsv of `bids`."""
    include: Annotated[Names, ANY_DATA] = []
    """Rules that each subject must meet, such as `age >= 18` or `site in [NYU, PITT]`: a column of
    `participants`, a comparison and a value. Whoever has no value there is left out."""
    groups: Annotated[Groups | None, ANY_DATA] = None
    """Each subject's group: a column of `participants`, a table, or lists such as `{young: [01, 02]}`."""
    families: Annotated[Name | None, ANY_DATA] = None
    """A column of `participants`. Subjects who share a value there are relatives: errors, resamples and
    halves take them as one. Null says that a column such as `family_id` names no family."""
    removed_regressors: Annotated[int | None, REGION_SERIES] = Field(None, ge=0)
    """How many regressors were removed from series that were denoised before. One subject's test needs it
    if they were band-passed. By default it is counted in XCP-D's `_design.tsv`."""
    real_values: Annotated[dict[Name, Numbers], ANY_DATA] = {}
    """Values that look like codes for a missing one but are not, by their column of `participants` or of
    the events, such as `{score: 999}`."""
    facts: Annotated[Facts, ANY_DATA] = []
    """What you know of data that look like a slip. `arcuate check` names the fact that it needs."""

    @property
    def tr_s(self) -> float | None:
        """The one TR that the study gives all its runs."""
        return self.tr if isinstance(self.tr, float) else None

    @property
    def participant_tables(self) -> list[Path | ParticipantTable]:
        return as_list(self.participants) if self.participants else []

    @property
    def people_files(self) -> list[Path]:
        """The tables about people that the study names."""
        tables = [*self.participant_tables, *([self.groups] if isinstance(self.groups, GroupTable) else [])]
        return [table if isinstance(table, Path) else table.table for table in tables]

    @property
    def chooses_some(self) -> bool:
        """Whether the study uses only a part of its data, so that others' names are no mistake."""
        return bool(self.subjects or self.sessions or self.tasks or self.select)

    @property
    def other_columns(self) -> list[str]:
        """The columns of time series tables that hold events or confounds."""
        events = [self.events.column] if isinstance(self.events, EventColumn) else []
        return events + (self.confounds.columns if self.confounds and not self.confounds.table else [])

    @field_validator("tr")
    @classmethod
    def _in_seconds(cls, tr: float | TrColumn | None) -> float | TrColumn | None:
        if isinstance(tr, float) and not SHORTEST_TR_S <= tr <= LONGEST_TR_S:
            raise InputError(f"A TR of {tr:g} is not plausible", "Give it in seconds, not milliseconds.")
        return tr

    @field_validator("window_s")
    @classmethod
    def _in_order(cls, window: tuple[float, float] | None) -> tuple[float, float] | None:
        if window and window[0] >= window[1]:
            raise InputError("The window ends before it starts", "Write [start, end] in seconds.")
        return window

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in _SOURCES if getattr(self, name) is not None]
        if len(given) != 1:
            cause = f"{' and '.join(given)} are both given" if given else "No data are named"
            raise InputError(cause, "Give one of bids, timeseries, matrices, scans, maps and phantom.")
        if self.conditions and (
            isinstance(self.events, EventColumn) or (self.timeseries and not self.events)
        ):
            raise InputError("`conditions` names columns of events files", "Give their path under `events`.")
        if isinstance(self.tr, TrColumn) and not self.timeseries:
            raise InputError("A column of TRs goes with timeseries", "Give one number, or leave `tr` out.")
        return self


class DataKeys(Settings):
    data: Annotated[Data | None, ALWAYS] = None
    """The scans or time series. A study of matrices or published curves needs none."""

    @property
    def facts(self) -> list[Fact]:
        return self.data.facts if self.data else []

    @property
    def real_values(self) -> dict[str, list[float]]:
        return self.data.real_values if self.data else {}
