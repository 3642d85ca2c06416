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
from arcuate.groups.contrast import Contrast, FamilyContrast

_BATCH = 64
_FEW = 0.03
"""The share of values up to which refitting them one by one is faster than refitting all together."""


def sign_flips(subjects: int, count: int, random: np.random.Generator) -> Floats:
    """Rows of ±1, the first of which flips nothing. If there are no more than `count`, all are listed."""
    if 2**subjects <= count:
        return np.array(list(itertools.product((1, -1), repeat=subjects)), np.float32)
    return np.vstack([np.ones(subjects), random.choice((1, -1), (count - 1, subjects))]).astype(np.float32)


def null_residuals(contrast: Contrast, values: Floats) -> Floats:
    """Subjects × columns of departures from the model without the effect, in single precision.

    That model is fitted with less weight on those who carry the estimate, since a small group would pull it
    towards itself and shrink its own resampled extremes. Each column is scaled to a sandwich variance of 1.
    """
    null_model, carried = contrast.basis[:, 1:], contrast.estimator**2
    weighted = null_model.T * (0.05 + carried / np.mean(carried)) ** -0.45
    residuals = values - null_model @ (np.linalg.solve(weighted @ null_model, weighted) @ values)
    return (residuals / np.sqrt(contrast.variance(residuals))).astype(np.float32)


def flipped_t(contrast: Contrast, residuals: Floats, signs: Floats) -> Floats:
    """Resamples × columns: t after each subject's `null_residuals` are multiplied by a sign.

    In the terms of `contrast.py`, flips leave yᵀWy at 1, so t needs only Qᵀy and Pᵀy. The signs go into the
    few columns of Q and P and the data never move, so all resamples take one matrix product.
    """
    length = np.linalg.norm(contrast.estimator)  # Q's first column, times this, is the estimator
    directions = np.hstack([contrast.basis * length, contrast.fit_correction / length])
    flipped = (directions.T.astype(np.float32, order="C")[:, None, :] * signs).reshape(-1, len(residuals))
    on_basis, on_correction = (flipped @ residuals).reshape(2, contrast.basis.shape[1], len(signs), -1)
    variance = np.einsum("drc,drc->rc", on_basis, on_correction)
    np.subtract(1, variance, out=variance)
    np.maximum(variance, 1e-7, out=variance)  # single precision resolves no less
    return np.divide(on_basis[0], np.sqrt(variance, out=variance), out=variance)


def flipped_bound(contrast: Contrast, residuals: Floats) -> Floats | None:
    """Subjects × columns such that `abs(signs @ bound)` is at least `abs(flipped_t)`, at far less cost.

    A refit takes a share out of the variance, which on average is at most a weighted mean of leverages.
    The chance of 37 times that is below one in a million (Hsu, Kakade and Zhang 2012), and on normal
    data far below. There is no useful bound for relatives, or with few subjects for each regressor.
    """
    if isinstance(contrast, FamilyContrast):
        return None
    weights = contrast.variance_weights
    weighted_basis = np.linalg.qr(np.sqrt(weights)[:, None] * contrast.basis).Q
    leverages = (weights * (weighted_basis**2).sum(axis=1)).astype(np.float32)
    least_variance = 1 - 37 * leverages @ residuals**2
    if np.median(least_variance) < 0.2:
        return None
    least_se = np.sqrt(np.maximum(least_variance, 1e-12))
    return contrast.estimator.astype(np.float32)[:, None] * residuals / least_se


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
        residuals = [null_residuals(contrast, values) for contrast in contrasts]
        is_bounded = self.floor is None and len(contrasts) == 1 and len(columns) > 1
        if is_bounded and self._add_few(contrasts[0], residuals[0], signs):
            return
        size = _BATCH if len(columns) > 1 else 16 * _BATCH
        for first in range(0, len(signs), size):
            batch = slice(first, first + size)
            maps = [
                flipped_t(contrast, departures, signs[batch])
                for contrast, departures in zip(contrasts, residuals, strict=True)
            ]
            t = maps[0] if len(maps) == 1 else np.abs(maps).max(axis=0)
            self.extremes[:, batch] = np.maximum(self.extremes[:, batch], [t.max(axis=1), -t.min(axis=1)])
            if self.floor is not None:
                height = np.abs(t) if self.tails == 2 else t
                rows, places = np.divmod(np.flatnonzero(height > self.floor).astype(np.int32), len(columns))
                self.beyond.append((rows + first, columns[places].astype(np.int32), t[rows, places]))

    def _add_few(self, contrast: Contrast, residuals: Floats, signs: Floats) -> bool:
        """Refit only the values that could beat their resample's extremes so far, if those are few."""
        if np.isinf(self.extremes).any() or (bound := flipped_bound(contrast, residuals)) is None:
            return False
        for first in range(0, len(signs), 4 * _BATCH):
            batch = slice(first, first + 4 * _BATCH)
            to_beat = self.extremes[:, batch].min(axis=0).astype(np.float32)
            could_beat = np.abs(signs[batch] @ bound) > to_beat[:, None]
            rows, columns = np.divmod(np.flatnonzero(could_beat), bound.shape[1])
            if len(rows) > _FEW * could_beat.size:
                return False
            flipped = signs[batch].T.take(rows, axis=1) * residuals.take(columns, axis=1)
            t = flipped_t(contrast, flipped, np.ones_like(signs[:1]))[0]
            np.maximum.at(self.extremes[0, batch], rows, t)
            np.maximum.at(self.extremes[1, batch], rows, -t)
        return True
