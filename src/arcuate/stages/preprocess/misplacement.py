"""How far a registered image lies from where its anatomy fits the template.

The registration's own cost cannot say, since a failure is one of its optima. So this is a second opinion that
shares nothing with it: only detail inside the brain counts, against the template's tissues.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from arcuate.images.grids import Grid, Smoother, resample
from arcuate.images.nifti import Image
from arcuate.images.template import Tissues, read_tissues

MOST_MISPLACEMENT_MM = 5.0
_VOXEL_MM, _FINEST_MM, _COARSEST_MM = 4.0, 6.0, 24.0
_BLURS_MM = (0.0, 6.0, 9.0, 12.0)
_MOST_STEPS, _SETTLED_MM, _LEAST_COVERAGE = 20, 0.05, 0.5


def misplacement_mm(image: Image) -> float:
    """The mean distance over the brain by which a further affine fit moves an image in MNI space.

    Both sides are band-passed, which removes shading. Each Gauss-Newton step regresses the image on the three
    tissues and on the derivatives of their best mixture, so any contrast will do. Errors of 5 to 10 mm come
    out about a quarter too large, and larger ones only as large. It is NaN for a slab, which does not pin an
    affine transform down.
    """
    tissues = _tissues()
    volume = resample(*image, tissues.grid)
    seen = (volume > 0) & tissues.mask
    if seen.sum() < _LEAST_COVERAGE * tissues.mask.sum():
        return np.nan
    fine, coarse = (Smoother(tissues.grid, fwhm_mm, seen) for fwhm_mm in (_FINEST_MM, _COARSEST_MM))
    detail = np.divide(fine(volume), coarse(volume), out=np.ones_like(volume), where=seen) - 1
    judged = ndimage.binary_erosion(seen)
    parts = (tissues.grey, tissues.white, tissues.fluid)
    blurred = (map(Smoother(tissues.grid, fwhm_mm), parts) for fwhm_mm in _BLURS_MM)
    maps = np.array([[fine(part) - coarse(part) for part in blurred_parts] for blurred_parts in blurred])
    designs = maps[..., judged].astype(float)
    inverses = np.linalg.pinv(designs @ designs.mT)
    points = np.argwhere(judged).T
    affine_terms = np.column_stack([np.ones(points.shape[1]), points.T - points.mean(axis=1)])
    shifts = np.zeros(points.shape)
    for _ in range(_MOST_STEPS):
        values = ndimage.map_coordinates(detail, points + shifts, order=1)
        # The template is blurred as much as the image is, whose soft edge would otherwise pass for shrinkage.
        products = designs @ values
        weights = np.matvec(inverses, products)
        best = np.vecdot(weights, products).argmax()
        gradient = np.gradient(np.tensordot(weights[best], maps[best], 1))
        terms = np.column_stack(
            [*(along[judged, None] * affine_terms for along in gradient), designs[best].T]
        )
        step = np.linalg.lstsq(terms.T @ terms, terms.T @ values)[0][:12].reshape(3, 4) @ affine_terms.T
        shifts -= step
        if _VOXEL_MM * np.linalg.norm(step, axis=0).mean() < _SETTLED_MM:
            break
    return float(_VOXEL_MM * np.linalg.norm(shifts, axis=0).mean())


@cache
def _tissues() -> Tissues:
    return read_tissues().on(Grid.mni(_VOXEL_MM))
