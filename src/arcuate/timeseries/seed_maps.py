"""From one subject's correlations to a z map, a region, or the evidence for a connection."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.images.voxels import Voxels
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.correlation import Request, SeedCorrelations, fisher
from arcuate.timeseries.settings import Method
from arcuate.timeseries.single_subject import region_values
from arcuate.timeseries.standardize import NullFit, fit_null


@dataclass(frozen=True)
class SubjectMap:
    """A subject's map. `z` is Fisher's z, standardised if there is a `fit`.

    With PPI, the slope takes the place of both r and Fisher's z.
    """

    request: Request
    r: Floats
    z: Floats
    fit: NullFit | None


def unscaled_z(r: Floats, method: Method) -> Floats:
    """What is compared between conditions and people: Fisher's z, or a PPI's slope as it is."""
    return r if method == "ppi" else fisher(r)


def seed_map(correlations: SeedCorrelations, request: Request) -> SubjectMap:
    """Transform, and if the settings say so standardise, the mean correlation of each location."""
    _require(correlations, request.seed, *request.given)
    r = correlations.r(request)
    if np.isnan(r).all():
        raise NoData(f"no usable block of {' or '.join(request.conditions)} for the seed {request.seed}")
    for name in request.given:
        if len(partialled := correlations.regions[name]) == 1:
            r[partialled] = np.nan  # all that is left there is rounding error
    z = unscaled_z(r, request.method)
    if not correlations.settings.standardize:
        return SubjectMap(request, r, z, None)
    fit = fit_null(z[_away_from_seed(correlations, request.seed)])
    if np.isnan(fit.sd):
        raise NoData(f"the map of {request.seed} has no spread, so it cannot be standardised")
    return SubjectMap(request, r, fit.standardize(z), fit)


def target_values(correlations: SeedCorrelations, seed_map: SubjectMap, target: str) -> dict[str, float]:
    """What a map holds in a target, and the correlation of the two regions' mean series."""
    _require(correlations, target)
    inside = correlations.regions[target]
    inside = inside[np.isfinite(seed_map.z[inside])]
    request = seed_map.request
    if not len(inside) or not any(correlations.with_target(request, target)):
        raise NoData(f"the series of {target} is missing or constant")
    return {
        "mean_r": float(seed_map.r[inside].mean()),
        "mean_z": float(seed_map.z[inside].mean()),
        "unscaled_z": float(unscaled_z(seed_map.r[inside], request.method).mean()),
        "max_z": float(seed_map.z[inside].max()) if seed_map.fit else np.nan,
        "voxels": len(inside),
        "volumes": correlations.volumes(request),
        **_sds(correlations, request, target),
        **region_values(correlations, request, target),
    }


def _sds(correlations: SeedCorrelations, request: Request, target: str) -> dict[str, float]:
    columns = [correlations.column[request.seed], correlations.column[target]]
    sds = [stretch.sds[columns] for stretch, _ in correlations.with_target(request, target)]
    return dict(zip(("seed_sd", "target_sd"), np.mean(sds, axis=0).tolist(), strict=True))


def correlated_region(
    z: Floats, grid: Voxels, within: Flags, seed: Integers, p: float, min_cluster: int, min_distance_mm: float
) -> Flags:
    """The voxels that correlate positively with a seed (Hampson 2002, step 2a).

    The standardised map is cut at a two-sided `p` and cluster-filtered; what lies inside `within` and far
    enough from the seed is kept.
    """
    region = grid.in_clusters(z > -special.ndtri(p / 2), min_cluster) & within
    region[seed] = False
    return region & ~grid.near(seed, min_distance_mm)


def _away_from_seed(correlations: SeedCorrelations, seed: str) -> Flags | slice:
    """Smoothness raises the seed's surroundings, which in a small mask would shift the fitted centre."""
    if correlations.grid is None:
        return slice(None)
    away = ~correlations.grid.near(correlations.regions[seed], correlations.settings.fit_beyond_mm)
    return away if away.mean() > 0.25 else slice(None)


def _require(correlations: SeedCorrelations, *regions: str) -> None:
    if empty := [name for name in regions if name not in correlations.regions]:
        raise NoData(f"the region {empty[0]} is empty")
