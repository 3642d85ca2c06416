"""Each subject's part in a fit to time series: the influence on the group's estimates, and their own."""

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.paths import algebra, fitting
from arcuate.paths.fitting import Fit
from arcuate.paths.matrices import correlations
from arcuate.paths.studentized import group_means
from arcuate.paths.units import Units


def values_to_test(fit: Fit, subjects: Units) -> Floats | None:
    """A value of each term for each subject, unit × term, whose means are compared between groups.

    A subject's own estimate serves best, since pooling weighs subjects by variances that their paths affect.
    One subject's series may not settle a loop, or show the error of an earlier stage: then pseudo-values do.
    """
    if not fit.model.stages and not algebra.reach(fit.model).diagonal().any():
        values = own_values(fit, subjects)
        if np.isfinite(values).all():
            return values
    return pseudo_values(fit, subjects)


def pseudo_values(fit: Fit, sample: Units) -> Floats | None:
    """Each subject's jackknife pseudo-value of each term, unit × term; None if a refit does not converge.

    A group's pseudo-values average to its estimates, and their standard error is the jackknife's.
    """
    parts = []
    for batch, covariances in sample.jackknife():
        start = fitting.restaged(fit.model, covariances, sample.n, fit.values)
        refits = fitting.solve(fit.model, covariances, sample.n, start)
        if not refits.converged.all():
            return None
        parts.append(refits.values[np.arange(len(batch)), sample.group[batch]])
    left_out, sizes = np.concatenate(parts), np.bincount(sample.group)[sample.group, None]
    return fit.values[sample.group] + (sizes - 1) * (
        group_means(left_out, sample.group)[sample.group] - left_out
    )


def own_values(fit: Fit, subjects: Units) -> Floats:
    """The model fitted to each subject alone, unit × term, starting from the group's estimates.

    Ties across groups do not apply. A subject whose fit does not converge has NaN.
    """
    values = np.empty((len(subjects.group), len(fit.model.terms)))
    for group, standardized in enumerate(subjects.standardized):
        members = subjects.group == group
        covariances = subjects.scatter[members, None]
        if standardized:
            covariances = correlations(covariances)
        fits = fitting.solve(fit.model.alone(group), covariances, subjects.n[[group]], fit.values[[group]])
        values[members] = np.where(fits.converged[:, None], fits.values[:, 0], np.nan)
    return values
