"""Run many simulations of one wiring: 16 to a block of vector lanes, and blocks across threads."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numba
import numpy as np

from arcuate.core.arrays import Floats
from arcuate.stages.network_models.kernel import Block, advance, hold
from arcuate.stages.network_models.lanes import LANES
from arcuate.stages.network_models.task import SETTLE_ITERATIONS, Phase, pattern
from arcuate.stages.network_models.wiring import Place, Wiring

INITIAL_ACTIVITY = 0.1
ACTIVE_ABOVE = 0.5


@dataclass(frozen=True)
class Simulation:
    """One simulation. Runs that go together need phases of the same lengths."""

    phases: Sequence[Phase]
    noise: int  # any 32-bit number
    gains: Floats | float = 1.0  # a multiplier for each projection
    recurrence: Mapping[Place, float] = field(default_factory=dict)  # E→E weights that replace the file's


class Recording(NamedTuple):
    activity: Floats  # run × window × population: E activity summed over units, as a mean over iterations
    synaptic: Floats  # the same for absolute synaptic input (Winder 2007, eq. 3)
    active: Floats  # run × phase × population: units that are on at the end of each phase
    states: Floats  # run × phase × unit: E activity at those times, if asked for


def noise_keys(random: np.random.Generator, count: int) -> list[int]:
    return random.integers(2**32, size=count).tolist()


def simulate(
    wiring: Wiring, runs: Sequence[Simulation], window: int, states: bool = False, threads: int | None = None
) -> Recording:
    """Let each run settle with no stimulus, then record it in windows of `window` iterations."""
    lengths = {tuple(phase.iterations for phase in run.phases) for run in runs}
    if len(lengths) != 1 or any(length % window for length in lengths.pop()):
        raise ValueError("Runs need phases of the same lengths, each a whole number of windows")
    groups = [runs[first : first + LANES] for first in range(0, len(runs), LANES)]
    with ThreadPoolExecutor(threads or numba.get_num_threads()) as pool:
        records = list(pool.map(lambda group: _simulate_block(wiring, group, window, states), groups))
    return Recording(*(np.concatenate(part) for part in zip(*records, strict=True)))


def _aligned(*shape: int) -> Floats:
    """Zeros with a last axis of lanes, each row in one cache line."""
    size = int(np.prod(shape)) * LANES
    spare = np.zeros(size + LANES, np.float32)
    first = -spare.ctypes.data % spare[:LANES].nbytes // spare.itemsize
    return spare[first : first + size].reshape(*shape, LANES)


def start_block(wiring: Wiring, runs: Sequence[Simulation]) -> Block:
    """The state of up to 16 runs before their first iteration."""
    spans = wiring.units.values()
    units, populations = max(span.stop for span in spans), len(wiring.populations)
    block = Block(
        gains=_aligned(len(wiring.projections)),
        recurrence=_aligned(populations),
        keys=np.resize(np.array([run.noise for run in runs], np.uint32), LANES),
        excitatory=_aligned(2, units),
        inhibitory=_aligned(units),
        held=_aligned(2 * units),
        held_synaptic=_aligned(populations),
        pending=_aligned(2 * max(span.stop - span.start for span in spans)),
    )
    block.excitatory[:] = block.inhibitory[:] = INITIAL_ACTIVITY
    described = {place: wiring.description.populations[place[1]].e_to_e for place in wiring.populations}
    for lane, run in enumerate(runs):
        block.gains[:, lane] = run.gains
        block.recurrence[:, lane] = [run.recurrence.get(place, weight) for place, weight in described.items()]
    return block


def present(wiring: Wiring, block: Block, phases: Sequence[Phase]) -> None:
    """Clamp the inputs of each lane to its phase."""
    description = wiring.description
    stimulus, attention = description.stimulus, description.attention
    for side in description.sides:
        pixels = {name: pattern(description, name, side).ravel() for name in {p.stimulus for p in phases}}
        shown = np.array([pixels[phase.stimulus] for phase in phases]).T
        levels = np.where(shown, stimulus.high, stimulus.low)
        block.excitatory[:, wiring.units[side, stimulus.name], : len(phases)] = levels
        if attention:
            levels = np.where([phase.attended for phase in phases], attention.high, attention.low)
            block.excitatory[:, wiring.units[side, attention.name], : len(phases)] = levels
    hold(wiring.packed[0], block)


def _simulate_block(wiring: Wiring, runs: Sequence[Simulation], window: int, states: bool) -> Recording:
    circuit, block = wiring.packed[0], start_block(wiring, runs)
    populations = len(wiring.populations)
    present(wiring, block, [Phase(SETTLE_ITERATIONS)] * len(runs))
    advance(circuit, block, 0, SETTLE_ITERATIONS, SETTLE_ITERATIONS, *_aligned(2, 1, populations))

    records = _aligned(2, sum(phase.iterations for phase in runs[0].phases) // window, populations)
    snapshots = np.zeros((len(runs[0].phases) if states else 0, *block.inhibitory.shape), np.float32)
    active = np.zeros((len(runs[0].phases), populations, LANES))
    clock = SETTLE_ITERATIONS
    for number, phases in enumerate(zip(*(run.phases for run in runs), strict=True)):
        present(wiring, block, phases)
        stop, row = clock + phases[0].iterations, (clock - SETTLE_ITERATIONS) // window
        advance(circuit, block, clock, stop, window, records[0, row:], records[1, row:])
        clock = stop
        on = block.excitatory[clock % 2, : circuit.first_unit[-1]] > ACTIVE_ABOVE
        active[number] = np.add.reduceat(on, circuit.first_unit[:-1], dtype=np.int32)
        if states:
            snapshots[number] = block.excitatory[clock % 2]
    parts = (*records / window, active, snapshots)
    return Recording(*(np.moveaxis(part[..., : len(runs)], -1, 0) for part in parts))
