"""Links: the total weights between regions that gains learning rescales, and the activity they give."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import gcd
from typing import NamedTuple

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.stages.network_models.bold import by_region, reference_index, relative
from arcuate.stages.network_models.description import UNFITTED, Description, Measure
from arcuate.stages.network_models.hebbian import train
from arcuate.stages.network_models.rule import Model, Rule
from arcuate.stages.network_models.simulate import Simulation, noise_keys, simulate
from arcuate.stages.network_models.task import Phase, Trial, trial_phases
from arcuate.stages.network_models.wiring import Projection, Wiring, draw_wiring

START_SPREAD = 0.25


class Link(NamedTuple):
    side: str
    source: str
    target: str


@dataclass(frozen=True)
class Network:
    """A wiring seen from the level of regions.

    A link's weight is what a receiving unit gets from the source region, averaged over the receiving
    populations. Its gain is that weight in multiples of the description's `gain_unit`.
    """

    wiring: Wiring

    @property
    def gain_unit(self) -> float:
        return self.wiring.description.gain_unit

    @cached_property
    def _members(self) -> dict[Link, list[int]]:
        members: dict[Link, list[int]] = {}
        for number, projection in enumerate(self.wiring.projections):
            if "gains" in projection.pathway.learning:
                members.setdefault(self.link_of(projection), []).append(number)
        return members

    def link_of(self, projection: Projection) -> Link:
        region_of = self.wiring.description.region_of
        return Link(projection.target[0], region_of(projection.source[1]), region_of(projection.target[1]))

    @cached_property
    def described(self) -> dict[Link, float]:
        """Each link's weight as the network file gives it."""
        unchanged = np.ones(len(self.wiring.projections))
        return {link: self._weight(members, unchanged) for link, members in self._members.items()}

    @cached_property
    def links(self) -> list[Link]:
        """The links that learn. Those into the reference region do not: its activity is 1 by definition."""
        reference = self.wiring.regions[reference_index(self.wiring)]
        return [link for link in self.described if (link.side, link.target) != reference]

    @cached_property
    def described_gains(self) -> Floats:
        return np.array([self.described[link] for link in self.links]) / self.gain_unit

    @cached_property
    def rule(self) -> Rule:
        index = {region: n for n, region in enumerate(self.wiring.regions)}
        sources = [index.get((link.side, link.source), -1) for link in self.links]
        return Rule(np.array(sources), np.array([index[link.side, link.target] for link in self.links]))

    @property
    def window(self) -> int:
        """The longest window that divides every phase of a trial."""
        return gcd(*self.wiring.description.phases.lengths)

    def multipliers(self, gains: Floats) -> Floats:
        """From one gain for each link to the factor on each projection's weights."""
        result = np.ones(len(self.wiring.projections))
        for link, factor in zip(self.links, gains / self.described_gains, strict=True):
            result[self._members[link]] = factor
        return result

    def gains_by_group(self, wirings: pd.DataFrame | None, number: int = 0) -> dict[str, Floats]:
        """The gains of each fitted group in a table of weights, and then those of the network file."""
        groups = {}
        if wirings is not None:
            for group, rows in wirings[wirings["network"] == number + 1].groupby("group", sort=False):
                weights = rows.set_index(list(Link._fields))["weight"]
                groups[str(group)] = weights[self.links].to_numpy() / self.gain_unit
        return groups | {UNFITTED: self.described_gains}

    def weights_between_regions(self, multipliers: Floats) -> dict[Link, float]:
        """The weight of every link within a side, learned or not."""
        members: dict[Link, list[int]] = {}
        for number, projection in enumerate(self.wiring.projections):
            link = self.link_of(projection)
            if projection.pathway.kind != "callosal" and link.source != link.target:
                members.setdefault(link, []).append(number)
        return {link: self._weight(numbers, multipliers) for link, numbers in members.items()}

    def _weight(self, members: list[int], multipliers: Floats) -> float:
        projections = self.wiring.projections
        total = sum(projections[n].pathway.weight * multipliers[n] for n in members)
        return float(total / len({projections[n].target for n in members}))

    def starting_gains(self, random: np.random.Generator, count: int = 1) -> Floats:
        """Random gains around the described ones, equal for the two sides."""
        pairs = list(dict.fromkeys(link[1:] for link in self.links))
        factors = random.uniform(1 - START_SPREAD, 1 + START_SPREAD, (count, len(pairs)))
        return self.described_gains * factors[:, [pairs.index(link[1:]) for link in self.links]]

    def model(self, trials: list[Trial], random: np.random.Generator, measure: Measure = "activity") -> Model:
        """Activity as a function of the gains alone: each trial keeps the same noise at every call."""
        return partial(self._activity, trials, noise_keys(random, len(trials)), measure)

    def _activity(self, trials: list[Trial], noise: list[int], measure: Measure, gains: Floats) -> Floats:
        """From problem × link to problem × region: the mean BOLD over the trials (Winder 2007, eq. 5).

        For a contrast, each trial follows one window of rest, whose BOLD is subtracted.
        """
        rest = [Phase(self.window)] if measure == "contrast" else []
        runs = [
            Simulation(rest + trial_phases(self.wiring.description, [trial]), key, multipliers)
            for multipliers in map(self.multipliers, gains)
            for trial, key in zip(trials, noise, strict=True)
        ]
        bold = by_region(self.wiring, simulate(self.wiring, runs, self.window).synaptic)
        if rest:
            bold = bold[:, 1:] - bold[:, :1]
        mean = bold.reshape(len(gains), -1, bold.shape[-1]).mean(1)
        return relative(mean, reference_index(self.wiring), measure)


def build_network(description: Description, seed: int, number: int = 0) -> Network:
    """Draw network `number` of a seed, and let it learn its stimuli."""
    return Network(train(draw_wiring(description, seed, number), generator(seed, "hebbian", number)))
