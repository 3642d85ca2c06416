"""Targets from scans: where to take them, and a condition's level above a baseline or above rest."""

from collections.abc import Sequence

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers

MIRROR = np.array([-1, 1, 1])


def highest(values: Floats, among: Flags) -> int:
    """The location of the highest value."""
    return int(np.flatnonzero(among)[values[among].argmax()])


def steady_volumes(blocks: Sequence[Integers], trim: int, censored: Flags) -> Integers:
    """The volumes of the blocks, less `trim` at both ends of each."""
    volumes = np.concatenate([np.empty(0, int), *(block[trim : len(block) - trim] for block in blocks)])
    return volumes[~censored[volumes]]


def above_baseline(series: Floats, volumes: Integers, censored: Flags, baseline: float) -> Floats:
    """Each region's mean over `volumes`, in percent of its mean over the run, less the baseline.

    `series` is volume × region. These are the targets of Winder 2007.
    Scaling every region to one mean makes the baseline over all regions and conditions a fixed share of it.
    """
    return 100 * (series[volumes].mean(0) / series[~censored].mean(0) - baseline)


def above_rest(series: Floats, volumes: Integers, resting: Integers) -> Floats:
    """Each region's mean over `volumes` less that over `resting`. `series` is volume × region."""
    return series[volumes].mean(0) - series[resting].mean(0)
