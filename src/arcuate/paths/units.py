"""Samples whose own subjects, or blocks of volumes, are permuted and drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import lgamma

import numpy as np
from numpy.random import Generator

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.paths.samples import SIZE_RATIO, Sample, chunks

# Below this many subjects for each region, resampled subjects make tests of fit far too conservative.
SUBJECTS_PER_REGION = 10


@dataclass(frozen=True, eq=False)
class Units(Sample):
    """Data in exchangeable units: a subject in a group, or a block of volumes.

    A group's covariance is the sum of its units' `scatter` over the sum of their `weight`. Units of one
    `cluster` (a person) are drawn together. Each of `families` lists units, a row for each person: a
    permutation shuffles the group labels within rows, and whole rows of labels between people.
    """

    scatter: Floats
    weight: Floats
    group: Integers
    cluster: Integers
    families: tuple[Integers, ...]

    @cached_property
    def raw(self) -> Floats:
        return self._combine(self._members(self.group))

    @property
    def exchange_method(self) -> str:
        paired = self.unit == "subjects" and any(family.shape[1] > 1 for family in self.families)
        return "permutation within subjects" if paired else f"permutation of {self.unit}"

    @property
    def simulation_method(self) -> str:
        return f"bootstrap of {self.unit}"

    @property
    def independent_units(self) -> float:
        return float(np.bincount(self.group).min())

    @property
    def has_unequal_groups(self) -> bool:
        """Series are tested by their subjects' own paths, or by blocks of the same people."""
        return False

    @property
    def footprint(self) -> int:
        return self.raw.size + len(self.n) * len(self.group)

    def widen(self, statistics: Floats, df: int, rng: Generator) -> Floats:
        """Spread the null statistics, since a bootstrap of few units estimates its own variance poorly."""
        precision = df * max(self.independent_units - 1, 1)
        return statistics * precision / rng.chisquare(precision, len(statistics))

    @property
    def log_arrangements(self) -> float:
        """The log of a lower bound on the number of different permutations."""
        total = 0.0
        for family in self.families:
            labels = np.sort(self.group[family], axis=1)
            for counts in (np.unique(labels, axis=0, return_counts=True)[1], *map(np.bincount, labels)):
                total += lgamma(counts.sum() + 1) - sum(lgamma(count + 1) for count in counts)
        return total

    @cached_property
    def _strata(self) -> list[Integers]:
        """The clusters that are in the same groups, which a bootstrap draws among."""
        present = np.zeros((self.cluster.max() + 1, len(self.n)), bool)
        present[self.cluster, self.group] = True
        kinds = np.unique(present, axis=0, return_inverse=True)[1]
        return [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]

    def _members(self, labels: Integers) -> Floats:
        return (labels[..., None, :] == np.arange(len(self.n))[:, None]).astype(float)

    def _summed(self, members: Floats) -> Floats:
        flat = members.reshape(-1, len(self.group)) @ self.scatter.reshape(len(self.group), -1)
        return flat.reshape(*members.shape[:-1], *self.scatter.shape[1:])

    def _combine(self, members: Floats) -> Floats:
        return self._summed(members) / (members @ self.weight)[..., None, None]

    def _exchange(self, rng: Generator, count: int) -> Floats:
        return self._combine(self._members(self.group[self.shuffled(rng, count)]))

    def shuffled(self, rng: Generator, count: int) -> Integers:
        """Permutations of the units within their families, count × unit."""
        order = np.tile(np.arange(len(self.group)), (count, 1))
        for family in self.families:
            people = rng.random((count, len(family))).argsort(axis=1)
            order[:, family] = rng.permuted(family[people], axis=2)
        return order

    def jackknife(self) -> Iterator[tuple[Integers, Floats]]:
        """Batches of units, with the covariances (unit × group × region × region) that lack each in turn."""
        units = np.arange(len(self.group))
        for batch in np.split(units, np.cumsum(list(chunks(self.footprint, len(units))))[:-1]):
            kept = batch[:, None, None] != units
            yield batch, self.as_analysed(self._combine(self._members(self.group) * kept))

    def _bootstrap(self, rng: Generator, count: int) -> Floats:
        """Drawing one cluster fewer than there are makes the variance unbiased in small samples."""
        times = np.ones((count, self.cluster.max() + 1))
        for stratum in self._strata:
            if (size := len(stratum)) > 1:
                drawn = rng.multinomial(size - 1, np.full(size, 1 / size), count)
                times[:, stratum] = drawn * size / (size - 1)
        return self._combine(self._members(self.group) * times[:, None, self.cluster])

    def planned(self, rng: Generator, count: int, n: int) -> tuple[Floats, Floats, Floats]:
        if self.unit != "subjects":
            return super().planned(rng, count, n)
        studies = (self._taken(*self.enlarged(rng, n)) for _ in range(count))
        pairs = np.array([(study.covariances, study.exchange(rng, 1)[0]) for study in studies])
        return pairs[:, 0], pairs[:, 1], self.n * n / np.bincount(self.group)

    @cached_property
    def _units_by_stratum(self) -> list[Integers]:
        return [
            np.array([np.flatnonzero(self.cluster == one) for one in stratum]) for stratum in self._strata
        ]

    def enlarged(self, rng: Generator, n: int) -> tuple[Integers, Integers]:
        """The units of people drawn with replacement until each group has `n`, and their new clusters."""
        growth = n / np.bincount(self.group)
        drawn = [
            rng.choice(units, int(np.ceil(len(units) * growth[self.group[units[0]]].mean() - 1e-9)))
            for units in self._units_by_stratum
        ]
        cluster = np.repeat(np.arange(sum(map(len, drawn))), [len(row) for units in drawn for row in units])
        return np.concatenate([units.ravel() for units in drawn]), cluster

    def _taken(self, units: Integers, cluster: Integers) -> Units:
        taken = replace(self, scatter=self.scatter[units], weight=self.weight[units], group=self.group[units])
        return replace(taken, cluster=cluster, families=families_of(cluster))


def families_of(cluster: Integers) -> tuple[Integers, ...]:
    """The units, a row for each cluster, in one array for each size of cluster."""
    order = np.argsort(cluster, kind="stable")
    sizes = np.bincount(cluster)[cluster[order]]
    return tuple(order[sizes == size].reshape(-1, size) for size in np.unique(sizes))


@dataclass(frozen=True, eq=False)
class Subjects(Units):
    """One observation for each unit: `rows`, less the group's mean. A bootstrap centres them again."""

    rows: Floats

    @property
    def has_unequal_groups(self) -> bool:
        return bool(self.n.max() > SIZE_RATIO * self.n.min())

    @property
    def _few(self) -> bool:
        return bool(self.n.min() < SUBJECTS_PER_REGION * self.rows.shape[1])

    @property
    def simulation_method(self) -> str:
        return "parametric bootstrap" if self._few else super().simulation_method

    @property
    def footprint(self) -> int:
        return super().footprint + (len(self.rows) ** 2 if self._few else 0)

    def _combine(self, members: Floats) -> Floats:
        total, count = members @ self.rows, members.sum(axis=-1)[..., None, None]
        return (self._summed(members) - total[..., :, None] * total[..., None, :] / count) / (count - 1)

    def _exchange(self, rng: Generator, count: int) -> Floats:
        """Centring a group's rows has taken 1/n from the variance of its covariances, which is restored."""
        pooled = self.scatter.sum(axis=0) / (self.n - 1).sum()
        n, share = self.n[:, None, None], (self.n - 1).sum() / self.n.sum()
        permuted = self._summed(self._members(self.group[self.shuffled(rng, count)])) / (n * share)
        return pooled + np.sqrt(n / (n - 1)) * (permuted - pooled)

    def widen(self, statistics: Floats, df: int, rng: Generator) -> Floats:
        return statistics if self._few else super().widen(statistics, df, rng)

    def _simulate(self, rng: Generator, count: int) -> Floats:
        """For few subjects, normal data with the observed covariances, those between groups included."""
        if not self._few:
            return self._bootstrap(rng, count)
        people = self.cluster.max() + 1
        mixing = rng.standard_normal((count, people, people))
        draws = np.empty((count, *self.raw.shape))
        for group, size in enumerate(self.n):
            who = self.cluster[self.group == group]
            rows = mixing[:, who[:, None], who] @ self.rows[self.group == group]
            rows -= rows.mean(axis=1, keepdims=True)
            draws[:, group] = rows.mT @ rows / (size - 1) ** 2
        return draws

    def _taken(self, units: Integers, cluster: Integers) -> Units:
        rows, group = self.rows[units], self.group[units]
        tables = [rows[group == one] for one in range(len(self.n))]
        return subjects(tables, cluster[np.argsort(group, kind="stable")], self.standardized)


def subjects(tables: list[Floats], cluster: Integers, standardized: Flags) -> Subjects:
    """The sample for one subject × region array in each group; `cluster` numbers the people, row by row.

    Groups analysed as correlations are scaled first, so that a difference of units is not permuted.
    """
    scales = [table.std(axis=0) if flag else 1 for table, flag in zip(tables, standardized, strict=True)]
    rows = np.concatenate(
        [(table - table.mean(axis=0)) / scale for table, scale in zip(tables, scales, strict=True)]
    )
    sizes = [len(table) for table in tables]
    return Subjects(
        n=np.array(sizes, dtype=float),
        standardized=standardized,
        scatter=rows[:, :, None] * rows[:, None, :],
        weight=np.ones(len(rows)),
        group=np.repeat(np.arange(len(tables)), sizes),
        cluster=cluster,
        families=families_of(cluster),
        unit="subjects",
        rows=rows,
    )
