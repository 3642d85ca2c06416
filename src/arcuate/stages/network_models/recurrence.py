"""How local recurrence changes memory, BOLD and the correlation of two regions (Winder 2007, Figure 6)."""

from collections.abc import Mapping
from itertools import product
from math import gcd

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.stages.network_models.behaviour import both_sides, score
from arcuate.stages.network_models.bold import by_region, convolve, reference_index
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.links import Network
from arcuate.stages.network_models.settings import Recurrence
from arcuate.stages.network_models.simulate import Simulation, noise_keys, simulate
from arcuate.stages.network_models.task import Trial, in_steps, scored_trials, trial_phases
from arcuate.stages.network_models.wiring import Place

MEASURES = ("source_bold", "target_bold", "correlation")
MEMORY_TRIALS = 4
MEMORY_STEP_ITERATIONS = 10


def changed(network: Network, population: str, weight: float) -> dict[Place, float]:
    """The E→E weights that give one population this recurrence on every side."""
    return {(side, population): weight for side in network.wiring.description.sides}


def sweep(
    network: Network,
    gains: Floats,
    settings: Recurrence,
    seed: int,
    number: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sixteen trials at each weight. A repeat keeps its order of trials and its noise across the weights.

    Returns wiring `number`'s measures for each run and side, and the two regions' BOLD in the first repeat.
    """
    wiring, description = network.wiring, network.wiring.description
    repeats = range(settings.repeats)
    streams = [generator(seed, "recurrence", number * settings.repeats + repeat) for repeat in repeats]
    orders = [scored_trials(description.stimuli, random) for random in streams]
    noise = [noise_keys(random, 1)[0] for random in streams]
    cases = list(product(settings.populations, settings.weights, repeats))
    multipliers = network.multipliers(gains)
    runs = [
        Simulation(
            trial_phases(description, orders[n]), noise[n], multipliers, changed(network, name, weight)
        )
        for name, weight, n in cases
    ]
    record = simulate(wiring, runs, network.window)
    scores = score(network, record, [orders[n] for *_, n in cases]).groupby("run")
    labels = pd.DataFrame(cases, columns=["population", "recurrence", "repeat"])
    labels["repeat"] += 1
    behaviour = scores[["delay_units", "lingering_units"]].mean()
    behaviour["accuracy_percent"] = 100 * scores["correct"].mean()

    step_s = network.window * description.iteration_s
    synaptic = by_region(wiring, record.synaptic)
    synaptic /= synaptic[..., [reference_index(wiring)]].mean(1, keepdims=True)
    # The task counts as under way from the start: a rise from rest would make any two regions correlate.
    bold = convolve(synaptic, step_s, before=synaptic.mean(1))
    measures, courses = [], []
    for side in description.sides:
        pair = [wiring.regions.index((side, region)) for region in settings.regions]
        source, target = synaptic[..., pair].mean(1).T
        correlation = [np.corrcoef(run.T)[0, 1] for run in bold[..., pair]]
        table = labels.assign(side=side, source_bold=source, target_bold=target, correlation=correlation)
        measures.append(table.join(behaviour).assign(network=number + 1))
        first = labels.index[labels["repeat"] == 1]
        courses.append(
            labels.loc[first.repeat(bold.shape[1]), ["population", "recurrence"]].assign(
                side=side,
                time_s=np.tile(np.arange(bold.shape[1]) * step_s, len(first)),
                source_bold=bold[first, :, pair[0]].ravel(),
                target_bold=bold[first, :, pair[1]].ravel(),
            )
        )
    return pd.concat(measures, ignore_index=True), pd.concat(courses, ignore_index=True)


def memory_table(
    network: Network, gains: Floats, changes: Mapping[str, Mapping[Place, float]], seed: int
) -> pd.DataFrame:
    """The size of the memory and when it ends in match trials, under each change (Winder 2007, Figure 7).

    The memory ends when fewer than half of its largest number of units stay on. The change `none` is the
    intact network, with which the others are compared.
    """
    wiring, description = network.wiring, network.wiring.description
    step = gcd(network.window, MEMORY_STEP_ITERATIONS)
    stimuli = description.stimuli[:MEMORY_TRIALS]
    trials = [in_steps(trial_phases(description, [Trial(name, name)]), step) for name in stimuli]
    noise = noise_keys(generator(seed, "memory"), len(trials))
    runs = [
        Simulation(phases, key, network.multipliers(gains), recurrence)
        for recurrence in changes.values()
        for phases, key in zip(trials, noise, strict=True)
    ]
    population = next(iter(description.roles.memory), None)
    units_on = both_sides(wiring, simulate(wiring, runs, step).active, population)
    units_on = units_on.reshape(len(changes), len(trials), -1).mean(1)  # change × step
    peak = units_on.max(1)
    times_s = np.arange(1, units_on.shape[1] + 1) * step * description.iteration_s
    end_s = np.where(units_on >= peak[:, None] / 2, times_s, 0).max(1)
    table = pd.DataFrame(
        {
            "delay_units": units_on[:, (description.phases.cue + description.phases.delay) // step - 1],
            "memory_end_s": np.where(peak >= 1, end_s, np.nan),
        },
        index=pd.Index(list(changes), name="changed"),
    )
    intact = table.loc["none"]
    return table.assign(
        delay_share=table["delay_units"] / (intact["delay_units"] or np.nan),
        memory_end_change_s=table["memory_end_s"] - intact["memory_end_s"],
    ).reset_index()


def correlation_changes(
    description: Description, measures: pd.DataFrame, settings: Recurrence
) -> dict[str, float]:
    """By population: the first side's mean r at the weight `example`, less that at the network file's weight.

    It is NaN if the sweep leaves out the file's weight.
    """
    first_side = measures[measures["side"] == description.sides[0]]
    r = first_side.groupby(["population", "recurrence"])["correlation"].mean()
    return {
        name: r[name, settings.example] - r.get((name, description.populations[name].e_to_e), np.nan)
        for name in settings.populations
    }


def summarise_sweep(measures: pd.DataFrame) -> pd.DataFrame:
    """The limits of working memory, and the size and shape of each curve, from means over all runs."""
    rows = []
    for (population, side), runs in measures.groupby(["population", "side"], sort=False):
        means = runs.groupby("recurrence").mean(numeric_only=True)
        row = {
            "population": population,
            "side": side,
            "memory_from": _first(means["delay_units"] >= max(means["delay_units"].max() / 2, 1)),
            "perseveration_from": _first(means["lingering_units"] >= np.maximum(means["delay_units"] / 2, 1)),
        }
        for name in MEASURES:
            curve = means[name].to_numpy()
            row[f"{name}_change_percent"] = 100 * np.ptp(curve) / np.abs(curve).max()
            row[f"{name}_reversal_percent"] = 100 * reversal(curve)
            row[f"{name}_rising"] = np.mean(np.diff(curve) > 0)
        row["correlation_sd"] = runs.groupby("recurrence")["correlation"].std().mean()
        row["sensitivity"] = np.divide(row["correlation_change_percent"], row["target_bold_change_percent"])
        row["source_share"] = np.divide(row["source_bold_change_percent"], row["target_bold_change_percent"])
        rows.append(row)
    summary = pd.DataFrame(rows)
    change = summary["target_bold_change_percent"]
    return summary.assign(moves_target_most=change == change.groupby(summary["side"]).transform("max"))


def _first(holds: pd.Series) -> float:
    return float(holds.idxmax()) if holds.any() else np.nan


def reversal(curve: Floats) -> float:
    """The largest move against the curve's trend, as a fraction of its range: 0 if it is monotonic."""
    fall, rise = (np.maximum.accumulate(curve) - curve).max(), (curve - np.minimum.accumulate(curve)).max()
    return float(min(fall, rise) / np.ptp(curve)) if np.ptp(curve) else 0.0
