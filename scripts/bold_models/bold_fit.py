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
from arcuate.stages.bold_models.settings import Curves, Timeline
from arcuate.stages.bold_models.stretch import with_trial_timelines
from arcuate.stages.bold_models.task_models import read_curves
from arcuate.stages.bold_models.trials import response_time_table, segment_trials, window
from arcuate.tables.plain import write_json
from arcuate.timeseries.region_series import read_region_series

Series = dict[str, list[Segment]]


def all_positive(series: Series, regions: list[str]) -> bool:
    """Whether percent change has a meaning: no uncensored value of any region is 0 or less."""
    runs = (read_region_series(segment, regions) for segments in series.values() for segment in segments)
    return not any((run_series.means[~run_series.censored] <= 0).any(axis=None) for run_series in runs)


def usable_runs(
    series: Series, regions: list[str], sessions: dict[str, str], settings: Curves
) -> Iterator[tuple[str, list[tuple[Trials, pd.DataFrame]]]]:
    """Each subject's runs, without those that lack a region which the subject's other runs have."""
    for subject, segments in series.items():
        read = [(segment, read_region_series(segment, regions)) for segment in segments]
        read = [(segment, run_series) for segment, run_series in read if not run_series.censored.all()]
        fewest = min((len(run_series.unusable) for _, run_series in read), default=0)
        runs = []
        for segment, run_series in read:
            if len(run_series.unusable) == fewest < len(regions):
                trials = segment_trials(
                    segment, run_series.events, run_series, sessions.get(segment.run, ""), settings
                )
                runs.append((trials, run_series.means[regions]))
        if runs:
            yield subject, runs


def main(
    out: Outputs,
    name: str,
    timeline: Path,
    stretching: dict[str, Timeline],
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
    """Read the timelines, and either a table of curves or the subjects' region series and events.

    Write fits.tsv and measurement.json, and beside them the curves, predictions, assignments, rivals,
    held-out conditions and coverage. `stretching` has each timeline's settings, if trials have their own.
    """
    timelines, percent, in_parts = read_timelines(timeline), False, len(series) == 1
    summary: dict[str, object] = {}
    if stretching:
        trials = response_time_table(series, sessions, settings)
        timed = set(trials.dropna().itertuples(index=False, name=None))
        timelines = {
            model: with_trial_timelines(table, stretching[model], timed) for model, table in timelines.items()
        }
        times_s = trials.loc[trials["condition"].isin(conditions), "response_time"]
        summary = {"trials": len(times_s), "timed_trials": times_s.count()}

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

    given = read_responses(parameters) if parameters else {}
    comparison = compare(timelines, observed, modules, held_out, bootstraps, seed, given)
    tables = vars(comparison) | {"curves": curves, "coverage": compare_parameters(comparison.fits, given)}
    write_tables(tables, out["fits"].parent)
    write_json({"percent": percent, "parts": in_parts, "conditions": conditions} | summary, out["summary"])
    return [
        Exclusion(subject, "", f"{region} in BOLD model {name}: {reason}")
        for subject, region, reason in observed.left_out.itertuples(index=False)
    ]


if __name__ == "__main__":
    run(main)
