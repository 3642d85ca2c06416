"""Differences between groups, measured against how much each group's own subjects vary.

Permuting chi-square treats the groups as equally variable, and finds false differences when the smaller
group varies more. Permuting a studentized statistic does not (Chung and Romano 2013).
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.random import Generator

from arcuate.core.arrays import Floats, Integers
from arcuate.paths.samples import chunks
from arcuate.paths.units import Units


def group_means(values: Floats, group: Integers) -> Floats:
    """From (…, unit, column) to (…, group, column)."""
    members = group == np.arange(group.max() + 1)[:, None]
    return members / members.sum(axis=1, keepdims=True) @ values


def squared_z(values: Floats, group: Integers, person: Integers) -> Floats:
    """For each column of `values` (…, unit, column), z² of the difference, summed over pairs of groups.

    z comes from Welch's t, or the paired t where two groups hold the same people, by Wallace's (1959)
    approximation. So columns with few degrees of freedom weigh no more than others.
    """
    means, sizes = group_means(values, group), np.bincount(group)
    errors = (values - means[..., group, :]) / np.sqrt(sizes * (sizes - 1))[group, None]
    unit_of = np.full((len(sizes), person.max() + 1), -1)
    unit_of[group, person] = np.arange(len(group))
    total = np.zeros(means[..., 0, :].shape)
    for first, second in combinations(range(len(sizes)), 2):
        one, other = unit_of[first], unit_of[second]
        both = (one >= 0) & (other >= 0)
        independent = [
            errors[..., one[both], :] - errors[..., other[both], :],
            errors[..., one[(one >= 0) & ~both], :],
            errors[..., other[(other >= 0) & ~both], :],
        ]
        variances = np.array([(part**2).sum(axis=-2) for part in independent]) + 1e-100
        dfs = [max(part.shape[-2] - 1, 1) for part in independent]
        variance = variances.sum(axis=0)
        df = variance**2 / sum(part**2 / part_df for part, part_df in zip(variances, dfs, strict=True))
        t_squared = (means[..., first, :] - means[..., second, :]) ** 2 / variance
        total += (df - 0.5) * np.log1p(t_squared / df)
    return total


def permutation_p(
    values: Floats, sample: Units, column_sets: Sequence[Sequence[int]], rng: Generator, resamples: int
) -> Floats:
    """For each set of columns of `values` (unit × column), the p of their summed `squared_z`."""
    in_set = np.array([np.isin(np.arange(values.shape[1]), columns) for columns in column_sets]).T
    observed = squared_z(values, sample.group, sample.cluster) @ in_set
    reached = np.ones(len(column_sets))
    for count in chunks(values.size, resamples):
        null = squared_z(values[sample.shuffled(rng, count)], sample.group, sample.cluster) @ in_set
        reached += (null >= observed * (1 - 1e-9)).sum(axis=0)
    return reached / (1 + resamples)
