"""From files, scans and series to the data of each group, and to the tests of subjects' own paths."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import gamma

from arcuate.core.dataset import Segment
from arcuate.groups.question import Question
from arcuate.stages.path_models.groups import read_group, read_groups
from arcuate.stages.path_models.people import subject_tests
from arcuate.stages.path_models.sources import DataSource, GroupFile, GroupVolumes
from arcuate.tables.results import write_result
from arcuate.timeseries.settings import Cleaning
from tests.paths.helpers import CHAIN, chain, quick


def test_a_matrix_as_people_save_it_gives_the_same_fit(tmp_path):
    (tmp_path / "clean.tsv").write_text("r\ta\tb\tc\na\t1\t0.5\t-0.3\nb\t0.5\t1\t0.2\nc\t-0.3\t0.2\t1\n")
    (tmp_path / "typed.csv").write_text("Table 1\n;c;a;b\nc;1\na;−0,3;1\nb;0,2;0,5;1\n", encoding="utf-16")
    clean, typed = (
        quick(CHAIN, {"x": read_group(GroupFile(tmp_path / name, 30), "abc")})
        for name in ("clean.tsv", "typed.csv")
    )
    pd.testing.assert_frame_equal(clean.paths, typed.paths)


def saved(table, file):
    write_result(table, file, dict.fromkeys(table, ""))
    return file


def test_pet_scans_are_divided_by_whole_brain_flow_and_averaged(tmp_path):
    rng, segments, truth = np.random.default_rng(0), [], []
    for subject in range(5):
        relative, flow = 1 + 0.1 * chain(rng, 3), rng.uniform(30, 70, 3)
        files = {
            "data": saved(relative.mul(flow, axis=0), tmp_path / f"{subject}.tsv"),
            "confounds": saved(
                pd.DataFrame({"global_signal": flow, "censored": 0}), tmp_path / f"c{subject}.tsv"
            ),
        }
        segments.append(
            Segment(
                run=f"r{subject}",
                subject=str(subject),
                task="pet",
                tr_s=0,
                stop=3,
                scans=("x", "y", "x"),
                **files,
            )
        )
        truth.append(relative.iloc[[0, 2]].mean())
    groups, _ = read_groups(
        DataSource(volumes={name: GroupVolumes(segments, [name], []) for name in "xy"}), list("abc")
    )
    np.testing.assert_allclose(groups["x"].values[list("abc")], truth, rtol=1e-8)
    assert groups["y"].values["subject"].tolist() == list("01234")


def test_a_condition_within_another_takes_its_volumes_from_it(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n0\t40\twide\n10\t10\tnarrow\n")
    data = saved(chain(np.random.default_rng(0), 50), tmp_path / "run.tsv")
    segment = Segment(
        run="r", subject="1", task="t", data=data, events=tmp_path / "events.tsv", tr_s=1, stop=50
    )
    volumes = {name: GroupVolumes([segment], [name], []) for name in ("wide", "narrow")}
    source = DataSource(volumes=volumes, cleaning=Cleaning(low_pass_hz=None), settle_s=2)
    groups, notes = read_groups(source, list("abc"))
    kept = {name: group.runs["1"][0].dropna().index.tolist() for name, group in groups.items()}
    assert kept == {"wide": [*range(2, 10), *range(22, 40)], "narrow": [*range(12, 20)]}
    assert [note[:2] for note in notes] == [("overlapping conditions", "wide")]


def test_the_mean_responses_of_merged_conditions_make_no_path(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n0\t200\thouse\n200\t200\tchair\n")
    rows = chain(np.random.default_rng(0), 400, first=0)
    rows.iloc[:200] += 5
    data = saved(rows, tmp_path / "run.tsv")
    segment = Segment(
        run="r", subject="1", task="t", data=data, events=tmp_path / "events.tsv", tr_s=1, stop=400
    )
    cleaning = Cleaning(low_pass_hz=None, high_pass_hz=None, detrend=False, task_responses="keep")
    source = DataSource(
        volumes={"things": GroupVolumes([segment], ["house", "chair"], [])}, cleaning=cleaning
    )
    assert abs(quick("b ~ a", read_groups(source, list("ab"))[0]).paths["estimate"][0]) < 0.15


def made_up_run(folder, subject, rows, events, confounds=None):
    (folder / f"e{subject}.tsv").write_text(
        "onset\tduration\ttrial_type\n" + "".join(f"{a}\t{b}\t{c}\n" for a, b, c in events)
    )
    files = {"data": saved(rows, folder / f"{subject}.tsv"), "events": folder / f"e{subject}.tsv"}
    if confounds:
        files["confounds"] = saved(pd.DataFrame({"censored": 0, **confounds}), folder / f"c{subject}.tsv")
    return Segment(run=f"r{subject}", subject=str(subject), task="t", tr_s=2, stop=len(rows), **files)


def evoked(events, volumes, delay_s=0):
    since = np.arange(volumes)[:, None] * 2 - delay_s - np.array([onset for onset, *_ in events])
    response = (gamma.cdf(since, 6) - gamma.cdf(since - events[0][1], 6)).sum(axis=1)
    return response / response.std()


def test_a_group_that_activates_less_has_the_same_paths(tmp_path):
    rng, volumes = np.random.default_rng(0), {}
    for name, size in (("x", 1.0), ("y", 0.3)):
        runs = []
        for subject in range(6):
            events = [(onset, 1, "go") for onset in np.cumsum(rng.uniform(6, 16, 33)).round(1)]
            rows = chain(rng, 200, first=0).add(size * evoked(events, 200, rng.uniform(-2, 2)), axis=0)
            runs.append(made_up_run(tmp_path, f"{name}{subject}", rows, events))
        volumes[name] = GroupVolumes(runs, [], [])

    def result(**cleaning):
        groups, _ = read_groups(DataSource(volumes=volumes, cleaning=Cleaning(**cleaning)), list("ab"))
        return quick("b ~ a", groups, resamples=99)

    removed, kept = result(), result(task_responses="keep")
    assert removed.paths["estimate"].abs().max() < 0.1
    assert kept.path_tests["p_calibrated"][0] <= 0.05 < removed.path_tests["p_calibrated"][0]


def test_short_blocks_are_taken_late_and_motion_and_a_lost_region_are_named(tmp_path):
    rng, runs = np.random.default_rng(0), []
    events = [(onset, 16, "task") for onset in range(16, 380, 32)]
    late = (np.arange(200) * 2 - 5) % 32 >= 16
    for subject in range(9):
        rows = chain(rng, 200, first=0.8 * late).add(evoked(events, 200), axis=0)
        rows["c" if subject else "a"] = 1.0
        motion = {"framewise_displacement": rng.uniform(0, 0.1, 200) + 0.05 * late}
        runs.append(made_up_run(tmp_path, subject, rows, events, motion))
    volumes = {name: GroupVolumes(runs, [name], [], name) for name in ("rest", "task")}
    groups, notes = read_groups(DataSource(volumes=volumes, settle_s=18, may_delay=True), list("ab"))
    assert [note[:2] for note in notes] == [("excluded", ""), ("more motion", "task")]
    result = quick("b ~ a", groups, resamples=199)
    assert result.subjects["subject"].nunique() == 8
    assert result.differences["difference"][0] > 0.4
    assert result.path_tests["p_calibrated"][0] < 0.05


def test_subjects_paths_are_tested_in_each_condition_and_between_them():
    rng, people = np.random.default_rng(0), [str(number) for number in range(20)]
    age, site = rng.uniform(20, 60, 20), np.arange(20) % 2
    values = {"rest": rng.normal(0.3, 0.1, 20), "task": rng.normal(0.01 * age + site, 0.1)}
    estimates = pd.concat(
        pd.DataFrame(
            {"subject": people, "group": name, "source": "a", "target": "b", "estimate": own}
        ).sample(frac=1, random_state=rng)
        for name, own in values.items()
    )
    numbers = {"age": dict(zip(people, age, strict=True)), "site": dict(zip(people, site, strict=True))}
    question = Question(effect="age", predictor="age", covariates=["site"], numbers=numbers)
    tests = subject_tests(estimates, {name: name for name in values}, question, 199, 0)
    assert tests["condition"].tolist() == ["rest", "task", "task - rest"]
    assert (tests["p_corrected"] < 0.05).tolist() == [False, True, True]
    peer = sm.OLS(values["task"] - values["rest"], sm.add_constant(np.c_[age, site])).fit(cov_type="HC2")
    assert tests.loc[2, ["estimate", "t"]].tolist() == pytest.approx([peer.params[1], peer.tvalues[1]])
