"""What a network does in delayed match-to-sample: its decisions, its memory and their time course."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import gcd

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.stages.network_models.links import Network
from arcuate.stages.network_models.simulate import Recording, Simulation, noise_keys, simulate
from arcuate.stages.network_models.task import Trial, in_steps, scored_trials, trial_phases
from arcuate.stages.network_models.wiring import Place, Wiring

DELAY, PROBE, INTERTRIAL = 1, 2, 3  # a trial's phases after the cue
FRAMES_PER_WINDOW = 10


def both_sides(wiring: Wiring, values: Floats, name: str | None) -> Floats:
    """One population of the last axis, summed over the sides. A role that no population plays gives NaN."""
    if name is None:
        return np.full(values.shape[:-1], np.nan)
    return values[..., [wiring.populations.index((side, name)) for side in wiring.description.sides]].sum(-1)


def score(network: Network, record: Recording, trials: Sequence[Sequence[Trial]]) -> pd.DataFrame:
    """One row for each trial of each run. The unit that is more active during the probe decides."""
    wiring, description = network.wiring, network.wiring.description
    roles, length = description.roles, description.phases
    onset = (length.cue + length.delay) // network.window
    by_trial = record.activity.reshape(len(trials) * len(trials[0]), -1, len(wiring.populations))
    probe = by_trial[:, onset : onset + length.probe // network.window].mean(1)
    margin = both_sides(wiring, probe, roles.match) - both_sides(wiring, probe, roles.mismatch)
    active = record.active.reshape(len(by_trial), 4, -1)
    held = both_sides(wiring, active, roles.memory[0] if roles.memory else None)
    rows = [
        (run, n, *each, each.match) for run, order in enumerate(trials) for n, each in enumerate(order, 1)
    ]
    table = pd.DataFrame(rows, columns=["run", "trial", "cue", "probe", "match"])
    return table.assign(
        margin=margin,
        correct=np.where(np.isnan(margin), np.nan, (margin > 0) == table["match"]),
        delay_units=held[:, DELAY],
        lingering_units=held[:, INTERTRIAL],
    )


def perform(
    network: Network, groups: Mapping[str, Floats], repeats: int, seed: int, number: int
) -> pd.DataFrame:
    """Sixteen trials in a row, `repeats` times with attention and once without, under new noise."""
    description = network.wiring.description
    sessions = [("high", repeat + 1) for repeat in range(repeats)]
    if description.attention:
        sessions.append(("low", 1))
    cases = [(group, *session) for group, session in product(groups, sessions)]
    runs, trials = [], []
    for group, attention, repeat in cases:
        random = generator(seed, "performance", number, group, attention, repeat)
        trials.append(scored_trials(description.stimuli, random))
        phases = trial_phases(description, trials[-1], attended=attention == "high")
        runs.append(Simulation(phases, noise_keys(random, 1)[0], network.multipliers(groups[group])))
    scores = score(network, simulate(network.wiring, runs, network.window), trials)
    labels = pd.DataFrame(cases, columns=["group", "attention", "repeat"])
    return labels.join(scores.set_index("run")).assign(network=number + 1).reset_index(drop=True)


def summarise_performance(trials: pd.DataFrame) -> pd.DataFrame:
    """Accuracy and memory for each group and level of attention, with the range of accuracy over wirings."""
    keys, percent = ["group", "attention"], 100 * trials["correct"]
    scores = trials.assign(
        percent=percent,
        wiring=percent.groupby([trials[key] for key in (*keys, "network")]).transform("mean"),
        matches=percent.where(trials["match"]),
        mismatches=percent.mask(trials["match"]),
    )
    return scores.groupby(keys, sort=False, as_index=False).agg(
        trials=("percent", "size"),
        accuracy_percent=("percent", "mean"),
        network_low=("wiring", "min"),
        network_high=("wiring", "max"),
        match_percent=("matches", "mean"),
        mismatch_percent=("mismatches", "mean"),
        delay_units=("delay_units", "mean"),
        lingering_units=("lingering_units", "mean"),
    )


def time_course(
    network: Network, gains: Floats, seed: int, recurrence: Mapping[Place, float] | None = None
) -> pd.DataFrame:
    """Every population's activity, summed over units and sides, in one match and one mismatch trial."""
    wiring, description = network.wiring, network.wiring.description
    first, second = description.stimuli[:2]
    trials = {"match": Trial(first, first), "mismatch": Trial(first, second)}
    noise, window = noise_keys(generator(seed, "time course"), 1)[0], gcd(network.window, 5)
    runs = [
        Simulation(trial_phases(description, [trial]), noise, network.multipliers(gains), recurrence or {})
        for trial in trials.values()
    ]
    activity = simulate(wiring, runs, window).activity
    times_s = (np.arange(activity.shape[1]) + 0.5) * window * description.iteration_s
    return pd.concat(
        pd.DataFrame(
            {"kind": kind, "population": name, "time_s": times_s, "activity": both_sides(wiring, run, name)}
        )
        for kind, run in zip(trials, activity, strict=True)
        for name in description.populations
    )


def frames(network: Network, gains: Floats, seed: int) -> dict[str, Floats]:
    """Every unit through one match trial: frame × row × column for each `side/population`, and `time_s`."""
    wiring, description = network.wiring, network.wiring.description
    step = network.window // gcd(network.window, FRAMES_PER_WINDOW)
    trial = trial_phases(description, [Trial(description.stimuli[0], description.stimuli[0])])
    phases = in_steps(trial, step)
    run = Simulation(phases, noise_keys(generator(seed, "time course"), 1)[0], network.multipliers(gains))
    states = simulate(wiring, [run], step, states=True).states[0]
    return {"time_s": np.arange(1, len(phases) + 1) * step * description.iteration_s} | {
        f"{side}/{name}": states[:, span].reshape(len(phases), *description.grid_of(name))
        for (side, name), span in wiring.units.items()
    }
