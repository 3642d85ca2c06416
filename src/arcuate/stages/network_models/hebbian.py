"""Competitive Hebbian learning, which tunes the pattern of a pathway and keeps its total."""

from dataclasses import replace

import numpy as np
from numba import njit

from arcuate.core.arrays import Floats, Integers
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.kernel import advance
from arcuate.stages.network_models.lanes import LANES
from arcuate.stages.network_models.simulate import Simulation, noise_keys, present, start_block
from arcuate.stages.network_models.task import Phase
from arcuate.stages.network_models.wiring import Wiring

SMALLEST_WEIGHT = 1e-9


def schedule(description: Description, random: np.random.Generator) -> list[Phase]:
    """Brief presentations in random order, each followed by a blank, then a long look at each stimulus."""
    settings, stimuli = description.hebbian, description.stimuli
    order = random.permutation(np.repeat(np.arange(len(stimuli)), settings.presentations))
    brief = [Phase(settings.brief, stimulus) for n in order for stimulus in (stimuli[n], None)]
    return brief + [Phase(settings.final, stimulus) for stimulus in stimuli]


@njit(cache=True, nogil=True)
def compete(
    weights: Floats,
    pre: Integers,
    post: Integers,
    ends: Integers,
    activity: Floats,
    rate: float,
    threshold: float,
) -> None:
    """Where either end is above threshold, add rate × (pre − threshold) × (post − threshold) to the weight.

    Then rescale the weights of each source unit, which lie between consecutive `ends`, to their former sum.
    """
    for source in range(len(ends) - 1):
        before = after = 0.0
        for k in range(ends[source], ends[source + 1]):
            before += weights[k]
            sending, receiving = activity[pre[k], 0] - threshold, activity[post[k], 0] - threshold
            if sending > 0 or receiving > 0:
                weights[k] = max(weights[k] + rate * sending * receiving, SMALLEST_WEIGHT)
            after += weights[k]
        for k in range(ends[source], ends[source + 1]):
            weights[k] *= before / after


def train(wiring: Wiring, random: np.random.Generator) -> Wiring:
    """The wiring after it has seen its stimuli, with the weights updated at every iteration."""
    plastic = [n for n, p in enumerate(wiring.projections) if "hebbian" in p.pathway.learning]
    if not plastic:
        return wiring
    circuit, all_slots = wiring.packed
    circuit = circuit._replace(weights=circuit.weights.copy())
    projections = [wiring.projections[n] for n in plastic]
    slots = np.concatenate([all_slots[n] for n in plastic])
    pre = np.concatenate([wiring.units[p.source].start + p.pre for p in projections])
    post = np.concatenate([wiring.units[p.target].start + p.post for p in projections])
    weights = np.concatenate([p.weights for p in projections])
    bounds = np.cumsum([0] + [len(p.pre) for p in projections])
    ends = np.union1d(bounds, np.flatnonzero(np.diff(pre)) + 1)  # connections are drawn source by source

    phases = schedule(wiring.description, random)
    block = start_block(wiring, [Simulation(phases, noise_keys(random, 1)[0])])
    unread = np.zeros((2, 1, len(wiring.populations), LANES), np.float32)
    settings, clock = wiring.description.hebbian, 0
    for phase in phases:
        present(wiring, block, [phase])
        for _ in range(phase.iterations):
            advance(circuit, block, clock, clock + 1, 1, *unread)
            clock += 1
            compete(weights, pre, post, ends, block.excitatory[clock % 2], settings.rate, settings.threshold)
            circuit.weights.ravel()[slots] = weights

    learned = dict(zip(plastic, np.split(weights, bounds[1:-1]), strict=True))
    projections = [replace(p, weights=learned.get(n, p.weights)) for n, p in enumerate(wiring.projections)]
    return Wiring(wiring.description, projections)
