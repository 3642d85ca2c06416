"""A simulated subject's head: the template, moved, stretched and gently warped."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from arcuate.core.arrays import Floats
from arcuate.images.grids import Smoother, transform
from arcuate.images.motion import rigid
from arcuate.images.template import Tissues

HEAD_CENTRE_MM = np.array([0.0, -18.0, 8.0])
# The brightness of grey matter, white matter, fluid and scalp.
BOLD = (1000.0, 740.0, 1180.0, 160.0)
T1W = (600.0, 900.0, 200.0, 750.0)
_WARP_MM, _WARP_WAVELENGTH_MM = 1.0, 120.0


def head_image(tissues: Tissues, brightness: tuple[float, ...], voxel_mm: float) -> Floats:
    """The template's head on the template's grid, blurred as voxels of this size would see it."""
    nearness = Smoother(tissues.grid, 14.0)(tissues.brain)
    scalp = ((nearness > 0.03) & (nearness < 0.17) & (tissues.brain == 0)).astype(np.float32)
    parts = (tissues.grey, tissues.white, tissues.fluid, scalp)
    image = np.sum([level * part for level, part in zip(brightness, parts, strict=True)], axis=0)
    return Smoother(tissues.grid, 1.2 * voxel_mm)(image)


@dataclass(frozen=True)
class Head:
    to_scanner: Floats
    """From MNI to scanner mm."""
    waves: Floats
    """For each axis, the wave vector (3), phase and height in mm of a displacement along it."""

    @classmethod
    def draw(cls, random: np.random.Generator, variation: float = 1.0) -> Self:
        """A head a few mm and degrees off centre, and a few percent off the template's size."""
        spread = variation * np.array([2, 2, 2, *np.radians([3, 1.5, 1.5])])
        pose = rigid(spread * random.uniform(-1.7, 1.7, 6), HEAD_CENTRE_MM)
        size = np.diag([*(1 + variation * random.uniform(-0.08, 0.01, 3)), 1.0])
        directions = random.normal(size=(3, 3))
        vectors = 2 * np.pi / _WARP_WAVELENGTH_MM * directions / np.linalg.norm(directions, axis=1)[:, None]
        phases, heights = random.uniform(0, 2 * np.pi, 3), np.full(3, variation * _WARP_MM)
        return cls(pose @ size, np.column_stack([vectors, phases, heights]))

    def in_template(self, scanner_mm: Floats) -> Floats:
        """Where 3 × n points of the scanner lie in the template."""
        points = transform(np.linalg.inv(self.to_scanner), scanner_mm)
        return points + self.waves[:, 4:] * np.sin(self.waves[:, :3] @ points + self.waves[:, 3:4])


def sample(image: Floats, affine: Floats, points_mm: Floats) -> Floats:
    """An image's values at 3 × n points in world mm, by linear interpolation."""
    return map_coordinates(image, transform(np.linalg.inv(affine), points_mm), order=1, output=np.float32)


def ball(points_mm: Floats, centre_mm: Floats, radius_mm: float, voxel_mm: float) -> Floats:
    """Roughly the share of each voxel that lies in a ball."""
    distance = np.linalg.norm(points_mm - np.asarray(centre_mm)[:, None], axis=0)
    return np.clip((radius_mm - distance) / voxel_mm + 0.5, 0, 1).astype(np.float32)
