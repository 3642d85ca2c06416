"""Connections that one part of the data proposes and another tests, and the directions that both support."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.stats import fdr, two_sided_p
from arcuate.paths.calibration import CONFIDENCE
from arcuate.paths.evidence import Evidence

_DIRECTION_FDR = 0.025
_LEFT_SKEW = -0.15


@dataclass(frozen=True)
class Half:
    evidence: Evidence
    people: Integers


Halving = tuple[Half, Half]
"""The half that proposes, and the half that tests."""


@dataclass(frozen=True)
class Verdicts:
    """Each array has a value for each pair. A pair that was never proposed has no estimate."""

    share: Floats
    estimate: Floats
    low: Floats
    high: Floats
    p_corrected: Floats


def random_halvings(evidence: Evidence, count: int, random: Generator) -> list[Halving]:
    strata = np.unique([str(stratum) for stratum in evidence.strata], return_inverse=True)[1]
    halvings = []
    for _ in range(count):
        order = np.lexsort((random.random(len(strata)), strata))
        first = random.integers(2)
        halvings.append((Half(evidence, order[first::2]), Half(evidence, order[1 - first :: 2])))
    return halvings


def held_out_verdicts(halvings: Sequence[Halving], alpha: float) -> Verdicts:
    """Each proposal's p is one-sided, times the number of proposals.

    Over several halvings, twice the median of these is a valid p (Meinshausen 2009). The interval is the
    median of intervals that allow for the same factor.
    """
    factor = 2 if len(halvings) > 1 else 1
    proposed, p, estimates = [], [], []
    for proposing, testing in halvings:
        first, second = (half.evidence.strength(half.people) for half in (proposing, testing))
        proposed.append(first.p() < alpha)
        p.append(np.where(proposed[-1], proposed[-1].sum() * second.p(np.sign(first.z)), 1))
        estimates.append([np.tanh(second.z), *second.interval(1 - (1 - CONFIDENCE) / factor)])
    held_out = np.ma.masked_where(np.repeat(~np.array(proposed)[:, None], 3, axis=1), estimates)
    estimate, low, high = np.ma.median(held_out, axis=0).filled(np.nan)
    corrected = np.minimum(1, factor * np.quantile(p, 0.5, axis=0, method="inverted_cdf"))
    return Verdicts(np.mean(proposed, axis=0), estimate, low, high, corrected)


def suggestions(evidence: Evidence, alpha: float) -> Verdicts:
    """With no other data, Bonferroni's correction for all pairs stands in for a test."""
    strength = evidence.strength(evidence.everyone)
    corrected = np.minimum(1, strength.p() * len(strength.z))
    low, high = strength.interval(CONFIDENCE)
    return Verdicts(1.0 * (corrected <= alpha), np.tanh(strength.z), low, high, corrected)


def directions(halvings: Sequence[Halving], asked: Flags) -> Floats:
    """For each pair: 1 if its first region drives the second, −1 for the reverse, and 0 if that is not shown.

    The asymmetry must have one sign in both halves of most halvings, and pass a false discovery rate over
    the `asked` pairs in all subjects. It assumes that activity is not skewed to the left.
    """
    moments = [[half.evidence.asymmetry(half.people) for half in halving] for halving in halvings]
    if not moments or not asked.any() or not all(map(len, moments[0])):
        return np.zeros(len(asked))
    everyone = np.concatenate(moments[0])
    mean, skew = everyone[:, 0].mean(axis=0), everyone[:, 1:].mean(axis=(0, 1))
    t = mean / np.maximum(everyone[:, 0].std(axis=0, ddof=1), 1e-12) * np.sqrt(len(everyone))
    p = np.where(asked, two_sided_p(t, len(everyone) - 1), np.nan)
    agree = [np.all([half[:, 0].mean(axis=0) * mean > 0 for half in halves], axis=0) for halves in moments]
    is_shown = (fdr(p) < _DIRECTION_FDR) & (np.mean(agree, axis=0) > 0.5) & (skew > _LEFT_SKEW)
    return np.where(is_shown, np.sign(mean), 0)
