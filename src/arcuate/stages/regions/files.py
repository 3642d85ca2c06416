"""The areas that a study names: spheres, boxes, and the images of masks and atlases."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.images import areas
from arcuate.images.grids import Grid
from arcuate.images.nifti import read_on_grid, read_volume
from arcuate.stages.regions.settings import Area

_ROUNDING = 1e-6


def read_area(area: Area, shape: Sequence[int], affine: Floats) -> areas.Place:
    """An area on a subject's grid. The planner has made its atlas a file, and its labels numbers."""
    if area.sphere and area.radius:
        place = areas.sphere(area.sphere, area.radius, Grid(tuple(shape), affine))
    elif area.box and area.size:
        place = areas.box(area.box, area.size, Grid(tuple(shape), affine))
    else:
        file = area.mask or area.atlas
        assert file
        values, image_affine = read_volume(file)
        on_grid = read_on_grid(file, shape, affine)
        if area.atlas:
            chosen = [np.isin(np.rint(each), area.labels) for each in (values, on_grid)]
        else:
            threshold = least_in_mask(values) if area.threshold is None else area.threshold
            chosen = [values > threshold, on_grid > threshold]
        place = areas.from_image(chosen[0], image_affine, chosen[1])
    return place.on_side(area.side, affine)


def least_in_mask(values: Floats) -> float:
    """What a mask's voxels must exceed by default. Interpolation leaves rounding errors where zeros were."""
    return _ROUNDING * max(float(values.max()), 0)


def check_area_image(file: Path, labels: Sequence[int | str]) -> None:
    """Refuse a mask that is blank, and an atlas that lacks any of the labels."""
    if not labels:
        if distinct_values(file).max() <= 0:
            raise InputError("This mask has no positive voxel", "Check that it was saved in full.", file)
        return
    held = atlas_labels(file)
    if missing := [label for label in labels if label not in held]:
        raise InputError(
            f"This atlas has no label {missing[0]}", f"Its labels reach from {held[0]} to {held[-1]}.", file
        )


def atlas_labels(file: Path) -> list[int]:
    values = distinct_values(file)
    if np.abs(values - np.rint(values)).max() > 1e-2:
        raise InputError(
            "This atlas holds values that are not whole numbers",
            "Use a label image, resampled by nearest neighbour, or give it as a `mask`.",
            file,
        )
    if values.max() < 0.5:
        raise InputError("This atlas has no label above 0", "Check that it was saved in full.", file)
    return sorted({round(value) for value in values.tolist()})


def distinct_values(file: Path) -> Floats:
    if not file.exists() and not file.is_symlink():
        siblings = [entry.name for entry in file.parent.iterdir()] if file.parent.is_dir() else []
        hint = nearest(file.name, siblings) if siblings else ""
        raise InputError(f"{file} does not exist", f"Paths are relative to the study file. {hint}".strip())
    return _read_values(file, (file.stat() if file.exists() else file.lstat()).st_mtime_ns)


@lru_cache(maxsize=8)
def _read_values(file: Path, modified_ns: int) -> Floats:
    """Many regions share one atlas. The time is part of the cache's key."""
    return np.unique(read_volume(file).data)
