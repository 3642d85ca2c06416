"""A task model against measured latencies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.stages.bold_models.practice import fit_learning
from arcuate.stages.bold_models.schedule import TaskModel
from arcuate.stages.bold_models.settings import Timeline


def task_model_tables(
    model: TaskModel, given: Timeline, means: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """The model's durations and timeline, once what `given` leaves free is fitted to the mean latencies."""
    tables = {}
    if means is not None:
        if given.fits_learning_rate:
            model = replace(model, learning_rate=fit_learning(means, "power").rate)
        if given.free_durations:
            chosen = means[means["practice"].isin(given.fitted_to)] if given.fitted_to else means
            model = fit_durations(model, given.free_durations, chosen)
        tables["latencies"] = latency_table(model, means)
    tables["durations"] = duration_table(model, given.free_durations, given.sessions)
    return tables | {"timeline": model.timeline(given.sessions)}


def fit_durations(model: TaskModel, free: Sequence[str], means: pd.DataFrame) -> TaskModel:
    """The model whose `free` durations best give the mean latencies (condition, practice, latency)."""

    def with_durations(values: Floats) -> TaskModel:
        fitted = dict(zip(free, values.tolist(), strict=True))
        return replace(model, durations_s={**model.durations_s, **fitted})

    def errors(values: Floats) -> Floats:
        return with_durations(values).latencies_s(means) - means["latency"].to_numpy(float)

    # A step that runs beside a longer one has no effect on latency, so one start could sit on a plateau.
    starts = means["latency"].max() * np.array([0.01, 0.1, 0.5])
    fits = [least_squares(errors, np.full(len(free), start), bounds=(0, np.inf)) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    if np.linalg.matrix_rank(best.jac, tol=1e-5) < len(free):
        raise InputError(
            f"the latencies do not determine the duration of {' and '.join(free)}",
            "Give a duration in seconds, or add conditions that differ in how often each step occurs.",
        )
    return with_durations(best.x)


def duration_table(model: TaskModel, free: Sequence[str], sessions: Mapping[str, float]) -> pd.DataFrame:
    """Each named duration in each session, and the share of its unpractised length that is left."""
    rows = [
        (name, session, practice, seconds * (share := model.share_left(name, practice)), share, name in free)
        for name, seconds in model.durations_s.items()
        for session, practice in (sessions or {"": 1.0}).items()
    ]
    return pd.DataFrame(rows, columns=["name", "session", "practice", "duration", "share", "fitted"])


def latency_table(model: TaskModel, means: pd.DataFrame) -> pd.DataFrame:
    """Modelled and measured latencies, and how much of each has been saved since the least practice."""
    table = means.assign(modelled=model.latencies_s(means)).sort_values("practice", kind="stable")
    first = table.groupby("condition")[["latency", "modelled"]].transform("first")
    return table.assign(
        error=table["modelled"] - table["latency"],
        saving=first["latency"] - table["latency"],
        modelled_saving=first["modelled"] - table["modelled"],
    ).sort_index()
