"""Settings of activation maps."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.settings import Name, Names, Settings
from arcuate.core.words import listed
from arcuate.groups.settings import GroupKeys
from arcuate.stages.activation.pet_settings import PetOptions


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


class FirstLevel(Settings):
    """How each subject's fMRI runs are fitted."""

    method: Literal["glm", "blocks"] = "glm"
    """fMRI: a linear model with a haemodynamic response, or each run's t-test between blocks, averaged
    over runs (Hampson 2002)."""
    response: Literal["spm", "glover", "none"] = "spm"
    """`glm`: the shape of the haemodynamic response. `none` is for onsets that include its delay."""
    high_pass_s: float | None = Field(128.0, gt=0)
    """`glm`: drifts with a longer period are modelled and removed. Null removes a straight line only."""
    modulators: dict[Name, Names] = {}
    """`glm`: for a condition, numeric columns of the events that scale its response. A contrast names the
    slope as `condition:column`."""
    units: Literal["sd", "percent", "data"] | None = None
    """Region time series: give effects in standard deviations of each run's series, in percent of its mean,
    or in the units of the table. By default people and sessions are compared in percent, and a mean is in
    standard deviations. Maps are always in percent."""
    skip_volumes: int = Field(3, ge=0)
    """`blocks`: volumes left out at the start of each block, while the response catches up."""


class Activation(GroupKeys, PetOptions, FirstLevel):
    """Where the brain is active: a map, or a table of the regions of time series."""

    contrast: str | None = None
    """Arithmetic on conditions, such as `speech - rest` or `(a + b) / 2 - c`."""
    split: Name | None = None
    """The data to use; all of them by default."""
    sessions: str | None = None
    """fMRI: arithmetic on sessions, such as `post - pre`, to test how each subject's contrast changes."""
    conjunction: Names | None = Field(None, min_length=2)
    """Instead of a contrast: other maps, all of which must be active. The map is their smallest t."""
    peaks: Peaks = Peaks()
    """The table of peaks."""
    permutations: int = Field(1000, ge=20, le=1_000_000)
    """Permutations behind the corrected p values of a group."""

    @property
    def first_level(self) -> FirstLevel:
        return FirstLevel(**self.model_dump(include=set(FirstLevel.model_fields)))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.conjunction and (self.contrast or self.split or self.sessions or self.asks_about_people):
            raise InputError(
                "A conjunction takes its contrasts, split and groups from the maps that it names",
                "Move `contrast`, `split` and the keys about groups to those maps.",
            )
        return self


class ActivationKeys(Settings):
    activation: dict[Name, Activation] = {}
    """Activation maps, by name."""
