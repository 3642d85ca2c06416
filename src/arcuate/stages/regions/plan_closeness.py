"""Warns, before any job starts, of tested regions that overlap or that smoothing joins."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from arcuate.core.arrays import Integers
from arcuate.core.jobs import as_json
from arcuate.planning.plan import Plan
from arcuate.stages.preprocess.plan import prepared_grid, smoothing_mm
from arcuate.stages.regions.closeness import closeness, warning
from arcuate.stages.regions.files import read_area
from arcuate.stages.regions.plan_areas import resolved_area
from arcuate.stages.regions.settings import Region


def is_fixed(region: Region) -> bool:
    """Whether the study file alone says where the region lies, the same in every subject."""
    personal = any("{subject}" in str(area.mask or area.atlas) for area in region.within)
    return not (region.activation or region.correlation or personal)


def warn_if_close(plan: Plan, pairs: Iterable[tuple[str, str]]) -> None:
    """Call it with the pairs that an analysis tests. Regions that are not fixed are judged once drawn."""
    drawn = {name for name in plan.study.regions if name in plan.regions}
    tested = {(min(pair), max(pair)) for pair in pairs if len(drawn.intersection(pair)) == 2}
    if report := plan.jobs.get("regions_figures"):
        # The report on regions was planned before any analysis, so it learns of their pairs here.
        report.arguments["tested"] = as_json(sorted(tested | set(map(tuple, report.arguments["tested"]))))
    judged = sorted(pair for pair in tested if all(is_fixed(plan.study.regions[name]) for name in pair))
    if not judged:
        return
    grid, fwhm_mm = prepared_grid(plan), smoothing_mm(plan)

    @cache
    def voxels(name: str) -> Integers:
        areas = (resolved_area(plan, area) for area in plan.study.regions[name].within)
        masks = [read_area(area, grid.shape, grid.affine).drawn(grid.affine) for area in areas]
        return np.argwhere(np.any(masks, axis=0))

    by_pair = {f"{a} and {b}": closeness(voxels(a), voxels(b), grid, fwhm_mm) for a, b in judged}
    if close := {pair: measured for pair, measured in by_pair.items() if measured.matters}:
        plan.warn(warning(close))
