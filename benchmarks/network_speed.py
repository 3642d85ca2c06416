"""The kernel against a compiled sparse loop over one network, in the same run.

    NUMBA_NUM_THREADS=2 python -m benchmarks.network_speed

Both run the bundled network through one trial, and record its synaptic activity. Rates count every connection
at every iteration, although the kernel works out the clamped inputs only once in each phase.
"""

import time
from collections.abc import Callable

import numpy as np
from numba import njit
from scipy import sparse

from arcuate.core.arrays import Floats, Integers
from arcuate.stages.network_models.description import BUNDLED_NETWORK
from arcuate.stages.network_models.files import read_network
from arcuate.stages.network_models.simulate import INITIAL_ACTIVITY, Simulation, simulate
from arcuate.stages.network_models.task import SETTLE_ITERATIONS, Phase, Trial, pattern, trial_phases
from arcuate.stages.network_models.wiring import Wiring, draw_wiring

RUNS = 64
ROUNDS = 7


@njit(fastmath=True)
def sparse_loop(
    starts: Integers, sources: Integers, weights: Floats, constants: Floats, state: Floats, iterations: int
) -> float:
    """One network, one element at a time, with its connections in compressed rows."""
    new, synaptic, bits = np.empty(len(constants), np.float32), 0.0, np.uint32(2463534242)
    for _ in range(iterations):
        for element in range(len(constants)):
            net = absolute = np.float32(0)
            for k in range(starts[element], starts[element + 1]):
                flow = weights[k] * state[sources[k]]
                net += flow
                absolute += abs(flow)
            rate, decay, steepness, threshold, noise = constants[element]
            bits = np.uint32(bits * np.uint32(1664525) + np.uint32(1013904223))
            net += noise * (np.float32(bits) * np.float32(2.0**-31) - np.float32(1)) - threshold
            new[element] = (np.float32(1) - decay) * state[element] + rate / (
                np.float32(1) + np.exp(-steepness * net)
            )
            synaptic += float(absolute)
        state[: len(new)] = new
    return synaptic


def one_network(wiring: Wiring, phases: list[Phase]) -> Callable[[], float]:
    """The baseline, ready to run. It returns the mean synaptic activity of an iteration."""
    description, spans, circuit = wiring.description, wiring.units, wiring.packed[0]
    sizes, units = np.diff(circuit.first_unit), circuit.first_unit[-1]
    own, recurrence = (
        np.arange(units),
        [description.populations[name].e_to_e for _, name in wiring.populations],
    )
    pre, post = [own, own, own + units], [own, own + units, own]
    weights = [np.repeat(local, sizes) for local in (recurrence, *circuit.local.T)]
    for p in wiring.projections:
        pre.append(spans[p.source].start + p.pre + units * (p.source[1] in description.inputs))
        post.append(spans[p.target].start + p.post + units * (p.pathway.onto == "inhibitory"))
        weights.append(p.weights)
    rows = sparse.csr_array(
        (np.concatenate(weights), (np.concatenate(post), np.concatenate(pre))), dtype=np.float32
    )
    constants = np.concatenate(np.repeat(circuit.elements, sizes, axis=0).swapaxes(0, 1)).astype(np.float32)
    arrays = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data, constants
    stimulus, attention = description.stimulus, description.attention
    assert attention

    def run() -> float:
        state, totals = np.full(rows.shape[1], INITIAL_ACTIVITY, np.float32), []
        for phase in (Phase(SETTLE_ITERATIONS), *phases):
            for side in description.sides:
                shown = pattern(description, phase.stimulus, side).ravel()
                state[units:][spans[side, stimulus.name]] = np.where(shown, stimulus.high, stimulus.low)
                state[units:][spans[side, attention.name]] = (
                    attention.high if phase.attended else attention.low
                )
            totals.append(sparse_loop(*arrays, state, phase.iterations) / phase.iterations)
        return float(np.mean(totals[1:]))

    return run


def seconds(work: Callable[[], object], clock: Callable[[], float]) -> float:
    began = clock()
    work()
    return clock() - began


def main() -> None:
    description = read_network(BUNDLED_NETWORK)
    wiring, phases = draw_wiring(description, 0), trial_phases(description, [Trial(*description.words[:2])])
    baseline, runs = one_network(wiring, phases), [Simulation(phases, noise) for noise in range(RUNS)]
    ours = simulate(wiring, runs[:1], 200).synaptic.sum(-1).mean()
    print(
        f"{wiring.connections:,} connections. Synaptic activity: baseline {baseline():.1f}, kernel {ours:.1f}"
    )
    timings = [
        (
            seconds(baseline, time.process_time),
            seconds(lambda: simulate(wiring, runs, 200, threads=1), time.process_time) / RUNS,
            seconds(lambda: simulate(wiring, runs, 200, threads=1), time.perf_counter),
            seconds(lambda: simulate(wiring, runs, 200, threads=2), time.perf_counter),
        )
        for _ in range(ROUNDS)
    ]
    single, batched, one_thread, two_threads = np.min(timings, axis=0)
    updates = wiring.connections * (SETTLE_ITERATIONS + sum(phase.iterations for phase in phases))
    print(f"Sparse loop: {updates / single:.2g} connection updates per CPU second")
    print(f"Kernel:      {updates / batched:.2g}, which is {single / batched:.1f} times as many")
    print(f"A second thread: {one_thread / two_threads:.2f} times as fast (this needs two idle cores)")


if __name__ == "__main__":
    main()
