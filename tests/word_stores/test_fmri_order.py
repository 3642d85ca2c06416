"""A word store's predicted order, tested in fMRI."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from arcuate.core.errors import InputError
from arcuate.groups.question import Question
from arcuate.stages.word_stores.order import steps_over_subjects

TASKS = ["fluency", "counting aloud", "lexical"]
TEST = {"region": "temporal", "intrinsic": TASKS[0], "control": TASKS[1], "extrinsic": TASKS[2]}
STORE = {"word_stores": {"w": {"repeats": 20, "other_readings": False, "test": TEST}}}


def series(folder, sizes, subjects=8):
    rng, times = np.random.default_rng(0), np.arange(200) * 2
    events = pd.DataFrame({"onset": np.arange(10, 370, 30), "duration": 16, "trial_type": TASKS * 4})
    events.to_csv(folder / "events.tsv", sep="\t", index=False)
    since = times[:, None] - events["onset"].to_numpy()
    response = (stats.gamma.cdf(since, 6) - stats.gamma.cdf(since - 16, 6)) @ np.tile(sizes, 4)
    for subject in range(subjects):
        table = pd.DataFrame(rng.normal(size=(200, 2)), columns=["other", "temporal"])
        table["temporal"] += response
        table.to_csv(folder / f"s{subject}.tsv", sep="\t", index=False)
    return {"data": {"timeseries": "s{subject}.tsv", "events": "events.tsv", "tr": 2}, **STORE}


@pytest.mark.parametrize(("sizes", "follows"), [([-1, 0, 1], True), ([-1, 1, 0], False)])
def test_the_planted_order_in_time_series(run_here, tmp_path, sizes, follows):
    results = run_here(series(tmp_path, sizes), figures=True)
    order = results["word_stores/w/order.tsv"]
    assert order["step"].tolist() == ["intrinsic < control", "control < extrinsic", "whole order"]
    assert (order["p"] < 0.05).tolist() == [True, follows, follows]
    assert ("temporal follows" in results.section("word_stores/w").findings[-1]) == follows


def test_a_published_modulation_must_be_a_fraction(plan_study, tmp_path):
    (tmp_path / "marks.csv").write_text("label,modulation\npeak,10\n")
    with pytest.raises(InputError, match=r"marks\.csv.*'modulation'"):
        plan_study({"name": "s", "word_stores": {"w": {"published": "marks.csv"}}})


def test_one_subject_is_refused(plan_study, tmp_path):
    with pytest.raises(InputError, match="over subjects"):
        plan_study({"name": "s", **series(tmp_path, [0, 0, 0], subjects=1)})


def test_a_step_is_scipys_one_tailed_t_test_in_either_direction():
    values = np.random.default_rng(0).normal(0.5, 1, 9)
    rises = {"a < b": dict(zip("123456789", values, strict=True))}
    for order, side in (("ab", "greater"), ("ba", "less")):
        expected = stats.ttest_1samp(values, 0, alternative=side).pvalue
        assert steps_over_subjects(order, rises, Question())["p"].item() == pytest.approx(expected)


@pytest.mark.workflow
def test_the_planted_order_in_scans(run_study, tmp_path):
    centre = [-52, -30, 8]
    blocks = {"conditions": ["rest", *TASKS], "duration_s": 20}
    phantom = {
        "subjects": 3,
        "tr": 2.5,
        "voxel_mm": 10,
        "tasks": {"words": {"runs": 1, "volumes": 96, "blocks": blocks}},
        "regions": {"temporal": {"centre": centre, "radius": 20, "fluctuation": 0.1}},
        "activations": [
            {"region": "temporal", "condition": task, "percent": size}
            for task, size in zip(TASKS, (-2, 1, 4), strict=True)
        ],
        "noise": {"motion_mm": 0, "anatomy": 0},
    }
    study = {
        "name": "s",
        "data": {"phantom": phantom},
        "preprocess": {"realign": False, "space": "given", "smooth": 0},
        "regions": {"temporal": {"within": {"sphere": centre, "radius": 12}}},
        **STORE,
    }
    order = pd.read_csv(run_study(study, tmp_path) / "word_stores/w/order.tsv", sep="\t")
    assert order["difference"].tolist() == pytest.approx([3, 3, 3], abs=1)
    assert order["p"].max() < 0.05
