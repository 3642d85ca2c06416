"""Connections on real resting noise, with made-up events, responses and groups.

Each person gets events of their own, and goes through the product's cleaning and correlation once. A study
then draws people and a pair of regions. A third of the regions respond 1 to 2 s early, a third as late, and
the rest in between. Condition `b` activates them twice as much as `a`, which must not pass for coupling.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, cycle
from typing import Literal

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.stages.connections.analyses import comparisons
from arcuate.stages.connections.columns import MEASURED, VALUE_COLUMNS
from arcuate.stages.connections.inference import comparison_test
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.correlation import Recording, Request, SeedCorrelations
from arcuate.timeseries.designs import WHOLE_RUN, TaskDesign
from arcuate.timeseries.hrf import HrfModel, regressor
from arcuate.timeseries.seed_maps import seed_map, target_values, unscaled_z
from arcuate.timeseries.settings import Cleaning, Connectivity
from arcuate.timeseries.single_subject import difference_error
from benchmarks.calibration.noise import Person, Rate, resting_people

SUBJECTS, TARGETS = 20, 30
LAGS_S = ((-2, -1), (-1, 1), (1, 2))
"""The lags of each set of regions: a seed, its targets, and the same targets with coupling planted."""
WIDTH = 1 + 2 * TARGETS
SETTINGS = Connectivity(cleaning=Cleaning(global_signal=False), standardize=False)
Schedule = Callable[[np.random.Generator], list[Event]]


def blocks(a_s: float, b_s: float, gap_s: float) -> Schedule:
    def schedule(rng: np.random.Generator) -> list[Event]:
        kinds = [(a_s, "a"), (b_s, "b")] * 40
        onsets = accumulate((duration + gap_s for duration, _ in kinds), initial=-rng.uniform(0, a_s + b_s))
        return [(onset, *kind) for onset, kind in zip(onsets, kinds, strict=False) if onset < 600]

    return schedule


def trials(share_of_b: float) -> Schedule:
    def schedule(rng: np.random.Generator) -> list[Event]:
        onsets = np.cumsum(rng.uniform(4, 10, 90))
        return [(float(onset), 2.0, "b" if rng.random() < share_of_b else "a") for onset in onsets]

    return schedule


@dataclass(frozen=True)
class Design:
    name: str
    schedule: Schedule
    conditions: tuple[str, ...] = ("a", "b")
    """One is tested against zero, between regions of different people. Two are compared, in one person."""
    planted: float = 0.3
    """The share of the seed that is added to a target, during the last condition."""
    censored: float = 0.0
    """The share of the volumes of `b` that are censored."""
    fading: Literal["", "steadily", "quickly"] = ""
    """How the response to `b` falls over the run, by 70% of its first size."""
    alone: bool = False
    """Whether single subjects are tested too."""


DESIGNS = [
    Design("2 s trials, whole runs", trials(0.5), (WHOLE_RUN,), 0.15, alone=True),
    Design("16 s blocks", blocks(16, 16, 12), ("b",), 0.2),
    Design("45 s blocks", blocks(45, 45, 0), ("b",), 0.2),
    Design("2 s trials", trials(0.5), planted=1.0, alone=True),
    Design("2 s trials, 1:3", trials(0.75), planted=1.0),
    Design("16 s blocks", blocks(16, 16, 0), planted=0.5, alone=True),
    Design("16 s blocks, a third of one condition censored", blocks(16, 16, 0), planted=0.5, censored=1 / 3),
    Design("16 s blocks, one response fading steadily", blocks(16, 16, 12), planted=0.5, fading="steadily"),
    Design("16 s blocks, one response fading quickly", blocks(16, 16, 12), planted=0.5, fading="quickly"),
    Design("2 s trials, one response fading steadily", trials(0.5), planted=1.0, fading="steadily"),
    Design("10 s against 30 s blocks", blocks(10, 30, 4), planted=0.5),
    Design("40 s against 80 s blocks", blocks(40, 80, 0), planted=0.5, alone=True),
    Design("40 s blocks against a rest run", blocks(40, 40, 0), ("rest", "b"), 0.5),
]


def _response(events: Sequence[Event], times_s: Floats, shape: HrfModel = "spm") -> Floats:
    return regressor([event[0] for event in events], [event[1] for event in events], times_s, shape)


def recordings(design: Design, person: Person, other: Person, rng: np.random.Generator) -> list[Recording]:
    """One person's run, or its two halves where one is to be a rest run."""
    source = other if len(design.conditions) == 1 else person
    n_volumes, tr_s = min(len(person.series), len(source.series)), person.tr_s
    times_s, events = np.arange(n_volumes) * tr_s, design.schedule(rng)
    a, b = ([event for event in events if event[2] == name] for name in "ab")
    gate = np.ones(n_volumes) if design.conditions == (WHOLE_RUN,) else _response(b, times_s)
    elapsed = times_s / times_s[-1]
    faded = {"": 0, "steadily": elapsed, "quickly": 1 - np.exp(-elapsed / 0.2)}[design.fading]
    quiet, active = [], []
    for first, lags_s in zip(range(0, 3 * (TARGETS + 1), TARGETS + 1), LAGS_S, strict=True):
        seed = person.series[:n_volumes, [first]]
        targets = source.series[:n_volumes, first + 1 : first + 1 + TARGETS]
        lagged_s = times_s - rng.uniform(*lags_s)
        evoked = _response(a, lagged_s) + 2 * (1 - 0.7 * faded) * _response(b, lagged_s)
        coupled = targets + design.planted * seed * gate[:, None] / gate.max()
        quiet.append(np.hstack([seed, targets, targets]))
        active.append(np.hstack([seed, targets, coupled]) + (evoked / evoked.std())[:, None])
    if "rest" not in design.conditions:
        censored = (_response(b, times_s - 5, "none") > 0.5) & (rng.random(n_volumes) < design.censored)
        return [Recording("task", np.hstack(active), tr_s, "task", events, censored)]
    task, rest = rng.permutation(np.arange(n_volumes // 2 * 2).reshape(2, -1))
    shifted = [(onset - times_s[task[0]], duration, name) for onset, duration, name in events]
    return [
        Recording("task", np.hstack(active)[task], tr_s, "task", shifted),
        Recording("rest", np.hstack(quiet)[rest], tr_s),
    ]


def correlate(
    runs: Sequence[Recording], conditions: Sequence[str]
) -> tuple[SeedCorrelations, list[list[Request]]]:
    """The correlations, and each seed's requests, by the method that the product chooses."""
    design = TaskDesign()
    for run in runs:
        design.add(run.events, run.task, len(run.series), run.tr_s, SETTINGS)
    method = design.method_for(conditions)
    regions = {
        f"{name}{number}": np.array([number * WIDTH + place])
        for number in range(len(LAGS_S))
        for name, place in {"seed": 0, "null": 9, "planted": 9 + TARGETS}.items()
    }
    requests = [
        [Request(f"seed{number}", (name,), (), method) for name in conditions]
        for number in range(len(LAGS_S))
    ]
    correlations = SeedCorrelations(
        [one for own in requests for one in own], regions, runs[0].series.shape[1], SETTINGS
    )
    for run in runs:
        correlations.add(run)
    return correlations, requests


def subject_z(correlations: SeedCorrelations, requests: list[list[Request]]) -> Floats:
    """2 × pairs: the z, or difference of z, of each seed with its null and with its planted targets."""
    values = []
    for number, own in enumerate(requests):
        *first, last = (unscaled_z(correlations.r(one), one.method) for one in own)
        values.append((last - sum(first))[number * WIDTH + 1 : (number + 1) * WIDTH].reshape(2, TARGETS))
    return np.hstack(values)


def single_subject_p(correlations: SeedCorrelations, requests: list[Request], target: str) -> float:
    rows = [
        {
            "subject": "1",
            "condition": one.conditions[0],
            **target_values(correlations, seed_map(correlations, one), target),
        }
        for one in requests
    ]
    if len(requests) == 2:
        rows[1] |= difference_error(correlations, requests[1], requests[0], target)
    table = pd.DataFrame(rows, columns=list(VALUE_COLUMNS)).astype(dict.fromkeys(MEASURED, float))
    comparison = comparisons(list(table["condition"]), [])[-1]
    return float(comparison_test(table, comparison, Question(), True)["p"])


def rejections(
    question: Question, cohorts: Sequence[tuple[Floats, int]], studies: int, rng: np.random.Generator
) -> Floats:
    """The shares of null and planted studies with p < 0.05. A cohort is people × 2 × pairs, and its n."""
    sizes = [size for _, size in cohorts]
    subjects, p = [str(number) for number in range(sum(sizes))], []
    for _ in range(studies):
        pair = rng.integers(cohorts[0][0].shape[2])
        drawn = np.split(rng.choice(len(cohorts[0][0]), sum(sizes), replace=False), np.cumsum(sizes)[:-1])
        values = np.vstack([pool[who, :, pair] for (pool, _), who in zip(cohorts, drawn, strict=True)])
        p.append(group_test(question, subjects, values).p)
    return np.mean(np.array(p) < 0.05, axis=0)


def design_rates(design: Design, people: Sequence[Person], studies: int) -> Iterator[Rate]:
    rng = generator(0, "connections", design.name, *design.conditions)
    pool, planted = [], []
    null: list[float] = []
    for place, (person, number) in enumerate(zip(people, cycle(range(len(LAGS_S))), strict=False)):
        other = next(one for one in (*people[place + 1 :], *people) if one.site == person.site)
        correlations, requests = correlate(recordings(design, person, other, rng), design.conditions)
        pool.append(subject_z(correlations, requests))
        if design.alone and len(null) < studies:
            null += [single_subject_p(correlations, own, f"null{at}") for at, own in enumerate(requests)]
            planted.append(single_subject_p(correlations, requests[number], f"planted{number}"))
    test = "Connection" if len(design.conditions) == 1 else "Connection, difference of conditions"
    name, effect = f"{design.name} ({requests[0][0].method})", f"Slope +{design.planted:g}"
    false_positives, power = rejections(Question(), [(np.array(pool), SUBJECTS)], studies, rng)
    yield Rate(test, f"{SUBJECTS} people, {name}", false_positives, studies, power, effect)
    if design.alone:
        false_positives, power = (float(np.mean(np.array(p) < 0.05)) for p in (null, planted))
        yield Rate(test, f"One person, {name}", false_positives, len(null), power, effect)


def unequal_groups(people: Sequence[Person], studies: int) -> Rate:
    """Ten people with 100 volumes, a fifth of them censored, against 30 with whole runs."""
    rng = generator(0, "connections", "groups")
    whole, short = [], []
    for person in people:
        sets = np.split(person.series[:, : 3 * (TARGETS + 1)], 3, axis=1)
        plain = np.hstack([np.hstack([one, one[:, 1:]]) for one in sets])
        coupled = np.hstack([np.hstack([one, one[:, 1:] + 0.3 * one[:, :1]]) for one in sets])
        cut = slice(start := rng.integers(len(plain) - 99), start + 100)
        whole.append(subject_z(*correlate([Recording("rest", plain, person.tr_s)], ["rest"])))
        run = Recording("rest", coupled[cut], person.tr_s, censored=rng.random(100) < 0.2)
        short.append(subject_z(*correlate([run], ["rest"])))
    groups = {str(number): "short" if number < 10 else "whole" for number in range(40)}
    question = Question(contrasts=[{"short": 1, "whole": -1}], groups=groups)
    false_positives, power = rejections(
        question, [(np.array(short), 10), (np.array(whole), 30)], studies, rng
    )
    design = "10 people with 100 volumes, a fifth censored, against 30 with whole runs"
    return Rate("Connection, difference of groups", design, false_positives, studies, power, "Slope +0.3")


def rates(studies: int) -> Iterator[Rate]:
    people = resting_people()
    for design in DESIGNS:
        yield from design_rates(design, people, studies)
    yield unequal_groups(people, studies)
