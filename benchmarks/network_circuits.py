"""The ten working-memory circuits from which the second reading of Winder 2007 was chosen.

    python -m benchmarks.network_circuits

Each is fitted to the paper's Table 2, in one training wiring. Its accuracy is that of decision weights fitted
to the same 128 trials, so it is an upper bound. The first circuit is the predecessor model's, unchanged.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.files import over_bundled
from arcuate.stages.network_models.recurrence import summarise_sweep, sweep
from arcuate.stages.network_models.settings import Recurrence
from arcuate.stages.network_models.simulate import Simulation, noise_keys, simulate
from arcuate.stages.network_models.task import scored_trials, trial_phases
from benchmarks.network_decision import SEED, fit_decision, probe_activity, training_network

SWEEP = Recurrence(
    populations=["D1", "D2"], weights=[0.57, 0.575, 0.58, 0.59, 0.6, 0.61, 0.62, 0.63], repeats=1
)
MEMORY_WEIGHTS = {
    ("cue", "D2"): 0.07,
    ("cue", "D1"): 0.05,
    ("D1", "D2"): 0.105,
    ("D1", "cue"): 0.02,
    ("D2", "D1"): 0.1,
    ("response", "D2"): 0.065,
}
RESPONSE_WEIGHTS = {("cue", "response"): 0.05, ("D1", "response"): 0.06}


class Circuit(NamedTuple):
    """The values that differ between the candidates. The defaults are the predecessor's."""

    attention_to_d2: float = 0.05
    d2_threshold: float = 0.3
    d1_to_it: float = 0.03
    bundled_response: bool = False
    d1_threshold: float = 0.3
    low_attention: float = 0.05


CANDIDATES = [
    Circuit(),
    Circuit(d2_threshold=0.302, d1_threshold=0.302, low_attention=0),
    Circuit(0.24, 0.34),
    Circuit(0.24, 0.345),
    Circuit(0.3, 0.355),
    Circuit(0.24, 0.345, 0.01),
    Circuit(0.2, 0.34, 0.01),
    Circuit(0.16, 0.33, 0.01),
    Circuit(0.24, 0.345, 0.01, bundled_response=True),
    Circuit(0.2, 0.335, 0.01, bundled_response=True),
]


def describe(circuit: Circuit) -> Description:
    weights = MEMORY_WEIGHTS | {("attention", "D2"): circuit.attention_to_d2, ("D1", "IT"): circuit.d1_to_it}
    thresholds = {"D1": circuit.d1_threshold, "D2": circuit.d2_threshold}
    if not circuit.bundled_response:
        weights |= RESPONSE_WEIGHTS
        thresholds["response"] = 0.3
    changes = {
        "attention": {"low": circuit.low_attention},
        "populations": {name: {"excitatory": {"threshold": value}} for name, value in thresholds.items()},
        "pathways": [{"source": a, "target": b, "weight": weight} for (a, b), weight in weights.items()],
    }
    return Description.model_validate(over_bundled(changes))


def assess(circuit: Circuit) -> dict[str, float]:
    """Trials follow one another here, so that a memory which lingers disturbs the next decision."""
    random = generator(SEED, "circuits")
    network, gains = training_network(describe(circuit), 0, random)
    description = network.wiring.description
    orders = [scored_trials(description.words, random) for _ in range(8)]
    runs = [
        Simulation(trial_phases(description, order), noise, network.multipliers(gains[number % len(gains)]))
        for number, (order, noise) in enumerate(zip(orders, noise_keys(random, len(orders)), strict=True))
    ]
    activity = probe_activity(network, simulate(network.wiring, runs, network.window))
    match = np.array([trial.match for order in orders for trial in order])
    weights, bias = fit_decision(activity, match)
    correct = ((activity - activity.mean(0)) @ weights + bias > 0) == match

    summary = summarise_sweep(sweep(network, gains[-1], SWEEP, SEED)[0])
    d1, d2 = summary[summary["side"] == "left"].itertuples()
    return {
        "correct_percent": 100 * correct.mean(),
        "memory_from": d1.memory_from,
        "perseveration_from": d1.perseveration_from,
        "d1_sensitivity": d1.sensitivity,
        "d2_sensitivity": d2.sensitivity,
    }


def main() -> None:
    print(pd.DataFrame(circuit._asdict() | assess(circuit) for circuit in CANDIDATES).round(3).to_string())


if __name__ == "__main__":
    main()
