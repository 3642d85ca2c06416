"""How a job reads the user's tables and CIFTI files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from arcuate.core.arrays import Floats
from arcuate.stages.data.cifti import Coverage, DenseAtlas, is_cifti, read_cifti_series
from arcuate.tables.series import column_values, in_order, open_series
from arcuate.tables.tables import Table


@dataclass(frozen=True)
class SeriesFormat:
    regions: list[str]
    columns: list[str]
    """The regions, and any columns of events or confounds."""
    transposed: bool = False
    atlas: Path | None = None

    @cached_property
    def _dense_atlas(self) -> DenseAtlas | None:
        return DenseAtlas(self.atlas) if self.atlas else None

    def table(self, file: Path) -> Table:
        return open_series(file, self.columns, self.transposed)

    def read(self, file: Path) -> tuple[Floats, list[Coverage]]:
        """Volumes × regions, and the parcels of a dense run that lost grayordinates."""
        if is_cifti(file):
            names, values, partial = read_cifti_series(file, self._dense_atlas)
            return in_order(names, values, self.regions), [c for c in partial if c.region in self.regions]
        table = self.table(file)
        names = [name for name in self.regions if name in table.positions]
        return in_order(names, column_values(table, names), self.regions), []
