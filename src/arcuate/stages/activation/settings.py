"""Settings of activation maps."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ANY_DATA, FMRI, IMAGES, MAPS, REGION_SERIES, RUNS, TIME_SERIES
from arcuate.core.settings import Name, Names, Settings
from arcuate.core.words import listed
from arcuate.groups.settings import VisitKeys
from arcuate.stages.activation.pet_settings import PetOptions

UNITS = {"sd": "SD of the series", "percent": "% signal change", "data": "units of the data"}


def quoted_keys(fields: set[str]) -> str:
    """Fields of the settings, as the study file spells them."""
    return listed(f"`{field.rstrip('_')}`" for field in sorted(fields))


def modulated(condition: str, column: str) -> str:
    """How a contrast names a parametric modulator."""
    return f"{condition}:{column}"


class Peaks(Settings):
    """Which local maxima the table of peaks lists."""

    p: float = Field(0.001, gt=0, le=0.5)
    """The threshold, uncorrected. It also forms the clusters whose size is tested."""
    cluster: int = Field(1, ge=1)
    """The fewest connected voxels above the threshold."""
    separation_mm: float = Field(12.0, ge=0)
    """The least distance between two peaks."""
    most: int = Field(30, ge=1)
    """The most peaks listed for one map."""

    @property
    def limits(self) -> tuple[int, float, int]:
        """As `TestedMap.peaks` takes them."""
        return self.cluster, self.separation_mm, self.most


class FirstLevel(Settings):
    """How each subject's fMRI runs are fitted."""

    method: Annotated[Literal["glm", "blocks"], FMRI.allowing("glm")] = "glm"
    """fMRI: a linear model with a haemodynamic response, or each run's t-test between blocks, averaged
    over runs (Hampson 2002)."""
    response: Annotated[Literal["spm", "glover", "none"], TIME_SERIES] = "spm"
    """`glm`: the shape of the haemodynamic response. `none` is for onsets that include its delay."""
    high_pass_s: Annotated[float | None, TIME_SERIES] = Field(128.0, gt=0)
    """`glm`: drifts with a longer period are modelled and removed. Null removes a straight line only."""
    modulators: Annotated[dict[Name, Names], TIME_SERIES] = {}
    """`glm`: for a condition, numeric columns of the events that scale its response. A contrast names the
    slope as `condition:column`."""
    units: Annotated[Literal["sd", "percent", "data"] | None, REGION_SERIES] = None
    """Region time series: give effects in standard deviations of each run's series, in percent of its mean,
    or in the units of the table. By default people and sessions are compared in percent, and a mean is in
    standard deviations. Maps are always in percent."""
    skip_volumes: Annotated[int, FMRI] = Field(3, ge=0)
    """`blocks`: volumes left out at the start of each block, while the response catches up."""


class Activation(VisitKeys, PetOptions, FirstLevel):
    """Where the brain is active: a map, or a table of the regions of time series."""

    contrast: Annotated[str | None, RUNS] = None
    """Arithmetic on conditions, such as `speech - rest` or `(a + b) / 2 - c`."""
    split: Annotated[Name | None, RUNS] = None
    """The data to use; all of them by default."""
    sessions: Annotated[str | None, TIME_SERIES] = None
    """fMRI: arithmetic on sessions, such as `post - pre`, to test how each subject's contrast changes."""
    conjunction: Annotated[Names | None, IMAGES | MAPS] = Field(None, min_length=2)
    """Instead of a contrast: other maps, all of which must be active. The map is their smallest t."""
    peaks: Annotated[Peaks, IMAGES | MAPS] = Peaks()
    """The table of peaks."""
    permutations: Annotated[int, ANY_DATA] = Field(1000, ge=20, le=1_000_000)
    """Permutations behind the corrected p values of a group."""

    @property
    def is_change(self) -> bool:
        return bool(self.sessions or self.slope)

    @property
    def first_level(self) -> FirstLevel:
        return FirstLevel(**self.model_dump(include=set(FirstLevel.model_fields)))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.conjunction and (self.contrast or self.split or self.is_change or self.asks_about_people):
            raise InputError(
                "A conjunction takes its contrasts, split and groups from the maps that it names",
                "Move `contrast`, `split` and the keys about groups to those maps.",
            )
        if self.sessions and self.slope:
            raise InputError("`slope` names its own sessions", "Remove `sessions`.")
        if self.baseline and not self.is_change:
            raise InputError("`baseline` adjusts a change", "Add `sessions`, such as `post - pre`.")
        return self


class ActivationKeys(Settings):
    activation: Annotated[dict[Name, Activation], RUNS | MAPS] = {}
    """Activation maps, by name."""
