"""How a subject's values at several visits become the one value that is tested.

A visit is a session or a split. A change weighs the same visits for everyone. A slope is fitted to each
subject's own visits, so whoever misses one is kept, and the sandwich allows for their noisier slope.
"""

from collections.abc import Collection, Mapping

Weights = dict[str, float]
"""The weight of each visit."""


def slope_weights(times: Mapping[str, float]) -> Weights:
    """The weights that give the least-squares slope on these times. Empty unless two of them differ."""
    if len(set(times.values())) < 2:
        return {}
    middle = sum(times.values()) / len(times)
    spread = sum((time - middle) ** 2 for time in times.values())
    return {visit: (time - middle) / spread for visit, time in times.items()}


def slope_within(weights: Weights, kept: Collection[str]) -> Weights:
    """The same slope from fewer visits. Its weights, over their sum of squares, are the centred times."""
    squares = sum(weight**2 for weight in weights.values())
    return slope_weights({visit: weight / squares for visit, weight in weights.items() if visit in kept})
