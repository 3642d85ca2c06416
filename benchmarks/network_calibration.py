"""How often the intervals over subjects miss the truth, and how often a true difference is found.

    python -m benchmarks.network_calibration

Each experiment needs 200 fits, so a smooth stand-in with the bundled network's links takes its place.
The draws, the solver and the intervals are those of a study.
"""

from itertools import product
from typing import get_args

import numpy as np

from arcuate.core.arrays import Floats, generator
from arcuate.stages.network_models.bold import as_contrast, relative
from arcuate.stages.network_models.description import Measure
from arcuate.stages.network_models.identify import corrected_p, interval, plausible_means, refit_means
from arcuate.stages.network_models.rule import Rule
from arcuate.stages.network_models.solver import Solver

# V1 → V4, V4 → IT, IT → HC, IT → PFC and HC → PFC, with the healthy group's left side as the truth.
RULE = Rule(np.array([0, 1, 2, 2, 3]), np.array([1, 2, 3, 4, 4]))
TRUTH = np.array([1, 0.938, 1.044, 0.849, 0.929])
START = np.array([1, 1.2, 0.7, 0.4, 0.6])
SPREAD = 0.04
EFFECT = 0.25


def stand_in(gains: Floats) -> Floats:
    activity = np.ones((len(gains), len(TRUTH)))
    for region in RULE.fitted:
        into = RULE.targets == region
        activity[:, region] = 0.5 + 1.2 * np.tanh(
            0.4 * (gains[:, into] * activity[:, RULE.sources[into]]).sum(1)
        )
    return activity


def draw_subjects(levels: Floats, count: int, measure: Measure, random: np.random.Generator) -> Floats:
    """Subject × region: noisy targets around these levels, each subject's on a scale of their own."""
    subjects: Floats = levels * (1 + SPREAD * random.standard_normal((count, len(levels))))
    if measure == "contrast":
        subjects = as_contrast(subjects)
    return subjects * random.lognormal(0, 0.1, (count, 1))


def miss_rates(
    experiments: int, subjects: int, resamples: int = 39, measure: Measure = "activity", effect: float = 0.0
) -> tuple[Floats, Floats, float]:
    """By link: how often an interval misses the first group's weight, and misses 0 between the groups.

    Last comes how often any of the three lone links differs after correction. In the second group, IT → HC
    is stronger by the fraction `effect`.
    """
    solver, random = Solver(RULE, stand_in), generator(0, "network intervals", subjects)
    truth = solver.solve(TRUTH[None], START[None]).gains[0]
    changed = stand_in(truth[None] * [1, 1, 1 + effect, 1, 1])[0] if effect else TRUTH
    missed, differed, corrected = [], [], []
    for _ in range(experiments):
        draws, fitted = [], []
        for levels in (TRUTH, changed):
            group = draw_subjects(levels, subjects, measure, random)
            means = np.vstack([group.mean(0), plausible_means(group, resamples, random, measure)])
            gains = refit_means(solver, relative(means, 0, measure), truth, None)[0]
            fitted.append(gains[0])
            draws.append(gains[1:])
        low, high = interval(draws[0])
        missed.append((truth < low) | (truth > high))
        low, high = interval(draws[1] - draws[0])
        differed.append((low > 0) | (high < 0))
        corrected.append(corrected_p((fitted[1] - fitted[0])[:3], (draws[1] - draws[0])[:, :3]).min() < 0.05)
    return np.mean(missed, axis=0), np.mean(differed, axis=0), float(np.mean(corrected))


def main() -> None:
    for measure, subjects in product(get_args(Measure), (6, 20)):
        missed, differed, corrected = miss_rates(1000, subjects, 99, measure)
        power = miss_rates(200, subjects, 99, measure, EFFECT)[2]
        print(
            f"{measure}, {subjects} subjects: weight missed {np.round(100 * missed, 1)}%, false difference "
            f"{np.round(100 * differed, 1)}%, after correction {corrected:.1%}, power {power:.0%}"
        )


if __name__ == "__main__":
    main()
