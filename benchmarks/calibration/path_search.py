"""The search for paths, defined effects and rivals, on real resting series.

A region's noise comes from another person than its fellows', so that only what is planted connects them.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from arcuate.core.arrays import Floats, generator
from arcuate.paths import Series, Table, fit, search
from arcuate.paths.data import Data
from benchmarks.calibration.noise import Rate, resting_people

REGIONS = list("abcde")
EMPTY = "; ".join(f"{name} ~~ {name}" for name in REGIONS)
LAGGED = "; ".join(f"{name} ~ lag({name})" for name in REGIONS)
PAST = "; ".join(
    f"{name} ~ " + " + ".join(f"lag({one})" for one in REGIONS if one != name) for name in REGIONS
)
VOLUMES = 115
POWER_SHARE = 5  # power is measured on this many times fewer studies


def noise(people: int, rng: Generator) -> Floats:
    """People × volumes × the five regions and one hidden source. Each is one real region in everybody."""
    resting = resting_people()
    regions = rng.choice(resting[0].series.shape[1], len(REGIONS) + 1, replace=False)
    donors = rng.choice(len(resting), (people, len(regions)), replace=False)
    return np.array(
        [
            np.column_stack(
                [resting[who].series[:VOLUMES, one] for who, one in zip(row, regions, strict=True)]
            )
            for row in donors
        ]
    )


def as_series(values: Floats) -> Series:
    return Series({str(who): [pd.DataFrame(run[:, :5], columns=REGIONS)] for who, run in enumerate(values)})


def proposals(values: Floats, rng: Generator, halvings: int, lags: bool = False) -> pd.DataFrame:
    groups: dict[str, Data] = {"all": as_series(values)}
    if not halvings:
        groups, held_out = {"all": as_series(values[::2])}, {"all": as_series(values[1::2])}
        return search(EMPTY, groups, "all", held_out=held_out).proposals
    model, allowed = (LAGGED, PAST) if lags else (EMPTY, "all")
    return search(model, groups, allowed, halvings=halvings, seed=int(rng.integers(2**31))).proposals


def any_confirmed(halvings: int, lags: bool, rng: Generator, effect: float) -> bool:
    values = noise(30, rng)
    values[:, :, 1] += effect * np.roll(values[:, :, 0], int(lags), axis=1)
    return bool(proposals(values, rng, halvings, lags)["confirmed"].any())


def any_arrow(loadings: list[float], rng: Generator, effect: float) -> bool:
    """With no effect, all regions share a hidden source. With one, the arrow must be from a to b."""
    values = noise(30, rng)
    if effect:
        values[:, :, 1] += effect * values[:, :, 0]
    else:
        values[:, :, :5] += values[:, :, 5:] * loadings
    arrows = proposals(values, rng, 20).query("direction == 'data'")
    return bool(len(arrows.query("source == 'a' and target == 'b'") if effect else arrows))


def mediated(as_table: bool, rng: Generator, effect: float) -> bool:
    """a drives b by 0.5, and b drives c by `effect`."""
    values = noise(30, rng)
    values[:, :, 1] += 0.5 * values[:, :, 0]
    values[:, :, 2] += effect * values[:, :, 1]
    data = Table(pd.DataFrame(values[:, 50, :5], columns=REGIONS)) if as_table else as_series(values)
    return _defined_differs("b ~ p*a; c ~ q*b + a; through := p*q", {"all": data}, rng)


def mediation_differs(rng: Generator, effect: float) -> bool:
    """10 people, in whom b and c have twice the noise, against 30."""
    groups: dict[str, Data] = {}
    for name, people, scale, added in (("x", 10, 2, effect), ("y", 30, 1, 0)):
        values = noise(people, rng) * [1, scale, scale, 1, 1, 1]
        values[:, :, 1] += 0.5 * values[:, :, 0]
        values[:, :, 2] += (0.4 + added) * values[:, :, 1]
        groups[name] = Series({f"{name}{who}": runs for who, runs in as_series(values).runs.items()})
    return _defined_differs("b ~ c(p, r)*a; c ~ c(q, s)*b + a; gap := p*q - r*s", groups, rng)


def _defined_differs(model: str, groups: dict[str, Data], rng: Generator) -> bool:
    options = {"resamples": 199, "starts": 1, "seed": int(rng.integers(2**31))}
    result = fit(model, groups, each_path=False, cross_check=False, **options)  # type: ignore[arg-type]
    return bool(result.defined["p_calibrated"].iloc[0] <= 0.05)


def rival_differs(rng: Generator, effect: float) -> bool:
    """a and b drive c equally, but for `effect`. Each model has one of the two paths."""
    values = noise(30, rng)
    for who, order in enumerate(rng.permuted(np.tile([0, 1], (len(values), 1)), axis=1)):
        values[who, :, :2] = values[who][:, order]
    values[:, :, 2] += (0.4 + effect) * values[:, :, 0] + 0.4 * values[:, :, 1]
    rivals, groups = {"other": "c ~ b; a ~~ a"}, {"all": as_series(values)}
    result = fit("c ~ a; b ~~ b", groups, rivals=rivals, resamples=0, starts=1, cross_check=False)
    return bool(result.rivals["p_corrected"].min() <= 0.05)


DESIGNS: list[tuple[str, str, Callable[[Generator, float], bool], float]] = [
    ("Search: any confirmed", "30 people, one split", partial(any_confirmed, 0, False), 0.2),
    ("Search: any confirmed", "30 people, 20 halvings", partial(any_confirmed, 20, False), 0.2),
    ("Search: any confirmed", "The same, among lagged paths", partial(any_confirmed, 20, True), 0.2),
    ("Search: any arrow", "30 people, a source shared equally", partial(any_arrow, [0.7] * 5), 0.5),
    ("Search: any arrow", "Shared unequally", partial(any_arrow, [0.3, 0.6, 0.9, 1.2, 2]), 0.5),
    ("Defined effect", "Series of 30 people", partial(mediated, False), 0.15),
    ("Defined effect", "A table of 30 people", partial(mediated, True), 0.6),
    ("Defined effect", "10 with twice the noise against 30", mediation_differs, 0.5),
    ("Rival", "30 people", rival_differs, 0.2),
]


def rates(studies: int) -> Iterator[Rate]:
    for test, design, rejects, effect in DESIGNS:
        null, power = (
            np.mean([rejects(generator(0, test, design, number), size) for number in range(count)])
            for size, count in ((0.0, studies), (effect, studies // POWER_SHARE))
        )
        yield Rate(test, design, float(null), studies, float(power), f"A path of {effect:g}")
