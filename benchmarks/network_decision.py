"""Fit a network's decision weights on training trials, whose words, wirings and noise no study uses.

    python -m benchmarks.network_decision [NETWORK.yaml]

The network is the bundled one, or one that is based on it. Its decision units have no recurrence and work
near the middle of their sigmoid, so their difference is close to linear in prefrontal activity. The weights
are a logistic regression, held to the signs of Winder 2007, Figure 2D.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.stages.network_models.behaviour import PROBE
from arcuate.stages.network_models.description import BUNDLED_NETWORK, Description
from arcuate.stages.network_models.files import read_network, read_targets
from arcuate.stages.network_models.links import Network, build_network
from arcuate.stages.network_models.simulate import Recording, Simulation, noise_keys, simulate
from arcuate.stages.network_models.solver import Solver
from arcuate.stages.network_models.task import learning_trials, scored_trials, trial_phases

TARGETS = Path(__file__).parents[1] / "config/studies/winder2007/targets.tsv"
SEED = 20_070_201
LEXICONS = (
    ["SEAT", "LOCH", "JUPE", "FILS"],
    ["PALE", "SHOT", "CUFF", "JETS"],
    ["LEAP", "OUST", "FISH", "ACHE"],
)
SOURCES = ("cue", "D1", "D2", "response")
INPUT_PER_LOGIT = 0.005
LEAST = 0.25
RIDGE = 4e-5


def training_network(
    description: Description, number: int, random: np.random.Generator
) -> tuple[Network, Floats]:
    """Training wiring `number`, and its gains (group × link) when it is fitted to the paper's Table 2."""
    description = description.model_copy(update={"words": LEXICONS[number % len(LEXICONS)]})
    network = build_network(description, SEED, number)
    targets = read_targets(TARGETS, list(description.sides), description.regions)
    observed = np.array([target.activity for target in targets]).reshape(-1, len(network.wiring.regions))
    solver = Solver(network.rule, network.model(learning_trials(description.words), random))
    return network, solver.solve(observed, np.tile(network.described_gains, (len(observed), 1))).gains


def probe_activity(network: Network, recording: Recording) -> Floats:
    """Trial × source: a prefrontal unit's mean activity during the probe, over both sides."""
    description, populations = network.wiring.description, network.wiring.populations
    columns = [[populations.index((side, name)) for name in SOURCES] for side in description.sides]
    probe = recording.activity.reshape(-1, 4, len(populations))[:, PROBE]
    return probe[:, columns].mean(1) / np.prod(description.grid)


def training_trials(description: Description, number: int) -> tuple[Floats, Flags]:
    """The probe's activity (trial × source) in 16 trials of each group, and which trials are matches."""
    random = generator(SEED, "decision", number)
    network, group_gains = training_network(description, number, random)
    words = network.wiring.description.words
    cases = [(gains, trial) for gains in group_gains for trial in scored_trials(words, random)]
    runs = [
        Simulation(trial_phases(description, [trial]), key, network.multipliers(gains))
        for (gains, trial), key in zip(cases, noise_keys(random, len(cases)), strict=True)
    ]
    recording = simulate(network.wiring, runs, network.window)
    return probe_activity(network, recording), np.array([trial.match for _, trial in cases])


def fit_decision(activity: Floats, match: Flags) -> tuple[Floats, float]:
    """Weights and a bias that answer "match" where (activity − its mean) @ weights + bias is positive."""
    centred = np.c_[activity - activity.mean(0), np.ones(len(match))]
    design = centred * np.where(match, 1, -1)[:, None] / INPUT_PER_LOGIT
    fit = minimize(
        lambda weights: np.logaddexp(0, -design @ weights).mean() + RIDGE * (weights**2).sum(),
        np.zeros(design.shape[1]),
        bounds=[(None, -LEAST), (None, -LEAST), (LEAST, None), (LEAST, None), (None, None)],
    )
    return fit.x[:-1], fit.x[-1]


def main(file: Path) -> None:
    recorded = [training_trials(read_network(file), number) for number in range(6)]
    activity, match = (np.concatenate(part) for part in zip(*recorded, strict=True))
    weights, bias = fit_decision(activity, match)
    centre = activity.mean(0)
    # The response units act half by exciting one decision unit and half by inhibiting the other.
    onto_match = np.array([0, 0, 0, weights[3] / 2]).round(2)
    onto_mismatch = (onto_match - weights).round(2)
    for name, onto, offset in (("match", onto_match, bias / 2), ("mismatch", onto_mismatch, -bias / 2)):
        print(name, dict(zip(SOURCES, onto.tolist(), strict=True)), f"threshold {centre @ onto - offset:.3f}")
    correct = ((activity - centre) @ weights + bias > 0) == match
    print(f"Correct on the {len(match)} training trials (a fit): {correct.mean():.1%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else BUNDLED_NETWORK)
