"""What some data say about pairs of regions: whether they are connected, how strongly, and which way.

A pair is connected only if it correlates with one sign alone, given each other region in turn, and given
them all. A chain through a third region fails one of these tests, and so does a shared target.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from arcuate.core.arrays import Floats, Integers
from arcuate.paths import series
from arcuate.paths.data import Data, Series, Table, as_runs, columns, lagged_columns
from arcuate.paths.matrices import correlations
from arcuate.paths.prepare import Prepared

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
        one_sided = special.stdtr(self.df, -self.weakest_t)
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

    def asymmetry(self, people: Integers) -> Floats | None:
        """People × 3 × pairs: each pair's sign of direction, then the skewness of its two regions."""
        return None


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
    """One matrix, pooled within the groups. Only tables can be divided among people."""

    pairs: Sequence[Pair]
    covariance: Floats
    n: float
    rows: Floats | None = None
    owners: Integers | None = None

    def strength(self, people: Integers) -> Strength:
        covariance, n = self.covariance, self.n
        if self.rows is not None and self.owners is not None:
            rows = self.rows[np.isin(self.owners, people)]
            covariance, n = rows.T @ rows, len(people)
        df = max(n - len(covariance) - 1, 1)
        z = _partial_z(covariance[None], self.pairs)[0]
        return _strength(z, np.full(z.shape, df**-0.5), np.inf)


def evidence_of(
    groups: Mapping[str, Data], regions: Sequence[str], prepared: Prepared, pairs: Sequence[Pair]
) -> Evidence:
    """Tests over subjects if the data are series of enough of them, or else tests of a pooled matrix."""
    sample, units = prepared.sample, prepared.subjects
    if units is not None and len(names := list(dict.fromkeys(prepared.names))) >= series.MIN_BLOCKS:
        owners = np.array([names.index(name) for name in prepared.names])
        strata = [tuple(np.take(list(groups), units.group[owners == one])) for one in range(len(names))]
        covariances = np.array(
            [correlations(units.scatter[owners == one]).mean(axis=0) for one in range(len(names))]
        )
        moments = np.array([_moments(_volumes(groups, name, regions), pairs) for name in names])
        return OverSubjects(strata, _partial_z(covariances, pairs), moments)
    pooled = np.average(correlations(sample.covariances), axis=0, weights=sample.n - 1)
    if not all(isinstance(data, Table) for data in groups.values()):
        return Pooled([], pairs, pooled, float((sample.n - 1).sum() + 1))
    return _of_tables(groups, regions, pairs, pooled)


def _of_tables(
    groups: Mapping[str, Data], regions: Sequence[str], pairs: Sequence[Pair], pooled: Floats
) -> Pooled:
    strata: dict[str, tuple[str, ...]] = {}
    rows, labels = [], []
    for name, data in groups.items():
        assert isinstance(data, Table)
        values = columns(data.values, regions, name)
        whole = ~np.isnan(values).any(axis=1)
        people = data.values.get("subject", [f"{name}\n{row}" for row in range(len(values))])
        rows.append((values[whole] - values[whole].mean(axis=0)) / values[whole].std(axis=0))
        for person in np.array(people, str)[whole]:
            labels.append(person)
            strata[person] = (*strata.get(person, ()), name)
    places = {person: place for place, person in enumerate(strata)}
    owners = np.array([places[person] for person in labels])
    return Pooled(list(strata.values()), pairs, pooled, len(strata), np.concatenate(rows), owners)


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


def _volumes(groups: Mapping[str, Data], subject: str, regions: Sequence[str]) -> Floats:
    """A subject's kept volumes, standardised within each run and group."""
    parts = []
    for name, data in groups.items():
        assert isinstance(data, Series)
        for frame in (
            frame for who, runs in data.runs.items() if str(who) == subject for frame in as_runs(runs)
        ):
            run = lagged_columns(frame, regions, name)
            if len(run := run[series.kept(run)]) > 2 and np.ptp(run, axis=0).all():
                parts.append((run - run.mean(axis=0)) / run.std(axis=0))
    return np.concatenate(parts)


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
