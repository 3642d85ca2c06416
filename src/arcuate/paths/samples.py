"""Covariance matrices together with the ways in which their data can be resampled."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.random import Generator

from arcuate.core.arrays import Flags, Floats
from arcuate.paths.matrices import correlations

NUMBERS_PER_CHUNK = 1_000_000
SIZE_RATIO = 1.2


def chunks(footprint: int, count: int) -> Iterator[int]:
    """Batch sizes that keep memory flat, for resamples that each need `footprint` numbers."""
    size = max(1, NUMBERS_PER_CHUNK // footprint)
    return (min(size, count - done) for done in range(0, count, size))


@dataclass(frozen=True, eq=False)
class Sample(ABC):
    """`n` is the (effective) size of each group; `standardized` marks groups analysed as correlations."""

    n: Floats
    standardized: Flags
    unit: str = field(default="simulated observations", kw_only=True)
    """What is resampled."""

    @property
    @abstractmethod
    def raw(self) -> Floats:
        """The covariances before standardizing, group × region × region."""

    @property
    def exchange_method(self) -> str:
        return "parametric bootstrap from the pooled matrix"

    @property
    def simulation_method(self) -> str:
        return "parametric bootstrap"

    @abstractmethod
    def _exchange(self, rng: Generator, count: int) -> Floats: ...

    @abstractmethod
    def _bootstrap(self, rng: Generator, count: int) -> Floats: ...

    def _simulate(self, rng: Generator, count: int) -> Floats:
        return self._bootstrap(rng, count)

    @property
    def independent_units(self) -> float:
        """How many things a bootstrap draws from, in the smallest group."""
        return float(self.n.min())

    @property
    def has_unequal_groups(self) -> bool:
        return bool(self.n.max() > SIZE_RATIO * self.n.min())

    def widen(self, statistics: Floats, df: int, rng: Generator) -> Floats:
        """Null statistics from `simulate`, allowing for error in the resampling's own spread."""
        return statistics

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one resample needs in memory."""
        return self.raw.size

    @cached_property
    def covariances(self) -> Floats:
        return self.as_analysed(self.raw)

    def exchange(self, rng: Generator, count: int) -> Floats:
        """Resamples in which the groups do not differ."""
        return self.as_analysed(self._exchange(rng, count))

    def bootstrap(self, rng: Generator, count: int) -> Floats:
        """Resamples that keep the observed differences."""
        return self.as_analysed(self._bootstrap(rng, count))

    def simulate(self, rng: Generator, count: int, transform: Floats) -> Floats:
        """Resamples of the data after each group's regions are mixed by its `transform`.

        Correlations have variances without sampling error, so theirs are held at the population's.
        """
        spread = np.sqrt(self.covariances.diagonal(axis1=1, axis2=2) / self.raw.diagonal(axis1=1, axis2=2))
        mix = transform * spread[:, None, :]
        population = (mix @ self.raw @ mix.mT).diagonal(axis1=1, axis2=2)
        scale = np.sqrt(population[:, :, None] * population[:, None, :])
        draws = mix @ self._simulate(rng, count) @ mix.mT
        return np.where(self.standardized[:, None, None], correlations(draws) * scale, draws)

    def planned(self, rng: Generator, count: int, n: int) -> tuple[Floats, Floats, Floats]:
        """Studies with `n` in each group: with the observed differences, without them, and their sizes."""
        study = Matrices(np.full(len(self.n), float(n)), self.standardized, self.covariances)
        return study.bootstrap(rng, count), study.exchange(rng, count), study.n

    def as_analysed(self, covariances: Floats) -> Floats:
        if not self.standardized.any():
            return covariances
        return np.where(self.standardized[:, None, None], correlations(covariances), covariances)


@dataclass(frozen=True, eq=False)
class Matrices(Sample):
    """Matrices alone. Resamples are those of normal data in independent groups."""

    given: Floats

    @property
    def raw(self) -> Floats:
        return self.given

    def _exchange(self, rng: Generator, count: int) -> Floats:
        pooled = np.average(self.covariances, axis=0, weights=self.n - 1)
        return wishart(rng, count, np.broadcast_to(pooled, self.given.shape), self.n)

    def _bootstrap(self, rng: Generator, count: int) -> Floats:
        return wishart(rng, count, self.given, self.n)


def wishart(rng: Generator, count: int, populations: Floats, n: Floats) -> Floats:
    """Count × group × region × region: sample covariances of normal data, by Bartlett's decomposition.

    `populations` is group × region × region, and `n` gives each group's size.
    """
    size = populations.shape[-1]
    eigenvalues, directions = np.linalg.eigh(correlations(populations))
    root = directions * np.sqrt(np.maximum(eigenvalues, 0))[:, None, :] @ directions.mT
    root *= np.sqrt(populations.diagonal(axis1=1, axis2=2) / (n - 1)[:, None])[:, :, None]
    df = np.maximum((n - 1)[:, None] - np.arange(size), 0)
    factor = np.zeros((count, *populations.shape))
    rows, columns = np.tril_indices(size, -1)
    factor[..., rows, columns] = rng.standard_normal((count, len(n), len(rows))) * (df > 0)[:, columns]
    factor[..., range(size), range(size)] = np.sqrt(rng.gamma(df / 2, 2, (count, *df.shape)))
    factor = root @ factor
    return factor @ factor.mT
