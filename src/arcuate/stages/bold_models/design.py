"""Faults of design that the events reveal before any signal is read."""

from collections.abc import Mapping, Sequence

import numpy as np

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.words import listed
from arcuate.stages.bold_models.curves import CurveEstimator, Trials
from arcuate.stages.bold_models.observed import FEWEST_CELLS
from arcuate.stages.bold_models.settings import Curves
from arcuate.stages.bold_models.trials import response_time_table, segment_trials, window
from arcuate.tables.events import segment_events
from arcuate.timeseries.confounds import Confounds


def check_trials(
    series: Mapping[str, Sequence[Segment]],
    sessions: Mapping[str, str],
    conditions: Sequence[str],
    settings: Curves,
    for_map: bool,
) -> None:
    """Refuse trials that give no curves, even with no volume censored.

    A fit needs one subject with a curve. A map needs two with every scan of every condition.
    """

    def trials(segment: Segment) -> Trials:
        volumes = segment.stop - segment.start
        clean = Confounds(np.zeros(volumes, bool), np.empty((volumes, 0)), None)
        return segment_trials(
            segment, segment_events(segment), clean, sessions.get(segment.run, ""), settings
        )

    if settings.only:  # any run may lack the column
        runs = [trials(segment) for segments in series.values() for segment in segments]
        if not any((run.kept & (run.codes(conditions) >= 0)).any() for run in runs):
            wanted = listed(f"{column} = {' or '.join(values)}" for column, values in settings.only.items())
            raise InputError(f"No trial of {listed(conditions)} has {wanted}", "Correct `curves.only`.")
    if settings.response_time:
        times = response_time_table(series, sessions, settings).dropna()
        if not times["condition"].isin(conditions).any():
            cause = f"No trial of {listed(conditions)} has a response time in '{settings.response_time}'"
            raise InputError(cause, "Correct `curves.response_time`.")
    measured, complete = False, 0
    for segments in series.values():
        scans = window(settings, segments[0].tr_s)
        counts = CurveEstimator(list(map(trials, segments)), conditions, scans).counts
        measured = measured or bool(np.count_nonzero(counts) >= FEWEST_CELLS)
        complete += int(counts.all())
        if complete >= 2 or (measured and not for_map):
            return
    if measured:
        cause = "`anova` needs two subjects who have a whole curve for every condition"
        raise InputError(cause, "Name fewer `curves.conditions`, shorten the curves, or remove `anova`.")
    if settings.method == "deconvolve":
        cause = "The responses cannot be deconvolved, because the trials follow each other at fixed intervals"
        raise InputError(cause, "Use `method: average`, which allows for the carry-over.")
    cause = f"No trial has the {settings.baseline_scans} scans of its baseline, and a curve, inside its run"
    raise InputError(cause, "Lower `curves.before`, and check `onset_shift_s`.")
