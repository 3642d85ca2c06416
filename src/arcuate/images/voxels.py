"""The geometry of the voxels in a mask: where they lie, which touch, and how far apart they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, spatial

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.images.areas import in_sphere
from arcuate.images.grids import TIE_BREAK_MM, transform


@dataclass(frozen=True)
class Voxels:
    """The voxels of a mask as numbered locations, in the order of `image[mask]`."""

    mask: Flags
    affine: Floats

    @cached_property
    def world_mm(self) -> Floats:
        return np.ascontiguousarray(transform(self.affine, np.argwhere(self.mask).T).T)

    @cached_property
    def numbered(self) -> Integers:
        """An image of each voxel's location, with −1 outside the mask."""
        numbers = np.full(self.mask.shape, -1)
        numbers[self.mask] = np.arange(len(self))
        return numbers

    def __len__(self) -> int:
        return len(self.world_mm)

    def locations(self, region: Flags) -> Integers:
        """The locations inside a mask on the same grid."""
        return np.flatnonzero(region[self.mask])

    def image(self, values: Floats | Flags, outside: float = np.nan) -> Floats:
        """A map, or locations × maps, as a single-precision image."""
        volume = np.full((*self.mask.shape, *np.shape(values)[1:]), outside, np.float32)
        volume[self.mask] = values
        return volume

    def at(self, point_mm: Sequence[float] | Floats) -> int:
        """The location of the voxel that holds a point, or −1 if that is not in the mask."""
        nudged_mm = np.array(point_mm)[:, None] + TIE_BREAK_MM
        index = transform(np.linalg.inv(self.affine), nudged_mm)[:, 0].round()
        inside = ((index >= 0) & (index < self.mask.shape)).all()
        return int(self.numbered[tuple(index.astype(int))]) if inside else -1

    def sphere(self, centre_mm: Sequence[float] | Floats, radius_mm: float) -> Flags:
        """The locations in a sphere, which always include the one that holds its centre."""
        inside = in_sphere(self.world_mm.T, centre_mm, radius_mm)
        if (centre := self.at(centre_mm)) >= 0:
            inside[centre] = True
        return inside

    def distance_mm(self, region: Integers, locations: Integers) -> Floats:
        """From each of the locations to the nearest voxel centre of a region."""
        return spatial.KDTree(self.world_mm[region]).query(self.world_mm[locations])[0]

    def near(self, region: Integers, distance_mm: float) -> Flags:
        """The locations that are nearer than this to a region."""
        near = np.zeros(len(self), bool)
        if len(region):
            points = self.world_mm[region]
            candidates = np.arange(len(self))
            for axis, (low, high) in enumerate(zip(points.min(axis=0), points.max(axis=0), strict=True)):
                along = self.world_mm[candidates, axis]
                candidates = candidates[(along > low - distance_mm) & (along < high + distance_mm)]
            near[candidates] = self.distance_mm(region, candidates) < distance_mm
        return near

    def clusters(self, chosen: Flags) -> Integers:
        """Number the clusters of chosen locations that share faces; the other locations get 0."""
        return ndimage.label(self.image(chosen, 0))[0][self.mask]

    def in_clusters(self, chosen: Flags, fewest_voxels: int) -> Flags:
        """The chosen locations whose cluster is large enough."""
        labels = self.clusters(chosen)
        return chosen & (np.bincount(labels)[labels] >= fewest_voxels)

    def local_maxima(self, values: Floats) -> Flags:
        """The locations that no face neighbour exceeds."""
        volume = self.image(np.where(np.isnan(values), -np.inf, values), -np.inf)
        faces = ndimage.generate_binary_structure(3, 1)
        return (volume == ndimage.maximum_filter(volume, footprint=faces))[self.mask]
