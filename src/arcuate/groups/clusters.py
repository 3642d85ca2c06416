"""The extent of what passes a threshold together, against the largest such extent of each resample.

In a map that is a cluster of voxels (Nichols 2002), and in a connectome a component of edges (Zalesky 2010).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.stats import family_wise_p

LARGEST_FORMING_P = 0.05
"""Above this, clusters span much of the brain and locate nothing, so they get no p."""


class Extents(ABC):
    """Asks for a p for each set of columns that are connected and share a sign."""

    p: float
    """The uncorrected p that forms them."""

    @abstractmethod
    def labels(self, maps: Integers, columns: Integers) -> Integers:
        """A number that connected columns share. Columns are connected only within one map."""

    def extent_p(self, maps: Integers, columns: Integers, positive: Flags, count: int, width: int) -> Floats:
        """For each of `width` columns, the family-wise p of its extent, or 1 outside any.

        The arguments list each column beyond the threshold in `count` maps, of which map 0 is the observed.
        """
        p = np.ones(width)
        if not len(maps):
            return p
        labels = self.labels(2 * maps.astype(np.int64) + positive, columns)
        sizes, largest = np.bincount(labels)[labels], np.zeros(count)
        np.maximum.at(largest, maps, sizes)
        # Half a column less, as sizes are whole numbers and need no allowance for rounding.
        p[columns[maps == 0]] = family_wise_p(sizes[maps == 0] - 0.5, largest)
        return p


@dataclass(frozen=True)
class Clusters(Extents):
    """Voxels that share faces."""

    mask: Flags
    """The columns of the values are `image[mask]`."""
    p: float

    def labels(self, maps: Integers, columns: Integers) -> Integers:
        padded = np.pad(self.mask, (0, 1))  # so that no row of voxels touches the next
        places = maps * padded.size + np.flatnonzero(padded)[columns]
        order = np.argsort(places)
        places = places[order]
        pairs = []
        for step in np.cumprod([1, *padded.shape[:0:-1]]):
            neighbours = np.minimum(np.searchsorted(places, places + step), len(places) - 1)
            touching = places[neighbours] == places + step
            pairs.append([order[touching], order[neighbours[touching]]])
        return _connected(np.hstack(pairs), len(places))


@dataclass(frozen=True)
class Components(Extents):
    """Edges that share regions."""

    regions: int
    """The columns of the values are in the order of `numpy.triu_indices(regions, 1)`."""
    p: float

    def labels(self, maps: Integers, columns: Integers) -> Integers:
        ends = maps * self.regions + np.array(np.triu_indices(self.regions, 1))[:, columns]
        nodes, numbered = np.unique(ends, return_inverse=True)
        numbered = numbered.reshape(ends.shape)
        return _connected(numbered, len(nodes))[numbered[0]]


def _connected(pairs: Integers, nodes: int) -> Integers:
    """The component of each node, given 2 × links. Few columns pass, so all maps make one sparse graph."""
    graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(nodes, nodes))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])
