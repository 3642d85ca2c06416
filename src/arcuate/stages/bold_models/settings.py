"""Settings of the models that predict BOLD responses from the times at which modules are busy."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS
from arcuate.core.settings import File, Name, Names, Settings, as_list

MAIN_MODEL = "main"
"""What the results call a model's own timeline, beside its rivals."""
_Value = str | float | bool


def _path_as_table(value: Any) -> Any:
    return {"table": value} if isinstance(value, str | Path) else value


def _as_texts(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(each).lower() if isinstance(each, bool) else each for each in values]


def _changed(settings: Settings, *but: str) -> list[str]:
    """The keys that differ from their defaults."""
    fields = type(settings).model_fields
    return [key for key in fields if key not in but and getattr(settings, key) != fields[key].default]


class Timeline(Settings):
    """When each module is busy: a table of intervals, traces, or a task model whose steps are scheduled."""

    table: File | None = None
    """Columns condition, module, onset, duration (s); optional session and trial. A bare path is this."""
    traces: dict[
        Name,
        Annotated[
            list[File], BeforeValidator(as_list, json_schema_input_type=str | list[str]), Field(min_length=1)
        ],
    ] = {}
    """For each condition, what pyactr or ACT-R printed for a trial, or a list of such files to average."""
    steps: File | None = None
    """A task model: columns step, module, duration and conditions; optional after."""
    durations: dict[Name, Annotated[float, Field(ge=0)] | Literal["fit"]] = {}
    """The seconds that each named duration takes before any practice, or `fit` to fit it to `latencies`."""
    response: Name | None = None
    """The step whose end is the latency; in a table or traces, the module whose first work ends then. By
    default, the last to end."""
    stretch: Literal["all", "none"] | Annotated[Names, Field(min_length=1)] = "all"
    """With `curves.response_time`: the modules that take longer in slow trials. `all` stretches everything
    before the response, and `none` ignores the response times, as a rival may."""
    fitted_to: list[Annotated[float, Field(gt=0)]] = []
    """The amounts of practice whose latencies the `durations` are fitted to, such as `[1, 5]`. By default
    all; the others are predicted."""
    speeds_up: Names = []
    """The named durations that shrink with practice N, as N to the power of minus `learning_rate`."""
    learning_rate: Annotated[float, Field(ge=0)] | Literal["fit"] = "fit"
    """The exponent of that power law, or `fit` to take the one that fits `latencies`."""
    sessions: dict[Name, Annotated[float, Field(gt=0)]] = {}
    """The practice N in each session. Conditions are then named `<condition>_<session>`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.table, self.traces, self.steps))) != 1:
            raise InputError("A timeline needs `table`, `traces` or `steps`", "Give exactly one of them.")
        if not self.steps and (extra := _changed(self, "table", "traces", "response", "stretch")):
            raise InputError(f"`{extra[0]}` belongs to a task model", "Remove it, or give `steps`.")
        if self.fitted_to and not self.free_durations:
            raise InputError("`fitted_to` has no duration to fit", "Remove it, or set a duration to `fit`.")
        return self

    @property
    def free_durations(self) -> list[str]:
        return [name for name, value in self.durations.items() if value == "fit"]

    @property
    def fits_learning_rate(self) -> bool:
        return bool(self.speeds_up) and self.learning_rate == "fit"


class Curves(Settings):
    """Event-locked curves: from a table, or else measured in the study's data."""

    table: File | None = None
    """Columns condition, region, time, signal; optional subject, session, se. A bare path is this."""
    columns: dict[Literal["condition", "region", "time", "signal", "subject", "session", "se"], Name] = {}
    """The table's own names for those columns, such as `{time: timepoint}`."""
    time_unit_s: float = Field(1.0, gt=0)
    """The seconds in one unit of the table's time column: the TR, if it counts scans."""
    regions: Names = []
    """Regions to fit besides those in `modules`. If neither key names any, all are fitted."""
    conditions: Names = []
    """The trial types to fit. By default all that the timeline has."""
    baseline: int | None = Field(None, ge=0)
    """How many of a curve's first scans define zero. By default none, but when trials are averaged,
    those up to the onset."""
    split: Name | None = None
    """The part of the data to use. By default all."""
    only: dict[
        Name, Annotated[list[Name], BeforeValidator(_as_texts, json_schema_input_type=_Value | list[_Value])]
    ] = {}
    """Measure only trials with these values in their events, such as `{correct: 1}`."""
    method: Literal["average", "deconvolve"] = "average"
    """Average the trials, or estimate all responses together by least squares, as rapid designs need."""
    scans: int = Field(12, ge=3, le=500)
    """The length of a curve."""
    before: int = Field(2, ge=0)
    """How many of those scans precede the onset."""
    onset_shift_s: float = Field(0.0, ge=-60, le=60)
    """Added to each event's onset to give time 0 of the timeline, such as -1.5 to start at a prompt."""
    percent: bool | None = None
    """Whether to give percent change. By default yes, unless a series has values that are not positive."""
    high_pass_hz: float = Field(0.008, ge=0, le=0.05)
    """Slower drift is removed from the data, and with `carry_over` from the prediction; 0 keeps it."""
    carry_over: bool = True
    """Whether the prediction includes what neighbouring trials add to each curve and its baseline."""
    response_time: Name | None = None
    """The column of the events that holds each trial's response time, in seconds from its onset. Each trial
    then has its own timeline, stretched to that time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for_tables, shared = ("table", "columns", "time_unit_s"), ("regions", "conditions", "baseline")
        if self.table:
            if extra := _changed(self, *for_tables, *shared):
                raise InputError(f"`{extra[0]}` applies to curves measured in `data`", "Remove it.")
        elif extra := [key for key in _changed(self) if key in for_tables]:
            raise InputError(f"`{extra[0]}` applies to a table of curves", "Remove it, or give `table`.")
        elif max(self.before + 1, self.baseline_scans) >= self.scans:
            raise InputError("The curves end before the response starts", "Give more `scans`.")
        elif self.response_time and not self.carry_over:
            raise InputError(
                "`response_time` needs whole runs to be predicted", "Remove `carry_over: false`."
            )
        return self

    @property
    def baseline_scans(self) -> int:
        if self.baseline is not None:
            return self.baseline
        return self.before + 1 if self.table is None and self.method == "average" else 0


class InteractionMap(Settings):
    """A map of the voxels whose event-locked curves differ between conditions."""

    correction: Literal["conservative", "greenhouse-geisser", "huynh-feldt", "none"] = "huynh-feldt"
    """For correlated scans. `huynh-feldt` and `greenhouse-geisser` estimate the df in each voxel.
    `conservative`, as in Qin 2003, gives the numerator one df fewer than there are conditions."""
    p: float = Field(0.01, gt=0, lt=1)
    """The largest p of a voxel in a cluster."""
    min_voxels: int = Field(15, ge=1)
    """The smallest cluster to report."""


class SimulatedTrials(Settings):
    """The self-paced trials of a phantom that this model drives."""

    gap_s: float = Field(9.0, ge=0)
    """From the end of a trial's last step to the next onset, which then waits for a scan to start."""
    accuracy: float = Field(1.0, gt=0, le=1)
    """The chance that a trial has 1 in the `correct` column of the events."""
    magnitude_sd: float = Field(0.15, ge=0)
    """The standard deviation of each magnitude over subjects, as a fraction of its size."""


TimelineSource = Annotated[Timeline, BeforeValidator(_path_as_table, json_schema_input_type=Timeline | str)]


def _curves_or_none(value: Any) -> Any:
    return None if value == "none" else _path_as_table(value)


class BoldModel(Settings):
    """A cognitive model, and the curves and latencies that test it."""

    timeline: TimelineSource
    """When each module is busy in each condition."""
    curves: Annotated[
        Curves | None, BeforeValidator(_curves_or_none, json_schema_input_type=Curves | str | None)
    ] = Curves()
    """The responses to fit. By default they are measured in `data`; `none` fits nothing."""
    modules: dict[Name, Annotated[Names, Field(min_length=1)]] = {}
    """The regions that each module should predict. By default each region takes the module that fits best."""
    rivals: dict[Name, TimelineSource] = {}
    """Other timelines to compare with this one."""
    held_out: Names = []
    """Conditions or sessions to predict from a fit to the others."""
    latencies: File | None = None
    """Columns condition and latency (s); optional practice (such as the day, from 1) and subject."""
    parameters: File | None = None
    """Responses known from elsewhere: columns module, scale, exponent and magnitude; optional chi2 and df.
    They give predictions without a fit, are compared with the fit, and drive a phantom."""
    bootstraps: int = Field(1000, ge=0, le=100_000)
    """Resamples of the subjects, for intervals and shares of wins: 100 or more, or 0 for none."""
    exploratory: bool = False
    """Allow regions that were selected by their activation in the same data, and label the finding."""
    anova: InteractionMap | None = None
    """Also map the condition × scan interaction in every voxel; `{}` takes the defaults."""
    published_clusters: File | None = None
    """Clusters from another study, to list beside those of `anova`: columns region, x, y and z, in MNI mm or
    with `talairach_` in front; optional voxels, max_f and mean_f."""
    phantom: SimulatedTrials = SimulatedTrials()
    """The trials that are simulated when `data.phantom.driven_by` names this model."""

    @model_validator(mode="after")
    def _timelines_have_what_they_need(self) -> Self:
        if MAIN_MODEL in self.rivals:
            raise InputError(f"The results call `timeline` '{MAIN_MODEL}'", "Give the rival another name.")
        for timeline in self.timelines.values():
            if self.latencies is None and (timeline.free_durations or timeline.fits_learning_rate):
                what = timeline.free_durations[0] if timeline.free_durations else "learning_rate"
                raise InputError(f"There is nothing to fit `{what}` to", "Add `latencies`, or give a number.")
        return self

    @model_validator(mode="after")
    def _stretching_has_response_times(self) -> Self:
        if self.curves and self.curves.response_time:
            return self
        for timeline in self.timelines.values():
            if timeline.stretch != "all" or (timeline.response and not timeline.steps):
                key = "response" if timeline.stretch == "all" else "stretch"
                raise InputError(f"`{key}` needs each trial's response time", "Give `curves.response_time`.")
        return self

    @model_validator(mode="after")
    def _analyses_have_what_they_need(self) -> Self:
        if self.published_clusters and not self.anova:
            raise InputError("`published_clusters` needs a map to compare with", "Add `anova: {}`.")
        if self.anova and (self.curves is None or self.curves.table):
            raise InputError(
                "`anova` needs curves measured in scans", "Remove it, or measure them in `data`."
            )
        if self.held_out and self.curves is None:
            raise InputError("`held_out` needs curves", "Remove it, or give `curves`.")
        if 0 < self.bootstraps < 100:
            raise InputError("So few bootstraps give no 95% interval", "Ask for 100 or more, or for 0.")
        return self

    @property
    def timelines(self) -> dict[str, Timeline]:
        return {MAIN_MODEL: self.timeline} | self.rivals


class BoldModelKeys(Settings):
    bold_models: Annotated[dict[Name, BoldModel], ALWAYS] = {}
    """Cognitive models whose module activity predicts regional BOLD responses, by name."""
