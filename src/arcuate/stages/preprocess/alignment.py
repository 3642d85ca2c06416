"""How well two images are aligned."""

from dataclasses import dataclass

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.images.grids import Smoother, resample, transform
from arcuate.images.nifti import Image
from arcuate.images.template import Tissues
from arcuate.stages.preprocess.warps import Placement, Warp

QUALITY_VOXEL_MM = 4.0
LEAST_FIT = 0.7
LEAST_AGREEMENT = 0.85
UNWARPING_NOISE = 0.005
"""By how much the agreement with a field map's magnitude image can fall by chance."""
PLAUSIBLE_SIZE = (0.7, 1.2)
_BLUR_MM = 6.0


@dataclass(frozen=True)
class Quality:
    fit: float
    """The multiple correlation of the image with the template's grey matter, white matter and fluid."""
    coverage: float
    """The share of the template's brain inside the field of view."""
    smallest_scale: float
    largest_scale: float
    """The head's size over the template's, in the directions where that is least and most."""

    @property
    def is_good(self) -> bool:
        low, high = PLAUSIBLE_SIZE
        return self.fit >= LEAST_FIT and low <= self.smallest_scale and self.largest_scale <= high


def registration_quality(
    image: Image, to_image: Floats, tissues: Tissues, warp: Warp | None = None
) -> Quality:
    """How well the template's tissues explain an image, of any contrast, in the brain and a rim around it.

    `to_image` is 4 × 4, from the template to the image in world mm. Any `warp` comes before it.
    """
    placement = Placement(tissues.grid, to_image, warp)
    visible = placement.pull(Image(np.ones(image.data.shape, np.float32), image.affine)) > 0
    blur = Smoother(tissues.grid, _BLUR_MM, visible)
    judged = visible & (Smoother(tissues.grid, 12.0)(tissues.brain) > 0.1)
    maps = [blur(part)[judged] for part in (tissues.grey, tissues.white, tissues.fluid)]
    values = blur(placement.pull(image))[judged]
    design = np.column_stack([np.ones(len(values)), *maps])
    fit = _correlation(design @ np.linalg.lstsq(design, values)[0], values) if len(values) > 100 else 0.0
    scales = np.linalg.svd(to_image[:3, :3], compute_uv=False)
    return Quality(fit, float(visible[tissues.mask].mean()), float(scales.min()), float(scales.max()))


def agreement(image: Image, other: Image, to_other: Floats) -> float:
    """The correlation of two images of one head, where both fields of view reach."""
    grid = image.grid.moved(to_other)
    shared = resample(np.ones(other.data.shape, np.float32), other.affine, grid) > 0
    return _correlation(image.data[shared], resample(*other, grid)[shared])


def nearest_rigid(matrix: Floats, centre_mm: Floats) -> Floats:
    """The transform without its stretch and shear, which still takes the centre to the same place."""
    left, _, right = np.linalg.svd(matrix[:3, :3])
    result = np.eye(4)
    result[:3, :3] = left @ right
    result[:3, 3] = transform(matrix, centre_mm[:, None])[:, 0] - result[:3, :3] @ centre_mm
    return result


def _correlation(first: Floats, second: Floats) -> float:
    usable = len(first) > 2 and first.std() > 0 and second.std() > 0
    return float(np.corrcoef(first, second)[0, 1]) if usable else 0.0
