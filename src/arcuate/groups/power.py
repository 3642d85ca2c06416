"""The power of a two-sided t test, from the noncentral t distribution."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from arcuate.core.arrays import Floats

POWER = 0.8
_MOST_LISTED = 3000
"""Beyond so many people in a group, the noncentrality that a test needs no longer changes."""


def needed_noncentrality(df: Floats, alpha: float) -> Floats:
    """The true effect, in standard errors, that a test finds with 80% power. The far tail adds under 1e-5."""
    distinct, places = np.unique(np.round(df, 1), return_inverse=True)
    critical = -special.stdtrit(distinct, alpha / 2)
    return np.asarray(special.nctdtrinc(distinct, 1 - POWER, critical)[places])


def needed_in_each_group(d: Floats, weights: Sequence[float], terms: int, alpha: float) -> Floats:
    """The smallest equal groups that find an effect of `d` with 80% power. NaN unless `d` is positive.

    `weights` are those of the groups in the effect, and `terms` counts the model's regressors.
    """
    groups, squares = len(weights), float(np.sum(np.square(weights)))
    sizes = np.arange(max((terms + 1) // groups + 1, 2), max(_MOST_LISTED, 2 * terms))
    noncentralities = needed_noncentrality(groups * sizes - float(terms), alpha)
    detectable = np.minimum.accumulate(np.nan_to_num(noncentralities, nan=np.inf) * np.sqrt(squares / sizes))
    d = np.where(d > 0, d, np.nan)
    listed = sizes[np.searchsorted(-detectable, -d).clip(max=len(sizes) - 1)]
    return np.where(d >= detectable[-1], listed, np.ceil(squares * (noncentralities[-1] / d) ** 2))
