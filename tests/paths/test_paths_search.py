"""The search, against planted networks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arcuate.core.errors import InputError
from arcuate.paths import Series, Table, search
from benchmarks.paths_netsim import network
from tests.paths.helpers import quick

NAMES = list("abcd")


def empty(names=NAMES):
    return "; ".join(f"{name} ~~ {name}" for name in names)


def people(paths, skew=0, count=24, seed=0):
    """Sources are normal, or skewed to the right (1) or left (−1). `paths` maps "ab" to the path a → b."""
    rng, weights = np.random.default_rng(seed), np.zeros((4, 4))
    for (source, target), weight in paths.items():
        weights[NAMES.index(source), NAMES.index(target)] = weight
    shape = (count, 200, 4)
    sources = skew * rng.exponential(size=shape) if skew else rng.normal(size=shape)
    values = sources @ np.linalg.inv(np.eye(4) - weights)
    return {"all": Series({str(who): [pd.DataFrame(run, columns=NAMES)] for who, run in enumerate(values)})}


def confirmed(groups, model=None, allowed="all"):
    table = search(model or empty(), groups, allowed, halvings=20).proposals.query("confirmed")
    return {(row.source + row.target, row.direction) for row in table.itertuples()}


def test_skewed_sources_give_arrows_and_a_chain_no_shortcut():
    assert confirmed(people({"cb": 0.5, "ba": -0.5}, skew=1)) == {("cb", "data"), ("ba", "data")}


@pytest.mark.parametrize("skew", [0, -1])
def test_other_sources_give_no_arrow(skew):
    assert confirmed(people({"cb": 0.5}, skew)) == {("bc", "undetermined")}


def test_a_shared_target_does_not_connect_its_sources():
    assert {pair for pair, _ in confirmed(people({"ac": 0.6, "bc": 0.6}))} == {"ac", "bc"}


def test_regions_that_drive_each_other_alike_get_no_arrow():
    assert confirmed(people({"ab": 0.3, "ba": 0.3}, skew=1)) == {("ab", "undetermined")}


def test_a_ring_is_found_and_can_be_fitted():
    groups = people({"ab": 0.4, "bc": 0.4, "cd": 0.4, "da": 0.4}, skew=1)
    found = search(empty(), groups, "all", halvings=20)
    assert sorted(found.added.splitlines()) == ["a ~ d", "b ~ a", "c ~ b", "d ~ c"]
    assert quick(found.model, groups).paths["estimate"].tolist() == pytest.approx([0.4] * 4, abs=0.05)


def test_anatomy_gives_the_direction():
    assert confirmed(people({"ab": 0.5}), allowed="a ~ b; c ~ d") == {("ba", "anatomy")}


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.permutations(NAMES), st.permutations([f"{a} ~ {b}" for a in NAMES for b in NAMES if a != b]))
def test_the_order_of_typing_decides_nothing(names, allowed):
    groups = people({"ab": 0.1, "cb": 0.05, "cd": 0.4}, skew=1, count=12)
    plain = search(empty(), groups, "all", halvings=5).proposals
    shuffled = search(empty(names), groups, "; ".join(allowed), halvings=5).proposals
    pd.testing.assert_frame_equal(shuffled, plain)


def test_the_held_out_estimate_is_the_partial_correlation_of_the_other_data():
    rng = np.random.default_rng(0)
    first, second = (pd.DataFrame(rng.normal(size=(200, 4)), columns=NAMES) for _ in range(2))
    first["b"] += first["a"] + first["c"]
    second["b"] += 0.4 * second["a"]
    found = search(empty(), {"x": Table(first)}, "all", held_out={"x": Table(second)}).proposals
    precision = np.linalg.inv(second.corr())
    assert found[["source", "target", "confirmed"]].to_numpy().tolist() == [
        ["a", "b", True],
        ["b", "c", False],
    ]
    partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert found["estimate"][0] == pytest.approx(partial, abs=1e-4)


def test_a_search_that_nothing_tests_confirms_nothing():
    found = search(empty(), people({"ab": 0.5}, skew=1), "all").proposals
    assert found[["direction", "confirmed"]].to_numpy().tolist() == [["undetermined", False]]


def test_too_few_people_cannot_be_halved():
    with pytest.raises(InputError, match="`halvings` needs"):
        search(empty(), people({}, count=5), "all", halvings=10)


@pytest.mark.parametrize("name", ["sim1", "sim2", "sim3"])
def test_the_networks_of_smith_2011(name, real_data):
    groups, regions, true = network(name)
    assert confirmed(groups, empty(regions)) == {(source + target, "data") for source, target in true}
