"""Settings of connectomes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import TIME_SERIES
from arcuate.core.settings import File, Name, Pattern, Settings
from arcuate.groups.settings import GroupKeys


class Connectome(GroupKeys):
    """A test of every edge between the regions of an atlas, or between the columns of tables."""

    atlas: Pattern | None = None
    """Images: a known atlas, such as `schaefer100`, or an image of labels."""
    label_table: File | None = None
    """A table that describes the regions. For tables of series it has a `column` or `name` for each, and may
    give `network`, `x`, `y` and `z`."""
    correlation: Literal["full", "partial"] = "full"
    """Pearson's correlation, or the correlation given all other regions, with Ledoit and Wolf's shrinkage."""
    split: Name | None = None
    """The data to use; all of them by default."""
    contrast: str | None = None
    """Arithmetic on splits, such as `after - before`, to test a difference within subjects."""
    splits: tuple[Name, Name] | None = None
    """Two splits of different subjects. The first proposes edges, and the second tests them."""
    proposals: int = Field(20, ge=1)
    """The most edges proposed. The fewer they are, the less their test must correct for."""
    p: float = Field(0.01, gt=0, le=1)
    """The two-sided, uncorrected p that an edge needs to be proposed."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The chance of confirming any false edge."""
    permutations: int = Field(1000, ge=20, le=1_000_000)
    """Resamples behind the corrected p values."""

    @model_validator(mode="after")
    def _can_confirm(self) -> Self:
        if self.permutations * self.alpha <= 1:
            cause = f"{self.permutations} permutations can give no p below {self.alpha:g}"
            raise InputError(cause, "Raise `permutations`.")
        return self


class ConnectomeKeys(Settings):
    connectomes: Annotated[dict[Name, Connectome], TIME_SERIES] = {}
    """Tests of whole connectomes, by name. Series are cleaned as `connectivity.cleaning` says."""
