"""The files of a subject's reference, which lie beside its image."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arcuate.arrays import Flags, Floats
from arcuate.io.images import Image, read_volume
from arcuate.io.plain import read_sidecar
from arcuate.preprocess.grids import Grid

_ENDING = "_boldref.nii.gz"


@dataclass(frozen=True)
class Reference:
    image: Image
    run: str
    grid: Grid
    """Where the subject's prepared runs lie."""
    brain: Flags
    from_grid: Floats
    """From the world of that grid to the world of the image."""
    unusable: str


def mask_of(file: Path) -> Path:
    return file.with_name(file.name.removesuffix(_ENDING) + "_desc-brain_mask.nii.gz")


def registered_of(file: Path) -> Path:
    return file.with_name(file.name.removesuffix(_ENDING) + "_desc-registered" + _ENDING)


def read_reference(file: Path) -> Reference:
    found, (brain, affine) = read_sidecar(file), read_volume(mask_of(file))
    grid, matrix = Grid(brain.shape, affine), np.array(found["GridToReference"])
    return Reference(read_volume(file), found["Run"], grid, brain > 0, matrix, found["Unusable"])
