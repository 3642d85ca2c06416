"""Null distributions of whole maps, by flipping the sign of each subject's residual.

What is flipped is the departure from the best model without the effect, covariates included, and the whole
model is fitted again. For a mean that is the permutation test of Nichols 2002. Otherwise it is a wild
bootstrap (Davidson and Flachaire 2008), which unlike shuffled labels lets each subject keep their variance.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.groups.design import Contrast

_BATCH = 64
_FEW = 0.03
"""The share of values up to which refitting them one by one is faster than refitting all together."""


def sign_flips(subjects: int, count: int, random: np.random.Generator) -> Floats:
    """Rows of ±1, the first of which flips nothing. If there are no more than `count`, all are listed."""
    if 2**subjects <= count:
        return np.array(list(itertools.product((1, -1), repeat=subjects)), np.float32)
    return np.vstack([np.ones(subjects), random.choice((1, -1), (count - 1, subjects))]).astype(np.float32)


@dataclass
class NullMaps:
    """What is kept of each resample's map, gathered a block of columns at a time."""

    extremes: Floats
    """2 × resamples: the largest t, and the largest −t."""
    tails: int
    floor: float | None
    """Voxels beyond this t are kept, for clusters."""
    beyond: list[tuple[Integers, Integers, Floats]] = field(default_factory=list)
    """The resample, the column and the t of those voxels."""

    @property
    def maxima(self) -> Floats:
        return self.extremes[: self.tails].max(axis=0)

    def add(self, contrasts: Sequence[Contrast], values: Floats, signs: Floats, columns: Integers) -> None:
        """Resample subjects × columns. With several contrasts, the statistic is their largest |t|."""
        residuals = [contrast.null_residuals(values) for contrast in contrasts]
        is_bounded = self.floor is None and len(contrasts) == 1 and len(columns) > 1
        if is_bounded and self._add_few(contrasts[0], residuals[0], signs):
            return
        size = _BATCH if len(columns) > 1 else 16 * _BATCH
        for first in range(0, len(signs), size):
            batch = slice(first, first + size)
            maps = [
                one.flipped_t(departures, signs[batch])
                for one, departures in zip(contrasts, residuals, strict=True)
            ]
            t = maps[0] if len(maps) == 1 else np.abs(maps).max(axis=0)
            self.extremes[:, batch] = np.maximum(self.extremes[:, batch], [t.max(axis=1), -t.min(axis=1)])
            if self.floor is not None:
                height = np.abs(t) if self.tails == 2 else t
                rows, places = np.divmod(np.flatnonzero(height > self.floor).astype(np.int32), len(columns))
                self.beyond.append((rows + first, columns[places].astype(np.int32), t[rows, places]))

    def _add_few(self, contrast: Contrast, residuals: Floats, signs: Floats) -> bool:
        """Refit only the values that could beat their resample's extremes so far, if those are few."""
        if np.isinf(self.extremes).any() or (bound := contrast.flipped_bound(residuals)) is None:
            return False
        for first in range(0, len(signs), 4 * _BATCH):
            batch = slice(first, first + 4 * _BATCH)
            could_beat = np.abs(signs[batch] @ bound) > self.extremes[:, batch].min(axis=0)[:, None].astype(
                np.float32
            )
            rows, columns = np.divmod(np.flatnonzero(could_beat), bound.shape[1])
            if len(rows) > _FEW * could_beat.size:
                return False
            flipped = signs[batch].T.take(rows, axis=1) * residuals.take(columns, axis=1)
            t = contrast.flipped_t(flipped, np.ones_like(signs[:1]))[0]
            np.maximum.at(self.extremes[0, batch], rows, t)
            np.maximum.at(self.extremes[1, batch], rows, -t)
        return True
