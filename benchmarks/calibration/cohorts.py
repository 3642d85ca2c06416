"""Components, blocks of networks and the tests of trials, on real connectomes with made-up groups.

A person's three visits are the thirds of their resting run, which agree about as well as real sessions do.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.groups.clusters import Components
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.groups.visits import slope_weights
from arcuate.stages.connectomes.matrices import correlation_matrix, fisher_z
from arcuate.stages.connectomes.networks import NetworkBlocks
from benchmarks.calibration.groups import (
    ALPHA,
    COHORTS,
    REGIONS,
    RESAMPLES,
    Cohort,
    draw,
    measured,
    real_edges,
)
from benchmarks.calibration.noise import Rate, resting_people

ADJUSTED = replace(COHORTS[3], planted=1.5)
TRIAL = Cohort("14 whose change has 1.5 times the SD against 28", (14, 28), (1.5, 1), 2)
MONTHS = {"0": 0.0, "1": 3.0, "2": 12.0}
_EDGES, _PLANTED_EDGES = 60, 114


@cache
def visits() -> Floats:
    """People × visits × edges of Fisher's z, with a mean of 0 at each visit and an SD of 1."""
    thirds = [np.array_split(person.series, 3) for person in resting_people()]
    upper = np.triu_indices(thirds[0][0].shape[1], 1)
    z = np.array([[fisher_z(correlation_matrix(part, "full"))[upper] for part in run] for run in thirds])
    return (z - z.mean(axis=0)) / z.std(axis=(0, 1))


def components_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    question, names, values, regressor = draw(cohort, *real_edges(sum(cohort.sizes), random), random)
    values[:, :_PLANTED_EDGES] += effect * regressor[:, None]  # those of three regions
    test = group_test(
        question, names, values, resamples=RESAMPLES, random=random, clusters=Components(REGIONS, 0.01)
    )
    return [bool((test.p_cluster[: _PLANTED_EDGES if effect else None] < ALPHA).any())]


def networks_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    question, names, values, regressor = draw(cohort, *real_edges(sum(cohort.sizes), random), random)
    blocks = NetworkBlocks([str(region % 5) for region in range(REGIONS)])
    return _verdicts(question, names, np.array(list(map(blocks.means, values))), effect * regressor, random)


def baseline_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    question, names, z, regressor = _trial(cohort, random)
    # The arms were assigned at random, so only what follows the baseline can differ in its spread.
    later = z[:, 1] * np.where(regressor, cohort.spreads[0], 1)[:, None]
    return _verdicts(
        replace(question, baseline="0"), names, later - z[:, 0], effect * regressor, random, z[:, 0]
    )


def varying_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    """Sleep raises every edge, and improves more in the first group."""
    question, names, z, regressor = _trial(cohort, random)
    sleep = random.normal(size=(len(names), 2)) + np.outer(regressor, [0, 1])
    by_session = {
        "sleep": {name: {"0": first, "1": second} for name, (first, second) in zip(names, sleep, strict=True)}
    }
    question = replace(question, covariates=["sleep"], by_session=by_session).over(
        lambda _: {"1": 1, "0": -1}
    )
    change = (z[:, 1] - z[:, 0]) * np.where(regressor, cohort.spreads[0], 1)[:, None] + 0.5 * np.diff(sleep)
    return _verdicts(question, names, change, effect * regressor, random)


def slope_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    """Half of the first group and a fifth of the second miss one of the two later visits."""
    question, names, z, regressor = _trial(cohort, random)
    slopes = []
    for values, is_first in zip(z, regressor, strict=True):
        missed = random.choice(["1", "2"]) if random.random() < (0.5 if is_first else 0.2) else ""
        weights = slope_weights({visit: month for visit, month in MONTHS.items() if visit != missed})
        slopes.append(sum(weight * values[int(visit)] for visit, weight in weights.items()))
    return _verdicts(question, names, np.array(slopes), effect / 12 * regressor, random)


def _trial(cohort: Cohort, random: np.random.Generator) -> tuple[Question, list[str], Floats, Floats]:
    people = random.choice(len(visits()), sum(cohort.sizes))
    z = visits()[people][:, :, random.choice(visits().shape[2], _EDGES, replace=False)]
    question, names, _, regressor = draw(cohort, people, z[:, 0], random)
    return question, names, z, regressor


def _verdicts(
    question: Question,
    names: list[str],
    values: Floats,
    planted: Floats,
    random: np.random.Generator,
    baselines: Floats | None = None,
) -> list[float]:
    """How often a single test and the family-wise test reject: anywhere, or at a planted effect."""
    values[:, 0] += planted
    test = group_test(question, names, values, resamples=RESAMPLES, random=random, baselines=baselines)
    judged = slice(1 if planted.any() else None)
    return [float(np.mean(test.p[judged] < ALPHA)), bool((test.p_corrected[judged] < ALPHA).any())]


def rates(studies: int) -> Iterator[Rate]:
    yield from measured(["Components"], components_study, ADJUSTED, studies, f"{_PLANTED_EDGES} edges")
    designs = {
        "Blocks of networks": (networks_study, ADJUSTED, "one block"),
        "Change given its baseline": (baseline_study, TRIAL, "one edge"),
        "Change given a varying covariate": (varying_study, TRIAL, "one edge"),
        "Slope over visits": (
            slope_study,
            replace(TRIAL, description="14 against 28", planted=3),
            "one edge",
        ),
    }
    for name, (study, cohort, where) in designs.items():
        yield from measured([f"{name}: one test", f"{name}: family-wise"], study, cohort, studies, where)
