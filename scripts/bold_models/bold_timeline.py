"""Fit the latencies, schedule each task model, and predict responses from any given parameters."""

from collections import defaultdict
from pathlib import Path

import pandas as pd
from scipy.special import chdtrc

from arcuate.core.arrays import generator
from arcuate.core.script import Outputs, run
from arcuate.stages.bold_models.files import responses_of, write_tables
from arcuate.stages.bold_models.latency import task_model_tables
from arcuate.stages.bold_models.practice import can_fit_learning, compare_laws, mean_latencies
from arcuate.stages.bold_models.schedule import TaskModel
from arcuate.stages.bold_models.settings import MAIN_MODEL, Timeline
from arcuate.stages.bold_models.signatures import isolated_responses, signatures
from arcuate.stages.bold_models.task_models import read_latencies, read_parameters, read_source


def given_tables(timeline: pd.DataFrame, parameters: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """What response parameters from elsewhere predict for isolated trials, by the name of each table."""
    curves, shapes = isolated_responses(timeline, responses_of(parameters))
    if {"chi2", "df"} <= set(parameters):
        parameters = parameters.assign(p=chdtrc(parameters["df"], parameters["chi2"]))
    return {"given": parameters, "given_curves": curves, "shapes": shapes, "signatures": signatures(shapes)}


def main(
    out: Outputs,
    timelines: dict[str, Timeline],
    latencies: Path | None,
    parameters: Path | None,
    bootstraps: int,
    seed: int,
) -> None:
    """Read each timeline's table, traces or steps, and any latencies and parameters.

    Write timeline.tsv, and beside it the durations, the fits to the latencies, and the responses that the
    parameters predict.
    """
    tables: dict[str, pd.DataFrame] = {}
    means = None
    if latencies:
        measured = read_latencies(latencies)
        if can_fit_learning(means := mean_latencies(measured)):
            learning = compare_laws(measured, bootstraps, generator(seed, "learning"))
            tables |= zip(("learning", "learning_laws", "learning_curves"), learning, strict=True)
    by_model = defaultdict(list)
    for name, settings in timelines.items():
        source = read_source(settings)
        if isinstance(source, TaskModel):
            model_tables = task_model_tables(source, settings, means)
        else:
            model_tables = {"timeline": source}
        for key, table in model_tables.items():
            by_model[key].append(table.assign(model=name)[["model", *table]])
        if parameters and name == MAIN_MODEL:
            tables |= given_tables(model_tables["timeline"], read_parameters(parameters))
    tables |= {key: pd.concat(parts, ignore_index=True) for key, parts in by_model.items()}
    write_tables(tables, out["timeline"].parent)


if __name__ == "__main__":
    run(main)
