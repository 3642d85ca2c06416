"""The t-test between blocks of Hampson 2002, step 1a."""

from collections.abc import Iterable, Mapping

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import REST
from arcuate.stages.activation.design import RunTiming
from arcuate.stages.activation.glm import Estimate
from arcuate.timeseries.blocks import Event, steady_blocks


def block_volumes(events: Iterable[Event], tr_s: float, volumes: int, skip: int) -> dict[str, Flags]:
    """Each condition's volumes, without the first `skip` of each block. Volume 0 is at time 0."""
    every = np.arange(volumes)
    blocks = steady_blocks(events, every * tr_s, skip * tr_s, opens_settled=True)
    return {name: np.isin(every, np.concatenate([[], *members])) for name, members in blocks.items()}


def against_rest(weights: Mapping[str, float]) -> dict[str, float]:
    """Weights that cancel: whatever the other conditions leave over goes to rest."""
    balanced = {**weights, REST: -sum(weight for name, weight in weights.items() if name != REST)}
    return {name: weight for name, weight in balanced.items() if abs(weight) > 1e-9}


def block_members(run: RunTiming, conditions: Iterable[str], skip: int) -> Flags | None:
    """Conditions × kept volumes: those in just one of the conditions. None if any has under two."""
    blocks, absent = block_volumes(run.events, run.tr_s, len(run.kept), skip), np.zeros_like(run.kept)
    members = np.array([blocks.get(name, absent)[run.kept] for name in conditions])
    members &= members.sum(axis=0) == 1
    return members if members.sum(axis=1).min() >= 2 else None


def block_test(series: Floats, members: Flags, weights: Floats, drift: Floats) -> Estimate:
    """Student's t between the conditions, from kept volumes × voxels, after the drift is removed.

    The drift is fitted together with the conditions' means, so that it takes none of their difference.
    """
    used = members.any(axis=0)
    means = members[:, used].T.astype(float)
    trends = drift[used] - drift[used].mean(axis=0)
    trends = trends / np.maximum(np.linalg.norm(trends, axis=0), 1e-30)
    design = np.column_stack([means, trends])
    inverse = np.linalg.pinv(design, rcond=1e-8)
    df = len(design) - round(float(np.trace(inverse @ design)))
    row = weights @ inverse[: len(weights)]
    effect, variance = np.empty((2, series.shape[1]))
    for first in range(0, series.shape[1], 4096):
        voxels = slice(first, first + 4096)
        values = series[used, voxels].astype(float)
        effect[voxels] = row @ values
        variance[voxels] = (
            ((values - design @ (inverse @ values)) ** 2).sum(axis=0) / max(df, 1) * (row @ row)
        )
    return Estimate(effect, variance if df > 0 else np.zeros_like(variance), df)
