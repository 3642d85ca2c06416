"""Settings of connectomes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import COUPLING
from arcuate.core.settings import File, Name, Pattern, Settings
from arcuate.groups.settings import VisitKeys


class ComponentKeys(Settings):
    """The network-based statistic (Zalesky 2010): edges that pass a threshold and share regions."""

    p: float = Field(0.001, gt=0, le=0.05)
    """The two-sided, uncorrected p that an edge needs to join a component."""


class Connectome(VisitKeys):
    """A test of every edge between the regions of an atlas, or between the columns of tables."""

    atlas: Pattern | None = None
    """Images: a known atlas, such as `schaefer100`, or an image of labels."""
    label_table: File | None = None
    """A table that describes the regions. For tables of series it has a `column` or `name` for each, and may
    give `network`, `x`, `y` and `z`. With networks, each block within and between them is tested too."""
    correlation: Literal["full", "partial"] = "full"
    """Pearson's correlation, or the correlation given all other regions, with Ledoit and Wolf's shrinkage."""
    split: Name | None = None
    """The data to use; all of them by default."""
    contrast: str | None = None
    """Arithmetic on splits or sessions, such as `after - before`, to test a difference within subjects."""
    splits: tuple[Name, Name] | None = None
    """Two splits of different subjects. The first proposes edges, and the second tests them."""
    proposals: int = Field(20, ge=1)
    """The most edges proposed. The fewer they are, the less their test must correct for."""
    p: float = Field(0.01, gt=0, le=1)
    """The two-sided, uncorrected p that an edge needs to be proposed."""
    components: ComponentKeys | None = None
    """Also test the size of each connected set of edges."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The chance of confirming any false edge."""
    permutations: int = Field(1000, ge=20, le=1_000_000)
    """Resamples behind the corrected p values."""

    @model_validator(mode="after")
    def _can_confirm(self) -> Self:
        if self.permutations * self.alpha <= 1:
            cause = f"{self.permutations} permutations can give no p below {self.alpha:g}"
            raise InputError(cause, "Raise `permutations`.")
        if self.contrast and self.slope:
            raise InputError("`contrast` and `slope` are both given", "Keep one, or make two connectomes.")
        if self.baseline and not (self.contrast or self.slope):
            raise InputError("`baseline` adjusts a change", "Add a `contrast`, such as `after - before`.")
        return self


class ConnectomeKeys(Settings):
    connectomes: Annotated[dict[Name, Connectome], COUPLING] = {}
    """Tests of whole connectomes, by name. Series are cleaned as `connectivity.cleaning` says."""
