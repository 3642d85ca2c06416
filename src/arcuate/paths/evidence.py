"""What some data say about pairs of regions: whether they are connected, how strongly, and which way.

A pair is connected only if it correlates with one sign alone, given each other region in turn, and given
them all. A chain through a third region fails one of these tests, and so does a shared target.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from arcuate.core.arrays import Floats, Integers
from arcuate.core.stats import one_sided_p
from arcuate.paths import series
from arcuate.paths.matrices import correlations
from arcuate.paths.prepare import Prepared
from arcuate.paths.units import Subjects, Units

_RIDGE = 1e-6
_LARGEST_R = 1 - 1e-7


class Pair(NamedTuple):
    """Two places among the regions, and those of the regions that every test of them is given."""

    first: int
    second: int
    given: tuple[int, ...] = ()


class Strength(NamedTuple):
    """For each pair."""

    z: Floats
    """Fisher's z of the correlation given all other regions."""
    se: Floats
    df: float
    weakest_t: Floats
    """The smallest t among its tests, in the direction of `z`."""

    def p(self, signs: Floats | None = None) -> Floats:
        """Two-sided, or one-sided in the direction of signs that other data proposed."""
        one_sided = one_sided_p(self.weakest_t, self.df)
        if signs is None:
            return np.minimum(1, 2 * one_sided)
        return np.where(np.sign(self.z) == signs, one_sided, 1.0)

    def interval(self, level: float) -> Floats:
        """2 × pairs, as correlations."""
        margin = special.stdtrit(self.df, (1 + level) / 2) * self.se
        return np.tanh([self.z - margin, self.z + margin])


@dataclass(frozen=True)
class Evidence(ABC):
    strata: list[tuple[str, ...]]
    """For each person, the groups that they are in. Halves share each stratum evenly."""

    @property
    def everyone(self) -> Integers:
        return np.arange(len(self.strata))

    @abstractmethod
    def strength(self, people: Integers) -> Strength: ...

    def asymmetry(self, people: Integers) -> Floats:
        """People × 3 × pairs: each pair's sign of direction, then the skewness of its two regions.

        It is empty unless each person has series of their own.
        """
        return np.empty(0)


@dataclass(frozen=True)
class OverSubjects(Evidence):
    """Each subject's series give their own correlations, which are tested over subjects."""

    z: Floats
    """People × pairs × tests. The last test is given all other regions."""
    moments: Floats

    def strength(self, people: Integers) -> Strength:
        z = self.z[people]
        return _strength(z.mean(axis=0), z.std(axis=0, ddof=1) / np.sqrt(len(z)), len(z) - 1)

    def asymmetry(self, people: Integers) -> Floats:
        return self.moments[people]


@dataclass(frozen=True)
class Pooled(Evidence):
    """One matrix, pooled within the groups. It cannot be divided among people."""

    pairs: Sequence[Pair]
    covariance: Floats
    n: float

    def strength(self, people: Integers) -> Strength:
        return _strength_in_matrix(self.covariance, self.n, self.pairs)


@dataclass(frozen=True)
class OverRows(Evidence):
    """The `rows` of tables, standardised within each group, and the person whom each describes."""

    pairs: Sequence[Pair]
    rows: Floats
    owners: Integers

    def strength(self, people: Integers) -> Strength:
        rows = self.rows[np.isin(self.owners, people)]
        return _strength_in_matrix(rows.T @ rows, len(people), self.pairs)


def evidence_of(prepared: Prepared, groups: Sequence[str], pairs: Sequence[Pair]) -> Evidence:
    """Tests over subjects if the data are series of enough of them, or else tests of a pooled matrix."""
    sample, units, people = prepared.sample, prepared.subjects, list(dict.fromkeys(prepared.names))
    if units is not None and len(people) >= series.MIN_BLOCKS:
        covariances = np.array(
            [correlations(units.scatter[units.cluster == one]).mean(axis=0) for one in range(len(people))]
        )
        moments = np.array([_moments(_volumes(prepared.runs, name), pairs) for name in people])
        return OverSubjects(_strata(units, groups), _partial_z(covariances, pairs), moments)
    if isinstance(sample, Subjects):
        tables = [sample.rows[sample.group == group] for group in range(len(groups))]
        rows = np.concatenate([table / table.std(axis=0) for table in tables])
        return OverRows(_strata(sample, groups), pairs, rows, sample.cluster)
    pooled = np.average(correlations(sample.covariances), axis=0, weights=sample.n - 1)
    return Pooled([], pairs, pooled, float((sample.n - 1).sum() + 1))


def _strata(units: Units, groups: Sequence[str]) -> list[tuple[str, ...]]:
    people = range(units.cluster.max() + 1)
    return [tuple(groups[group] for group in units.group[units.cluster == person]) for person in people]


def _strength_in_matrix(covariance: Floats, n: float, pairs: Sequence[Pair]) -> Strength:
    z = _partial_z(covariance[None], pairs)[0]
    return _strength(z, np.full(z.shape, max(n - len(covariance) - 1, 1) ** -0.5), np.inf)


def _strength(z: Floats, se: Floats, df: float) -> Strength:
    t = np.sign(z[:, -1:]) * z / np.maximum(se, 1e-12)
    return Strength(z[:, -1], se[:, -1], df, t.min(axis=1))


def _partial_z(covariances: Floats, pairs: Sequence[Pair]) -> Floats:
    """From (people, region, region) to (people, pair, test): given each region in turn, and then all."""
    r = correlations(covariances) + _RIDGE * np.eye(covariances.shape[-1])
    full, z = -correlations(np.linalg.inv(r)), np.empty((len(r), len(pairs), r.shape[-1] + 1), np.float32)
    for place, (first, second, given) in enumerate(pairs):
        ends, base = [first, second], list(given)
        slopes = np.linalg.solve(r[:, base][:, :, base], r[:, base])
        rows = r[:, ends] - r[:, ends][:, :, base] @ slopes
        variances = r.diagonal(axis1=1, axis2=2) - (r[:, base] * slopes).sum(axis=1)
        # Being given one of the pair, or one of `given`, stands for being given nothing more.
        variances[:, [*ends, *base]] = np.inf
        left = _variances_left(rows, ends, variances)
        partial = (rows[:, 0, [second]] - rows[:, 0] * rows[:, 1] / variances) / np.sqrt(left.prod(axis=1))
        z[:, place] = np.arctanh(
            np.clip(np.column_stack([partial, full[:, first, second]]), -_LARGEST_R, _LARGEST_R)
        )
    return z


def _variances_left(rows: Floats, ends: list[int], variances: Floats) -> Floats:
    """People × 2 × regions: what is left of each end's variance, given each region in turn."""
    return np.maximum(rows[:, [0, 1], ends][:, :, None] - rows**2 / variances[:, None], 1e-12)


def _volumes(groups: Sequence[series.Runs], subject: str) -> Floats:
    """A subject's kept volumes, standardised within each run and group."""
    runs = [run[series.kept(run)] for group in groups for run in group.get(subject, [])]
    return np.concatenate([(run - run.mean(axis=0)) / run.std(axis=0) for run in runs])


def _moments(volumes: Floats, pairs: Sequence[Pair]) -> Floats:
    """If sources are skewed to the right, r × mean(x²y − xy²) is positive where x drives y.

    This is the rule of Hyvärinen and Smith 2013. The sign of r is that of the pair's correlation.
    """
    first, second = np.array([pair[:2] for pair in pairs]).T
    third = (volumes**2).T @ volumes / len(volumes)
    sign = np.sign(volumes.T @ volumes)[first, second]
    return np.array(
        [sign * (third[first, second] - third[second, first]), third[first, first], third[second, second]]
    )
