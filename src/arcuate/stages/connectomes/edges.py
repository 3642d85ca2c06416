"""Tests of edges: all of them in one sample, or those that another sample proposed (after Hampson 2002)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.groups.clusters import Components
from arcuate.groups.inference import GroupTest, group_test
from arcuate.groups.maps import strongest_first
from arcuate.groups.question import Question


def every_edge(
    question: Question,
    subjects: Sequence[str],
    blocks: Iterable[Floats],
    resamples: int = 0,
    random: np.random.Generator | None = None,
    *,
    baselines: Iterable[Floats] | None = None,
    components: Components | None = None,
) -> pd.DataFrame:
    """A row for each edge, from blocks of subjects × edges of Fisher's z.

    An edge that most subjects lack is not tested: its erratic t would raise the threshold for all others.
    """
    counts, sums = [], []

    def common(block: Floats) -> Floats:
        counts.append(np.isfinite(block).sum(axis=0))
        sums.append(np.nansum(block, axis=0, dtype=float))
        return np.where(2 * counts[-1] >= len(block), block, np.nan)

    test = group_test(
        question,
        subjects,
        map(common, blocks),
        resamples=resamples,
        random=random,
        clusters=components,
        baselines=baselines,
    )
    n = pd.Series(np.concatenate(counts))
    table = _table(question, test).assign(n=n, mean_z=np.concatenate(sums) / n)
    return table.join(_components(test, components)) if components else table


def _components(test: GroupTest, components: Components) -> pd.DataFrame:
    """For each edge beyond the threshold, its component's number and p. The largest component is 1."""
    passing = np.flatnonzero(np.abs(test.t) > test.height)
    labels = components.labels((test.t[passing] > 0).astype(int), passing) if len(passing) else passing
    ranks = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
    return pd.DataFrame({"component": ranks[labels] + 1, "p_component": test.p_cluster[passing]}, passing)


def component_table(edges: pd.DataFrame) -> pd.DataFrame:
    """A row for each component of `every_edge`, whose rows must have their `seed` and `target`."""
    rows = [
        {
            "component": number,
            "sign": int(np.sign(members["t"].iloc[0])),
            "edges": len(members),
            "regions": len({*members["seed"], *members["target"]}),
            "p_corrected": members["p_component"].iloc[0],
        }
        for number, members in edges.groupby("component")
    ]
    return pd.DataFrame(rows, columns=["component", "sign", "edges", "regions", "p_corrected"])


def propose(edges: pd.DataFrame, most: int, p: float) -> pd.DataFrame:
    """The strongest rows of `every_edge`, strongest first."""
    return strongest_first(edges[edges["p"] < p]).head(most)


def confirm(
    question: Question,
    proposed: pd.DataFrame,
    subjects: Sequence[str],
    values: Floats,
    resamples: int,
    random: np.random.Generator,
    baselines: Floats | None = None,
) -> pd.DataFrame:
    """Test each proposal in its own direction, given other subjects × the proposed edges.

    Whether any of several groups differ has no direction, and is simply asked again.
    """
    direction = np.sign(proposed["t"].to_numpy())
    onward = values * direction
    test = group_test(
        question, subjects, onward, tails=1, resamples=resamples, random=random, baselines=baselines
    )
    table = _table(question, test).set_index(proposed.index)
    table[["estimate", "d", "t"]] = table[["estimate", "d", "t"]].mul(direction, axis=0)
    table[["low", "high"]] = np.sort(table[["low", "high"]].mul(direction, axis=0), axis=1)
    mean_z = pd.DataFrame(values, columns=proposed.index).mean()
    return table.assign(mean_z=mean_z, estimate_proposed=proposed["estimate"], t_proposed=proposed["t"])


def _table(question: Question, test: GroupTest) -> pd.DataFrame:
    names = ("n", "estimate", "low", "high", "d", "t", "df", "p", "p_corrected", "p_fdr")
    table = pd.DataFrame({name: getattr(test, name) for name in names})
    effect = list(map(question.pair_name, test.pair)) if test.contrasts > 1 else question.effect
    return table.assign(effect=effect)
