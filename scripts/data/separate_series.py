"""Rewrite each subject's time series as plain tables, with their events and confounds apart."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Exclusion, Run
from arcuate.core.jobs import safe_name
from arcuate.core.script import Outputs, in_batches, run
from arcuate.stages.data.screen import why_too_censored
from arcuate.stages.data.series_files import SeriesFormat
from arcuate.stages.data.settings import EventColumn
from arcuate.tables.events import coded_events
from arcuate.tables.fmriprep import filled_column, read_confounds, read_outliers
from arcuate.tables.results import write_result

_RUNS = {"run": "The run, whose tables lie in the folder of this name", "source": "The file it was read from"}
_EVENTS = {"onset": "Seconds from the first volume", "duration": "Seconds", "trial_type": "The condition"}
_COVERAGE = {
    "run": "The run",
    "region": "A parcel that lost grayordinates",
    "with_data": "Those that vary and have no gap",
    "size": "All of its grayordinates",
}


def for_subject(
    out: Outputs,
    runs: list[Run],
    stored: SeriesFormat,
    events: EventColumn | None,
    confounds: list[str],
    most_censored: float,
    sidecars: list[Path],
) -> list[Exclusion]:
    """Reads a subject's files. Writes each run's series, confounds and any coded events as plain tables.

    `sidecars` describe the tables of confounds. They are named so that editing one reruns the job.
    """
    excluded, coverage = [], []
    for one in runs:
        folder = out["runs"].with_name(safe_name(one.key))
        folder.mkdir()
        values, partial = stored.read(one.file)
        coverage += [(one.key, *parcel) for parcel in partial]
        reasons = [parcel.loss for parcel in partial if not parcel.is_enough]
        if events:
            coded = coded_events(stored.table(one.file), events.column)
            rows = [(volume * one.tr_s, events.duration_s, name) for volume, name in coded]
            write_result(pd.DataFrame(rows, columns=list(_EVENTS)), folder / "events.tsv", _EVENTS)
        values, steps = _screened(values, one)
        regressors = _confounds(one, stored, confounds).assign(**steps)
        regressors["censored"] |= np.isnan(values).all(axis=1).astype(int)
        if reason := why_too_censored(regressors["censored"].to_numpy() == 1, most_censored):
            regressors["censored"] = 1
            reasons.append(reason)
        excluded += [Exclusion(one.subject, one.key, reason) for reason in reasons]
        _write(pd.DataFrame(values, columns=stored.regions), regressors, folder)
    listed = pd.DataFrame([(one.key, one.file.name) for one in runs], columns=list(_RUNS))
    write_result(listed, out["runs"], _RUNS)
    if stored.atlas:
        write_result(pd.DataFrame(coverage, columns=list(_COVERAGE)), out["coverage"], _COVERAGE)
    return excluded


def _screened(values: Floats, one: Run) -> tuple[Floats, dict[str, Floats]]:
    """A row for every volume, NaN where it is left out, and a regressor for each step."""
    values[list(one.artefacts.censored)] = np.nan
    volumes = np.arange(one.volumes)
    if one.outliers:
        kept = ~np.array(read_outliers(one.outliers, len(values)))
        # XCP-D either removed its outliers or interpolated them.
        volumes = volumes if len(values) == len(kept) else volumes[kept]
        whole = np.full((len(kept), values.shape[1]), np.nan)
        whole[volumes] = values
        values = np.where(kept[:, None], whole, np.nan)
    steps = {
        f"nuisance_step_{number}": (np.arange(one.volumes) >= volumes[row]).astype(float)
        for number, row in enumerate(one.artefacts.steps, start=1)
    }
    return values, steps


def _confounds(one: Run, stored: SeriesFormat, names: list[str]) -> pd.DataFrame:
    if one.confounds:
        return read_confounds(one.confounds, names)
    table = stored.table(one.file) if names else None
    nuisance = {f"nuisance_{name}": filled_column(table, name) for name in names if table}
    return pd.DataFrame({"censored": np.zeros(one.volumes, int), **nuisance})


def _write(series: pd.DataFrame, confounds: pd.DataFrame, folder: Path) -> None:
    """A volume with no values is bridged, so that every stage finds a number there."""
    series = series.interpolate(limit_direction="both")
    confounds["global_signal"] = series.mean(axis=1)
    series.to_csv(folder / "series.tsv", sep="\t", index=False, na_rep="n/a")
    described = dict.fromkeys(confounds, "As in the study's confounds")
    described |= {"censored": "1 if left out", "global_signal": "The mean of the regions"}
    described |= {name: "1 after all regions jump" for name in confounds if name.startswith("nuisance_step_")}
    write_result(confounds, folder / "confounds.tsv", described)


main = in_batches(for_subject)

if __name__ == "__main__":
    run(main)
