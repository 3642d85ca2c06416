"""Gains learning as the paper runs it (Winder 2007, eq. 6), for many sets of targets at once.

Every array has one row per problem. `observed` and `modelled` are the paper's u and v, by region.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.stages.network_models.settings import Learning

LEARNING_RATE = 0.5
REGULARISATION = 0.05

Model = Callable[[Floats], Floats]
"""From gains (problem × link) to activity relative to the reference (problem × region)."""


class GainsFit(NamedTuple):
    gains: Floats
    modelled: Floats
    regularised: Floats  # the gains at the end of the first phase
    evaluations: Integers  # how often each problem's model was run


@dataclass(frozen=True)
class Rule:
    sources: Integers  # each link's source region, or −1 for an input, which has no measured activity
    targets: Integers

    @property
    def fitted(self) -> Integers:
        """The regions that a link leads into."""
        return np.unique(self.targets)

    def decay(self, observed: Floats) -> Floats:
        """Problem × link: λ, which is 0 for a link from an input."""
        ratio = observed[:, self.sources] / observed[:, self.targets]
        return np.where(self.sources < 0, 0, REGULARISATION * np.abs(1 - ratio))

    def momentum(self, observed: Floats, modelled: Floats) -> Floats:
        """Problem × link: α, which is 1 for a link from an input."""
        ratio = observed[:, self.sources] / modelled[:, self.sources]
        too_active = observed[:, self.targets] < modelled[:, self.targets]
        return np.where(self.sources < 0, 1, np.where(too_active, ratio, 1 / ratio))

    def change(self, gains: Floats, observed: Floats, modelled: Floats, regularise: bool) -> Floats:
        """Problem × link: Δg of one cycle."""
        step = LEARNING_RATE * self.momentum(observed, modelled) * (observed - modelled)[:, self.targets]
        return step - self.decay(observed) * gains if regularise else step

    def error(self, observed: Floats, modelled: Floats) -> Floats:
        """The largest relative error among the fitted regions."""
        return np.abs(modelled / observed - 1)[:, self.fitted].max(1)


def iterate(rule: Rule, model: Model, observed: Floats, start: Floats, settings: Learning) -> GainsFit:
    """`cycles` with the regulariser, then up to as many without it, until every error is within tolerance.

    The paper leaves the first phase at an error of 2%. That comes long before the split between converging
    links settles, and would make the split depend on the start, so that phase runs a set number of cycles.
    """
    gains, cycles = start.copy(), settings.cycles
    for _ in range(cycles):
        gains = np.maximum(gains + rule.change(gains, observed, model(gains), regularise=True), 0)
    modelled = model(gains)
    fit = GainsFit(gains.copy(), modelled.copy(), gains.copy(), np.full(len(gains), cycles + 1))
    for _ in range(cycles):
        active = np.flatnonzero(rule.error(observed, fit.modelled) > settings.tolerance)
        if not len(active):
            break
        change = rule.change(gains, observed, modelled, regularise=False)
        gains[active] = np.maximum(gains + change, 0)[active]
        modelled[active] = model(gains[active])
        fit.evaluations[active] += 1
        better = rule.error(observed, modelled) < rule.error(observed, fit.modelled)
        fit.gains[better], fit.modelled[better] = gains[better], modelled[better]
    return fit
