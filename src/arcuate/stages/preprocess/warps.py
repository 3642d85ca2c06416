"""Where the voxels of a grid lie in an image, through a warp, a matrix and the distortion of echo planes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import nibabel as nib
import numpy as np
from scipy.ndimage import map_coordinates

from arcuate.core.arrays import Floats
from arcuate.images.grids import Grid, resample, sample, transform
from arcuate.images.nifti import Image

_ITK_SIGNS = np.array([-1, -1, 1], np.float32)
"""ITK's x points to the left, and its y to the back."""


@dataclass(frozen=True)
class Warp:
    """Takes each point of a grid to another place."""

    grid: Grid
    shifts_mm: Floats
    """x × y × z × 3, along the world's axes."""

    @classmethod
    def reaching(cls, grid: Grid, points_mm: Floats) -> Self:
        """The warp that takes `grid.points()` to these."""
        return cls(grid, (points_mm - grid.points()).T.reshape(*grid.shape, 3).astype(np.float32))

    @classmethod
    def read(cls, file: Path) -> Self:
        image = nib.Nifti1Image.from_filename(file)
        return cls(
            Grid(image.shape[:3], image.affine), image.get_fdata(dtype=np.float32)[:, :, :, 0] * _ITK_SIGNS
        )

    def write(self, file: Path) -> None:
        """As a displacement field of ITK, which ANTs, greedy and niimath read."""
        image = nib.Nifti1Image(self.shifts_mm[:, :, :, None] * _ITK_SIGNS, self.grid.affine)
        image.set_qform(self.grid.affine, "aligned")
        image.header.set_intent("vector")
        image.header.set_xyzt_units("mm")
        image.to_filename(file)

    def __call__(self, points_mm: Floats) -> Floats:
        """Moves 3 × n points. Those beyond the grid move as its edge does."""
        voxels = transform(np.linalg.inv(self.grid.affine), points_mm)
        along_axes = np.moveaxis(self.shifts_mm, 3, 0)
        return points_mm + [map_coordinates(shifts, voxels, order=1, mode="nearest") for shifts in along_axes]

    def then(self, matrix: Floats) -> "Warp":
        """This warp, followed by a matrix."""
        return Warp.reaching(
            self.grid, transform(matrix, self.grid.points() + self.shifts_mm.reshape(-1, 3).T)
        )

    def jacobians(self) -> Floats:
        """The factor by which the warp enlarges each voxel. Where it is not positive, the warp is folded."""
        by_index = np.stack([np.gradient(self.shifts_mm, axis=axis) for axis in range(3)], axis=4)
        return np.linalg.det(np.eye(3) + by_index @ np.linalg.inv(self.grid.affine[:3, :3]))


@dataclass(frozen=True)
class Anatomy:
    """A T1-weighted image that has been warped to the template."""

    brain: Image
    warp: Warp
    matrix: Floats
    """A point of the template lies in the image at the warp, followed by this."""
    measures: dict[str, float]


@dataclass(frozen=True)
class Distortion:
    """How far the main field has displaced the signal of each voxel of a run."""

    axis: int
    shifts: Floats
    """In voxels along that axis, on the run's grid, from the true place to where the signal appears."""


@dataclass(frozen=True)
class Placement:
    """The way from the voxels of a grid into an image: the warp, the matrix, and last the distortion."""

    grid: Grid
    matrix: Floats
    warp: Warp | None = None
    distortion: Distortion | None = None

    def points(self) -> Floats:
        """3 × voxels, in the image's world as it would be without distortion."""
        points = self.grid.points()
        return transform(self.matrix, self.warp(points) if self.warp else points)

    def pull(self, image: Image) -> Floats:
        """One volume on the grid, by linear interpolation."""
        if not (self.warp or self.distortion):
            return resample(*image, self.grid.moved(self.matrix))
        points = self.points()
        if self.distortion:
            step_mm = image.affine[:3, self.distortion.axis, None]
            points += step_mm * sample(self.distortion.shifts, image.affine, points)
        return sample(*image, points).reshape(self.grid.shape)
