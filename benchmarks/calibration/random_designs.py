"""Ordinary studies, drawn at random, on simulated noise that was never filtered.

A design fixes the people, their scans and their censoring. Each pair of regions is then one study, since the
pairs are independent. The product cleans the series, and its planner's rules choose the covariates or refuse.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.planning import balance
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.cleaning import Cleaner
from arcuate.timeseries.correlation import fisher
from arcuate.timeseries.designs import condition_blocks
from arcuate.timeseries.hrf import regressor
from arcuate.timeseries.settings import Cleaning, Connectivity
from benchmarks.calibration.noise import Rate

DESIGNS, _WITH_EFFECT = 24, 100
_PLANTED = 0.3


@dataclass(frozen=True)
class Study:
    sizes: tuple[int, int]
    tr_s: float = 2.0
    minutes: float = 6.0
    white: float = 1.0
    """The SD of the white noise, over that of the slow signal."""
    censored: tuple[float, float] = (0.0, 0.0)
    drift: float = 0.0
    at_second_site: tuple[float, float] = (0.0, 0.0)
    """The share of each group at a site where coupling is higher."""
    block_s: float = 0.0
    """With blocks, two conditions are compared in everyone. Without, the groups are compared."""
    fading: float = 0.0
    early: bool = False
    lag_s: float = 0.0

    def __str__(self) -> str:
        scans = (
            f"{self.minutes:g} min at TR {self.tr_s:g} s, white noise {self.white:g}, drift {self.drift:g}"
        )
        censored = "{:.0%} and {:.0%} censored".format(*self.censored)
        if self.block_s:
            how = f"{'quickly' if self.early else 'steadily'} by {self.fading:+g}, {self.lag_s:+g} s late"
            return (
                f"{sum(self.sizes)} people, {self.block_s:g} s blocks, one fading {how}; {scans}; {censored}"
            )
        sites = "{:.0%} and {:.0%} at a second site".format(*self.at_second_site)
        return f"{self.sizes[0]} against {self.sizes[1]}; {scans}; {censored}; {sites}"


HARD = [
    Study((60, 60), 0.8, 8, 1.5, (0.3, 0.05)),
    Study((60, 60), 2.0, 8, 1.0, (0.3, 0.05)),
    Study((30, 30), at_second_site=(0.8, 0.2)),
    Study((15, 15), 0.8, block_s=16, fading=1.4),
    Study((15, 15), 0.8, block_s=16, fading=1.4, early=True),
]


def random_study(random: np.random.Generator) -> Study:
    def pick(*choices: float) -> float:
        return float(random.choice(choices))

    study = Study(
        sizes=(int(pick(6, 10, 20, 40)), int(pick(10, 20, 40))),
        tr_s=pick(0.8, 1.2, 2, 3),
        minutes=pick(5, 8),
        white=pick(0.5, 1, 2),
        censored=(pick(0, 0.1, 0.3), pick(0, 0.05)),
        drift=pick(0, 2),
    )
    if random.random() < 0.5:
        return replace(study, at_second_site=(pick(0, 0.5, 0.8), pick(0.2, 0.5)))
    shape = {"fading": pick(-0.8, 0, 0.8, 1.4), "lag_s": pick(-2, 0, 2)}
    return replace(study, block_s=pick(12, 16, 30), early=random.random() < 0.5, **shape)  # type: ignore[arg-type]


def bursts(volumes: int, tr_s: float, share: float, random: np.random.Generator) -> Flags:
    censored = np.zeros(volumes, bool)
    while censored.mean() < share:
        start = random.integers(volumes)
        censored[start : start + round(random.uniform(4, 12) / tr_s)] = True
    return censored


def responses(
    study: Study, times_s: Floats, random: np.random.Generator
) -> tuple[list[Event], Floats, Floats]:
    """Alternating blocks with pauses, the response of all regions, and when the second condition is on."""
    onsets = np.arange(random.uniform(0, 10), times_s[-1], study.block_s + 8)
    first = random.integers(2)
    events = [(float(onset), study.block_s, "ab"[(first + n) % 2]) for n, onset in enumerate(onsets)]
    evoked, gate = np.zeros((2, len(times_s)))
    for onset, duration, name in events:
        elapsed = onset / times_s[-1]
        change = np.exp(-elapsed / 0.1) if study.early else 0.5 - elapsed
        block = regressor([onset], [duration], times_s - study.lag_s, "spm")
        evoked += block * (1 + study.fading * change * (name == "b"))
        gate += block * (name == "b")
    return events, 2 * evoked, gate


def subject_z(study: Study, group: int, at_site: bool, pairs: int, random: np.random.Generator) -> Floats:
    """Fisher's z of each pair, or its difference between conditions. The last pairs have an effect."""
    times_s = np.arange(0, 60 * study.minutes, study.tr_s)
    slow = gaussian_filter1d(
        random.standard_normal((2, len(times_s), pairs), np.float32), 2 / study.tr_s, axis=1
    )
    slow /= slow.std()
    events, evoked, gate = (
        responses(study, times_s, random) if study.block_s else ([], 0 * times_s, 1 - group + 0 * times_s)
    )
    coupling = 0.5 + 0.15 * at_site + _PLANTED * np.outer(gate, np.arange(pairs) >= pairs - _WITH_EFFECT)
    series = np.stack([slow[0], slow[1] + coupling * slow[0]]) + study.white * random.standard_normal(
        slow.shape, np.float32
    )
    series += (evoked + study.drift * random.normal() * np.linspace(-1, 1, len(times_s)) ** 2)[:, None]
    censored = bursts(len(times_s), study.tr_s, study.censored[group], random)
    cleaner = Cleaner(Cleaning(), study.tr_s, censored, events=events)
    cleaned = np.stack([cleaner(region) for region in series])
    if not events:
        return correlation_z(cleaned)
    blocks = condition_blocks(events, "task", len(times_s), study.tr_s, "delayed", Connectivity())
    a, b = (
        correlation_z(cleaned[:, np.isin(cleaner.volumes, np.concatenate(blocks[name]))]) for name in "ab"
    )
    return b - a


def correlation_z(series: Floats) -> Floats:
    centred = series - series.mean(axis=1, keepdims=True)
    return fisher(centred.prod(axis=0).sum(axis=0) / np.linalg.norm(centred, axis=1).prod(axis=0))


def rate(study: Study, studies: int) -> Rate:
    random = generator(0, "random designs", str(study))
    groups = np.repeat([0, 1], study.sizes)
    names = [str(number) for number in range(len(groups))]
    sites = random.random(len(groups)) < np.take(study.at_second_site, groups)
    question = Question()
    if not study.block_s:
        labels = {name: "ab"[group] for name, group in zip(names, groups, strict=True)}
        question = Question(contrasts=[{"a": 1, "b": -1}], groups=labels)
        places = dict(zip(names, map(str, sites), strict=True))
        if balance.imbalance(places, question, names).is_worth_adjusting:
            question = replace(question, covariates=["site"], categories={"site": places})
        if not balance.contrasts_of(question, names) or balance.why_few_carry_it(question, names):
            return Rate("Connection, refused", str(study), 0, studies, 0, "")
    z = [
        subject_z(study, group, site, studies + _WITH_EFFECT, random)
        for group, site in zip(groups, sites, strict=True)
    ]
    passed = group_test(question, names, np.array(z)).p < 0.05
    return Rate(
        "Connection", str(study), passed[:studies].mean(), studies, passed[studies:].mean(), "Slope +0.3"
    )


def rates(studies: int) -> Iterator[Rate]:
    random = generator(0, "random designs")
    for study in (*HARD, *(random_study(random) for _ in range(DESIGNS))):
        yield rate(study, studies)
