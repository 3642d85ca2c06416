"""Modelled BOLD: absolute synaptic input by region (Winder 2007, eq. 4), and its haemodynamic time course."""

import numpy as np
from scipy.special import gammaln

from arcuate.core.arrays import Floats
from arcuate.stages.network_models.description import Measure
from arcuate.stages.network_models.wiring import Wiring

# A Poisson function of mean 6 s is highest at 5 and 6 s, and has unit area.
POISSON_MEAN_S = 6.0
RESPONSE_LENGTH_S = 24.0
RESTING_SHARE = 0.7
"""About how much of the bundled network's activity in the task it has at rest."""
LOWEST_LEVEL, HIGHEST_LEVEL = 0.05, 5.0


def by_region(wiring: Wiring, synaptic: Floats) -> Floats:
    """Turn the last axis from populations into `wiring.regions`, each the mean of its populations."""
    owners = [(side, wiring.description.region_of(name)) for side, name in wiring.populations]
    columns = [[n for n, owner in enumerate(owners) if owner == region] for region in wiring.regions]
    return np.stack([synaptic[..., members].mean(-1, dtype=float) for members in columns], axis=-1)


def reference_index(wiring: Wiring) -> int:
    """The region that activities are divided by: the reference on the first side."""
    return wiring.regions.index((wiring.description.sides[0], wiring.description.reference))


def relative(values: Floats, reference: int, measure: Measure) -> Floats:
    """Targets or modelled values (… × region) on the scale of gains learning, where the reference is 1.

    The rule divides by these levels, and a contrast may be zero or negative. A contrast is therefore put on
    top of a resting level. Targets and model get the same one, so it does not move an exact fit.
    """
    if measure == "activity":
        return values / values[..., [reference]]
    ratios = values / np.maximum(values[..., [reference]], 1e-12)
    return np.clip(RESTING_SHARE + (1 - RESTING_SHARE) * ratios, LOWEST_LEVEL, HIGHEST_LEVEL)


def as_contrast(levels: Floats) -> Floats:
    """The contrasts, relative to that of the reference, which `relative` turned into these levels."""
    return (levels - RESTING_SHARE) / (1 - RESTING_SHARE)


def poisson_response(step_s: float) -> Floats:
    """The haemodynamic response every `step_s` seconds, summing to 1 (Horwitz 2005)."""
    times_s = np.arange(0, RESPONSE_LENGTH_S, step_s)
    response = np.exp(times_s * np.log(POISSON_MEAN_S) - POISSON_MEAN_S - gammaln(times_s + 1))
    return response / response.sum()


def convolve(synaptic: Floats, step_s: float, before: Floats) -> Floats:
    """BOLD from synaptic activity (… × time × region), which stood at `before` (… × region) until time 0."""
    change = synaptic - before[..., None, :]
    response = poisson_response(step_s)
    convolved = np.apply_along_axis(lambda series: np.convolve(series, response)[: len(series)], -2, change)
    return convolved + before[..., None, :]
