"""Curves of several regions and subjects on common cells, ready to be fitted."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.stages.bold_models.curves import CurveEstimator, Trials, Window, consecutive_parts
from arcuate.stages.bold_models.response import Sampling

FEWEST_CELLS = 5
RESPONSE_TAIL_S = 36.0
CURVE_COLUMNS = ["subject", "condition", "region", "time", "signal", "trials"]


@dataclass(frozen=True)
class Observed:
    """`cells` has a condition and a time in each row; each region's table is subjects × cells.

    `standard_errors` are those that came with a table of mean curves.
    """

    cells: pd.DataFrame
    regions: Mapping[str, pd.DataFrame]
    sampling: Sampling
    standard_errors: Mapping[str, Floats]
    left_out: pd.DataFrame


def measure_curves(
    subjects: Iterable[tuple[str, Sequence[tuple[Trials, pd.DataFrame]]]],
    timelines: Sequence[pd.DataFrame],
    conditions: Sequence[str],
    window: Window,
    percent: bool,
    in_parts: bool = False,
) -> tuple[pd.DataFrame, Sampling]:
    """Tidy curves from each subject's runs (trials, volumes × regions), and their mean sampling.

    With `in_parts`, trials are shared among parts, so that one subject's curves still have an error variance.
    """
    all_steps = pd.concat(timelines)
    sources = list(all_steps["condition"].unique())
    span_s = max((all_steps["onset"] + all_steps["duration"]).max() + RESPONSE_TAIL_S, window.times_s[-1])
    cells, tables = window.cells(conditions), []
    # Subjects who lack the same cells are pooled, as it is not yet known which of them will be fitted.
    totals: dict[bytes, Floats] = {}
    counts: Counter[bytes] = Counter()
    for subject, runs in subjects:
        trials, series = zip(*runs, strict=True)
        signals = [run.to_numpy(float) for run in series]
        parts = consecutive_parts(trials, conditions) if in_parts else [list(trials)]
        for number, part in enumerate(parts, start=1):
            estimator = CurveEstimator(part, conditions, window)
            curves = estimator.curves(signals, percent).reshape(len(cells), -1)
            label = f"{subject} part {number}" if len(parts) > 1 else subject
            tables += [
                cells.assign(subject=label, region=region, signal=curve, trials=estimator.counts)
                for region, curve in zip(series[0].columns, curves.T, strict=True)
            ]
            sampling, key = estimator.sampling(sources, span_s), (estimator.counts > 0).tobytes()
            totals[key] = sampling.weights + totals.get(key, 0)
            counts[key] += 1
    if not tables:
        raise InputError("No run has a usable signal", "See excluded.tsv, and check the regions.")
    # The mean is over the subjects who have every cell that most subjects have, as in `arrange`.
    measured, sizes = (
        np.array([np.frombuffer(key, dtype=bool) for key in totals]),
        np.array([*counts.values()]),
    )
    common = np.average(measured, axis=0, weights=sizes * measured.any(axis=1) + 1e-12) > 0.5
    complete = measured[:, common].all(axis=1)
    weights = np.tensordot(complete, list(totals.values()), 1) / max(sizes @ complete, 1)
    return pd.concat(tables, ignore_index=True)[CURVE_COLUMNS], replace(sampling, weights=weights)


def subtract_baseline(curves: pd.DataFrame, scans: int) -> pd.DataFrame:
    """Each curve less the mean of its first `scans` time points."""
    if not scans:
        return curves
    keys = [curves[column] for column in ("subject", "region", "condition") if column in curves]
    early = curves.groupby("condition")["time"].rank(method="dense") <= scans
    baseline = curves["signal"].where(early).groupby(keys).transform("mean")
    return curves.assign(signal=curves["signal"] - baseline)


def cells_of(curves: pd.DataFrame) -> pd.DataFrame:
    """Every condition and time of a tidy table: conditions as first met, times ascending."""
    cells = curves[["condition", "time"]].drop_duplicates()
    order = np.lexsort((cells["time"], pd.factorize(cells["condition"])[0]))
    return cells.iloc[order].reset_index(drop=True)


def arrange(curves: pd.DataFrame, sampling: Sampling, conditions: Sequence[str]) -> Observed:
    """Keep the cells of `conditions` that most curves have, and each region's subjects who have them all.

    The rows of `sampling` follow `cells_of(curves)`.
    """
    cells = cells_of(curves)
    table = curves if "subject" in curves else curves.assign(subject="all")
    wide = _widen(table, "signal", cells)
    measured = wide.dropna(how="all").notna().mean().to_numpy() > 0.5
    keep = measured & cells["condition"].isin(conditions).to_numpy()
    regions, errors, left_out = {}, {}, []
    for region in table["region"].unique():
        values = wide.loc[region].iloc[:, keep]
        for subject, row in values.iterrows():
            if reason := _fault(row):
                left_out.append((subject, region, reason))
                values = values.drop(index=subject)
        if len(values):
            regions[region] = values
        if len(values) == 1 and "se" in table:
            errors[region] = _widen(table, "se", cells).loc[(region, values.index[0])].to_numpy(float)[keep]
    if keep.sum() < FEWEST_CELLS or not regions:
        raise InputError(
            f"no region has usable curves with at least {FEWEST_CELLS} time points that the subjects share",
            "Check that `only` keeps some trials, and that every subject has the same conditions "
            "and times. Fit separate groups in separate models; "
            "if trials always follow each other at the same interval, average them instead of deconvolving.",
        )
    reasons = pd.DataFrame(left_out, columns=["subject", "region", "reason"])
    return Observed(cells[keep].reset_index(drop=True), regions, sampling.of_cells(keep), errors, reasons)


def _widen(curves: pd.DataFrame, column: str, cells: pd.DataFrame) -> pd.DataFrame:
    wide = curves.pivot(index=["region", "subject"], columns=["condition", "time"], values=column)
    return wide.sort_index().reindex(columns=pd.MultiIndex.from_frame(cells))


def _fault(row: pd.Series) -> str:
    if row.isna().all():
        return "no signal"
    if row.isna().any():
        condition, time_s = row.index[row.isna()][0]
        return f"no value for {condition} at {time_s:g} s"
    return "constant signal" if np.ptp(row.to_numpy()) < 1e-12 else ""
