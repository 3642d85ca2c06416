"""Equations 1 to 3 of Winder 2007 in plain numpy and double precision, for one network."""

import numpy as np

from arcuate.stages.network_models.simulate import INITIAL_ACTIVITY
from arcuate.stages.network_models.task import SETTLE_ITERATIONS, Phase, pattern


def lowbias32(x):
    x = np.atleast_1d(x).astype(np.uint32)
    x = (x ^ (x >> 16)) * np.uint32(0x7FEB352D)
    x = (x ^ (x >> 15)) * np.uint32(0x846CA68B)
    return x ^ (x >> 16)


def noise(key, clock, units):
    """Two numbers between −1 and 1 for each unit."""
    bits = lowbias32(lowbias32(lowbias32(key + clock)) + np.arange(units))
    return (np.array([bits >> 16, bits & 0xFFFF]) + 0.5) / 2**15 - 1


def simulate_plainly(wiring, run):
    """Summed E activity and absolute synaptic input (iteration × population), and the last E activities."""
    description, spans = wiring.description, wiring.units
    sizes = [spans[place].stop - spans[place].start for place in wiring.populations]
    owner, units = np.repeat(np.arange(len(sizes)), sizes), sum(sizes)
    settings = [description.populations[name] for _, name in wiring.populations]
    constants = [[list(e.model_dump().values()) for e in (p.excitatory, p.inhibitory)] for p in settings]
    rate, decay, steepness, threshold, amplitude = np.array(constants)[owner].T

    # Element numbers: E elements, then I elements, then the inputs.
    own = np.arange(units)
    e_to_e = [
        run.recurrence.get(place, p.e_to_e) for place, p in zip(wiring.populations, settings, strict=True)
    ]
    pre, post = [own, own, own + units], [own, own + units, own]
    weights = [
        np.array(w)[owner] for w in (e_to_e, [p.e_to_i for p in settings], [p.i_to_e for p in settings])
    ]
    for p, gain in zip(wiring.projections, np.broadcast_to(run.gains, len(wiring.projections)), strict=True):
        pre.append(spans[p.source].start + p.pre + units * (p.source[1] in description.inputs))
        post.append(spans[p.target].start + p.post + units * (p.pathway.onto == "inhibitory"))
        weights.append(gain * p.weights)
    pre, post, weights = map(np.concatenate, (pre, post, weights))
    receiver = owner[post % units]

    state = np.full(units + max(span.stop for span in spans.values()), INITIAL_ACTIVITY)
    elements, clamped = state[: 2 * units].reshape(2, units), state[units:]
    activity, synaptic = [], []
    for phase in (Phase(SETTLE_ITERATIONS), *run.phases):
        for side in description.sides:
            shown, stimulus = pattern(description, phase.stimulus, side).ravel(), description.stimulus
            clamped[spans[side, stimulus.name]] = np.where(shown, stimulus.high, stimulus.low)
            if attention := description.attention:
                clamped[spans[side, attention.name]] = attention.high if phase.attended else attention.low
        for _ in range(phase.iterations):
            flow = weights * state[pre]
            net = np.bincount(post, flow).reshape(2, units) + amplitude * noise(
                run.noise, len(activity), units
            )
            activity.append(np.bincount(owner, elements[0]))
            synaptic.append(np.bincount(receiver, np.abs(flow)))
            elements += rate / (1 + np.exp(-steepness * (net - threshold))) - decay * elements
    return np.array(activity[SETTLE_ITERATIONS:]), np.array(synaptic[SETTLE_ITERATIONS:]), elements[0]
