"""Settings of connections, seed maps and automatic rounds."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS, FMRI, TIME_SERIES
from arcuate.core.settings import File, Name, Names, Settings
from arcuate.groups.settings import BaselineKeys, VisitKeys
from arcuate.timeseries.settings import Connectivity, Method


def _require_first(baseline: str | None, sessions: Sequence[str]) -> None:
    if baseline and (len(sessions) < 2 or sessions[0] != baseline):
        cause = "`baseline` adjusts a change from the first of the `sessions`"
        raise InputError(cause, f"Write them like `sessions: [{baseline}, later]`.")


class Seeded(VisitKeys):
    seed: Name
    """The region whose mean series is correlated with the others."""
    split: Name | None = None
    """The data to use; all of them by default."""
    conditions: Names = []
    """The conditions: each alone, and each later one less the first. By default those in long blocks,
    `rest` first, or else `whole_run`, which takes runs whole."""
    method: Method | None = None
    """`steady` for long blocks, `delayed` for short ones, or `ppi` for trials. By default the first of these
    that the named `conditions` allow, and `steady` if none are named."""
    sessions: Names = []
    """Sessions to take apart: each alone, and each later one less the first. By default all are pooled."""
    partial: Names = []
    """Regions whose series are partialled out."""

    @model_validator(mode="after")
    def _one_kind_of_change(self) -> Self:
        if self.slope and self.sessions:
            raise InputError("`slope` names its own sessions", "Remove `sessions`.")
        if not self.slope:
            _require_first(self.baseline, self.sessions)
        return self


class Connection(Seeded):
    """A test that two regions correlate, in each condition and in each later one against the first."""

    target: Name
    """The region in which the seed's map is averaged."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The level that a test's two-sided p must pass, after Holm's correction over all connections."""
    table: File | None = None
    """Instead of the study's data: values computed elsewhere, with the columns subject, condition and mean_z,
    and optionally mean_r, max_z and voxels. `split` is then only a label, by default the file's name."""

    @model_validator(mode="after")
    def _distinct_regions(self) -> Self:
        if self.seed == self.target:
            raise InputError(f"'{self.seed}' is both the seed and the target", "Name two regions.")
        if both := {self.seed, self.target} & set(self.partial):
            raise InputError(f"Partialling out '{min(both)}' leaves nothing of it to test", "Remove it.")
        if self.table and (self.partial or self.sessions or self.slope or self.method):
            raise InputError(
                "A table of values is tested as it is", "Remove `partial`, `sessions`, `slope` and `method`."
            )
        return self


class SeedMap(Seeded):
    """A map of a seed's correlations, over subjects."""

    minus: Name | None = None
    """A second seed, whose map is subtracted within each subject (Hampson 2002, figure 6)."""
    p: float = Field(0.01, gt=0, lt=1)
    """The threshold that forms clusters, two-sided and uncorrected."""
    min_cluster: int = Field(10, ge=1)
    """The fewest voxels, joined by their faces, that are shown."""
    permutations: int = Field(1000, ge=0, le=100_000)
    """For the family-wise p of voxels and clusters. With 0, voxels are corrected by Holm's method."""

    @model_validator(mode="after")
    def _distinct_regions(self) -> Self:
        if self.minus == self.seed or {self.seed, self.minus} & set(self.partial):
            raise InputError(
                "This map would be empty", "Name each region once in `seed`, `minus` and `partial`."
            )
        return self


class Rounds(BaselineKeys):
    """A search for new regions, which proposes them in one split, tests them in the other, and swaps."""

    seed: Names = Field(min_length=1)
    """The regions to start from."""
    splits: tuple[Name, Name]
    """Two independent splits. The first one proposes in the first round."""
    conditions: Names = []
    """The conditions that are pooled, of which each split must have one. By default those in long blocks, or
    else whole runs."""
    difference: tuple[Name, Name] | None = None
    """Instead, two conditions: search for regions whose coupling differs between them."""
    sessions: tuple[Name, Name] | None = None
    """Two sessions: search for regions whose coupling differs between them."""
    known: Names = []
    """Further regions that proposals must keep away from."""
    max_rounds: int = Field(3, ge=1, le=20)
    """The most rounds. Each may spend an equal share of `alpha`."""
    proposals: int = Field(3, ge=1, le=100)
    """The most proposals in a round."""
    p: float = Field(0.01, gt=0, lt=1)
    """The threshold of the map that proposes, two-sided and uncorrected."""
    min_cluster: int = Field(3, ge=1)
    """The fewest voxels in a proposed region."""
    radius_mm: float = Field(10.0, gt=0)
    """How far a proposed region may reach from its peak."""
    min_distance_mm: float = Field(15.0, ge=0)
    """The least distance from a proposed region to the seeds, known regions and confirmed regions."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """The chance that the whole search confirms any false connection."""

    @model_validator(mode="after")
    def _pools_or_compares(self) -> Self:
        if self.conditions and self.difference:
            raise InputError("`conditions` pools, and `difference` compares", "Keep one of them.")
        if any(pair and pair[0] == pair[1] for pair in (self.difference, self.sessions)):
            raise InputError("A difference needs two different names", "Write `[first, later]`.")
        _require_first(self.baseline, self.sessions or ())
        return self


class ConnectionKeys(Settings):
    connectivity: Annotated[Connectivity, TIME_SERIES] = Connectivity()
    """How seed correlations are computed, for regions, connections, seed maps and rounds alike."""
    connections: Annotated[list[Connection], ALWAYS] = []
    """The connections to test."""
    seed_maps: Annotated[list[SeedMap], FMRI] = []
    """Maps beyond those that each connection's seed gets, or other thresholds for those."""
    rounds: Annotated[dict[Name, Rounds], TIME_SERIES] = {}
    """Automatic searches, by name."""
