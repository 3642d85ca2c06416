"""The fixed points of gains learning, found directly.

Where eq. 6 of Winder 2007 stands still, ε α (u − v) = λ g for every link. Links into one region share u − v,
so their gains stand in the proportion α / λ, and only their total is unknown. Each phase of learning is thus
one equation for each fitted region. Broyden's method solves it in the logarithms of the totals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.stages.network_models.rule import LEARNING_RATE, GainsFit, Model, Rule

# Units switch on one by one, so activity is a fine staircase. Slopes are taken across many of its steps.
PROBE = 0.04
LONGEST_STEP = 0.15
PRECISION = 0.002
ROUNDS = 24
PATIENCE = 4
SMALLEST_DECAY = 1e-9


@dataclass(frozen=True)
class Solver:
    rule: Rule
    model: Model
    precision: float = PRECISION

    @property
    def _into(self) -> Floats:
        """Link × fitted region: 1 where the link leads into the region."""
        return (self.rule.targets[:, None] == self.rule.fitted).astype(float)

    def totals(self, gains: Floats) -> Floats:
        """From problem × link to problem × fitted region: the sum of the gains into each."""
        return gains @ self._into

    def _each_link(self, by_region: Floats) -> Floats:
        return by_region @ self._into.T

    def shares(self, gains: Floats) -> Floats:
        """Problem × link: each gain as a share of the total into its region."""
        return gains / self._each_link(self.totals(gains))

    def slopes(self, gains: Floats, modelled: Floats) -> Floats:
        """Problem × region × region: how activity changes with the logarithm of each total."""
        count = len(self.rule.fitted)
        probes = gains[:, None] * np.exp(PROBE * self._into.T)
        probed = self.model(probes.reshape(-1, gains.shape[1])).reshape(len(gains), count, -1)
        change = probed - modelled[:, None]
        return change[..., self.rule.fitted].swapaxes(1, 2) / PROBE

    def solve(self, observed: Floats, start: Floats, slopes: Floats | None = None) -> GainsFit:
        """Both phases of learning, for targets (problem × region) and starting gains (problem × link).

        `slopes` from a nearby solution spare most of the work.
        """
        rule = self.rule
        decay = np.maximum(rule.decay(observed), SMALLEST_DECAY)

        def settled(rows: Integers, totals: Floats, modelled: Floats) -> Floats:
            pull = rule.momentum(observed[rows], modelled) / decay[rows]
            return self._each_link(totals) * self.shares(pull)

        def shortfall(rows: Integers, gains: Floats, modelled: Floats) -> Floats:
            """The u − v at which learning balances the regulariser."""
            pull = self.totals(rule.momentum(observed[rows], modelled) / decay[rows])
            return self.totals(gains) / (LEARNING_RATE * pull)

        first, slopes = self._search(observed, self.totals(start), settled, shortfall, slopes)

        def raised(rows: Integers, totals: Floats, modelled: Floats) -> Floats:
            """Without the regulariser, links into one region all move by the same amount."""
            each = (totals - self.totals(first.gains[rows])) / self._into.sum(0)
            gains = np.maximum(first.gains[rows] + self._each_link(each), 0)
            return self._each_link(totals) * self.shares(gains)

        second, _ = self._search(observed, self.totals(first.gains), raised, None, slopes)
        return second._replace(regularised=first.gains, evaluations=first.evaluations + second.evaluations)

    def solve_with_shares(self, observed: Floats, start: Floats, slopes: Floats | None = None) -> GainsFit:
        """The best fit that keeps each link's share of its region's total as it is in `start`."""
        shares = self.shares(start)

        def kept(rows: Integers, totals: Floats, modelled: Floats) -> Floats:
            return self._each_link(totals) * shares[rows]

        return self._search(observed, self.totals(start), kept, None, slopes)[0]

    def _search(
        self,
        observed: Floats,
        totals: Floats,
        split: Callable[[Integers, Floats, Floats], Floats],
        shortfall: Callable[[Integers, Floats, Floats], Floats] | None,
        slopes: Floats | None,
    ) -> tuple[GainsFit, Floats]:
        """Find the totals at which u − v equals the shortfall, and keep each problem's closest point."""
        fitted, count = self.rule.fitted, len(observed)
        gains = split(np.arange(count), totals, observed)
        best = GainsFit(gains.copy(), observed.copy(), gains, np.zeros(count, int))
        least, stalled = np.full(count, np.inf), np.zeros(count, int)
        stale = np.full(count, slopes is None)
        jacobian = np.zeros((count, len(fitted), len(fitted))) + (0 if slopes is None else slopes)
        rows, position, modelled = np.arange(count), np.log(totals), observed.copy()
        step, reach = np.zeros_like(position), np.full(count, LONGEST_STEP)
        for _ in range(ROUNDS):
            gains = split(rows, np.exp(position[rows]), modelled[rows])
            before, modelled[rows] = modelled[rows], self.model(gains)
            best.evaluations[rows] += 1
            jacobian[rows] = _broyden(jacobian[rows], step[rows], (modelled[rows] - before)[:, fitted])
            residual = (observed - modelled)[rows][:, fitted]
            residual -= shortfall(rows, gains, modelled[rows]) if shortfall else 0
            size = np.abs(residual / observed[rows][:, fitted]).max(1)

            better = size < least[rows]
            best.gains[rows[better]], best.modelled[rows[better]] = gains[better], modelled[rows[better]]
            stalled[rows] = np.where(size < 0.9 * least[rows], 0, stalled[rows] + 1)
            least[rows] = np.minimum(least[rows], size)
            reach[rows] = np.where(better, np.minimum(1.5 * reach[rows], LONGEST_STEP), 0.7 * reach[rows])
            close = least[rows] < 2.5 * self.precision
            going = (least[rows] > self.precision) & ~(close & (stalled[rows] >= PATIENCE))
            stale[rows] |= stalled[rows] % (PATIENCE + 1) == PATIENCE
            rows, gains, residual = rows[going], gains[going], residual[going]
            if not len(rows):
                break
            if (again := stale[rows]).any():
                jacobian[rows[again]] = self.slopes(gains[again], modelled[rows[again]])
                best.evaluations[rows[again]] += len(fitted)
                stale[rows] = False
            step[rows] = _newton(jacobian[rows], residual, reach[rows])
            position[rows] += step[rows]
        return best, jacobian


def _broyden(jacobian: Floats, step: Floats, change: Floats) -> Floats:
    """Correct the slopes by the last step. A short one counts for little: it measures the staircase."""
    surprise = change - np.einsum("pij,pj->pi", jacobian, step)
    length = (step**2).sum(1) + (PROBE / 2) ** 2
    return jacobian + surprise[:, :, None] * step[:, None, :] / length[:, None, None]


def _newton(jacobian: Floats, residual: Floats, reach: Floats) -> Floats:
    """A Newton step within `reach`. More input never lowers a region's synaptic activity for long, so a slope
    that says so is replaced by a small positive one."""
    diagonal = np.einsum("pii->pi", jacobian)
    lift = np.maximum(diagonal, 0.05) - diagonal
    inverse = np.linalg.pinv(jacobian + lift[:, :, None] * np.eye(lift.shape[1]))
    step = np.einsum("pij,pj->pi", inverse, residual)
    return step / np.maximum(np.abs(step).max(1) / reach, 1)[:, None]
