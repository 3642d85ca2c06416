"""How smooth a map's noise is, and how many independent patches its mask holds (Worsley 1996)."""

import itertools

import numpy as np
from scipy.special import gammaln

from arcuate.core.arrays import Flags, Floats
from arcuate.core.stats import one_sided_p

_MOST_PAIRS = 10_000


def roughness(residuals: Floats, mask: Flags) -> Floats:
    """Resolution elements per voxel along each axis, from volumes × the voxels of the mask.

    It is the voxel's size over the FWHM of a Gaussian that would give neighbours their correlation.
    """
    number = np.full(mask.shape, -1)
    lengths = np.sqrt(np.einsum("tv,tv->v", residuals, residuals))
    number[mask] = np.where(lengths > 0, np.arange(mask.sum()), -1)
    result = np.zeros(3)
    for axis in range(3):
        along = np.moveaxis(number, axis, 0)
        pairs = np.array([along[:-1].ravel(), along[1:].ravel()])
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        first, second = pairs[:, :: 1 + pairs.shape[1] // _MOST_PAIRS]
        if first.size:
            products = sum(row[first] * row[second] for row in residuals) / (lengths[first] * lengths[second])
            result[axis] = np.sqrt(-np.log(np.clip(products, 0.01, 1)) / (2 * np.log(2))).mean()
    return result


def resel_counts(mask: Flags, per_voxel: Floats) -> Floats:
    """The mask's Euler characteristic, and its resels of length, area and volume."""
    counts = np.zeros(4)
    subsets = [axes for size in range(4) for axes in itertools.combinations(range(3), size)]
    cells = {axes: _cells(mask, axes) for axes in subsets}
    for axes in subsets:
        signed = sum(
            (-1) ** (len(more) - len(axes)) * cells[more] for more in subsets if set(axes) <= set(more)
        )
        counts[len(axes)] += signed * per_voxel[list(axes)].prod()
    return counts


def _cells(mask: Flags, axes: tuple[int, ...]) -> int:
    """The points, edges, faces or cubes along these axes whose corners are all in the mask."""
    for axis in axes:
        mask = np.delete(mask, 0, axis) & np.delete(mask, -1, axis)
    return int(mask.sum())


def rft_fwe_p(t: Floats, df: float, resels: Floats, voxels: int) -> Floats:
    """Family-wise p by random field theory (Worsley 1996), or by Bonferroni where that is smaller.

    It is one-sided, and has the shape of `t`. `resels` are the four counts of `resel_counts`.
    """
    t = np.asarray(t, float)
    tail, rate = one_sided_p(t, df), 4 * np.log(2)
    falloff = (1 + t**2 / df) ** (-(df - 1) / 2)
    gammas = np.exp(gammaln((df + 1) / 2) - gammaln(df / 2)) / np.sqrt(df / 2)
    densities = (
        tail,
        rate**0.5 / (2 * np.pi) * falloff,
        rate / (2 * np.pi) ** 1.5 * gammas * t * falloff,
        rate**1.5 / (2 * np.pi) ** 2 * ((df - 1) / df * t**2 - 1) * falloff,
    )
    expected = sum(max(count, 0) * density for count, density in zip(resels, densities, strict=True))
    # The expected Euler characteristic counts peaks only at high thresholds.
    return np.clip(np.minimum(np.where(t > 2, expected, 1), voxels * tail), tail, 1)
