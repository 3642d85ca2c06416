"""A network as a subject in the scanner: its BOLD through whole runs, with or without a lesion."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.stages.network_models.bold import by_region, convolve, reference_index
from arcuate.stages.network_models.links import Link, Network
from arcuate.stages.network_models.settings import Lesion
from arcuate.stages.network_models.simulate import Simulation, simulate
from arcuate.stages.network_models.task import Phase, Trial, in_steps, trial_phases
from arcuate.stages.network_models.wiring import Place

MATCH_SHARE = 1 / 3


@dataclass(frozen=True)
class Pace:
    """The chance that a trial is shown when its turn comes, and that it is attended to."""

    shown: float = 1.0
    attended: float = 1.0


def lesioned(network: Network, gains: Floats, lesions: list[Lesion]) -> tuple[Floats, dict[Place, float]]:
    """Each projection's multiplier, and the E→E weights that replace those of the network file."""
    factors: dict[Link, float] = {}
    recurrence: dict[Place, float] = {}
    for lesion, side in product(lesions, network.wiring.description.sides):
        if lesion.side not in (side, "both"):
            continue
        if lesion.source and lesion.target:
            link = Link(side, lesion.source, lesion.target)
            factors[link] = factors.get(link, 1) * lesion.scale
        elif lesion.population and lesion.recurrence is not None:
            recurrence[side, lesion.population] = lesion.recurrence
    links = map(network.link_of, network.wiring.projections)
    return network.multipliers(gains) * [factors.get(link, 1.0) for link in links], recurrence


def session(
    network: Network,
    duration_s: float,
    spans_s: Sequence[tuple[float, float]],
    pace: Pace,
    random: np.random.Generator,
) -> list[Phase]:
    """A run as phases of one window each. Within each span, trials follow one another as long as they fit."""
    description, window = network.wiring.description, network.window
    step_s = window * description.iteration_s
    phases = [Phase(window)] * int(np.ceil(duration_s / step_s))
    length, stimuli = sum(description.phases.lengths) // window, description.stimuli
    for start_s, end_s in spans_s:
        last_onset = round(min(end_s, duration_s) / step_s) - length
        for onset in range(round(start_s / step_s), last_onset + 1, length):
            cue, other = (stimuli[n] for n in random.choice(len(stimuli), 2, replace=False))
            match, shown, attended = random.random(3) < [MATCH_SHARE, pace.shown, pace.attended]
            if shown:
                trial = trial_phases(description, [Trial(cue, cue if match else other)], bool(attended))
                phases[onset : onset + length] = in_steps(trial, window)
    return phases


def percent_signal(network: Network, runs: Sequence[Simulation], times_s: Floats, percent: float) -> Floats:
    """Run × volume × region. A change as large as the reference region's resting activity gives `percent`."""
    wiring, window = network.wiring, network.window
    step_s = window * wiring.description.iteration_s
    resting = [Simulation([Phase(window), *run.phases], run.noise, run.gains, run.recurrence) for run in runs]
    synaptic = by_region(wiring, simulate(wiring, resting, window).synaptic)
    rest = synaptic[:, 0]
    change = convolve(synaptic, step_s, before=rest) - rest[:, None]
    middles_s = (np.arange(change.shape[1]) - 0.5) * step_s
    sampled = np.apply_along_axis(lambda series: np.interp(times_s, middles_s, series), 1, change)
    return percent * sampled / rest[:, None, [reference_index(wiring)]]
