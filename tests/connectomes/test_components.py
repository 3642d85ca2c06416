"""Components and blocks of networks, against bctpy and pandas, on simulated connectomes."""

import bct
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.arrays import generator
from arcuate.groups.clusters import Components
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.stages.connectomes.edges import every_edge
from arcuate.stages.connectomes.networks import NetworkBlocks

REGIONS = 12
UPPER = np.triu_indices(REGIONS, 1)


def test_components_and_their_p_agree_with_bctpy():
    """In equal groups, Welch's t is Student's.

    bctpy tests one tail, whose p is about half of that for both.
    """
    names = list(map(str, range(40)))
    question = Question(contrasts=[{"a": 1, "b": -1}], groups={name: "ab"[int(name) // 20] for name in names})
    values = generator(1, "components").normal(size=(40, len(UPPER[0])))
    values[:20, [0, 1, 2, 12]] += 1.2
    values[:20, [60, 61]] -= 1.2
    components = Components(REGIONS, 0.02)
    edges = every_edge(question, names, [values], 4000, generator(0, "signs"), components=components)
    height = group_test(question, names, values, clusters=components).height
    matrices = np.zeros((REGIONS, REGIONS, 40))
    matrices[UPPER] = matrices.transpose(1, 0, 2)[UPPER] = values.T
    for sign, tail in ((1, "right"), (-1, "left")):
        _, labels, null = bct.nbs_bct(
            matrices[..., :20], matrices[..., 20:], height, k=300, tail=tail, seed=0
        )
        ours = edges[sign * edges["t"] > height]
        assert list(ours.index) == list(np.flatnonzero(labels[UPPER]))
        assert list(pd.factorize(ours["component"])[0]) == list(pd.factorize(labels[UPPER][ours.index])[0])
        for _, members in ours.groupby("component"):
            either_tail = 1 - np.mean(null < len(members)) ** 2
            assert members["p_component"].iloc[0] == pytest.approx(either_tail, abs=0.06)


@given(st.lists(st.sampled_from(["", "A", "B", "C"]), min_size=REGIONS, max_size=REGIONS))
def test_a_block_is_the_mean_of_the_edges_that_a_subject_has(networks):
    z = generator(0, "blocks").normal(size=len(UPPER[0]))
    z[::5] = np.nan
    blocks = NetworkBlocks(networks)
    pairs = ["".join(sorted(networks[i] + networks[j])) for i, j in zip(*UPPER, strict=True)]
    expected = {pair: mean for pair, mean in pd.Series(z).groupby(pairs).mean().items() if len(pair) == 2}
    names = ["".join(sorted(row.seed + row.target)) for row in blocks.table.itertuples()]
    assert dict(zip(names, blocks.means(z), strict=True)) == pytest.approx(expected, nan_ok=True)
