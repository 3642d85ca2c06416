"""Draw a network's connections from its description."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from arcuate.core.arrays import Floats, Integers, generator
from arcuate.core.errors import InputError
from arcuate.stages.network_models.description import Description, Grid, Pathway
from arcuate.stages.network_models.kernel import BUNDLE, Circuit

Place = tuple[str, str]
"""A side, and a population or region on it."""


@dataclass(frozen=True)
class Projection:
    """The connections from one population to another. Units are numbered row by row within each."""

    pathway: Pathway
    source: Place
    target: Place
    pre: Integers
    post: Integers
    weights: Floats


@dataclass(frozen=True)
class Wiring:
    description: Description
    projections: list[Projection]  # by target; for each, those from the inputs come first

    @cached_property
    def populations(self) -> list[Place]:
        return list(product(self.description.sides, self.description.populations))

    @cached_property
    def regions(self) -> list[Place]:
        return self.description.places

    @cached_property
    def units(self) -> dict[Place, slice]:
        """Where each population, and then each input, lies among all units."""
        places = [*self.populations, *product(self.description.sides, self.description.inputs)]
        ends = np.cumsum([0] + [np.prod(self.description.grid_of(name)) for _, name in places]).tolist()
        return {place: slice(ends[n], ends[n + 1]) for n, place in enumerate(places)}

    @property
    def connections(self) -> int:
        """All connections, with the three inside each unit."""
        return sum(len(p.weights) for p in self.projections) + 3 * self.units[self.populations[-1]].stop

    @cached_property
    def packed(self) -> tuple[Circuit, list[Integers]]:
        """The kernel's layout, and where each projection's connections lie in its flattened weights."""
        return _pack(self)


def draw_wiring(description: Description, seed: int, number: int = 0) -> Wiring:
    """Network `number` of a seed. Each projection has its own stream, so adding one changes no other."""
    projections = []
    for side, target in product(description.sides, description.populations):
        incoming = [(p, source) for p in description.pathways if target in p.target for source in p.source]
        for pathway, source in sorted(incoming, key=lambda pair: pair[1] not in description.inputs):
            origin = {"left": "right", "right": "left"}[side] if pathway.kind == "callosal" else side
            random = generator(seed, "wiring", number, origin, source, side, target, pathway.onto)
            grids = description.grid_of(source), description.grid_of(target)
            pre, post, strength = _connect(pathway, *grids, random)
            if not len(pre):
                raise InputError(f"No connection from {source} to {target} was drawn", "Lower `sparseness`.")
            weights = strength * pathway.weight * np.prod(grids[1]) / strength.sum()
            projections.append(Projection(pathway, (origin, source), (side, target), pre, post, weights))
    return Wiring(description, projections)


def _connect(
    pathway: Pathway, source: Grid, target: Grid, random: np.random.Generator
) -> tuple[Integers, Integers, Floats]:
    """Centre the fan-out on each source unit's position in the target grid, which wraps around."""
    fan_out = target if pathway.fan_out == "all" else pathway.fan_out
    profile = np.array(pathway.profile) if pathway.profile else np.ones(fan_out)
    row, column, down, across = (axis.ravel() for axis in np.indices((*source, *profile.shape)))
    to_row = (row * target[0] // source[0] + down - profile.shape[0] // 2) % target[0]
    to_column = (column * target[1] // source[1] + across - profile.shape[1] // 2) % target[1]
    strength = profile[down, across] * (1 + pathway.spread * random.uniform(-1, 1, len(row)))
    kept = (random.random(len(row)) >= pathway.sparseness) & (strength > 0)
    return (row * source[1] + column)[kept], (to_row * target[1] + to_column)[kept], strength[kept]


def _bundle(projection: Projection, size: int) -> tuple[Integers, Integers, Integers]:
    """Each bundle's units and length, and each connection's slot. Like lengths go together, to pad little."""
    counts = np.bincount(projection.post, minlength=size)
    order = np.argsort(-counts, kind="stable")
    units = np.resize(order, (-(-size // BUNDLE), BUNDLE))  # any repeats at the end get only zero weights
    lengths = counts[units[:, 0]]
    rank = np.argsort(order)[projection.post]
    by_target = np.argsort(projection.post, kind="stable")
    position = np.argsort(by_target) - (np.cumsum(counts) - counts)[projection.post]
    slots = ((np.cumsum(lengths) - lengths)[rank // BUNDLE] + position) * BUNDLE + rank % BUNDLE
    return units, lengths, slots


def _pack(wiring: Wiring) -> tuple[Circuit, list[Integers]]:
    rows, lengths, slots, filled = [], [], [], 0
    for projection in wiring.projections:
        span = wiring.units[projection.target]
        units, length, slot = _bundle(projection, span.stop - span.start)
        rows.append(2 * units + (projection.pathway.onto == "inhibitory"))
        lengths.append(length)
        slots.append(slot + filled * BUNDLE)
        filled += length.sum()
    sources, weights = np.zeros((filled, BUNDLE), np.uint32), np.zeros((filled, BUNDLE), np.float32)
    for projection, slot in zip(wiring.projections, slots, strict=True):
        sources.flat[slot] = wiring.units[projection.source].start + projection.pre
        weights.flat[slot] = projection.weights

    inputs = wiring.description.inputs
    order = [2 * wiring.populations.index(p.target) + (p.source[1] not in inputs) for p in wiring.projections]
    settings = [wiring.description.populations[name] for _, name in wiring.populations]
    elements = [
        [(e.rate, e.decay, e.steepness, e.threshold, e.noise) for e in (p.excitatory, p.inhibitory)]
        for p in settings
    ]
    circuit = Circuit(
        first_unit=np.array([0] + [wiring.units[place].stop for place in wiring.populations]),
        first_pathway=np.searchsorted(order, 2 * np.arange(len(settings))[:, None] + np.arange(3)),
        first_bundle=np.cumsum([0] + [len(length) for length in lengths]),
        first_connection=np.cumsum(np.concatenate([[0], *lengths])),
        rows=np.concatenate(rows).astype(np.uint32),
        sources=sources,
        weights=weights,
        elements=np.array(elements, float),
        local=np.array([(p.e_to_i, p.i_to_e) for p in settings], float),
    )
    return circuit, slots
