"""The group model on real connectomes with made-up groups and predictors, and on smooth simulated maps.

Each study draws 780 edges, and people with replacement so that they are independent. The rate of a single
test is its mean over those edges.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import ndimage

from arcuate.core.arrays import Floats, generator
from arcuate.groups.clusters import Clusters
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.stages.connectomes.edges import confirm, every_edge, propose
from arcuate.stages.connectomes.matrices import correlation_matrix, fisher_z
from arcuate.timeseries.cleaning import clean
from arcuate.timeseries.settings import Cleaning
from benchmarks.calibration.noise import Rate, resting_people

REGIONS, ALPHA = 40, 0.05
RESAMPLES = 201
"""10 of their 201 possible p values are below 0.05."""
_MORE_MOTION_MM = 0.1


@dataclass(frozen=True)
class Cohort:
    description: str
    sizes: tuple[int, ...]
    spreads: tuple[float, ...]
    """Each group's standard deviation, relative to the real one."""
    planted: float
    """The effect for power, in real standard deviations."""
    covariates: bool = False
    slope: bool = False
    related: float = 0.0
    """The share of the variance that each two neighbours have in common."""
    moves_more: bool = False
    """Whether the first group moves more, and motion raises every edge."""


GIVEN = "given site, motion and a covariate that follows the effect"
COHORTS = [
    Cohort("20 people", (20,), (1,), 1),
    Cohort("10 against 30, the 10 with twice the SD", (10, 30), (2, 1), 4),
    Cohort("10 against 30, the 30 with twice the SD", (10, 30), (1, 2), 2.5),
    Cohort(f"20 with twice the SD against 60, {GIVEN}", (20, 60), (2, 1), 2.5, covariates=True),
    Cohort("three groups of 10, 20 and 30, the 10 with twice the SD", (10, 20, 30), (2, 1, 1), 4),
    Cohort(f"60 people, SD rising with a skewed predictor, {GIVEN}", (60,), (1,), 1.5, True, slope=True),
    Cohort("4 with twice the SD against 12", (4, 12), (2, 1), 10),
    Cohort("5 with twice the SD against 40", (5, 40), (2, 1), 8),
    Cohort("15 against 15 pairs of relatives, ICC 0.4", (30, 30), (1, 1), 2, related=0.4),
    Cohort("10 pairs of relatives, ICC 0.4", (20,), (1,), 1.5, related=0.4),
    Cohort("20 who move more against 30, at equal motion", (20, 30), (1, 1), 2.5, moves_more=True),
    Cohort("6 who move more against 6, at equal motion", (6, 6), (1, 1), 6, moves_more=True),
]
PROPOSING = replace(COHORTS[3], description=f"each half {COHORTS[3].description}", planted=2)
MAPS = replace(COHORTS[1], description="smooth simulated maps; 10 with twice the SD against 30", planted=2)


@cache
def connectomes() -> Floats:
    """People × regions × regions of Fisher's z, with each edge scaled to a mean of 0 and an SD of 1."""
    series = (clean(person.series, person.tr_s, Cleaning()) for person in resting_people())
    z = np.array([fisher_z(correlation_matrix(own, "full")) for own in series])
    return (z - z.mean(axis=0)) / np.maximum(z.std(axis=0), 1e-9)


def draw(
    cohort: Cohort, people: np.ndarray, noise: Floats, random: np.random.Generator
) -> tuple[Question, list[str], Floats, Floats]:
    """A question about these people, their values under the null hypothesis, and the effect's regressor."""
    names, groups = list(map(str, range(len(people)))), np.repeat(range(len(cohort.sizes)), cohort.sizes)
    labels = "abc"[: len(cohort.sizes)]
    pairs = [{a: 1.0, b: -1.0} for a in labels for b in labels if a < b]
    question = Question(
        contrasts=pairs, groups={name: labels[own] for name, own in zip(names, groups, strict=True)}
    )
    regressor, spreads, numbers = (groups == 0).astype(float), np.array(cohort.spreads)[groups], {}
    if cohort.slope:
        regressor = numbers["score"] = random.gamma(4, 0.5, len(names))
        question, spreads = replace(question, predictor="score"), 0.5 + regressor / 3
    values = noise * spreads[:, None]
    if cohort.related:
        # This mixture of two people's values gives them that correlation.
        angle = np.arcsin(cohort.related) / 2
        values = np.cos(angle) * values + np.sin(angle) * values[np.arange(len(names)) ^ 1]
        question = replace(question, families={name: str(int(name) // 2) for name in names})
    if cohort.covariates:
        real = [resting_people()[person] for person in people]
        numbers["mean_fd"] = np.array([person.mean_fd for person in real])
        numbers["age"] = regressor / regressor.std() * 0.6 + random.normal(size=len(names))  # r = 0.5
        values = values + 0.5 * numbers["age"][:, None]
        sites = {name: person.site for name, person in zip(names, real, strict=True)}
        question = replace(question, covariates=["site", "mean_fd", "age"], categories={"site": sites})
    if cohort.moves_more:
        # Other people's motion, so that the planted slope is its only tie to the edges.
        motion_mm = random.choice([person.mean_fd for person in resting_people()], len(people))
        numbers["mean_fd"] = motion_mm + _MORE_MOTION_MM * regressor
        values = values + 0.5 * (numbers["mean_fd"] / _MORE_MOTION_MM)[:, None]
        question = replace(question, covariates=["mean_fd"])
    by_name = {column: dict(zip(names, own, strict=True)) for column, own in numbers.items()}
    return replace(question, numbers=by_name), names, values, regressor


def real_edges(count: int, random: np.random.Generator) -> tuple[np.ndarray, Floats]:
    people = random.choice(len(connectomes()), count)
    regions = random.choice(connectomes().shape[1], REGIONS, replace=False)
    seeds, targets = regions[np.array(np.triu_indices(REGIONS, 1))]
    return people, connectomes()[people[:, None], seeds, targets]


def edges_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    """How often a single test, the family-wise test and FDR reject: any edge, or the one with an effect."""
    question, names, values, regressor = draw(cohort, *real_edges(sum(cohort.sizes), random), random)
    values[:, 0] += effect * regressor
    test = group_test(question, names, values, resamples=RESAMPLES, random=random)
    judged = slice(1 if effect else None)
    single, corrected, fdr = (p[judged] < ALPHA for p in (test.p, test.p_corrected, test.p_fdr))
    return [single.mean(), bool(corrected.any()), bool(fdr.any())]


def proposing_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    halves = zip(*(np.split(part, 2) for part in real_edges(2 * sum(cohort.sizes), random)), strict=True)
    (question, names, values, regressor), second = (draw(cohort, who, noise, random) for who, noise in halves)
    values[:, 0] += effect * regressor
    proposed = propose(every_edge(question, names, [values]), 20, 0.01)
    question, names, values, regressor = second
    values[:, 0] += effect * regressor
    passed = (
        confirm(question, proposed, names, values[:, proposed.index], RESAMPLES, random)["p_corrected"]
        < ALPHA
    )
    return [passed.get(0, False) if effect else passed.any()]


def maps_study(cohort: Cohort, effect: float, random: np.random.Generator) -> list[float]:
    count, mask = sum(cohort.sizes), np.ones((14, 14, 14), bool)
    noise = ndimage.gaussian_filter(random.normal(size=(count, *mask.shape)), (0, 1.3, 1.3, 1.3), mode="wrap")
    question, names, values, regressor = draw(cohort, np.arange(count), noise[:, mask] / noise.std(), random)
    blob = np.pad(np.ones((4, 4, 4), bool), 5).ravel()
    values[:, blob] += effect * regressor[:, None]
    test = group_test(
        question, names, values, resamples=RESAMPLES, random=random, clusters=Clusters(mask, 0.01)
    )
    return [bool((test.p_cluster[blob if effect else slice(None)] < ALPHA).any())]


def measured(
    tests: list[str], study: Callable[..., list[float]], cohort: Cohort, studies: int, where: str = "one edge"
) -> Iterator[Rate]:
    seeded = partial(generator, 0, "groups", cohort.description)
    null = np.mean([study(cohort, 0, seeded("null", number)) for number in range(studies)], axis=0)
    power = np.mean([study(cohort, cohort.planted, seeded(number)) for number in range(studies // 5)], axis=0)
    for test, false_positives, found in zip(tests, null, power, strict=True):
        yield Rate(
            test, cohort.description, false_positives, studies, found, f"{cohort.planted:g} SD at {where}"
        )


def rates(studies: int) -> Iterator[Rate]:
    for cohort in COHORTS:
        effect = "slope" if cohort.slope else "mean" if len(cohort.sizes) == 1 else "groups"
        tests = [f"Group model, {effect}: {kind}" for kind in ("one test", "family-wise", "FDR")]
        yield from measured(tests, edges_study, cohort, studies)
    yield from measured(["Connectome: any proposal confirmed"], proposing_study, PROPOSING, studies)
    yield from measured(["Group model: cluster extent"], maps_study, MAPS, studies, "64 voxels")
