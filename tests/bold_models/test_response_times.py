"""A timeline for each trial, from its response time."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from arcuate.core.errors import InputError
from arcuate.stages.bold_models.settings import Timeline
from arcuate.stages.bold_models.stretch import stretched

STEPS = pd.DataFrame(
    [("visual", 0, 0.5), ("retrieval", 0.5, 1), ("manual", 1.5, 0.5), ("visual", 2.5, 1)],
    columns=["module", "onset", "duration"],
)
TIMELINE = {"table": "timeline.tsv", "response": "manual"}


@pytest.mark.parametrize(
    ("stretch", "time_s", "onsets", "durations"),
    [
        ("all", 4, [0, 1, 3, 4.5], [1, 2, 1, 1]),
        ("retrieval", 4, [0, 0.5, 3.5, 4.5], [0.5, 3, 0.5, 1]),
        ("retrieval", 0.5, [0, 0.25, 0.25, 1], [0.25, 0, 0.25, 1]),
        ("imaginal", 4, [0, 1, 3, 4.5], [1, 2, 1, 1]),
        ("none", 4, [0, 0.5, 1.5, 2.5], [0.5, 1, 0.5, 1]),
    ],
    ids=["everything", "one module", "too quick for it", "an idle module", "ignored"],
)
def test_the_response_moves_to_the_trials_time(stretch, time_s, onsets, durations):
    steps = stretched(STEPS, Timeline.model_construct(response="manual", stretch=as_set(stretch)), time_s)
    assert list(steps["onset"]) == pytest.approx(onsets)
    assert list(steps["duration"]) == pytest.approx(durations)


def as_set(stretch):
    return stretch if stretch in ("all", "none") else [stretch]


def study(folder, written=lambda times_s: times_s):
    """Retrieval takes all of a trial but its first and last 0.5 s. A missed trial takes the model's 2 s."""
    rng, scans_s = np.random.default_rng(0), np.arange(240) * 1.5
    STEPS.assign(condition="sum").to_csv(folder / "timeline.tsv", sep="\t", index=False)
    for subject in range(6):
        onsets_s = np.cumsum(rng.choice([13.5, 15, 16.5], 21))
        times_s = np.r_[2, 1 + rng.lognormal(0.8, 0.5, 20)]
        since_s = scans_s[:, None] - onsets_s
        spans = {"prefrontal": (0.5, times_s - 0.5), "motor": (times_s - 0.5, times_s)}
        series = {
            region: 2 * (gamma.cdf(since_s - start, 6) - gamma.cdf(since_s - end, 6)).sum(axis=1)
            for region, (start, end) in spans.items()
        }
        noisy = pd.DataFrame(series) + rng.normal(0, 0.005, (len(scans_s), 2))
        noisy.to_csv(folder / f"s{subject}.tsv", sep="\t", index=False)
        reported = written(np.r_[np.nan, times_s[1:]])
        events = pd.DataFrame({"onset": onsets_s, "duration": 0, "trial_type": "sum", "rt": reported})
        events.to_csv(folder / f"e{subject}.tsv", sep="\t", index=False, na_rep="n/a")
    model = {
        "timeline": TIMELINE | {"stretch": "retrieval"},
        "rivals": {"fixed": TIMELINE | {"stretch": "none"}},
        "curves": {"response_time": "rt", "percent": False},
        "modules": {"retrieval": "prefrontal", "manual": "motor"},
        "bootstraps": 100,
    }
    data = {"timeseries": "s{subject}.tsv", "events": "e{subject}.tsv", "tr": 1.5}
    return {"name": "s", "data": data, "bold_models": {"m": model}}


def test_response_times_recover_the_planted_response_where_one_timeline_does_not(run_here, tmp_path):
    planted = study(tmp_path)
    results = run_here(planted, figures=True)
    fits = results["bold_models/m/fits.tsv"]
    np.testing.assert_allclose(fits[["scale", "exponent", "magnitude"]], [[1, 5, 2]] * 2, rtol=0.02)
    assert "Of 126 trials, 6 had no response time" in results.section("bold_models/m").methods
    rmse = results["bold_models/m/rivals.tsv"].query("region == 'all'").set_index("model")["rmse"]
    assert rmse["fixed"] > 2 * rmse["main"]

    planted["bold_models"]["m"] |= {"timeline": "timeline.tsv", "rivals": {}, "curves": {"percent": False}}
    assert run_here(planted)["bold_models/m/fits.tsv"]["peak"].min() > 5.5


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (lambda times_s: 1000 * times_s, r"e0\.tsv.*'rt'.*milliseconds"),
        (lambda times_s: "slow", r"e0\.tsv.*'rt'.*not all numbers"),
        (lambda times_s: -1, "has a response time in 'rt'"),
    ],
)
def test_unusable_response_times_are_refused(plan_study, tmp_path, written, message):
    with pytest.raises(InputError, match=message):
        plan_study(study(tmp_path, written))
