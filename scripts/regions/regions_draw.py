"""Draw one subject's regions, seeds first, and note the size and coverage of each."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.images.anatomy import area_label
from arcuate.images.nifti import write_image
from arcuate.images.voxels import Voxels
from arcuate.stages.regions.files import read_area
from arcuate.stages.regions.recipe import REGION_COLUMNS, Recipe, mask_file_name
from arcuate.stages.regions.settings import Area, ByActivation, ByCorrelation
from arcuate.tables.results import write_result
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.recordings import Locations, pooled_request, read_grid, values_on
from arcuate.timeseries.seed_maps import correlated_region, seed_map
from arcuate.timeseries.settings import Connectivity


def main(
    out: Outputs,
    subject: str,
    brains: list[Path],
    recipes: dict[str, Recipe],
    earlier: dict[str, Path],
    connectivity: Connectivity | None,
    space: Literal["mni", "native"],
    adult_mni: bool = False,
) -> list[Exclusion]:
    """Read a subject's brain masks, the masks of `earlier` seeds, and the maps or runs of each recipe.

    Write a mask for each region, and a table of their sizes, centres and coverage.
    """
    grid = read_grid(brains)
    drawn = Locations(grid).regions(earlier)
    rows, excluded = [], []
    skipped_runs: list[tuple[str, str]] = []
    for name, recipe in recipes.items():
        chosen, coverage, note = within(recipe.region.within, grid)
        try:
            if not chosen.any():
                raise NoData("it lies outside the brain mask")
            if recipe.region.activation:
                chosen = active(chosen, recipe.region.activation, recipe.activation, grid)
            if recipe.region.correlation and connectivity:
                chosen = correlated(
                    chosen, recipe.region.correlation, recipe, drawn, grid, connectivity, skipped_runs
                )
        except NoData as reason:
            chosen, note = np.zeros(len(grid), bool), str(reason)
            excluded.append(Exclusion(subject, "", f"the region {name} is empty: {reason}"))
        drawn[name] = np.flatnonzero(chosen)
        file = out["table"].with_name(mask_file_name(name))
        write_image(file, grid.image(chosen, 0) > 0, grid.affine, space=space)
        size = measured(drawn[name], grid)
        label = area_label(grid.world_mm[chosen]) if adult_mni and chosen.any() else None
        rows.append(
            {"subject": subject, "region": name, **size, "coverage": coverage, "note": note, "label": label}
        )
    write_result(pd.DataFrame(rows), out["table"], REGION_COLUMNS)
    return excluded + [Exclusion(subject, *skipped) for skipped in dict.fromkeys(skipped_runs)]


def within(areas: list[Area], grid: Voxels) -> tuple[Flags, float, str]:
    """The brain's voxels in the areas, the share of the areas that the brain covers, and a note."""
    if not areas:
        return np.ones(len(grid), bool), 1.0, ""
    places = [read_area(area, grid.mask.shape, grid.affine) for area in areas]
    chosen = np.any([place.drawn(grid.affine) for place in places], axis=0)[grid.mask]
    covered_mm3 = sum(place.covered_mm3(grid.mask, grid.affine) for place in places)
    coverage = covered_mm3 / (sum(place.volume_mm3 for place in places) or 1)
    small = any(place.falls_between_voxels(grid.affine) for place in places)
    return chosen, coverage, "it holds no voxel's centre, so the nearest voxel was taken" if small else ""


def active(candidates: Flags, selector: ByActivation, t_map: Path | None, grid: Voxels) -> Flags:
    """The candidates that lie in a cluster of the t map (Hampson 2002, step 1a). Flags are by brain voxel."""
    if t_map is None:
        raise NoData(f"the subject has no map '{selector.map}'")
    chosen = candidates & grid.in_clusters(
        values_on(grid, t_map)[grid.mask] > selector.t, selector.min_cluster
    )
    if not chosen.any():
        raise NoData(f"no cluster of {selector.min_cluster} or more voxels in it exceeds t = {selector.t:g}")
    return chosen


def correlated(
    candidates: Flags,
    selector: ByCorrelation,
    recipe: Recipe,
    drawn: dict[str, Integers],
    grid: Voxels,
    connectivity: Connectivity,
    skipped_runs: list[tuple[str, str]],
) -> Flags:
    """The candidates that correlate with the seed (Hampson 2002, step 2a). Flags are by brain voxel."""
    if not len(seed := drawn[selector.seed]):
        raise NoData(f"its seed {selector.seed} is empty")
    if recipe.correlation:
        z = values_on(grid, recipe.correlation)[grid.mask]
    else:
        z = subject_seed_map(selector, recipe, drawn, grid, connectivity, skipped_runs)
    chosen = correlated_region(
        z, grid, candidates, seed, selector.p, selector.min_cluster, selector.min_distance_mm
    )
    if not chosen.any():
        raise NoData(
            f"no cluster of {selector.min_cluster} or more voxels in it correlates with {selector.seed} at "
            f"p < {selector.p:g}, {selector.min_distance_mm:g} mm or more from it"
        )
    return chosen


def subject_seed_map(
    selector: ByCorrelation,
    recipe: Recipe,
    drawn: dict[str, Integers],
    grid: Voxels,
    connectivity: Connectivity,
    skipped_runs: list[tuple[str, str]],
) -> Floats:
    """The subject's seed map. It is always standardised, as the threshold is a p value."""
    if not recipe.segments:
        raise NoData("the subject has no run in the split that selects it")
    request = pooled_request(
        selector.seed, selector.condition, selector.partial, recipe.segments, connectivity
    )
    settings = connectivity.model_copy(update={"standardize": True})
    correlations = Locations(grid).correlate(recipe.segments, [request], drawn, settings)
    skipped_runs += correlations.excluded
    return seed_map(correlations, request).z


def measured(region: Integers, grid: Voxels) -> dict[str, Any]:
    x, y, z = grid.world_mm[region].mean(axis=0) if len(region) else (np.nan,) * 3
    volume_mm3 = len(region) * abs(np.linalg.det(grid.affine))
    return {"voxels": len(region), "volume_mm3": volume_mm3, "x": x, "y": y, "z": z}


if __name__ == "__main__":
    run(main)
