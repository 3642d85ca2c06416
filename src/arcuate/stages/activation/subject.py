"""One subject's maps, from the runs in turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid, Smoother
from arcuate.stages.activation.blocks import against_rest, block_members, block_test
from arcuate.stages.activation.design import RunTiming, SubjectContrast, contrast_parts, run_design
from arcuate.stages.activation.glm import (
    Estimate,
    RunDesign,
    choose_noise,
    fit_contrasts,
    remove_design,
    to_percent,
)
from arcuate.stages.activation.settings import FirstLevel
from arcuate.stages.activation.smoothness import resel_counts, roughness

NOISE_POOLING_MM = 12.0


@dataclass(frozen=True)
class RunData:
    timing: RunTiming
    mask: Flags
    read: Callable[[Flags], Floats]
    """Loads kept volumes × the voxels of a mask."""


@dataclass(frozen=True)
class SubjectMap:
    mask: Flags
    effect: Floats
    """In percent of each voxel's mean, over the mask."""
    t: Floats
    df: float
    runs: int
    resels: Floats | None = None


def glm_maps(
    runs: Sequence[RunData], grid: Grid, contrasts: Mapping[str, SubjectContrast], settings: FirstLevel
) -> dict[str, SubjectMap]:
    """The contrasts that the runs can estimate, each summed over runs as fixed effects.

    Contrasts that use the same runs have the same mask, and share one fit.
    """
    designs = {run.timing.run: run_design(run.timing, settings) for run in runs}
    by_runs: dict[frozenset[str], dict[str, dict[str, Floats]]] = {}
    for name, contrast in contrasts.items():
        if parts := contrast_parts(designs, contrast):
            by_runs.setdefault(frozenset(parts), {})[name] = parts
    maps: dict[str, SubjectMap] = {}
    for used, sharing in by_runs.items():
        maps |= _fit([run for run in runs if run.timing.run in used], grid, designs, sharing)
    return maps


def _fit(
    runs: Sequence[RunData],
    grid: Grid,
    designs: Mapping[str, RunDesign],
    contrasts: Mapping[str, Mapping[str, Floats]],
) -> dict[str, SubjectMap]:
    """Contrasts of the same runs, in percent signal change. Each gives every run's weights on its basis."""
    mask = np.all([run.mask for run in runs], axis=0)
    if not mask.any():
        return {}
    smoother, volume = Smoother(grid, NOISE_POOLING_MM, mask), np.zeros(mask.shape, np.float32)

    def pool(values: Floats) -> Floats:
        volume[mask] = values
        return smoother(volume)[mask]

    effect, variance = np.zeros((2, len(contrasts), mask.sum()))
    rough = np.zeros(3)
    for run in runs:
        design, series = designs[run.timing.run], to_percent(run.read(mask))
        coefficients = remove_design(series, design)
        rough += roughness(series, mask) / len(runs)
        noise = choose_noise(series, design, run.timing.tr_s, pool)
        vectors = np.array([parts[run.timing.run] for parts in contrasts.values()])
        part = fit_contrasts(series, coefficients, design, vectors, noise)
        effect += part.effect
        variance += part.variance
        del series
    maps, resels = {}, resel_counts(mask, rough)
    for row, (name, parts) in enumerate(contrasts.items()):
        # Satterthwaite's rule, for runs that are equally noisy.
        shares, dfs = np.array([(part @ part, designs[run].df) for run, part in parts.items()]).T
        df = round(float(shares.sum() ** 2 / (shares**2 / dfs).sum()), 1)
        t = Estimate(effect[row], variance[row], df).t
        maps[name] = SubjectMap(mask, effect[row], t, df, len(runs), resels)
    return maps


def blocks_map(runs: Sequence[RunData], weights: Mapping[str, float], skip: int) -> SubjectMap | None:
    """The mean of the runs' t maps. None if no run has blocks of all the conditions."""
    weights = against_rest(weights)
    members = [block_members(run.timing, weights, skip) for run in runs]
    used = [(run, chosen) for run, chosen in zip(runs, members, strict=True) if chosen is not None]
    if not used or not (mask := np.all([run.mask for run, _ in used], axis=0)).any():
        return None
    effect, t, df = np.zeros(mask.sum()), np.zeros(mask.sum()), 0.0
    for run, chosen in used:
        kept = run.timing.kept
        drift = np.column_stack([np.arange(len(kept)), run.timing.nuisance])[kept]
        part = block_test(to_percent(run.read(mask)), chosen, np.array(list(weights.values())), drift)
        effect, t, df = effect + part.effect, t + part.t, df + part.df
    return SubjectMap(mask, effect / len(used), t / len(used), max(df / len(used), 1), len(used))
