"""Activation in region time series, with sessions and modulators, and what the plan refuses or shares."""

import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import compute_regressor
from scipy import signal

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.stats import two_sided_p
from arcuate.stages.activation.design import Session, SubjectContrast, read_timing
from arcuate.stages.activation.regions import region_effects
from arcuate.stages.activation.settings import FirstLevel
from arcuate.tables.results import read_result
from arcuate.timeseries.confounds import read_confounds
from arcuate.timeseries.hrf import regressor
from benchmarks.calibration.activation import timing

VOLUMES, ONSETS = 150, np.arange(10.0, 280, 18)
GAIN = np.random.default_rng(0).normal(5, 1, len(ONSETS))
EVENTS = pd.DataFrame({"onset": ONSETS, "duration": 6.0, "trial_type": "task", "gain": GAIN})
ALL = np.ones(VOLUMES, bool)


def response(heights=1.0):
    events = np.array([ONSETS, np.full(len(ONSETS), 6.0), heights * np.ones(len(ONSETS))])
    return compute_regressor(events, "spm", 2.0 * np.arange(VOLUMES))[0][:, 0]


def write_data(folder, subjects=2, events=EVENTS):
    """`grows` responds by 1 before and by 3 after, `slope` by 2 for each unit of gain, and `quiet` never."""
    random = np.random.default_rng(1)
    events.to_csv(folder / "events.tsv", sep="\t", index=False)
    people = {
        "participant_id": [f"sub-{number}" for number in range(subjects)],
        "age": 20 + np.arange(subjects) ** 2,
    }
    pd.DataFrame(people).to_csv(folder / "participants.tsv", sep="\t", index=False)
    for subject in range(subjects):
        for session, size in (("pre", 1), ("post", 3)):
            planted = {"grows": size * response(), "slope": 2 * response(GAIN - GAIN.mean()), "quiet": 0}
            table = pd.DataFrame(planted) + random.normal(100, 0.05, (VOLUMES, 3))
            table.to_csv(folder / f"sub-{subject}_ses-{session}.tsv", sep="\t", index=False)
    pattern = "sub-{subject}_ses-{session}.tsv"
    return {"timeseries": pattern, "events": "events.tsv", "participants": "participants.tsv", "tr": 2}


def estimate(runs, weights, **keys):
    contrasts = {"c": SubjectContrast(weights, [Session([run.run for run, _ in runs])])}
    return region_effects(runs, runs[0][1].shape[1], contrasts, FirstLevel(**keys))["c"]


@pytest.mark.workflow
def test_sessions_and_modulators_from_a_study_file(run_study, tmp_path):
    model = {"units": "percent", "modulators": {"task": "gain"}}
    entries = {
        "change": {"contrast": "task - rest", "sessions": "post - pre", **model},
        "gain": {"contrast": "task:gain", **model},
    }
    results = run_study({"name": "x", "data": write_data(tmp_path), "activation": entries}, tmp_path)
    for name, planted in (("change", [2, 0, 0]), ("gain", [0, 2, 0])):
        table = read_result(results / "activation" / name / "regions.tsv")
        assert table["estimate"].tolist() == pytest.approx(planted, abs=0.08)
    assert "survives correction in none of" in (results / "report.html").read_text(encoding="utf-8")


def test_a_subject_is_fitted_once_and_a_new_question_refits_no_one(plan_study, tmp_path):
    data, entries = (
        write_data(tmp_path, 6),
        {"task": {"contrast": "task"}, "down": {"contrast": "rest - task"}},
    )

    def fits(**more):
        jobs = plan_study({"name": "x", "data": data, "activation": entries | more}).jobs
        return {key: job.arguments for key, job in jobs.items() if job.rule.endswith("_subject")}

    before = fits()
    assert sum(len(batch["subjects"]) for batch in before.values()) == 6
    assert (
        fits(
            task={"contrast": "task", "covariates": "age"},
            aged={"contrast": "task", "predictor": "age", "units": "sd"},
        )
        == before
    )
    assert len(fits(other={"contrast": "task", "response": "glover"})) == 12


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"contrast": "task - twin"}, "can estimate the contrast"),
        ({"contrast": "twin:gain", "modulators": {"twin": "gain"}}, "can estimate the contrast"),
        ({"contrast": "task", "modulators": {"task": "gian"}}, "Did you mean 'gain'"),
        ({"contrast": "task", "modulators": {"tsk": "gain"}}, "Did you mean 'task'"),
        ({"contrast": "task", "modulators": {"task": "trial_type"}}, "number"),
        ({"contrast": "task", "sessions": "post - before"}, "'before' is not a session"),
        ({"contrast": "task", "peaks": {"p": 0.01}}, "not for tables"),
    ],
)
def test_faults_that_the_events_reveal_are_refused(plan_study, tmp_path, entry, message):
    data = write_data(tmp_path, 1, pd.concat([EVENTS, EVENTS.assign(trial_type="twin", gain=1)]))
    with pytest.raises(InputError, match=message):
        plan_study({"name": "x", "data": data, "activation": {"m": entry}})


def test_a_task_slower_than_the_high_pass_draws_a_warning(plan_study, tmp_path):
    slow = pd.DataFrame({"onset": [50], "duration": [150], "trial_type": ["task"]})
    study = {"name": "x", "data": write_data(tmp_path, 1, slow), "activation": {"m": {"contrast": "task"}}}
    assert any("Raise `high_pass_s`" in warning for warning in plan_study(study).warnings)
    study["activation"]["m"]["high_pass_s"] = 600
    assert not any("high_pass_s" in warning for warning in plan_study(study).warnings)


def test_the_modulation_column_scales_events_as_in_nilearn(tmp_path):
    EVENTS.assign(modulation=GAIN - 5).to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    segment = Segment(
        run="r", subject="s", task="t", data=tmp_path, events=tmp_path / "events.tsv", tr_s=2, stop=VOLUMES
    )
    runs = [(read_timing(segment, read_confounds(segment), {}), 2 * response(GAIN - 5)[:, None])]
    assert estimate(runs, {"task": 1}, units="data").estimate[0] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("band_passed", [False, True])
def test_one_subjects_test_holds_its_level_whether_or_not_the_series_were_filtered(band_passed):
    noise = signal.lfilter([1], [1, -0.4], np.random.default_rng(2).normal(size=(3 * VOLUMES, 3000)), axis=0)
    if band_passed:
        noise = signal.sosfilt(signal.butter(6, [0.01, 0.1], "band", fs=0.5, output="sos"), noise, axis=0)
    run = timing([(onset, 6.0, "task") for onset in ONSETS], 2.0, ALL)
    found = estimate([(run, noise[-VOLUMES:])], {"task": 1})
    assert 0.035 < np.mean(two_sided_p(found.estimate / found.se, found.df) < 0.05) < 0.065


def test_a_region_that_is_constant_or_missing_costs_only_that_run():
    events = [(onset, 6.0, "task") for onset in ONSETS]
    first, second = (np.outer(size * response(), np.ones(4)) for size in (1, 3))
    first[:, 1], second[:, 2], first[:, 3], second[:, 3] = 7, np.nan, 0, np.nan
    runs = [(timing(events, 2.0, ALL, "1"), first), (timing(events, 2.0, ALL, "2"), second)]
    found = estimate(runs, {"task": 1}, units="data").estimate
    assert found == pytest.approx([2, 3, 1, np.nan], abs=0.03, nan_ok=True)
    with pytest.raises(InputError, match="percent of their mean has no meaning"):
        estimate(runs, {"task": 1}, units="percent")


def test_a_noisier_group_responds_as_much_in_percent_and_is_refused_without_a_mean(
    run_study, plan_study, tmp_path
):
    rng, onsets = np.random.default_rng(0), np.arange(20.0, 380, 40)
    response = regressor(onsets, np.full(len(onsets), 20.0), 2.0 * np.arange(200))
    pd.DataFrame({"onset": onsets, "duration": 20, "trial_type": "words"}).to_csv(
        tmp_path / "e.csv", index=False
    )
    for subject in range(12):
        percent = response[:, None] + rng.normal(size=(200, 2)) * (1 if subject < 6 else 0.25)
        series = pd.DataFrame(1000 + 10 * percent, columns=["a", "b"]).assign(edge=rng.normal(size=200))
        series.to_csv(tmp_path / f"raw-{subject}.csv", index=False)
        (series - series.mean()).to_csv(tmp_path / f"centred-{subject}.csv", index=False)
    groups = {"noisy": list(range(6)), "quiet": list(range(6, 12))}
    data = {"timeseries": "raw-{subject}.csv", "tr": 2, "events": "e.csv", "groups": groups}
    asked = {"contrast": "words - rest", "groups": "noisy - quiet"}
    study = {"name": "x", "data": data, "activation": {"unsaid": asked, "sd": asked | {"units": "sd"}}}
    results = run_study(study, tmp_path) / "activation"
    unsaid, in_sd = (
        read_result(results / name / "regions.tsv").set_index("region") for name in study["activation"]
    )
    assert unsaid.loc["a", "p"] > 0.05 > 0.001 > in_sd.loc["a", "p"]
    assert np.isnan(unsaid.loc["edge", "t"])
    with pytest.raises(InputError, match=r"activation\.unsaid: .*centred-0\.csv: .*`units: data`"):
        plan_study(study | {"data": data | {"timeseries": "centred-{subject}.csv"}})
