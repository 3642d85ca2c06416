"""The compiled inner loop: 16 simulations of one wiring, side by side (Winder 2007, eqs. 1 to 3)."""

from math import e, factorial, log, log2
from typing import Any, NamedTuple

from numba import njit

from arcuate.core.arrays import Floats, Integers
from arcuate.stages.network_models.lanes import (
    absolute,
    clip,
    fill,
    item,
    load,
    multiply_add,
    store,
    to_floats,
    view_as_bits,
    view_as_floats,
)

BUNDLE = 4
LOG2_E = log2(e)
# The Taylor series of 2^x, from its highest order down.
SERIES = tuple(log(2) ** order / factorial(order) for order in range(6, -1, -1))
# Adding this to a float32 rounds it to a whole number, and leaves that number in the lowest bits.
ROUNDER = 1.5 * 2**23


class Circuit(NamedTuple):
    """A wiring laid out for the kernel.

    Target elements are taken `BUNDLE` at a time, so that four sums run at once and hide each other's latency.
    A bundle's connections are interleaved, and padded with zero weights to its longest row.
    """

    first_unit: Integers  # by population, and one past the end; the clamped inputs follow the last
    first_pathway: Integers  # by population × (from clamped inputs, from populations, end)
    first_bundle: Integers  # by pathway, and one past the end
    first_connection: Integers  # by bundle, and one past the end
    rows: Integers  # bundle × BUNDLE: 2 × the unit's place in its population, plus 1 for its I element
    sources: Integers
    weights: Floats
    elements: Floats  # population × (E, I) × (rate, decay, steepness, threshold, noise)
    local: Floats  # population × (E→I, I→E)


class Block(NamedTuple):
    """What differs between the 16 simulations. The last axis of every array is the lanes."""

    gains: Floats  # by pathway
    recurrence: Floats  # E→E weight, by population
    keys: Integers  # the seed of each lane's noise
    excitatory: Floats  # 2 × unit: iteration t reads half t % 2 and writes the other
    inhibitory: Floats  # by unit
    held: Floats  # by element: input from the clamped populations, which is constant within a phase
    held_synaptic: Floats  # by population
    pending: Floats  # by element of the population being updated; zero between populations


@njit(inline="always")
def _power_of_two(exponent: Any) -> Any:
    """2 ** exponent, to a relative error of 2e-7. Exponents beyond ±60 are clipped.

    The series gives 2 ** fraction. The whole part is then added to that float's exponent, above its 23 bits.
    """
    clipped = clip(exponent, fill(-60), fill(60))
    rounded = clipped + ROUNDER
    fraction = clipped - (rounded - ROUNDER)
    power = fill(SERIES[0])
    for coefficient in SERIES[1:]:
        power = multiply_add(power, fraction, fill(coefficient))
    return view_as_floats(view_as_bits(power) + (view_as_bits(rounded) << 23))


@njit(inline="always")
def _scramble(bits: Any) -> Any:
    """Wellons' public-domain hash "lowbias32". Hashing a counter gives random numbers that need no state."""
    mixed = (bits ^ (bits >> 16)) * 0x7FEB352D
    mixed = (mixed ^ (mixed >> 15)) * 0x846CA68B
    return mixed ^ (mixed >> 16)


@njit(inline="always")
def _uniform(sixteen_bits: Any) -> Any:
    """From integers below 2¹⁶ to numbers between −1 and 1."""
    return multiply_add(to_floats(sixteen_bits), fill(2.0**-15), fill(2.0**-16 - 1))


@njit(inline="always")
def _project(circuit: Circuit, pathway: int, gain: Any, activity: Floats, inputs: Floats) -> Any:
    """Add one pathway to `inputs`, and return its synaptic activity."""
    sources, weights, rows = circuit.sources, circuit.weights, circuit.rows
    total = fill(0)
    for bundle in range(circuit.first_bundle[pathway], circuit.first_bundle[pathway + 1]):
        a = b = c = d = fill(0)
        for k in range(item(circuit.first_connection, bundle), item(circuit.first_connection, bundle + 1)):
            at = BUNDLE * k
            a = multiply_add(fill(item(weights, at)), load(activity, item(sources, at)), a)
            b = multiply_add(fill(item(weights, at + 1)), load(activity, item(sources, at + 1)), b)
            c = multiply_add(fill(item(weights, at + 2)), load(activity, item(sources, at + 2)), c)
            d = multiply_add(fill(item(weights, at + 3)), load(activity, item(sources, at + 3)), d)
        at = BUNDLE * bundle
        store(inputs, item(rows, at), multiply_add(gain, a, load(inputs, item(rows, at))))
        store(inputs, item(rows, at + 1), multiply_add(gain, b, load(inputs, item(rows, at + 1))))
        store(inputs, item(rows, at + 2), multiply_add(gain, c, load(inputs, item(rows, at + 2))))
        store(inputs, item(rows, at + 3), multiply_add(gain, d, load(inputs, item(rows, at + 3))))
        total = total + ((a + b) + (c + d))
    # A pathway's weights share one sign and activity is positive, so the absolute value can wait until here.
    return absolute(gain * total)


@njit(inline="always")
def _add_own_input(circuit: Circuit, block: Block, population: int, clock: int, old: Floats) -> Any:
    """Add local connections, clamped inputs and noise to a population's pending input.

    Returns its summed E activity and its local synaptic activity.
    """
    pending, held, inhibitory = block.pending, block.held, block.inhibitory
    e_to_e = load(block.recurrence, population)
    e_to_i, i_to_e = fill(circuit.local[population, 0]), fill(circuit.local[population, 1])
    e_jitter, i_jitter = fill(circuit.elements[population, 0, 4]), fill(circuit.elements[population, 1, 4])
    driven = circuit.first_pathway[population, 0] < circuit.first_pathway[population, 1]
    key = _scramble(_scramble(load(block.keys, 0) + clock))
    first = circuit.first_unit[population]
    e_sum = i_sum = fill(0)
    for unit in range(first, circuit.first_unit[population + 1]):
        row = 2 * (unit - first)
        e_old, i_old = load(old, unit), load(inhibitory, unit)
        e_input = multiply_add(e_to_e, e_old, multiply_add(i_to_e, i_old, load(pending, row)))
        i_input = multiply_add(e_to_i, e_old, load(pending, row + 1))
        if driven:
            e_input, i_input = e_input + load(held, 2 * unit), i_input + load(held, 2 * unit + 1)
        random = _scramble(key + unit)
        e_noise, i_noise = _uniform(random >> 16), _uniform(random & 0xFFFF)
        store(pending, row, multiply_add(e_jitter, e_noise, e_input))
        store(pending, row + 1, multiply_add(i_jitter, i_noise, i_input))
        e_sum, i_sum = e_sum + e_old, i_sum + i_old
    return e_sum, (absolute(e_to_e) + absolute(e_to_i)) * e_sum + absolute(i_to_e) * i_sum


@njit(inline="always")
def _respond(circuit: Circuit, pending: Floats, population: int, kind: int, old: Floats, new: Floats) -> None:
    """One step of eq. 2 for a population's E elements (kind 0) or I elements (kind 1).

    Short loops like this one let the processor work on several units at once.
    """
    element, first = circuit.elements[population, kind], circuit.first_unit[population]
    rate, kept = fill(element[0]), fill(1 - element[1])
    slope, offset = fill(-element[2] * LOG2_E), fill(element[2] * element[3] * LOG2_E)
    for unit in range(first, circuit.first_unit[population + 1]):
        row = 2 * (unit - first) + kind
        response = rate / (fill(1) + _power_of_two(multiply_add(slope, load(pending, row), offset)))
        store(new, unit, multiply_add(kept, load(old, unit), response))
        store(pending, row, fill(0))


@njit(cache=True, nogil=True)
def hold(circuit: Circuit, block: Block) -> None:
    """Work out what the clamped inputs contribute, once for as long as they stay the same."""
    block.held[:] = 0
    for population in range(len(circuit.local)):
        inputs = block.held[2 * circuit.first_unit[population] :]
        total = fill(0)
        for pathway in range(circuit.first_pathway[population, 0], circuit.first_pathway[population, 1]):
            total = total + _project(
                circuit, pathway, load(block.gains, pathway), block.excitatory[0], inputs
            )
        store(block.held_synaptic, population, total)


@njit(cache=True, nogil=True)
def advance(
    circuit: Circuit, block: Block, start: int, stop: int, window: int, activity: Floats, synaptic: Floats
) -> None:
    """Run iterations `start` to `stop`, adding each to its window's row of the two records.

    The records are window × population × lane. They describe the state that each iteration starts from.
    """
    populations = len(circuit.local)
    for clock in range(start, stop):
        old, new = block.excitatory[clock % 2], block.excitatory[1 - clock % 2]
        for population in range(populations):
            total = load(block.held_synaptic, population)
            for pathway in range(circuit.first_pathway[population, 1], circuit.first_pathway[population, 2]):
                total = total + _project(circuit, pathway, load(block.gains, pathway), old, block.pending)
            e_sum, local = _add_own_input(circuit, block, population, clock, old)
            _respond(circuit, block.pending, population, 0, old, new)
            _respond(circuit, block.pending, population, 1, block.inhibitory, block.inhibitory)
            row = (clock - start) // window * populations + population
            store(activity, row, load(activity, row) + e_sum)
            store(synaptic, row, load(synaptic, row) + (total + local))
