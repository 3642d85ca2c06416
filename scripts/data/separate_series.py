"""Rewrite each subject's time series as plain tables, with their events and confounds apart."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Run
from arcuate.core.jobs import safe_name
from arcuate.core.script import Outputs, in_batches, run
from arcuate.stages.data.cifti import DenseAtlas, is_cifti, read_cifti_series
from arcuate.stages.data.settings import EventColumn
from arcuate.tables.events import coded_events
from arcuate.tables.fmriprep import filled_column, read_confounds, read_outliers
from arcuate.tables.results import write_result
from arcuate.tables.series import column_values, in_order, open_series

_RUNS = {"run": "The run, whose tables lie in the folder of this name", "source": "The file it was read from"}
_EVENTS = {"onset": "Seconds from the first volume", "duration": "Seconds", "trial_type": "The condition"}


def for_subject(
    out: Outputs,
    runs: list[Run],
    regions: list[str],
    columns: list[str],
    transposed: bool,
    atlas: Path | None,
    events: EventColumn | None,
    confounds: list[str],
) -> None:
    dense_atlas = DenseAtlas(atlas) if atlas else None
    for one in runs:
        folder = out["runs"].with_name(safe_name(one.key))
        folder.mkdir()
        nuisance = {}
        if is_cifti(one.file):
            names, values = read_cifti_series(one.file, dense_atlas)
        else:
            table = open_series(one.file, columns, transposed)
            names = [name for name in regions if name in table.positions]
            values = column_values(table, names)
            if not one.confounds:
                nuisance = {f"nuisance_{name}": filled_column(table, name) for name in confounds}
            if events:
                coded = coded_events(table, events.column)
                rows = [(volume * one.tr_s, events.duration_s, name) for volume, name in coded]
                write_result(pd.DataFrame(rows, columns=list(_EVENTS)), folder / "events.tsv", _EVENTS)
        values = in_order(names, values, regions)
        if one.outliers:
            values = _without_outliers(values, one.outliers)
        if one.confounds:
            found = read_confounds(one.confounds, confounds)
        else:
            found = pd.DataFrame({"censored": np.zeros(len(values), int), **nuisance})
        _write(pd.DataFrame(values, columns=regions), found, folder)
    listed = pd.DataFrame([(one.key, one.file.name) for one in runs], columns=list(_RUNS))
    write_result(listed, out["runs"], _RUNS)


def _without_outliers(values: Floats, outliers: Path) -> Floats:
    """A row for every volume, with NaN for those that XCP-D removed or interpolated."""
    kept = ~np.array(read_outliers(outliers, len(values)))
    whole = np.full((len(kept), values.shape[1]), np.nan)
    whole[kept] = values[kept] if len(values) == len(kept) else values
    return whole


def _write(series: pd.DataFrame, confounds: pd.DataFrame, folder: Path) -> None:
    """A volume with no values is censored, and bridged so that every stage finds a number there."""
    confounds["censored"] |= series.isna().all(axis=1).astype(int)
    series = series.interpolate(limit_direction="both")
    series.to_csv(folder / "series.tsv", sep="\t", index=False, na_rep="n/a")
    described = dict.fromkeys(confounds, "As in the study's confounds") | {"censored": "1 if left out"}
    write_result(confounds, folder / "confounds.tsv", described)


main = in_batches(for_subject)

if __name__ == "__main__":
    run(main)
