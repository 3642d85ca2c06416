"""Trials, short blocks and unequal blocks, from study files."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.timeseries.hrf import impulse_response, regressor

TIMES_S = np.arange(220) * 2.0
DATA = {"timeseries": "sub-{subject}.tsv", "events": "events-{subject}.tsv", "tr": 2}


def ar(rng, *shape, rho=0.5):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=shape), axis=0)


def save(file, **columns):
    pd.DataFrame(columns).to_csv(file, sep="\t", index=False, float_format="%.5g")


def results(outputs):
    findings = outputs.section("connections").findings
    return outputs["connections.tsv"], " ".join(findings)


def trial_onsets(rng, spacing=(6, 16)):
    onsets = np.cumsum(rng.uniform(*spacing, 110)).round(1)
    return onsets[onsets < 425]


@pytest.mark.parametrize("spacing", [(6, 16), (44, 50)])
def test_late_responses_to_trials_are_no_connection_and_their_gaps_no_rest(run_here, tmp_path, spacing):
    rng = generator(0, "coactivation")
    for subject in range(20):
        onsets = trial_onsets(rng, spacing)
        evoked = regressor(onsets + 1.5 + rng.normal(), np.ones(len(onsets)), TIMES_S)
        evoked /= evoked.std()
        save(tmp_path / f"sub-{subject}.tsv", a=evoked + ar(rng, 220), b=evoked + ar(rng, 220))
        save(tmp_path / f"events-{subject}.tsv", onset=onsets, duration=1, trial_type="go")
    study = {"data": DATA, "connections": [{"seed": "a", "target": "b"}]}
    study["connections"].append({"seed": "a", "target": "b", "conditions": "whole_run"})
    row, named = run_here(study)["connections.tsv"].itertuples()
    assert row.t == named.t
    assert (row.condition, row.confirmed) == ("whole_run", False)
    assert abs(row.mean_r) < 0.07
    kept = {"connectivity": {"cleaning": {"task_responses": "keep"}}}
    assert run_here(study | kept)["connections.tsv"]["confirmed"].all()


def test_blocks_and_a_rest_run_give_one_correlation(run_here, tmp_path):
    rng = generator(0, "unequal")
    for subject in range(20):
        for task in ("rest", "blocks"):
            a, own = ar(rng, 600, 2, rho=0.7).T
            save(tmp_path / f"sub-{subject}_task-{task}.tsv", a=a, b=0.55 * a + 0.835 * own)
    save(tmp_path / "events-blocks.tsv", onset=np.arange(20, 1160, 60), duration=40, trial_type="tap")
    save(tmp_path / "events-rest.tsv", onset=[], duration=[], trial_type=[])
    data = {"timeseries": "sub-{subject}_task-{task}.tsv", "events": "events-{task}.tsv", "tr": 2}
    study = {"data": data, "connections": [{"seed": "a", "target": "b"}]}
    rest, tap, change = run_here(study)["connections.tsv"].itertuples()
    assert (rest.mean_r, tap.mean_r) == pytest.approx((0.55, 0.55), abs=0.04)
    assert (change.condition, change.confirmed) == ("tap - rest", False)
    apart = run_here(study | {"connectivity": {"blocks": "separate"}})["connections.tsv"]
    assert apart["mean_r"][1] < tap.mean_r - 0.04


def two_conditions(folder, design, subjects):
    """In `hard`, a's activity drives `coupled` by 1 more. `active` only responds twice as much, and late."""
    rng = generator(0, "coupling", design)
    steps_s = np.arange(880) * 0.5
    for subject in range(subjects):
        if design == "trials":
            onsets, duration = trial_onsets(rng, (4, 8)), 2
            hard = rng.random(len(onsets)) < 0.5
        else:
            onsets, duration = np.arange(8, 420, 16), 16
            hard = np.arange(len(onsets)) % 2 == 1
        gate = regressor(onsets[hard], [duration] * hard.sum(), steps_s, "none")
        activity = ar(rng, 880)
        a, driven = signal.lfilter(impulse_response(steps_s[:64]), 1, [activity, gate * activity])[:, ::4]
        a, driven = a / a.std(), driven / a.std()
        evoked = sum(regressor(own + 2, [duration] * len(own), TIMES_S) for own in (onsets, onsets[hard]))
        coupled, active = (0.3 * a + ar(rng, 220) + evoked / evoked.std() for _ in range(2))
        save(
            folder / f"sub-{subject}.tsv",
            a=a + evoked + 0.3 * ar(rng, 220),
            coupled=coupled + driven,
            active=active,
        )
        save(
            folder / f"events-{subject}.tsv",
            onset=onsets,
            duration=duration,
            trial_type=np.where(hard, "hard", "easy"),
        )
    tests = [{"seed": "a", "target": name, "conditions": ["easy", "hard"]} for name in ("coupled", "active")]
    return {"data": DATA, "connections": tests}


@pytest.mark.parametrize(("design", "method"), [("blocks", "delayed"), ("trials", "ppi")])
def test_a_change_of_coupling_is_found_and_one_of_activation_is_not(run_here, tmp_path, design, method):
    table, findings = results(run_here(two_conditions(tmp_path, design, 16), figures=True))
    assert set(table["method"]) == {method}
    coupled, active = table[table["condition"] == "hard - easy"].itertuples()
    assert coupled.t > 4
    assert not active.confirmed
    assert "a rise in hard − easy" in findings
    if method == "ppi":  # the planted slope, over the target's SD of about 1.25
        assert coupled.estimate == pytest.approx(1 / 1.25, abs=0.25)


@pytest.mark.parametrize("design", ["blocks", "trials"])
def test_one_subjects_errors_match_the_spread_between_subjects(run_here, tmp_path, design):
    study = two_conditions(tmp_path, design, 40)
    values = run_here(study)["connections/subjects.tsv"].query("target == 'active'")
    wide = values.pivot(index="subject", columns="condition", values="unscaled_z")
    assert values["difference_se"].mean() == pytest.approx((wide["hard"] - wide["easy"]).std(), rel=0.3)
    table, findings = results(run_here(study | {"data": DATA | {"subjects": ["3"]}}, figures=True))
    assert table["test"][2] == "single_subject_difference"
    assert "one person only" in findings


def test_a_headline_names_only_what_passes_holms_correction(run_here, tmp_path):
    rng = generator(0, "headline")
    for subject in range(12):
        series = {f"r{number}": ar(rng, 150) for number in range(31)}
        series["r1"] += series["r0"]
        save(tmp_path / f"sub-{subject}.tsv", **series)
    tests = [{"seed": "r0", "target": f"r{number}", "alpha": 0.2} for number in range(1, 12)]
    data = {"timeseries": "sub-{subject}.tsv", "tr": 2}
    table, findings = results(run_here({"data": data, "connections": tests}, figures=True))
    assert (table["p"] < 0.2).sum() > table["confirmed"].sum() == 1
    assert "1 of 11 connections" in findings.partition(". ")[0]
    assert "Holm's correction: r0–r1." in findings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"conditions": "rest"}, "no block of rest"),
        ({"conditions": ["go", "cue"]}, "always occur together"),
        ({"conditions": "go", "method": "delayed"}, "needs blocks of 8 s, and go has none"),
        ({"conditions": ["only1", "only2"]}, "No subject has only2 and only1"),
        ({"sessions": ["pre", "post"]}, "no sessions"),
    ],
)
def test_faults_of_design_are_refused_before_any_job(plan_study, tmp_path, keys, message):
    rng = generator(0, "faults")
    for subject in "12":
        onsets = np.arange(5, 420, 10)
        save(tmp_path / f"sub-{subject}.tsv", a=ar(rng, 220), b=ar(rng, 220))
        kinds = np.repeat(["go", "cue", f"only{subject}"], len(onsets))
        save(
            tmp_path / f"events-{subject}.tsv",
            onset=[*onsets, *onsets, *onsets + 4],
            duration=1,
            trial_type=kinds,
        )
    with pytest.raises(InputError, match=message):
        plan_study({"name": "faults", "data": DATA, "connections": [{"seed": "a", "target": "b", **keys}]})


def test_runs_too_short_for_the_filter_are_refused(plan_study, tmp_path):
    save(tmp_path / "sub-1.tsv", a=ar(generator(0, "a"), 60), b=ar(generator(0, "b"), 60))
    study = {"name": "short", "data": {"timeseries": "sub-{subject}.tsv", "tr": 2}}
    study |= {
        "connectivity": {"cleaning": {"low_pass_hz": 0.01}},
        "connections": [{"seed": "a", "target": "b"}],
    }
    with pytest.raises(InputError, match="120 s: too short"):
        plan_study(study)


def test_the_method_follows_events_that_a_job_has_yet_to_write(plan_study, tmp_path):
    def method(data, **keys):
        tests = [{"seed": "a", "target": "b", "conditions": ["x", "y"]}]
        plan = plan_study({"name": "pending", "data": data, "connections": tests, **keys})
        return plan.jobs["connections_tests"].arguments["tests"]["0"]["method"]

    a, b = ar(generator(0, "coded"), 240, 2).T
    save(tmp_path / "sub-1.tsv", a=a, b=b, code=np.tile(np.repeat(["x", "y"], 8), 15))
    coded = {"timeseries": "sub-{subject}.tsv", "tr": 2, "events": {"column": "code"}}
    assert method(coded) == "delayed"
    regions = {name: {"within": {"sphere": [x, 0, 20], "radius": 10}} for name, x in (("a", -40), ("b", 40))}
    for kind, duration_s, expected in [
        ("blocks", 45, "steady"),
        ("blocks", 16, "delayed"),
        ("trials", 1, "ppi"),
    ]:
        task = {"volumes": 200, kind: {"conditions": ["x", "y"], "duration_s": duration_s}}
        assert method({"phantom": {"tasks": {"task": task}}}, regions=regions) == expected
