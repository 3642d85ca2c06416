"""The blocks of edges within and between networks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats


class NetworkBlocks:
    """Built from each region's network, which is empty for a region that has none and is in no block."""

    def __init__(self, networks: Sequence[str]) -> None:
        names = np.array([name for name in dict.fromkeys(networks) if name], object)
        numbers = pd.Index(names).get_indexer(pd.Index(networks))
        first, second = np.sort(numbers[np.array(np.triu_indices(len(networks), 1))], axis=0)
        self._inside = first >= 0
        pairs, self._block, sizes = np.unique(
            (first * len(names) + second)[self._inside], return_inverse=True, return_counts=True
        )
        seeds, targets = np.divmod(pairs, max(len(names), 1))
        self.table = pd.DataFrame({"seed": names[seeds], "target": names[targets], "edges": sizes})

    def means(self, edges: Floats) -> Floats:
        """A subject's mean in each block, over the edges that they have."""
        values = edges[self._inside]
        sums = np.bincount(self._block, np.nan_to_num(values))
        counts = np.bincount(self._block, np.isfinite(values))
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))
