"""Sentences and references that the sections on connectivity share."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from arcuate.core.words import listed, some
from arcuate.report.sizes import minus, why_df
from arcuate.stages.connections.analyses import SLOPE, PlannedTest
from arcuate.timeseries.designs import DELAY_S
from arcuate.timeseries.settings import DRIFTS, Cleaning, Connectivity

ALL_DATA = "all the data"
_MOST_NAMED = 6
_STANDINGS = {
    "circular": ", whose volumes also selected a region, so it is circular",
    "dependent": ", whose volumes also selected an earlier seed, so it is not fully independent",
    "partialled": ", whose volumes also selected a region or its seed, so earlier seeds were partialled out",
}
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
    if row.session == SLOPE:
        return f"{condition}, as a {SLOPE}"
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


def unusual_df(tests: pd.DataFrame) -> str:
    """For the caption of a table of tests: the first df that its people do not explain, with the reason."""
    for row in tests.itertuples():
        if reason := why_df(row.df, row.n):
            return f" A test of {row.seed}–{row.target} has df = {row.df:.0f}{reason}."
    return ""


def selection_sentences(selections: Mapping[str, str]) -> str:
    """How regions were chosen. Those that were chosen alike share a sentence."""
    regions: dict[str, list[str]] = {}
    for region, way in selections.items():
        regions.setdefault(way, []).append(region)
    sentences = []
    for way, names in regions.items():
        named = listed(names) if len(names) <= _MOST_NAMED else some(names, _MOST_NAMED)
        sentences.append(
            f"The region {named} was {way}." if len(names) == 1 else f"The regions {named} were {way}."
        )
    return " ".join(sentences)


def provenance(tests: Sequence[PlannedTest]) -> str:
    """Which data selected the regions of these connections, and which data tested them."""
    selections = {region: way for test in tests for region, way in test.selections.items()}
    data = listed(dict.fromkeys(map(_testing_data, tests)))
    return (
        f"{selection_sentences(selections)} The {'test' if len(tests) == 1 else 'tests'} used {data}.".strip()
    )


def _testing_data(test: PlannedTest) -> str:
    if test.table:
        return f"values from {test.table.name}, for which the choice of regions could not be checked"
    data = ALL_DATA if test.split == "all" else f"the split '{test.split}'"
    if test.independence in _STANDINGS:
        return data + _STANDINGS[test.independence]
    if test.is_held_out:
        return f"{data}, in volumes that selected neither region"
    if any(way.startswith("selected") for way in test.selections.values()):
        return f"{data}, whose volumes selected a region by activation, but none by correlation"
    return data


def _cleaning_methods(cleaning: Cleaning, removable: Collection[str], tr_s: float) -> list[str]:
    low_hz, high_hz = cleaning.cutoffs_hz(tr_s)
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
    return [
        f"Each run was {listed(steps)}." if steps else "",
        f"Censored volumes were {censoring}dropped." if "censored" in removable else "",
        "The confounds, cleaned alike, were then regressed out." if "confounds" in removable else "",
        _RESPONSES[cleaning.task_responses] if "events" in removable else "",
    ]


def correlation_methods(
    settings: Connectivity,
    methods: Collection[str | None],
    images: bool,
    removable: Collection[str],
    trs_s: Sequence[float],
) -> str:
    """How the series were cleaned and correlated."""
    cleaning, events = settings.cleaning, "events" in removable
    weights = "equal weights" if settings.average == "equal" else "weights proportional to their lengths"
    sentences = [
        *_cleaning_methods(cleaning, removable, min(trs_s)),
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
