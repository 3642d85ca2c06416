"""Measure or read event-locked curves, and fit the modules' predictions to them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.stages.bold_models.compare import compare, compare_parameters
from arcuate.stages.bold_models.curves import Trials
from arcuate.stages.bold_models.files import read_responses, read_timelines, write_tables
from arcuate.stages.bold_models.observed import arrange, cells_of, measure_curves, subtract_baseline
from arcuate.stages.bold_models.response import Sampling
from arcuate.stages.bold_models.settings import Curves
from arcuate.stages.bold_models.task_models import read_curves
from arcuate.stages.bold_models.trials import segment_trials, window
from arcuate.tables.plain import write_json
from arcuate.timeseries.region_series import read_region_series

Series = dict[str, list[Segment]]


def all_positive(series: Series, regions: list[str]) -> bool:
    runs = (read_region_series(segment, regions) for segments in series.values() for segment in segments)
    return not any((each.means[~each.censored] <= 0).any(axis=None) for each in runs)


def usable_runs(
    series: Series, regions: list[str], sessions: dict[str, str], settings: Curves
) -> Iterator[tuple[str, list[tuple[Trials, pd.DataFrame]]]]:
    """Each subject's runs, without those that lack a region which the subject's other runs have."""
    for subject, segments in series.items():
        read = [(segment, read_region_series(segment, regions)) for segment in segments]
        read = [(segment, each) for segment, each in read if not each.censored.all()]
        fewest = min((len(each.unusable) for _, each in read), default=0)
        runs = []
        for segment, each in read:
            if len(each.unusable) == fewest < len(regions):
                trials = segment_trials(segment, each.events, each, sessions.get(segment.run, ""), settings)
                runs.append((trials, each.means[regions]))
        if runs:
            yield subject, runs


def main(
    out: Outputs,
    name: str,
    timeline: Path,
    settings: Curves,
    series: Series,
    sessions: dict[str, str],
    regions: list[str],
    conditions: list[str],
    modules: dict[str, list[str]],
    held_out: list[str],
    parameters: Path | None,
    bootstraps: int,
    seed: int,
) -> list[Exclusion]:
    timelines, percent, in_parts = read_timelines(timeline), False, len(series) == 1
    if settings.table:
        curves = read_curves(settings.table, settings).drop(columns="trial_type")
        curves = subtract_baseline(curves[curves["region"].isin(regions)], settings.baseline_scans)
    else:
        percent = all_positive(series, regions) if settings.percent is None else settings.percent
        scans = window(settings, next(iter(series.values()))[0].tr_s)
        runs = usable_runs(series, regions, sessions, settings)
        curves, sampling = measure_curves(runs, [*timelines.values()], conditions, scans, percent, in_parts)
    if settings.table or not settings.carry_over:
        sampling = Sampling.direct(cells_of(curves), settings.baseline_scans)
    observed = arrange(curves, sampling, conditions)
    comparison = compare(timelines, observed, modules, held_out, bootstraps, seed)
    tables = vars(comparison) | {"curves": curves}
    if parameters:
        tables["coverage"] = compare_parameters(comparison.fits, read_responses(parameters))
    write_tables(tables, out["fits"].parent)
    write_json({"percent": percent, "parts": in_parts, "conditions": conditions}, out["summary"])
    return [
        Exclusion(subject, "", f"{region} in BOLD model {name}: {reason}")
        for subject, region, reason in observed.left_out.itertuples(index=False)
    ]


if __name__ == "__main__":
    run(main)
