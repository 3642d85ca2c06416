"""BOLD models: made-up trials in real resting noise, and the interaction map in smooth simulated noise.

A batch of studies shares its events. Each study of it has its own people and its own region.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import get_args

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.optimize import brentq

from arcuate.core.arrays import Floats, generator
from arcuate.stages.bold_models.anova import Correction, interaction
from arcuate.stages.bold_models.compare import rival_rows
from arcuate.stages.bold_models.curves import CurveEstimator, Trials
from arcuate.stages.bold_models.fit import Fitter
from arcuate.stages.bold_models.observed import Observed, measure_curves
from arcuate.stages.bold_models.pairs import RegionCurves, fit_pair, held_out_row, region_curves
from arcuate.stages.bold_models.response import Predictor, Response
from arcuate.stages.bold_models.settings import Curves, Timeline
from arcuate.stages.bold_models.simulate import run_signal
from arcuate.stages.bold_models.stretch import rounded_s, timeline_name, with_trial_timelines
from arcuate.stages.bold_models.trials import window
from benchmarks.bold_models_design import correlated_noise
from benchmarks.calibration.noise import Rate, resting_people

TR_S = 2.0
CONDITIONS = ["easy", "hard"]
RESPONSE = Response(scale=1.2, exponent=5)
BATCH = 100
RESAMPLES = 200
POWER_STUDIES = 20
"""In each batch."""


@dataclass(frozen=True)
class Design:
    name: str
    subjects: int
    busy_s: float
    """How long the module is busy in an easy trial. A hard one takes twice as long."""
    gaps_s: tuple[float, float]
    curves: Curves
    volumes: tuple[int, ...] = (170,)
    latency_s: float = 0.0
    """Each subject's response is up to this early or late."""
    response_time_sd: float = 0.0
    """The SD of the logarithm of a trial's length. The fit is told each length, as a response time."""

    def timeline(self, hard: float = 2) -> pd.DataFrame:
        durations_s = [self.busy_s, hard * self.busy_s]
        return pd.DataFrame({"condition": CONDITIONS, "module": "m", "onset": 0.0, "duration": durations_s})


TRIALS = Design("8 people, trials 10–16 s apart", 8, 1, (10, 16), Curves())
BLOCKS = Design(
    "16 people, blocks of 10 and 20 s, unequal runs", 16, 10, (12, 20), Curves(scans=18), (110, 170)
)
DESIGNS = [
    TRIALS,
    Design("16 people, trials 2–8 s apart, deconvolved", 16, 1, (2, 8), Curves(method="deconvolve")),
    BLOCKS,
    replace(TRIALS, name="16 people, trials, responses up to 2 s early or late", subjects=16, latency_s=2),
    replace(TRIALS, name="8 people, a timeline for each trial", busy_s=2, response_time_sd=0.4),
]


def _with_response_times(trials: Trials, times_s: Floats) -> Trials:
    return replace(
        trials, timelines=np.array(list(map(timeline_name, trials.conditions, rounded_s(times_s))))
    )


class Batch:
    """The curves of many studies. They are linear in the series, so a response can be added afterwards."""

    def __init__(self, design: Design, number: int) -> None:
        self.design, self.number = design, number
        random, self.window = generator(0, "BOLD models", design.name, number), window(design.curves, TR_S)
        self.events = [
            self._events(volumes, random) for volumes in np.resize(design.volumes, design.subjects)
        ]
        self.lengths_s = [self._lengths_s(trials, random) for trials in self.events]
        if design.response_time_sd:
            self.events = list(map(_with_response_times, self.events, self.lengths_s))
        self.estimators = [CurveEstimator([trials], CONDITIONS, self.window) for trials in self.events]
        runs = [(str(n), [(one, pd.DataFrame(np.ones(one.volumes)))]) for n, one in enumerate(self.events)]
        self.sampling = measure_curves(runs, [self.timeline()], CONDITIONS, self.window, percent=False)[1]

        people = [one.series for one in resting_people() if one.tr_s == TR_S and len(one.series) >= 170]
        chosen = np.array([random.choice(len(people), design.subjects, replace=False) for _ in range(BATCH)])
        regions = random.integers(people[0].shape[1], size=BATCH)
        series = [
            np.column_stack(
                [people[n][: trials.volumes, region] for n, region in zip(persons, regions, strict=True)]
            )
            for trials, persons in zip(self.events, chosen.T, strict=True)
        ]
        self.noise = self._curves(series)
        self.sizes = random.normal(1, 0.3, (BATCH, design.subjects, 1))
        # A response that is early in one study must be free to be late in the next.
        self.shifts_s = np.unique(np.linspace(-design.latency_s, design.latency_s, 9))
        self.shifts = random.integers(len(self.shifts_s), size=(BATCH, design.subjects))

    def _events(self, volumes: int, random: np.random.Generator) -> Trials:
        hard = np.concatenate([random.permutation([0, 1, 0, 1]) for _ in range(20)])
        lengths_s = self.design.busy_s * (1 + hard)
        onsets_s = np.cumsum(lengths_s + random.uniform(*self.design.gaps_s, len(hard))) - lengths_s
        shown = onsets_s + lengths_s < volumes * TR_S
        conditions = np.array(CONDITIONS)[hard[shown]]
        return Trials(onsets_s[shown], conditions, np.ones(shown.sum(), bool), np.zeros(volumes, bool))

    def _lengths_s(self, trials: Trials, random: np.random.Generator) -> Floats:
        lengths_s = self.design.busy_s * np.where(trials.conditions == "hard", 2.0, 1.0)
        if self.design.response_time_sd:
            lengths_s *= random.lognormal(0, self.design.response_time_sd, len(lengths_s))
        return lengths_s

    def timeline(self, hard: float = 2) -> pd.DataFrame:
        """The timeline that is fitted, with a copy for each response time if the trials have them."""
        timeline = self.design.timeline(hard)
        if not self.design.response_time_sd:
            return timeline
        conditions = np.concatenate([trials.conditions for trials in self.events])
        timed = set(zip(conditions, rounded_s(np.concatenate(self.lengths_s)), strict=True))
        return with_trial_timelines(timeline, Timeline(table=Path("unread")), timed)

    def _curves(self, series: list[Floats]) -> Floats:
        """Columns × subjects × cells, from each subject's volumes × columns."""
        curves = [
            one.curves([signals], percent=False) for one, signals in zip(self.estimators, series, strict=True)
        ]
        return np.reshape(curves, (len(curves), -1, series[0].shape[1])).transpose(2, 0, 1)

    def response(self, hard: float = 2) -> Floats:
        """Studies × subjects × cells. The response to an easy trial peaks at about 1 SD of the noise."""
        timeline, series = self.design.timeline(hard), []
        for trials, lengths_s in zip(self.events, self.lengths_s, strict=True):
            events = pd.DataFrame({"onset": trials.onsets_s, "condition": trials.conditions})
            if self.design.response_time_sd:  # each trial is a condition of its own, with its exact length
                busy_s = lengths_s * np.where(trials.conditions == "hard", hard / 2, 1)
                events["condition"] = events.index
                timeline = events.assign(module="m", onset=0.0, duration=busy_s)
            times_s = np.arange(trials.volumes) * TR_S - self.shifts_s[:, None]
            signal = run_signal(timeline, events, "m", RESPONSE, times_s.ravel())
            series.append(signal.reshape(times_s.shape).T)
        curves = self._curves(series)[self.shifts, np.arange(self.design.subjects)]
        return self.magnitude * self.sizes * curves

    @property
    def magnitude(self) -> float:
        easy = pd.DataFrame({"onset": [0.0], "condition": "easy"})
        return 1 / run_signal(self.design.timeline(), easy, "m", RESPONSE, np.arange(0, 30, 0.1)).max()

    def studies(self, response: Floats | float, count: int = BATCH) -> list[RegionCurves]:
        tables = {str(n): pd.DataFrame(curves) for n, curves in enumerate((self.noise + response)[:count])}
        observed = Observed(self.window.cells(CONDITIONS), tables, self.sampling, {}, pd.DataFrame())
        return region_curves(observed, RESAMPLES, self.number)

    def fitter(self, hard: float = 2) -> Fitter:
        return Fitter(Predictor(self.timeline(hard), "m", self.sampling))


def _rejections(batch: Batch, fitter: Fitter, studies: list[RegionCurves]) -> pd.DataFrame:
    hard, rows = (batch.window.cells(CONDITIONS)["condition"] == "hard").to_numpy(), []
    for study in studies:
        pair = fit_pair(fitter, study)
        rows.append(pair.row() | {"p_held_out": held_out_row(pair, hard)[0]["p_calibrated"]})
    fits = pd.DataFrame(rows)
    return (fits[["p", "p_calibrated", "p_held_out"]] < 0.05).assign(
        peak=(fits["peak_low"] > RESPONSE.peak_s) | (fits["peak_high"] < RESPONSE.peak_s),
        late=(fits["peak_low"] > RESPONSE.peak_s + 1.5) | (fits["peak_high"] < RESPONSE.peak_s + 1.5),
    )


def curve_rates(design: Design, studies: int) -> Iterator[Rate]:
    batches = [Batch(design, number) for number in range(-(-studies // BATCH))]
    idle, weak, true, wrong = [], [], [], []
    for batch in batches:
        fitter, response = batch.fitter(), batch.response()
        idle += [study.p_response < 0.05 for study in batch.studies(0)]
        weak += [study.p_response < 0.05 for study in batch.studies(0.3 * response)]
        true.append(_rejections(batch, fitter, batch.studies(response)))
        wrong.append(_rejections(batch, fitter, batch.studies(batch.response(hard=1), POWER_STUDIES)))
    null, power, count = pd.concat(true).mean(), pd.concat(wrong).mean(), len(idle)
    small = "a response of 0.3 SD, and more in hard trials"
    yield Rate("BOLD model: a region responds", design.name, fmean(idle), count, fmean(weak), small)
    tests = {"p_calibrated": "misfit", "p_held_out": "misfit of a held-out condition"}
    if design is TRIALS:
        tests["p"] = "misfit, nominal χ² (Qin 2003's method)"
    for column, test in tests.items():
        planted = "hard trials take half the modelled time"
        yield Rate(f"BOLD model: {test}", design.name, null[column], count, power[column], planted)
    planted = "a peak 1.5 s earlier"
    yield Rate("BOLD model: interval of the peak", design.name, null["peak"], count, null["late"], planted)


def rival_rate(design: Design, studies: int) -> Rate:
    """The null is a truth from which two timelines are equally far."""
    null, power = [], []
    for number in range(-(-studies // BATCH)):
        batch = Batch(design, number)
        fitters = [batch.fitter(hard=3), batch.fitter(hard=1)]
        between = brentq(_advantage(batch, fitters), 1, 3, xtol=1e-3)
        null += [_told_apart(fitters, study) for study in batch.studies(batch.response(between))]
        power += [_told_apart(fitters, study) for study in batch.studies(batch.response(3), POWER_STUDIES)]
    planted = "one of the two timelines is true"
    return Rate("BOLD model: rivals differ", design.name, fmean(null), len(null), fmean(power), planted)


def _advantage(batch: Batch, fitters: list[Fitter]) -> Callable[[float], float]:
    def advantage(hard: float) -> float:
        truth = Predictor(batch.design.timeline(hard), "m", batch.sampling)(RESPONSE)
        every = np.ones(len(truth), dtype=bool)
        first, second = (np.square(truth - one.predictor(one.fit(truth, every))).sum() for one in fitters)
        return float(first - second)

    return advantage


def _told_apart(fitters: list[Fitter], study: RegionCurves) -> bool:
    row = rival_rows({str(n): [fit_pair(fitter, study)] for n, fitter in enumerate(fitters)})[1]
    return not row["low"] <= 0 <= row["high"]


def map_rates(studies: int) -> Iterator[Rate]:
    """Qin 2003's design, in noise with an autocorrelation of 0.6 and a smoothness of 2 voxels."""
    random, shape, rows = generator(0, "BOLD maps"), (8, 6, 12, 6, 6, 6), []
    planted = np.zeros(shape)
    planted[:, 3:, 4:8] = np.array([0.5, 1, 1, 0.5])[:, None, None, None]
    for _ in range(studies):
        noise = np.moveaxis(correlated_noise((8, 6, 6, 6, 6, 12), 1, 0.6, random), -1, 2)
        noise = gaussian_filter(noise, 2 / 2.355, mode="wrap", truncate=3, axes=(3, 4, 5))
        scans = noise / noise.std() + np.multiply.outer([0, 1], planted)
        tests = [interaction(one.reshape(*shape[:3], -1)) for one in scans]
        rows.append([[np.mean(test.p(name) <= 0.05) for test in tests] for name in get_args(Correction)])
    for name, (null, power) in zip(get_args(Correction), np.mean(rows, axis=0), strict=True):
        test = f"Interaction map, each voxel: `{name}`"
        if name == "conservative":
            test += " (Qin 2003's method, conservative by design)"
        design = "8 people, 6 conditions, 12 scans; smooth simulated noise"
        yield Rate(test, design, null, studies, power, "a response of 1 SD in half the conditions")


def rates(studies: int) -> Iterator[Rate]:
    for design in DESIGNS:
        yield from curve_rates(design, studies)
    yield rival_rate(TRIALS, studies)
    yield from map_rates(studies)
