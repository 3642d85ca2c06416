"""Words and pictures as patterns of input, and trials of delayed match-to-sample as sequences of phases."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Flags
from arcuate.stages.network_models.description import Description

SETTLE_ITERATIONS = 40


class Phase(NamedTuple):
    """A stretch of constant input."""

    iterations: int
    stimulus: str | None = None
    attended: bool = False


class Trial(NamedTuple):
    cue: str
    probe: str

    @property
    def match(self) -> bool:
        return self.cue == self.probe


def pattern(description: Description, stimulus: str | None, side: str) -> Flags:
    """The pixels (row × column) that one side sees. Of two sides, each sees the opposite half."""
    field = np.zeros(description.visual_field, bool)
    halves = np.hsplit(field, len(description.sides))
    if stimulus in description.pictures:
        _draw_centred(description.pictures[stimulus], field)
    elif stimulus is not None:
        letters_per_side = len(stimulus) // len(halves)
        width = description.grid[1] // letters_per_side
        for position, letter in enumerate(stimulus):
            half, slot = divmod(position, letters_per_side)
            _draw_centred(description.letters[letter], halves[half][:, slot * width : (slot + 1) * width])
    return halves[-1] if side == "left" else halves[0]


def _draw_centred(drawing: str, pixels: Flags) -> None:
    ink = np.array([list(row) for row in drawing.split()]) == "#"
    top, left = (pixels.shape[0] - ink.shape[0]) // 2, (pixels.shape[1] - ink.shape[1]) // 2
    pixels[top : top + ink.shape[0], left : left + ink.shape[1]] = ink


def trial_phases(description: Description, trials: Iterable[Trial], attended: bool = True) -> list[Phase]:
    """Cue, delay, probe and intertrial period for each trial. Attention lasts from cue onset to probe end."""
    length = description.phases
    phases = []
    for cue, probe in trials:
        phases += [Phase(length.cue, cue, attended), Phase(length.delay, None, attended)]
        phases += [Phase(length.probe, probe, attended), Phase(length.intertrial)]
    return phases


def in_steps(phases: Iterable[Phase], step: int) -> list[Phase]:
    """The same input, cut into phases of `step` iterations."""
    return [phase._replace(iterations=step) for phase in phases for _ in range(phase.iterations // step)]


def learning_trials(stimuli: list[str], count: int = 3) -> list[Trial]:
    """One match to two mismatches, as in the paper's scans, always taking the stimuli shown least so far."""
    trials, shown = [], dict.fromkeys(stimuli, 0)
    for number in range(count):
        rarest = sorted(stimuli, key=shown.__getitem__)
        trials.append(Trial(rarest[0], rarest[number % 3 > 0]))
        for stimulus in trials[-1]:
            shown[stimulus] += 1
    return trials


def scored_trials(stimuli: list[str], random: np.random.Generator) -> list[Trial]:
    """16 trials of which four match, shuffled. With four stimuli these are all the ordered pairs."""
    pairs = [Trial(*pair) for pair in product(stimuli, repeat=2)]
    trials = []
    for match, count in ((True, 4), (False, 12)):
        kind = [pair for pair in pairs if pair.match == match]
        trials += [kind[n] for n in np.resize(random.permutation(len(kind)), count)]
    return [trials[n] for n in random.permutation(len(trials))]
