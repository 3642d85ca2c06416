"""P values, and their correction for several tests. Arguments may be numbers or arrays."""

from typing import Any

import numpy as np
import scipy
from scipy.special import stdtr, stdtrit

from arcuate.core.arrays import Floats

_TIE = 1e-4
"""Permuted maps are computed in single precision: statistics this close, relatively, count as equal."""


def one_sided_p(t: Any, df: Any) -> Any:
    """The probability of a larger t."""
    return stdtr(df, -np.asarray(t, float))


def two_sided_p(t: Any, df: Any) -> Any:
    """The probability of a t as far from 0, on either side."""
    return 2 * one_sided_p(np.abs(t), df)


def t_threshold(p: float, df: float) -> float:
    """The t with this one-sided p."""
    return -float(stdtrit(df, p))


def family_wise_p(statistic: Floats, maxima: Floats) -> Floats:
    """The share of permutations whose largest value reaches each statistic (Nichols 2002).

    The observed data are one of the permutations, so p is never 0.
    """
    below = np.searchsorted(np.sort(maxima), statistic - _TIE * np.abs(statistic))
    return np.maximum(len(maxima) - below, 1) / len(maxima)


def holm(p: Floats) -> Floats:
    """Holm's family-wise adjustment. Missing values stay missing, and do not count."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def fdr(p: Floats) -> Floats:
    """Benjamini and Hochberg's (1995) adjustment. Missing values stay missing, and do not count."""
    adjusted, tested = np.full(len(p), np.nan), np.isfinite(p)
    adjusted[tested] = scipy.stats.false_discovery_control(p[tested])
    return adjusted
