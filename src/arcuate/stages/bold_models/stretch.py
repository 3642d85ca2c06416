"""A timeline for each trial: that of its condition, stretched until the response falls at the trial's time.

Response times are rounded to steps of 5%, so that similar trials share a timeline. Each such timeline is
then one more condition of the table, which causes a response but has no curve of its own.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.stages.bold_models.response import merge_intervals
from arcuate.stages.bold_models.settings import Timeline

STEP = 1.05


def rounded_s(response_times_s: Floats) -> Floats:
    """Positive times, each moved by at most 2.5% to a power of `STEP`. NaN stays NaN."""
    return STEP ** np.rint(np.log(response_times_s) / np.log(STEP))


def timeline_name(condition: str, response_time_s: float) -> str:
    """A trial with no response keeps its condition's timeline. No condition's name can hold a line break."""
    return condition if np.isnan(response_time_s) else f"{condition}\n{response_time_s:.6g}"


def with_trial_timelines(
    timeline: pd.DataFrame, settings: Timeline, trials: Collection[tuple[str, float]]
) -> pd.DataFrame:
    """The timeline, followed by a stretched copy for each pair of a condition and a response time."""
    copies = [
        stretched(steps, settings, time_s).assign(condition=timeline_name(condition, time_s))
        for condition, steps in simulated_trials(timeline)
        for trial_condition, time_s in sorted(trials)
        if trial_condition == condition
    ]
    return pd.concat([timeline, *copies], ignore_index=True)


def simulated_trials(timeline: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each condition with its rows: once, or once for each value of a `trial` column."""
    keys = [key for key in ("condition", "trial") if key in timeline]
    for (condition, *_), steps in timeline.groupby(keys, sort=False):
        yield str(condition), steps


def modelled_response_s(steps: pd.DataFrame, settings: Timeline) -> float:
    """When one simulated trial responds, in seconds. NaN if it lacks the step or module of `response`."""
    ends_s = steps["onset"] + steps["duration"]
    if settings.response is None:
        return float(ends_s.max())
    return float(ends_s[steps["step" if settings.steps else "module"] == settings.response].min())


def stretched(steps: pd.DataFrame, settings: Timeline, response_time_s: float) -> pd.DataFrame:
    """One simulated trial (module, onset, duration), made to respond at `response_time_s`.

    Before the response, the clock runs slower or faster while a module of `stretch` is busy. After it,
    everything keeps its length. If those modules cannot make up the difference, because they are idle or the
    trial is too quick, what remains is spread evenly over all the time before the response.
    """
    if settings.stretch == "none":
        return steps
    modelled_s = modelled_response_s(steps, settings)
    onsets_s, durations_s = steps["onset"].to_numpy(float), steps["duration"].to_numpy(float)
    times_s = np.array([onsets_s, onsets_s + durations_s])
    before_s, after_s = np.minimum(times_s, modelled_s), np.maximum(times_s - modelled_s, 0)

    reached_s = modelled_s
    elastic = steps["module"].isin([] if settings.stretch == "all" else settings.stretch).to_numpy()
    elastic = elastic & (durations_s > 0) & (onsets_s < modelled_s)
    if elastic.any():
        starts_s, ends_s = merge_intervals(onsets_s[elastic], (before_s[1] - before_s[0])[elastic])
        elastic_s = (ends_s - starts_s).sum()
        change_s = max(response_time_s - modelled_s, -elastic_s)
        elastic_so_far_s = (before_s[..., None].clip(starts_s, ends_s) - starts_s).sum(axis=-1)
        before_s = before_s + change_s * elastic_so_far_s / elastic_s
        reached_s += change_s
    if reached_s > 0:  # it is 0 only where the model responds at once
        before_s = before_s * response_time_s / reached_s
    new_onsets_s, new_ends_s = np.where(times_s < modelled_s, before_s, response_time_s + after_s)
    return steps.assign(onset=new_onsets_s, duration=new_ends_s - new_onsets_s)
