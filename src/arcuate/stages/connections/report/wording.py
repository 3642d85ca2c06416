"""Sentences and references that the sections on connectivity share."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from arcuate.core.words import listed
from arcuate.report.sizes import minus
from arcuate.stages.connections.seeding import PlannedTest
from arcuate.timeseries.designs import DELAY_S
from arcuate.timeseries.settings import DRIFTS, Connectivity

ALL_DATA = "all the data"
_RESPONSES = {
    "flexible": "The responses to each condition were regressed out with a flexible basis (Cole 2019).",
    "keep": "The responses to the events were left in.",
}


def number(value: float, digits: int = 2) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


def text(cell: object) -> str:
    """A table's text cell, which is missing where it is empty."""
    return cell if isinstance(cell, str) else ""


def connection_name(test: PlannedTest) -> str:
    given = f" given {listed(test.partial)}" if test.partial else ""
    return f"{test.seed}–{test.target}{given}"


def connection_source(test: PlannedTest, simulated: bool) -> str:
    if test.table:
        return f"values from {test.table.name}"
    data = ALL_DATA if test.split == "all" else f"split {test.split}"
    notes = ["PPI" if test.method == "ppi" else "", "simulated" if simulated else ""]
    return ", ".join(filter(None, [data, *notes]))


def where(row: Any) -> str:
    """A row's condition and session, such as "hard − easy, session post"."""
    condition = minus(row.condition).replace("whole_run", "whole runs")
    return f"{condition}, session {minus(row.session)}" if text(row.session) else condition


def deciding_p(row: Any) -> float:
    """The p that words and marks follow: Holm's, which only an exploratory row lacks."""
    return float(row.p if math.isnan(row.p_holm) else row.p_holm)


def effect(row: Any, slope: bool = False) -> str:
    """Such as "r = 0.41 (95% CI 0.30 to 0.52)". The interval is that of the quantity that was tested."""
    change = "" if row.test in ("one_sample", "single_subject") else "Δ"
    values = [row.estimate, row.estimate_low, row.estimate_high]
    has_r = not (slope or math.isnan(row.mean_r) or row.effect != "mean" or text(row.covariates))
    if has_r and not change and getattr(row, "scale", None) == "fisher":
        name, values = "r", [math.tanh(value) for value in values]
    else:
        name = f"{change}{'slope' if slope else 'z'}"
        name = f"{change}r = {number(row.mean_r)}, {name}" if has_r else name
    small = values[2] - values[1] < (0.02 if row.effect == "mean" else 0.1)  # as for a slope per year
    mean, low, high = (number(value, 4 if small else 2) for value in values)
    return f"{name} = {mean} (95% CI {low} to {high})"


def correlation_methods(
    settings: Connectivity,
    methods: Collection[str | None],
    images: bool,
    removable: Collection[str],
    trs_s: Sequence[float],
) -> str:
    """How the series were cleaned and correlated."""
    cleaning, events = settings.cleaning, "events" in removable
    low_hz, high_hz = cleaning.cutoffs_hz(min(trs_s))
    band = [f"{side} {hz:g} Hz" for side, hz in (("above", high_hz), ("below", low_hz)) if hz]
    steps = ["detrended"] if cleaning.detrend else []
    if cleaning.removes_drift:
        steps.append(f"cleared of {DRIFTS}")
    censoring = ""
    if band:
        kind = f"zero-phase Butterworth of order {cleaning.filter_order}"
        steps.append(f"filtered to keep {listed(band)} ({kind})")
        if cleaning.censor == "before_filter":
            censoring = "bridged between local means before the filter and "
    weights = "equal weights" if settings.average == "equal" else "weights proportional to their lengths"
    sentences = [
        f"Each run was {listed(steps)}." if steps else "",
        f"Censored volumes were {censoring}dropped." if "censored" in removable else "",
        "The confounds, cleaned alike, were then regressed out." if "confounds" in removable else "",
        _RESPONSES[cleaning.task_responses] if events else "",
        f"The seed's mean series was related to each {'voxel' if images else 'region'}"
        + (", given the global signal." if cleaning.global_signal else "."),
    ]
    if events and "steady" in methods:
        sentences.append(
            f"Long blocks lost their first {settings.settle_s:g} s, and were used if "
            f"{settings.min_block_s:g} s remained."
        )
    if "delayed" in methods:
        sentences.append(f"Short blocks were taken whole, {DELAY_S:g} s late.")
    if {"steady", "delayed"} & set(methods):
        pooling = "pooled over" if settings.blocks == "pooled" else "averaged over"
        parts = "each condition's blocks and runs" if events else "runs"
        sentences.append(
            f"Correlations were {pooling} {parts} with {weights}, and transformed to Fisher's z."
        )
    if "ppi" in methods:
        sentences.append(
            "In the generalised PPI (McLaren 2012), which had no low-pass filter, the seed was deconvolved "
            "and its standardised slope in each condition was estimated by least squares."
        )
    if images and settings.standardize:
        near = f", without the voxels within {settings.fit_beyond_mm:g} mm of the seed"
        sentences.append(
            "Each map was standardised by a Gaussian fitted within the full width at half maximum of its "
            f"histogram (Lowe 1998){near if settings.fit_beyond_mm else ''}."
        )
    return " ".join(filter(None, sentences))
