"""Spheres, boxes and labelled areas on a subject's grid, and how much of each the brain mask covers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.images.grids import Grid, transform

_SAMPLES_PER_EDGE = 24
_ROUNDING_MM = 1e-4


@dataclass(frozen=True)
class Place:
    """An area, as the voxels whose centres it holds and as 3 × n points that fill it evenly."""

    voxels: Flags
    points_mm: Floats
    volume_mm3: float

    def on_side(self, side: str, affine: Floats) -> "Place":
        """The part with x < 0 (`left`) or x > 0 (`right`). Voxels on the midline belong to neither."""
        if side == "both":
            return self
        sign = -1 if side == "left" else 1
        kept = sign * self.points_mm[0] > 0
        x_mm = Grid(self.voxels.shape, affine).points()[0].reshape(self.voxels.shape)
        voxels = self.voxels & (sign * x_mm > _ROUNDING_MM)
        return Place(voxels, self.points_mm[:, kept], self.volume_mm3 * kept.sum() / max(len(kept), 1))

    def falls_between_voxels(self, affine: Floats) -> bool:
        """Whether it lies in the image, and yet holds no voxel's centre."""
        return not self.voxels.any() and len(self._hits(affine)) > 0

    def drawn(self, affine: Floats) -> Flags:
        """Its voxels; if it falls between them, the one that holds most of it."""
        if not self.falls_between_voxels(affine):
            return self.voxels
        voxels = np.zeros_like(self.voxels)
        voxels.flat[np.bincount(self._hits(affine)).argmax()] = True
        return voxels

    def covered_mm3(self, brain: Flags, affine: Floats) -> float:
        """The volume of the area that lies in the brain mask, which is on the same grid."""
        return self.volume_mm3 * float(brain.flat[self._hits(affine)].sum()) / max(self.points_mm.shape[1], 1)

    def _hits(self, affine: Floats) -> Integers:
        """The flat index of the voxel under each point that lies in the image."""
        indices = np.rint(transform(np.linalg.inv(affine), self.points_mm)).astype(int)
        inside = np.all((indices.T >= 0) & (self.voxels.shape > indices.T), axis=1)
        return np.ravel_multi_index(tuple(indices[:, inside]), self.voxels.shape)


def in_sphere(points_mm: Floats, centre_mm: Sequence[float] | Floats, radius_mm: float) -> Flags:
    """Which of 3 × n points lie in a sphere or on its surface."""
    return np.linalg.norm(points_mm.T - centre_mm, axis=1) <= radius_mm + _ROUNDING_MM


def sphere(centre_mm: Sequence[float], radius_mm: float, grid: Grid) -> Place:
    """A sphere about a point in world mm. A voxel belongs to it if its centre does."""
    voxels = in_sphere(grid.points(), centre_mm, radius_mm).reshape(grid.shape)
    cube = _unit_cube()
    points = 2 * radius_mm * cube[:, np.linalg.norm(cube, axis=0) <= 0.5] + np.array(centre_mm)[:, None]
    return Place(voxels, points, 4 / 3 * np.pi * radius_mm**3)


def box(centre_mm: Sequence[float], size_mm: Sequence[float], grid: Grid) -> Place:
    """A box about a point in world mm, with its edges along x, y and z."""
    centre, size = np.array(centre_mm)[:, None], np.array(size_mm)[:, None]
    voxels = np.all(abs(grid.points() - centre) <= size / 2 + _ROUNDING_MM, axis=0).reshape(grid.shape)
    return Place(voxels, _unit_cube() * size + centre, float(size.prod()))


def from_image(source: Flags, source_affine: Floats, on_grid: Flags) -> Place:
    """An area of another image, given that area on the subject's grid."""
    points = transform(source_affine, np.argwhere(source).T)
    return Place(on_grid, points, source.sum() * abs(float(np.linalg.det(source_affine))))


def _unit_cube() -> Floats:
    """3 × n points that evenly fill a cube of side 1 around the origin."""
    return (np.indices([_SAMPLES_PER_EDGE] * 3).reshape(3, -1) + 0.5) / _SAMPLES_PER_EDGE - 0.5
