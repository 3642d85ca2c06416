"""Atlases: an image of whole-number labels, and a table that names them."""

import re
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.errors import InputError, nearest
from arcuate.images.grids import transform
from arcuate.images.nifti import Image, iter_volumes, read_on_grid, read_volume
from arcuate.tables.labels import Label, read_labels

LEAST_COVERAGE = 0.5


@dataclass(frozen=True)
class Atlas:
    name: str
    image: Path
    table: Path | None = None
    reference: str = ""
    """The paper to cite."""


class Parcel(NamedTuple):
    """A region of an atlas, with its centre of mass in world mm."""

    label: int
    name: str
    network: str
    x: float
    y: float
    z: float
    voxels: int


def atlas_regions(atlas: Atlas) -> list[Parcel]:
    """The regions that the image holds, by label. Without a table, each is named by its label."""
    labels, points_mm = _labelled_points(read_volume(atlas.image))
    numbers, index, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    centres = np.array([np.bincount(index, axis) / sizes for axis in points_mm]).T
    table = read_labels(atlas.table) if atlas.table else {}
    entries = [table.get(number, Label(str(number))) for number in numbers.tolist()]
    uses = Counter(entry.name for entry in entries)
    parcels = []
    for number, (name, network), (x, y, z), size in zip(
        numbers, entries, centres.tolist(), sizes, strict=True
    ):
        unique_name = name if uses[name] == 1 else f"{name} {number}"
        parcels.append(Parcel(int(number), unique_name, network or network_of(name), x, y, z, int(size)))
    return parcels


def network_of(name: str) -> str:
    """The network in a name of Schaefer 2018, such as `7Networks_LH_Default_PFC_1`; empty for others."""
    match = re.match(r"(?:\d+Networks_)?[LR]H_([A-Za-z]+)_", name)
    return match[1] if match else ""


def labels_named(atlas: Atlas, name: str) -> list[int]:
    """The labels that have this name, in any letter case. `*` stands for any text."""
    if atlas.table is None:
        raise InputError(
            f"No table names the labels of this atlas, so '{name}' is unknown",
            "Give the label's number, or a table as `label_table`.",
            atlas.image,
        )
    names = {number: entry.name for number, entry in read_labels(atlas.table).items() if number > 0}
    pattern = re.sub(r"[\[?]", r"[\g<0>]", name.casefold())
    if matching := [
        number for number, label_name in names.items() if fnmatchcase(label_name.casefold(), pattern)
    ]:
        return matching
    raise InputError(f"The atlas {atlas.name} has no region '{name}'", nearest(name, names.values()))


def atlas_means(atlas: Atlas, run: Path, mask: Image) -> Floats:
    """Volumes × the regions of `atlas_regions`: the mean over each region's voxels in the run's mask.

    A region is NaN if under half of its volume lies in the mask, or if it holds no voxel's centre.
    """
    labels, points_mm = _labelled_points(read_volume(atlas.image))
    numbers, index, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    voxel = np.rint(transform(np.linalg.inv(mask.affine), points_mm)).astype(int)
    seen = np.all((voxel.T >= 0) & (mask.data.shape > voxel.T), axis=1)
    coverage = np.bincount(index[seen], mask.data[tuple(voxel[:, seen])] > 0, len(numbers)) / sizes

    on_grid = np.rint(read_on_grid(atlas.image, mask.data.shape, mask.affine))
    inside = np.nonzero((on_grid > 0) & (mask.data > 0))
    column = np.searchsorted(numbers, on_grid[inside])
    voxels = np.bincount(column, minlength=len(numbers))
    sums = np.array([np.bincount(column, volume[inside], len(numbers)) for volume in iter_volumes(run)])
    return sums / np.where((coverage >= LEAST_COVERAGE) & (voxels > 0), voxels, np.nan)


def _labelled_points(image: Image) -> tuple[Integers, Floats]:
    """The label of each voxel that has one, and its world position (3 × voxels)."""
    where = np.nonzero(image.data > 0.5)
    return np.rint(image.data[where]).astype(int), transform(image.affine, np.array(where))
