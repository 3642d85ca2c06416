"""Each design is audited against its run, which here lasts 200 s."""

import numpy as np
import pytest

from arcuate.core.errors import InputError
from tests.data.files import as_text, put, put_run

HEADER = ["onset", "duration", "trial_type"]
BLOCKS = [[onset, 20, "tap"] for onset in range(10, 200, 40)]


@pytest.fixture
def index(index_data, tmp_path):
    def indexed(rows, header=HEADER, tr=2.0, facts=()):
        put_run(tmp_path / "bids", "sub-1_task-a", {"RepetitionTime": tr}, volumes=round(200 / tr), tr=tr)
        put(tmp_path / "bids/task-a_events.tsv", as_text([header, *rows]))
        return index_data(bids="bids", facts=list(facts))

    return indexed


def scaled(onsets=1, durations=1):
    return [[onset * onsets, duration * durations, name] for onset, duration, name in BLOCKS]


@pytest.mark.parametrize(
    ("rows", "conditions"),
    [
        (BLOCKS, ("tap", "rest")),
        ([[0, 125, "a"], [100, 100, "b"]], ("a", "b")),
        ([[0, 100, "Rest"], [100, 100, "b"]], ("rest", "b")),
        ([[5, 20, "once"]], ("once", "rest")),
        ([[onset, 1.02, "picture"] for onset in range(190)], ("picture", "rest")),
    ],
)
def test_sound_designs_draw_no_warning(rows, conditions, index):
    plan = index(rows)
    assert (plan.dataset.runs[0].conditions, plan.warnings) == (conditions, [])


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (BLOCKS * 2, {}, "each such event counts once"),
        ([*BLOCKS, [30, 10, "Rest"]], {}, "pooled as one rest"),
        ([*BLOCKS, [30, 10, "NaN"]], {}, "'NaN' counts as a condition"),
        (BLOCKS, {"header": ["onset", "duration", "Condition"]}, "Rename 'Condition'"),
    ],
    ids=range(4),
)
def test_what_is_made_of_unusual_events_is_said(rows, keys, message, index):
    [warning] = index(rows, **keys).warnings
    assert message in warning


@pytest.mark.parametrize(
    ("rows", "keys", "message", "fact"),
    [
        (scaled(0.5, 0.5), {}, "counted in volumes.*by the TR, 2 s", "events_in_seconds"),
        (scaled(1 / 60, 1 / 60), {}, "under half of the run", "events_in_seconds"),
        ([[onset, 13, "tap"] for onset in range(7, 120, 27)], {"tr": 1.5}, "in volumes", "events_in_seconds"),
        (scaled(2, 2), {"tr": 0.5}, "after the last volume", "events_in_seconds"),
        ([[onset, 5, "tap"] for onset in (110, 140, 170)], {}, "second half", "events_in_seconds"),
        ([[onset, onset + 20, name] for onset, _, name in BLOCKS], {}, "not its end", "events_in_seconds"),
        ([[10, 5, "1"], [150, 5, "1.0"]], {}, "'1' and '1.0' would count as two", "distinct_names"),
        ([[10, 5, "Face"], [150, 5, "face"]], {}, "'Face' and 'face' would count as two", "distinct_names"),
    ],
    ids=range(8),
)
def test_doubtful_events_are_refused_until_the_study_states_the_fact(rows, keys, message, fact, index):
    with pytest.raises(InputError, match=rf"events\.tsv: .*{message}.*`facts: \[{fact}\]`"):
        index(rows, **keys)
    assert index(rows, **keys, facts=[fact]).dataset.runs[0].events


def test_one_scan_that_stopped_early_is_no_doubt(index_data, tmp_path):
    for subject, volumes in enumerate([100, 100, 60]):
        put_run(tmp_path / "bids", f"sub-{subject}_task-a", volumes=volumes)
    put(tmp_path / "bids/task-a_events.tsv", as_text([HEADER, *BLOCKS]))
    [warning] = index_data(bids="bids").warnings
    assert "after the last volume are left out" in warning


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (scaled(1000, 1000), "look like milliseconds"),
        (scaled(1, 25), "lasts 500.*milliseconds"),
        ([[1.7e9, 10, "a"]], "seconds from the first volume"),
        ([["n/a", 1, "b"]], "Line 2: no event has an onset"),
        ([[0, -1, "a"]], "Line 2: the duration is negative"),
    ],
    ids=range(5),
)
def test_impossible_times_are_refused(rows, message, index):
    with pytest.raises(InputError, match=f"events.tsv: .*{message}"):
        index(rows)


def test_events_that_match_no_run_are_named_once(index_data, tmp_path):
    for subject in range(5):
        put_run(tmp_path / "bids", f"sub-{subject}_task-tap")
        put(
            tmp_path / f"bids/sub-{subject}/func/sub-{subject}_task-Tap_events.tsv",
            as_text([HEADER, BLOCKS[0]]),
        )
    with pytest.raises(InputError, match=r"match no run.*sub-3_task-Tap_events\.tsv and 1 more") as refusal:
        index_data(bids="bids")
    assert len(refusal.value.errors) == 1


def test_events_of_tables_are_matched_by_number_and_strays_are_named(index_data, tmp_path):
    put(
        tmp_path / "run-1.tsv",
        as_text([["a", "b"], *np.random.default_rng(0).normal(size=(100, 2)).tolist()]),
    )
    events = [put(tmp_path / f"events/{run}.tsv", as_text([HEADER, *BLOCKS])) for run in ("01", "02")]
    plan = index_data(timeseries="run-{run}.tsv", events="events/{run}.tsv", tr=2)
    assert (plan.dataset.runs[0].events, plan.warnings) == (
        events[0],
        ["Some events files match no run (02.tsv)."],
    )
