"""The test across subjects, with the distribution of its largest t under relabelling (Nichols 2002)."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from arcuate.arrays import Floats

_WORKING_VALUES = 1_000_000


@dataclass(frozen=True)
class Relabellings:
    """Each is a row. The first is the truth."""

    weights: Floats
    """One for each group."""
    groups: np.ndarray
    """Relabellings × subjects: each subject's group."""
    signs: Floats

    @classmethod
    def draw(
        cls, labels: Sequence[str], weights: Mapping[str, float], count: int, random: np.random.Generator
    ) -> Self:
        """Groups are shuffled for a difference between them, and otherwise signs are flipped.

        Where there are no more than `count` ways to do so with one or two groups, all are used.
        """
        groups, subjects = np.array([list(weights).index(label) for label in labels]), len(labels)
        values = np.array(list(weights.values()))
        if abs(values.sum()) > 1e-9:
            if 2**subjects <= count:
                signs = np.array(list(itertools.product((1, -1), repeat=subjects)))
            else:
                signs = np.vstack([np.ones(subjects), random.choice((1, -1), (count - 1, subjects))])
            return cls(values, np.tile(groups, (len(signs), 1)), signs)
        if len(weights) == 2 and math.comb(subjects, int(groups.sum())) <= count:
            ways = itertools.combinations(range(subjects), int(groups.sum()))
            rows = sorted(
                (np.isin(range(subjects), way) for way in ways), key=lambda row: (row != groups).any()
            )
        else:
            rows = [groups, *(random.permutation(groups) for _ in range(count - 1))]
        return cls(values, np.array(rows, int), np.ones((len(rows), subjects)))


@dataclass(frozen=True)
class GroupTest:
    effect: Floats
    t: Floats
    df: float
    largest: Floats
    """The largest t over voxels, for each relabelling."""


def group_test(blocks: Iterable[Floats], relabellings: Relabellings) -> GroupTest:
    """Test the weighted sum of group means, given subjects × voxels a block at a time.

    Each group has its own variance (Welch). The degrees of freedom are the median of Satterthwaite's.
    """
    members = [
        (relabellings.groups == group) * relabellings.signs for group in range(len(relabellings.weights))
    ]
    sizes = [int(abs(signed[0]).sum()) for signed in members]
    largest, parts = np.full(len(relabellings.signs), -np.inf), []
    for block in blocks:
        for values in np.array_split(block, 1 + block.shape[1] * len(largest) // _WORKING_VALUES, axis=1):
            values = values.astype(float)
            effect, variances = 0.0, []
            for weight, signed, size in zip(relabellings.weights, members, sizes, strict=True):
                mean = signed @ values / size
                squares = abs(signed if len(members) > 1 else signed[:1]) @ values**2 / size
                effect = effect + weight * mean
                variances.append(
                    np.maximum(squares - mean**2, 1e-12 * squares + 1e-60) * weight**2 / (size - 1)
                )
            t = effect / np.sqrt(sum(variances))
            largest = np.maximum(largest, t.max(axis=1, initial=-np.inf))
            true = np.array([variance[0] for variance in variances])
            df = true.sum(axis=0) ** 2 / (true**2 / (np.array(sizes)[:, None] - 1)).sum(axis=0)
            parts.append(np.array([np.asarray(effect)[0], t[0], df]))
    effects, t, df = np.hstack(parts)
    return GroupTest(effects, t, round(float(np.median(df)), 1), largest)
