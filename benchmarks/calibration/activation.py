"""Activation: regions on real resting noise with made-up events, and maps on smooth simulated noise."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.signal import lfilter

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.core.stats import one_sided_p
from arcuate.groups.clusters import Clusters
from arcuate.groups.inference import group_test
from arcuate.groups.maps import with_one_df
from arcuate.groups.question import Question
from arcuate.images.grids import Grid
from arcuate.stages.activation.design import RunTiming, Session, SubjectContrast
from arcuate.stages.activation.regions import RegionEffects, region_effects, region_tests
from arcuate.stages.activation.settings import FirstLevel
from arcuate.stages.activation.smoothness import rft_fwe_p
from arcuate.stages.activation.subject import RunData, SubjectMap, glm_maps
from arcuate.stages.word_stores.order import steps_over_subjects
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.hrf import impulse_response, regressor
from benchmarks.calibration._fields import BLOB, GRID, PERMUTATIONS, measure, smooth_noise, two_groups
from benchmarks.calibration._pet import pet_rates
from benchmarks.calibration.noise import Rate, resting_people

DESIGNS = {"trials of 1 s": (1, 3, 9), "16 s blocks": (16, 8, 16), "40 s blocks": (40, 15, 25)}
"""The duration of each event, and the least and most rest after it, in seconds."""
_SETTLING = 40


def timing(events: Sequence[Event], tr_s: float, kept: Flags, run: str = "run") -> RunTiming:
    return RunTiming(run, list(events), np.ones(len(events)), tr_s, kept, np.zeros((len(kept), 0)))


def as_run(series: Floats, events: Sequence[Event], tr_s: float, kept: Flags, mask: Flags) -> RunData:
    """Each run is named after its own array."""
    return RunData(
        timing(events, tr_s, kept, str(id(series))), mask, lambda _: series[kept].astype(np.float32)
    )


def glm_map(
    runs: Sequence[RunData], weights: dict[str, float], grid: Grid = GRID, **keys: Any
) -> SubjectMap | None:
    contrast = SubjectContrast(weights, [Session([run.timing.run for run in runs])])
    return glm_maps(runs, grid, {"map": contrast}, FirstLevel(**keys)).get("map")


def made_up_events(design: str, length_s: float, random: np.random.Generator) -> list[Event]:
    """Conditions `a` and `b`, shuffled in pairs."""
    duration, least, most = DESIGNS[design]
    onsets = np.cumsum(duration + random.uniform(least, most, 200)) - duration
    conditions = random.permuted(np.tile(["a", "b"], (100, 1)), axis=1).ravel()
    return [
        (onset, duration, name) for onset, name in zip(onsets, conditions, strict=True) if onset < length_s
    ]


def region_subject(
    design: str,
    planted: float,
    random: np.random.Generator,
    share: float = 1.0,
    noise: float = 1.0,
    units: Literal["sd", "percent"] = "sd",
    shared: float = 0.0,
) -> RegionEffects:
    """`a - b` in a share of one person's run, with a tenth of the volumes censored.

    Every region responds to both conditions alike, up to 2 s early or late. A last column, which is a copy
    of the first region, responds more to `a` by `planted`. All respond more to `a` by `shared`.
    """
    people = resting_people()
    person = people[random.integers(len(people))]
    series = noise * random.permutation(person.series[: int(share * len(person.series))], axis=1)
    times_s = np.arange(len(series)) * person.tr_s
    events, late_s = made_up_events(design, times_s[-1], random), random.uniform(-2, 2)
    onsets = ([onset for onset, _, condition in events if condition == name] for name in "ab")
    a, b = (regressor(own, [events[0][1]] * len(own), times_s - late_s) for own in onsets)
    series = np.column_stack([series, series[:, 0] + planted * a]) + (0.5 * (a + b) + shared * a)[:, None]
    kept = random.random(len(series)) > 0.1
    contrasts = {"a - b": SubjectContrast({"a": 1, "b": -1}, [Session(["run"])])}
    runs = [(timing(events, person.tr_s, kept), 100 + series[kept])]
    return region_effects(runs, series.shape[1], contrasts, FirstLevel(units=units))["a - b"]


def _region_p(
    subjects: Sequence[RegionEffects],
    planted: Sequence[bool],
    question: Question,
    random: np.random.Generator,
) -> dict[str, float]:
    """The first region's p, and the least corrected p of all regions or of that one where it is planted."""
    effects = {}
    for number, (own, has_it) in enumerate(zip(subjects, planted, strict=True)):
        columns = [-1 if has_it else 0, *range(1, len(own.estimate) - 1)]
        effects[str(number)] = RegionEffects(own.estimate[columns], own.se[columns], own.df[columns])
    tests = region_tests(effects, question, PERMUTATIONS, random)
    corrected = tests["p_corrected"]
    return {
        "one region": tests["p"][0],
        "any of 109 regions": corrected[0] if any(planted) else corrected.min(),
    }


def order_p(
    pool: Sequence[RegionEffects], random: np.random.Generator, _: int, effect: bool
) -> dict[str, float]:
    """The hardest null for a word store's order: one step is real, and the other is none."""
    drawn = random.choice(len(pool), (2, 12), replace=False)
    rises = {
        step: {str(who): pool[index].estimate[column] for who, index in enumerate(people)}
        for step, people, column in zip(("a < b", "b < c"), drawn, (-1, -1 if effect else 0), strict=True)
    }
    return {"whole order": steps_over_subjects("abc", rises, Question())["p"].max()}


def region_rates(design: str, studies: int) -> Iterator[Rate]:
    """People are fitted once, and each study draws its subjects from them."""
    random, size = generator(0, "activation", design), 3.0 if design.startswith("trials") else 0.7
    pool = [region_subject(design, size, random) for _ in range(studies)]
    planted, label = f"a − b = {size:g} SD", f"{design}, responses ±2 s"

    def alone(number: int, effect: bool) -> dict[str, float]:
        return _region_p([pool[number]], [effect], Question(), random)

    def together(number: int, effect: bool) -> dict[str, float]:
        drawn = random.choice(len(pool), 12, replace=False)
        return _region_p([pool[index] for index in drawn], [effect] * 12, Question(), random)

    yield from measure("Region activation in one subject", label, alone, studies, planted)
    yield from measure("Region activation in 12 subjects", label, together, studies, planted)
    if design == "16 s blocks":
        order = partial(order_p, pool, generator(0, "order of tasks"))
        yield from measure("Order of tasks in 12 subjects", label, order, studies, planted)
        subject = partial(region_subject, design, 2 * size, random, units="percent", shared=size)
        patients = [subject(share=0.6, noise=1.5) for _ in range(studies // 2)]
        controls = [subject() for _ in range(studies)]

        def unequal(number: int, effect: bool) -> dict[str, float]:
            drawn = [patients[index] for index in random.choice(len(patients), 8, replace=False)]
            drawn += [controls[index] for index in random.choice(len(controls), 24, replace=False)]
            return _region_p(drawn, [effect] * 8 + [False] * 24, two_groups(8, 24), random)

        label += "; all respond, and the 8 have 1.5 times the noise and 60% of the volumes"
        yield from measure(
            "Region activation, 8 against 24", label, unequal, studies, f"{2 * size:g} SD in the 8"
        )


def subject_map_p(effect: bool, random: np.random.Generator) -> dict[str, float]:
    """120 volumes at a TR of 2 s with blocks of 20 s, a tenth of them censored."""
    white = smooth_noise(120 + _SETTLING, 6.0, random)
    kernel = impulse_response(np.arange(0, 32, 2.0))
    slow = lfilter(kernel / np.linalg.norm(kernel), [1], white, axis=0)
    series = (white[::-1, ::-1] + slow)[_SETTLING:] / 2**0.5
    onsets = np.arange(20.0, 240, 40)
    if effect:
        series += 1.2 * np.outer(regressor(onsets, [20.0] * len(onsets), np.arange(120) * 2.0), BLOB)
    events, kept = [(onset, 20.0, "task") for onset in onsets], random.random(120) > 0.1
    found = glm_map([as_run(100 + series, events, 2.0, kept, np.ones(GRID.shape, bool))], {"task": 1})
    assert found and found.resels is not None
    corrected = rft_fwe_p(found.t.max(), found.df, found.resels, len(found.t))
    return {"one voxel": one_sided_p(found.t[BLOB.argmax()], found.df), "any peak": float(corrected)}


def group_map_p(
    question: Question, effects: Floats, tails: int, random: np.random.Generator
) -> dict[str, float]:
    subjects, clusters = list(map(str, range(len(effects)))), Clusters(np.ones(GRID.shape, bool), 0.001)
    test = with_one_df(
        group_test(
            question, subjects, effects, tails=tails, resamples=PERMUTATIONS, random=random, clusters=clusters
        )
    )
    return {
        "one voxel": test.p[BLOB.argmax()],
        "any peak": test.p_corrected.min(),
        "any cluster": test.p_cluster.min(),
    }


def subject_map_rates(studies: int) -> Iterator[Rate]:
    random = generator(0, "activation", "subject maps")

    def alone(number: int, effect: bool) -> dict[str, float]:
        return subject_map_p(effect, random)

    noise = "Simulated; half white, half haemodynamic noise"
    yield from measure("fMRI map of one subject", noise, alone, studies, "1.2 SD")


def group_map_rates(studies: int) -> Iterator[Rate]:
    random = generator(0, "activation", "maps")

    def mean(number: int, effect: bool) -> dict[str, float]:
        effects = np.repeat([1.0, 2.0], 6)[:, None] * smooth_noise(12, 9.0, random)
        return group_map_p(Question(), effects + (2 * BLOB if effect else 0), 1, random)

    def unequal(number: int, effect: bool) -> dict[str, float]:
        effects = smooth_noise(32, 9.0, random)
        effects[:8] = 2 * effects[:8] + (3 * BLOB if effect else 0)
        return group_map_p(two_groups(8, 24), effects, 1, random)

    yield from measure("fMRI map of 12 subjects", "Simulated; half vary twice as much", mean, studies, "2 SD")
    yield from measure(
        "fMRI map, 8 against 24", "Simulated; the 8 vary twice as much", unequal, studies, "3 SD"
    )


def rates(studies: int) -> Iterator[Rate]:
    for design in DESIGNS:
        yield from region_rates(design, studies)
    yield from subject_map_rates(studies)
    yield from group_map_rates(studies)
    yield from pet_rates(studies)
