"""Compares each subject with the others, in scale and in coverage, before they enter a group model."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy.ndimage import binary_erosion

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.core.words import some

_MOST_RATIO = 20
_MOST_LEFT_OUT = 0.25
_FEWEST_TO_COMPARE = 4


def typical_size(values: Floats) -> float:
    """The median size of the values that are there. 0 and NaN are missing."""
    present = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(present)) if present.size else 0.0


def on_another_scale(sizes: Mapping[str, float]) -> dict[str, str]:
    """The reason for each subject whose values are empty, or in other units than the others'."""
    usual = float(np.median(list(sizes.values()))) if len(sizes) >= _FEWEST_TO_COMPARE else 0.0
    if not usual:
        return {}
    reasons = {
        subject: f"its values are {size / usual:.2g} times the size of the others'"
        if size
        else "it has no values"
        for subject, size in sizes.items()
        if not 1 / _MOST_RATIO < size / usual < _MOST_RATIO
    }
    sized = [size for size in sizes.values() if size]
    has_two_scales = not reasons and max(sized) > 2.5 * _MOST_RATIO * min(sized)
    if has_two_scales or len(reasons) > _MOST_LEFT_OUT * len(sizes):
        largest = sorted(sizes, key=sizes.__getitem__, reverse=True)
        cause = f"The subjects' values are on different scales: those of {some(largest[:3])} are the largest"
        raise InputError(cause, "Bring them to one unit, such as percent signal change.")
    return reasons


def testable_voxels(masks: Iterable[Flags]) -> Flags:
    """Those that all subjects have, and the holes that only one of them has, away from the brain's edge."""
    subjects, counts = 0, np.zeros((1, 1, 1), int)
    for mask in masks:
        subjects, counts = subjects + 1, counts + mask
    if subjects < _FEWEST_TO_COMPARE:
        return counts == subjects
    return (counts == subjects) | binary_erosion(counts >= subjects - 1)
