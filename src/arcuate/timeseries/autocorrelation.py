"""The correlation of two autocorrelated series, and how many degrees of freedom it has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Floats, Integers

_FEWEST_LAGS = 30


@dataclass(frozen=True)
class PairedBlock:
    """Two centred series of about unit length over the same volumes, which may have gaps."""

    volumes: Integers
    first: Floats
    second: Floats
    n_regressors: float = 0.0


def pooled_correlation(blocks: Sequence[PairedBlock]) -> tuple[float, float]:
    """The correlation over all blocks, weighted by their lengths, and its effective degrees of freedom.

    For unrelated series, var(r) is the sum over lags of the product of their autocorrelations, divided by the
    number of pairs at that lag (Bartlett 1935). Pairs are counted within blocks and across censored gaps, up
    to a fifth of the longest block (Pyper and Peterman 1998) or 30 lags. Each regressor costs one degree.
    """
    lengths = np.array([len(block.volumes) for block in blocks])
    weights = lengths / lengths.sum()
    n_lags = max(_FEWEST_LAGS, int(lengths.max()) // 5)
    r = 0.0
    lagged = np.zeros((3, n_lags + 1))
    for block, weight in zip(blocks, weights, strict=True):
        r += weight * float(block.first @ block.second)
        lagged += _lagged_products(block, n_lags) * np.array([[weight], [weight], [1]])
    first, second, pairs = lagged[:, lagged[2] > 0.5]
    r /= np.sqrt(first[0] * second[0])
    terms = first * second / (first[0] * second[0] * pairs)
    # Noise in the autocorrelations must not claim more than independent volumes would give.
    variance = max(terms[0] + 2 * terms[1:].sum(), 1 / (lengths.sum() - len(blocks)))
    return float(r), float(np.maximum(1.0, 1 / variance - 1 - sum(block.n_regressors for block in blocks)))


def _lagged_products(block: PairedBlock, n_lags: int) -> Floats:
    """3 × lags from 0: each series' summed products with itself, and the number of pairs."""
    places = block.volumes - block.volumes[0]
    spread = np.zeros((3, places[-1] + 1 + n_lags))
    spread[:, places] = block.first, block.second, np.ones(len(places))
    return np.fft.irfft(np.abs(np.fft.rfft(spread)) ** 2, spread.shape[1])[:, : n_lags + 1]
