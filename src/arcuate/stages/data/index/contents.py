"""What one run's table or CIFTI file holds, checked before any job starts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import REST, Artefacts
from arcuate.core.errors import InputError, nearest
from arcuate.stages.data.cifti import DenseAtlas, cifti_sample, is_cifti, read_cifti_header
from arcuate.stages.data.index.copies import SeriesCopies
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.screen import find_artefacts, is_band_passed, is_matrix
from arcuate.stages.data.settings import Data, EventColumn
from arcuate.tables.events import coded_events
from arcuate.tables.fmriprep import filled_column
from arcuate.tables.series import (
    NoHeader,
    column_values,
    is_clock,
    keeps_mean,
    looks_transposed,
    open_series,
    plain_series,
)
from arcuate.tables.tables import Table

_FEWEST_VOLUMES = 3
_NUMBERED = re.compile(r"V?\d+")


@dataclass
class Content:
    """What the index keeps of a run's values."""

    volumes: int
    regions: list[str]
    flat: list[str] = field(default_factory=list)
    """The regions that are constant or empty."""
    needs_job: bool = False
    conditions: tuple[str, ...] = ()
    header: Sequence[str] = ()
    """All the columns, for the hint on a misspelt one."""
    tr_s: float | None = None
    keeps_mean: bool = False
    artefacts: Artefacts = field(default_factory=Artefacts)
    is_band_passed: bool = False
    blank: Sequence[int] = ()
    """The rows that have no values."""


@dataclass
class ContentReader:
    """Reads every value of each table once, to find its faults before any job starts."""

    data: Data
    columns: list[str]
    findings: Findings
    copies: SeriesCopies = field(default_factory=SeriesCopies)
    atlas: DenseAtlas | None = None

    def read(self, file: Path) -> Content:
        if is_cifti(file):
            return self._read_cifti(file)
        if self.data.atlas or file.name.endswith((".nii", ".nii.gz")):
            fix = "Give tables, a ptseries, or a dtseries with an `atlas`. Scans go under `bids`."
            raise InputError("This file does not suit `timeseries` and `atlas`", fix, file)
        header, names, values, conditions = self._read_table(file)
        if len(values) < _FEWEST_VOLUMES:
            fix = "Give a row for each volume. If each row is a region, set `rows: regions`."
            raise InputError(f"This table has only {len(values)} row(s)", fix, file)
        names, values = self._regions_among(names, values, file)
        blank = np.isnan(values).all(axis=1)
        kept = values[~blank] if not blank.all() else values
        flat = np.isnan(kept[0]) | (kept == kept[0]).all(axis=0)
        live = [name for name, is_flat in zip(names, flat, strict=True) if not is_flat]
        artefacts = Artefacts()
        if live:
            self._require_volumes_as_rows(file, names, kept[:, ~flat])
            self.copies.add(file, live, kept[:, ~flat])
            artefacts = self._screen(values[:, ~flat])
            blank_or_bad = blank | np.isin(np.arange(len(values)), artefacts.censored)
            kept = kept if blank_or_bad.all() else values[~blank_or_bad]
        return Content(
            volumes=len(values),
            regions=names,
            flat=[name for name, is_flat in zip(names, flat, strict=True) if is_flat],
            needs_job=self.data.rows == "regions" or bool(blank.any()),
            conditions=conditions,
            header=header,
            keeps_mean=keeps_mean(kept[:, ~flat]),
            artefacts=artefacts,
            is_band_passed=bool(live) and is_band_passed(kept[:, ~flat]),
            blank=np.flatnonzero(blank).tolist(),
        )

    def _read_table(self, file: Path) -> tuple[list[str], list[str], Floats, tuple[str, ...]]:
        """All its columns, those that hold series, their volumes × columns, and any coded conditions."""
        data, transposed = self.data, self.data.rows == "regions"
        if plain := None if transposed or data.other_columns else plain_series(file, self.columns):
            names, values = plain
            _refuse_matrix(values, file)
            if not _patchy(values).any():
                return names, names, values, ()
        table = open_series(file, list(dict.fromkeys([*self.columns, *data.other_columns])), transposed)
        names, values = self._series_in(table)
        conditions: tuple[str, ...] = ()
        if isinstance(data.events, EventColumn):
            coded = sorted(name for _, name in coded_events(table, data.events.column))
            conditions = tuple(dict.fromkeys([*coded, REST]))
        return list(table.positions), names, values, conditions

    def _regions_among(self, names: list[str], values: Floats, file: Path) -> tuple[list[str], Floats]:
        """The columns that the study lists, or else all but those that count the time."""
        listed, clocks = self.data.columns, is_clock(values)
        wanted = set(listed or (name for name, clock in zip(names, clocks, strict=True) if not clock))
        if not (used := [position for position, name in enumerate(names) if name in wanted]):
            fix = nearest(self.columns[0], names) if listed else "Check `events` and `confounds`."
            raise InputError("No column is left for a region", fix, file)
        return [names[position] for position in used], values[:, used]

    def _screen(self, series: Floats) -> Artefacts:
        return (
            find_artefacts(series) if series.size and "clean_series" not in self.data.facts else Artefacts()
        )

    def _read_cifti(self, file: Path) -> Content:
        """Few values are read. The atlas is tried on the first run, and on the others by their jobs."""
        data, header = self.data, read_cifti_header(file)
        if data.other_columns or data.rows:
            fix = "Remove `rows`, and give events and confounds as files."
            raise InputError("A CIFTI file holds only regions", fix, file)
        if bool(header.parcels) == bool(data.atlas):
            cause = "This file has its parcels already" if data.atlas else "A dense run has no regions"
            raise InputError(cause, "Give `atlas`, a .dlabel.nii file, with .dtseries.nii files only.", file)
        if header.volumes < _FEWEST_VOLUMES:
            raise InputError(f"This run has only {header.volumes} volume(s)", "Name a time series.", file)
        if data.atlas and self.atlas is None:
            self.atlas = DenseAtlas(data.atlas)
            self.atlas.regions_of(file)
        names = self.atlas.names if self.atlas else header.parcels
        used = [name for name in names if not self.columns or name in self.columns]
        if (sample := cifti_sample(file)).size:
            self.copies.add(file, list(map(str, range(sample.shape[1]))), sample)
        return Content(
            header.volumes,
            used,
            needs_job=True,
            header=names,
            tr_s=header.tr_s,
            keeps_mean=keeps_mean(sample),
            artefacts=self._screen(sample),
            is_band_passed=bool(sample.size) and is_band_passed(sample),
        )

    def _series_in(self, table: Table) -> tuple[list[str], Floats]:
        """The regions' series, which must have no gaps of their own."""
        data, columns, file = self.data, self.columns, table.sheet.file
        for name in data.other_columns:
            if name not in table.positions:
                raise InputError(f"There is no column '{name}'", nearest(name, table.positions), file)
        present = [name for name in self.columns if name in table.positions]
        if self.columns and not present:
            raise InputError(f"There is no column '{columns[0]}'", nearest(columns[0], table.positions), file)
        names = [name for name in present or table.positions if name not in data.other_columns]
        if (
            len(table.positions) - 1 == len(table.rows)
            and set(table.cells(names[0])) <= table.positions.keys()
        ):
            raise _matrix_error(file)  # its first column names the rows
        values = column_values(table, names)
        _refuse_matrix(values, file)
        if (gaps := _patchy(values)).any():
            volume, position = np.argwhere(gaps)[0]
            fix = "Fill it in. To leave the volume out, write n/a in all its regions."
            raise table.sheet.error(table.rows[volume], f"column '{names[position]}' has no value", fix)
        if data.confounds and not data.confounds.table:
            for name in data.confounds.columns:
                filled_column(table, name)  # refuses a gap after the first row
        if table.rows[-1].line - table.rows[0].line >= len(table.rows):
            self.findings.warn(
                "Empty rows between the samples are skipped, and do not count as volumes", file
            )
        return names, values

    def _require_volumes_as_rows(self, file: Path, names: list[str], values: Floats) -> None:
        may_be_unnamed = bool(self.columns) or _NUMBERED.fullmatch(names[0])
        if self.data.rows is None and may_be_unnamed and looks_transposed(values) and has_no_names(file):
            cause = "This table looks as if each row were a region and each column a volume"
            raise InputError(
                cause, "If so, write `rows: regions` under `data`; if not, `rows: volumes`.", file
            )


def _refuse_matrix(values: Floats, file: Path) -> None:
    if len(values) > _FEWEST_VOLUMES and is_matrix(values):
        raise _matrix_error(file)


def _matrix_error(file: Path) -> InputError:
    cause = "This table is square and symmetric: it is a matrix, and not a time series"
    return InputError(
        cause, "Name such files under `matrices`, or as the `matrix` of a path model's group.", file
    )


def has_no_names(file: Path) -> bool:
    """Whether a table has no header, or only the numbers that pandas and R give columns."""
    try:
        return all(_NUMBERED.fullmatch(name) for name in open_series(file).positions)
    except NoHeader:
        return True


def _patchy(values: Floats) -> Flags:
    """The missing values of volumes × regions that belong to no empty region and no empty volume."""
    if not (absent := np.isnan(values)).any():
        return absent
    return absent & ~absent.all(axis=0) & ~(absent | is_clock(values)).all(axis=1, keepdims=True)
