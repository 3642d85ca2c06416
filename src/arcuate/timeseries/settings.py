"""Settings of the cleaning of time series, and of how seed correlations are computed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import FMRI, TIME_SERIES
from arcuate.core.settings import Settings

TaskResponses = Literal["flexible", "keep"]
Method = Literal["steady", "delayed", "ppi"]
DRIFT_PERIOD_S = 128.0
DRIFTS = f"cosine drifts of {DRIFT_PERIOD_S:g} s and longer"
"""As the methods name them."""


class Cleaning(Settings):
    """What is removed from time series before they are correlated, besides `preprocess.confounds`."""

    detrend: bool = True
    """Remove a straight line from each run."""
    low_pass_hz: float | None = Field(0.08, gt=0)
    """Remove faster changes. Null, a cutoff above the Nyquist frequency, or a PPI keeps them."""
    high_pass_hz: Annotated[float, Field(gt=0)] | Literal["drift"] | None = "drift"
    """Remove slower changes. `drift` regresses out cosines of 128 s and longer, as activation does. A number
    is the cutoff of a Butterworth filter, which rings at the ends of a run and so costs power. Null keeps
    them."""
    filter_order: int = Field(8, ge=1, le=12)
    """The order of the Butterworth filter, which runs forwards and backwards."""
    censor: Literal["before_filter", "after_filter"] = "before_filter"
    """`before_filter` bridges censored volumes first, so that a spike cannot spread. `after_filter` is the
    order of Hampson 2002."""
    global_signal: bool = True
    """Partial out the mean of the brain. For tables it is the mean of their regions, which is removed only if
    this is written out."""
    task_responses: TaskResponses = "flexible"
    """How the responses to a run's events are removed. `flexible` fits their shape for each condition (Cole
    2019), and `keep` leaves them in, as Hampson 2002 does."""

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.low_pass_hz and self.slowest_hz >= self.low_pass_hz:
            raise InputError(
                f"No frequency lies above {self.slowest_hz:g} Hz and below {self.low_pass_hz:g} Hz",
                "`high_pass_hz` is the lower edge of the band, and `low_pass_hz` the upper.",
            )
        return self

    def for_tables(self) -> Self:
        is_asked = self.global_signal and "global_signal" in self.model_fields_set
        return self.model_copy(update={"global_signal": is_asked})

    @property
    def removes_drift(self) -> bool:
        return self.high_pass_hz == "drift"

    @property
    def slowest_hz(self) -> float:
        """The lower edge of the band that is kept."""
        return 1 / DRIFT_PERIOD_S if self.high_pass_hz == "drift" else self.high_pass_hz or 0

    @property
    def _asked_hz(self) -> dict[str, float | None]:
        return {"low-pass": self.low_pass_hz, "high-pass": None if self.removes_drift else self.slowest_hz}

    def cutoffs_hz(self, tr_s: float) -> tuple[float | None, float | None]:
        """The filter's low- and high-pass cutoffs that can be applied: those below the Nyquist frequency."""
        low, high = (hz if hz and hz < 0.5 / tr_s else None for hz in self._asked_hz.values())
        return low, high

    def passed_share(self, tr_s: float) -> float:
        """The share of all frequencies that the filter passes."""
        low_hz, high_hz = self.cutoffs_hz(tr_s)
        return 2 * tr_s * ((low_hz or 0.5 / tr_s) - (high_hz or 0))

    def warnings(self, tr_s: float) -> list[str]:
        """One sentence for each filter that is skipped at this TR."""
        return [
            f"The {name} filter was skipped: its cutoff, {hz:g} Hz, is not below the Nyquist frequency, "
            f"{0.5 / tr_s:.3g} Hz at TR {tr_s:g} s."
            for (name, hz), usable in zip(self._asked_hz.items(), self.cutoffs_hz(tr_s), strict=True)
            if hz and not usable
        ]


class Connectivity(Settings):
    """How every seed correlation of the study is computed. Connectomes follow `cleaning` and `average`."""

    cleaning: Annotated[Cleaning, TIME_SERIES] = Cleaning()
    """Detrending, filtering, censoring and the global signal."""
    settle_s: Annotated[float, TIME_SERIES] = Field(18.0, ge=0)
    """Steady blocks: left out at the start of each, while the response to the change settles."""
    min_block_s: Annotated[float, TIME_SERIES] = Field(20.0, ge=0)
    """A steady block is used if this much of it remains after settling and censoring."""
    blocks: Annotated[Literal["pooled", "separate"], TIME_SERIES] = "pooled"
    """`pooled` takes one correlation over all of a condition's volumes. `separate` averages the blocks' own
    correlations, as Hampson 2002 does, which short blocks bias towards 0."""
    average: Annotated[Literal["by_length", "equal"], TIME_SERIES] = "by_length"
    """The weights of runs and blocks in a subject's mean correlation. Hampson 2002 has `equal`."""
    standardize: Annotated[bool, FMRI] = True
    """Scale each map of Fisher's z by a Gaussian fitted to the peak of its histogram."""
    fit_beyond_mm: Annotated[float, FMRI] = Field(15.0, ge=0)
    """That histogram leaves out the voxels nearer than this to the seed. Hampson 2002 has 0."""
    differences: Annotated[Literal["fisher", "standardized"], FMRI.allowing("fisher")] = "fisher"
    """The z in which conditions, sessions and people are compared. `standardized`, as in Hampson 2002, grows
    with the amount of data."""
