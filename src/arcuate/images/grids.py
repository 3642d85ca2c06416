"""Voxel grids, and moving values between them."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator

from arcuate.core.arrays import Flags, Floats

SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))
TIE_BREAK_MM = 1e-3
"""Sends a point halfway between two voxels to the same one, however the image is stored."""
_BRAIN_BOX_MM = ((-78, -112, -72), (78, 78, 86))


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, ...]
    affine: Annotated[Floats, PlainValidator(np.asarray)]
    """From voxel indices to world mm. A job receives it as nested lists."""

    @classmethod
    def covering(cls, low_mm: tuple[float, ...], high_mm: tuple[float, ...], voxel_mm: float) -> Self:
        """Cubic voxels over a box, with one voxel's centre at the origin so that left mirrors right."""
        first, last = np.ceil(np.array(low_mm) / voxel_mm), np.floor(np.array(high_mm) / voxel_mm)
        affine = np.diag([voxel_mm] * 3 + [1.0])
        affine[:3, 3] = first * voxel_mm
        return cls(tuple(int(n) for n in last - first + 1), affine)

    @classmethod
    def mni(cls, voxel_mm: float) -> Self:
        return cls.covering(*_BRAIN_BOX_MM, voxel_mm)

    @property
    def voxel_mm(self) -> Floats:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    def points(self) -> Floats:
        """The world position of every voxel, 3 × voxels, in the order of `volume.ravel()`."""
        return transform(self.affine, np.indices(self.shape).reshape(3, -1))

    def matches(self, other: "Grid") -> bool:
        return tuple(self.shape) == tuple(other.shape) and np.allclose(self.affine, other.affine, atol=1e-3)

    def with_voxels(self, voxel_mm: Floats) -> "Grid":
        """The same box, divided into other voxels."""
        steps = voxel_mm / self.voxel_mm
        shape = np.maximum(np.round(np.array(self.shape) / steps), 1)
        offset = (np.array(self.shape) - 1 - (shape - 1) * steps) / 2
        return Grid(tuple(map(int, shape)), self.affine @ translation(offset) @ np.diag([*steps, 1.0]))

    def moved(self, matrix: Floats) -> "Grid":
        """The same voxels, carried elsewhere in the world by a 4 × 4 matrix."""
        return Grid(self.shape, matrix @ self.affine)


def transform(matrix: Floats, points: np.ndarray) -> Floats:
    """Apply a 4 × 4 matrix to 3 × n points."""
    return matrix[:3, :3] @ points + matrix[:3, 3:]


def translation(shift_mm: Floats) -> Floats:
    """The 4 × 4 matrix that shifts points by this vector."""
    matrix = np.eye(4)
    matrix[:3, 3] = shift_mm
    return matrix


def resample(volume: Floats, affine: Floats, grid: Grid) -> Floats:
    """A volume on another grid, by linear interpolation. It is zero outside the volume's own voxels."""
    if grid.matches(Grid(volume.shape, affine)):
        return volume
    return sample(volume, affine, grid.points()).reshape(grid.shape)


def sample(volume: Floats, affine: Floats, points_mm: Floats, extend: bool = False) -> Floats:
    """A volume's values at 3 × n points, by linear interpolation.

    Outside the volume they are zero or, with `extend`, those of its nearest edge.
    """
    position = transform(np.linalg.inv(affine), points_mm)
    last = np.array(volume.shape)[:, None] - 1
    inside = ((position >= -0.5) & (position <= last + 0.5)).all(axis=0) | extend
    position = np.clip(position[:, inside], 0, last)
    below = position.astype(int)
    corners, fraction = (below, np.minimum(below + 1, last)), (position - below).astype(np.float32)
    weights = (1 - fraction, fraction)
    values = np.zeros(inside.size, np.float32)
    values[inside] = sum(
        volume[corners[i][0], corners[j][1], corners[k][2]] * weights[i][0] * weights[j][1] * weights[k][2]
        for i, j, k in itertools.product((0, 1), repeat=3)
    )
    return values


def shrink(volume: Floats, source: Grid, target: Grid) -> Floats:
    """Resample, after the blur that keeps larger voxels from aliasing."""
    fwhm_mm = np.sqrt(max(target.voxel_mm.min() ** 2 - source.voxel_mm.max() ** 2, 0))
    return resample(Smoother(source, fwhm_mm)(volume) if fwhm_mm else volume, source.affine, target)


class Smoother:
    """Gaussian smoothing as one small matrix product along each axis.

    With a mask, only its voxels contribute and the weights are renormalised, so that neither the edge of
    the field of view nor the skull leaks in. The result is then zero outside the mask.
    """

    def __init__(self, grid: Grid, fwhm_mm: float, mask: Flags | None = None) -> None:
        sigmas = fwhm_mm * SIGMA_PER_FWHM / grid.voxel_mm
        self._kernels = [_kernel(length, sigma) for length, sigma in zip(grid.shape, sigmas, strict=True)]
        self._mask = mask
        if mask is not None:
            self._gain = mask / np.maximum(self._blur(mask.astype(np.float32)), np.float32(1e-12))

    def __call__(self, volume: Floats) -> Floats:
        return self._blur(volume) if self._mask is None else self._blur(volume * self._mask) * self._gain

    def _blur(self, volume: Floats) -> Floats:
        x, y, z = self._kernels
        along_x = (x @ volume.reshape(len(x), -1)).reshape(volume.shape)
        return y @ along_x @ z


def _kernel(length: int, sigma: float) -> Floats:
    """The length × length matrix that blurs one axis. `sigma` is in voxels, and the tails end at 4 sigma."""
    if sigma < 0.05:
        return np.eye(length, dtype=np.float32)
    reach = int(4 * sigma + 0.5)
    offsets = np.subtract.outer(np.arange(length), np.arange(length))
    total = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2).sum()
    return (np.exp(-0.5 * (offsets / sigma) ** 2) * (abs(offsets) <= reach) / total).astype(np.float32)


def centre_of_mass(volume: Floats, affine: Floats) -> Floats:
    """The point in world mm. Dim voxels are ignored, so that the air around the head does not count."""
    weights = np.where(volume > volume.mean(), volume, 0).clip(0).astype(float)
    if not weights.any():
        weights = np.ones(volume.shape)
    index = [np.arange(n) @ np.moveaxis(weights, axis, 0).sum((1, 2)) for axis, n in enumerate(volume.shape)]
    return transform(affine, np.array(index)[:, None] / weights.sum())[:, 0]
