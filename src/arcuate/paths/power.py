"""The power of the calibrated difference test in a planned study."""

from math import comb

import numpy as np
from numpy.random import Generator

from arcuate.core.arrays import Floats
from arcuate.paths.calibration import difference_statistics, mapping
from arcuate.paths.fitting import Fit, saturated_deviance
from arcuate.paths.limits import POWER_STUDIES
from arcuate.paths.samples import Sample, chunks
from arcuate.paths.studentized import group_means, squared_z
from arcuate.paths.units import Units


def power(free: Fit, equal: Fit, sample: Sample, rng: Generator, n: int, alpha: float) -> tuple[float, float]:
    """The share of studies of size `n` that reject: with the observed differences, and with shrunk ones."""
    shrink = _shrinkage(free, equal, sample, rng)
    statistics = []
    for count in chunks(sample.footprint, POWER_STUDIES):
        differing, null_studies, sizes = sample.planned(rng, count, n)
        studies = (differing, sample.as_analysed(shrink @ differing @ shrink.mT), null_studies)
        statistics.append([difference_statistics(free.model, equal, [], one, sizes)[0][0] for one in studies])
    observed, shrunk, null = np.concatenate(statistics, axis=1)
    critical = np.nanquantile(null, 1 - alpha)
    shrunk_power = np.nan if np.isnan(shrink).any() else float((shrunk > critical).mean())
    return float((observed > critical).mean()), shrunk_power


def studentized_power(
    values: Floats, sample: Units, rng: Generator, n: int, alpha: float
) -> tuple[float, float]:
    """As `power`, for the studentized test of these values (unit × path)."""
    observed = squared_z(values, sample.group, sample.cluster).sum()
    means = group_means(values, sample.group)
    differences = (means - means.mean(axis=0))[sample.group]
    noise = values.shape[1] * comb(len(means), 2) / max(observed, 1e-12)  # each z² has a null mean of 1
    truths = [values - (1 - kept) * differences for kept in (1, np.sqrt(max(0, 1 - noise)), 0)]
    statistics = []
    for _ in range(POWER_STUDIES):
        units, person = sample.enlarged(rng, n)
        statistics.append(squared_z(np.array(truths)[:, units], sample.group[units], person).sum(axis=1))
    differing, shrunk, null = np.transpose(statistics)
    critical = np.quantile(null, 1 - alpha)
    return float((differing > critical).mean()), float((shrunk > critical).mean())


def _shrinkage(free: Fit, equal: Fit, sample: Sample, rng: Generator) -> Floats:
    """A transform that moves each group towards the pooled matrix, until only the excess of chi-square over
    its mean under the null hypothesis is left. Chi-square grows with the square of the differences."""
    observed = sample.covariances
    if np.isnan(saturated_deviance(observed, sample.n)):
        return np.full(observed.shape, np.nan)
    null = [
        difference_statistics(free.model, equal, [], sample.exchange(rng, count), sample.n)[0][0]
        for count in chunks(sample.footprint, POWER_STUDIES)
    ]
    noise = np.nanmean(np.concatenate(null)) / max(equal.deviance - free.deviance, 1e-12)
    pooled = np.average(observed, axis=0, weights=sample.n - 1)
    return mapping(observed, pooled + np.sqrt(max(0, 1 - noise)) * (observed - pooled))
