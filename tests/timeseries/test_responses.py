import numpy as np
import pytest

from arcuate.core.arrays import generator
from arcuate.core.dataset import Segment
from arcuate.timeseries.cleaning import Cleaner, NoData
from arcuate.timeseries.hrf import regressor
from arcuate.timeseries.segments import clean_segment
from arcuate.timeseries.settings import Cleaning

TIMES_S = np.arange(200) * 2.0
DESIGNS = {
    "trials": (np.cumsum(generator(0, "onsets").uniform(6, 16, 34)), 1.0),
    "impulses": (np.cumsum(generator(0, "onsets").uniform(3, 9, 60)), 0.0),
    "short blocks": (np.arange(10.0, 380, 32), 16.0),
    "long blocks": (np.arange(45.0, 380, 90), 45.0),
}


def share_left(response, onsets, duration, model):
    events = [(onset, duration, "go") for onset in onsets]
    cleaner = Cleaner(Cleaning(task_responses=model), 2.0, np.zeros(200, bool), events=events)
    return cleaner(response[:, None]).var() / response.var()


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("late_s", "shape"), [(-2, "spm"), (2, "spm"), (-2, "glover"), (2, "glover")])
def test_early_and_late_responses_are_removed_where_one_shape_leaves_them(design, late_s, shape):
    onsets, duration = DESIGNS[design]
    response = regressor(onsets + late_s, np.full(len(onsets), duration), TIMES_S, shape)
    flexible, kept = (share_left(response, onsets, duration, model) for model in ("flexible", "keep"))
    one_shape = regressor(onsets, np.full(len(onsets), duration), TIMES_S)[:, None]
    canonical = (
        Cleaner(Cleaning(), 2.0, np.zeros(200, bool), one_shape)(response[:, None]).var() / response.var()
    )
    assert flexible < 0.005 * kept
    assert 10 * flexible < canonical < kept


def test_transients_at_the_edges_of_blocks_are_removed():
    onsets, duration = DESIGNS["long blocks"]
    edges = np.concatenate([onsets, onsets + duration])
    response = regressor(onsets, [duration] * 4, TIMES_S) + regressor(edges, [2] * 8, TIMES_S)
    assert share_left(response, onsets, duration, "flexible") < 0.004


def test_many_conditions_leave_half_of_the_degrees_of_freedom():
    events = [(onset, 22, str(onset)) for onset in range(12, 300, 36)]
    plain, task = (Cleaner(Cleaning(), 2.5, np.zeros(121, bool), events=one) for one in ([], events))
    assert task.degrees_of_freedom == pytest.approx(plain.degrees_of_freedom / 2, abs=1)


def test_a_segment_is_cleaned_on_its_own_clock_and_keeps_its_shape(tmp_path):
    onsets, _ = DESIGNS["trials"]
    file = tmp_path / "events.tsv"
    file.write_text("onset\tduration\n" + "".join(f"{onset}\t1\n" for onset in onsets))
    segment = Segment(run="r", subject="1", task="t", data=file, events=file, tr_s=2, start=80, stop=200)
    response = regressor(onsets, np.ones(34), TIMES_S)[80:]
    values = np.column_stack(
        [response, generator(0, "rest").normal(size=120), np.ones(120), np.full(120, np.nan)]
    )
    values[7, 1] = np.nan
    cleaned = clean_segment(segment, values, Cleaning())
    assert list(np.isnan(cleaned).sum(axis=0)) == [1, 1, 120, 120]
    assert np.nanvar(cleaned[:, 0]) < 0.004 * response.var()
    with pytest.raises(NoData, match="too few volumes"):
        clean_segment(Segment(**{**vars(segment), "stop": 88}), values[:8], Cleaning())


def test_responses_that_follow_a_modulator_are_removed(tmp_path):
    onsets, _ = DESIGNS["trials"]
    heights = generator(0, "heights").uniform(0, 3, len(onsets))
    response = sum(
        height * regressor([onset], [1], TIMES_S) for onset, height in zip(onsets, heights, strict=True)
    )
    rows = [f"{onset}\t1\t{height}\n" for onset, height in zip(onsets, heights, strict=True)]
    left = []
    for column in ("modulation", "ignored"):
        file = tmp_path / f"{column}.tsv"
        file.write_text(f"onset\tduration\t{column}\n" + "".join(reversed(rows)))
        segment = Segment(run="r", subject="1", task="t", data=file, events=file, tr_s=2, stop=200)
        left.append(clean_segment(segment, response[:, None], Cleaning()).var() / response.var())
    assert left[0] < 0.005 < 0.2 < left[1]
