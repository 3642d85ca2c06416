"""The rigid alignment of a functional image with the same person's T1-weighted brain.

niimath's quick search always stretches the image. The outline of the brain then decides the fit, and that
differs between contrasts by several mm, most where fluid surrounds the brain.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft, ndimage
from scipy.ndimage import map_coordinates
from scipy.optimize import minimize

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid, Smoother, transform
from arcuate.images.motion import MM_AND_DEGREES, rigid
from arcuate.images.nifti import Image

_POINTS, _BINS = 30_000, 24
_BLURS_MM = (6.0, 2.0)
_LEAST_OVERLAP, _RIM_FWHM_MM = 0.05, 24.0
_DETAIL_MM, _DEPTH_MM, _REACH_MM = (4.0, 12.0), 8.0, 20.0


def align_rigidly(image: Image, head: Image, brain: Image, starts: Sequence[Floats]) -> Floats:
    """From the head's world to the image's: the best of the starts, improved by Powell's method.

    It is judged where `brain` is positive, and in the skull around it.
    """
    near = Smoother(brain.grid, _RIM_FWHM_MM)((brain.data > 0).astype(np.float32)) > 0.1
    random, inside = np.random.default_rng(0), np.argwhere(near).T
    # Points between the voxels, or else the fit would favour whatever lines the two grids up.
    voxels = inside[:, random.integers(inside.shape[1], size=_POINTS)] + random.uniform(
        -0.5, 0.5, (3, _POINTS)
    )
    points_mm = transform(brain.affine, voxels[:, np.lexsort(voxels.round()[::-1])])
    for blur_mm in _BLURS_MM:
        shared = _shared_information(image, head, points_mm, blur_mm)
        starts = [_improved(max(starts, key=shared), shared, points_mm.mean(axis=1))]
    return starts[0]


def leftover_shift_mm(image: Floats, t1w: Floats, brain: Flags, grid: Grid) -> float:
    """A second opinion on two aligned volumes: the shift at which their fine detail correlates most strongly.

    It is the mean over four quarters of the brain, so that a rotation shows too. Only the depth of the brain
    counts, since the outline and the shading can mislead a fit.
    """
    deep = ndimage.distance_transform_edt(brain & (image > 0), grid.voxel_mm) > _DEPTH_MM
    if not deep.any():
        return _REACH_MM
    fine, coarse = (Smoother(grid, fwhm_mm, deep) for fwhm_mm in _DETAIL_MM)
    shape = [fft.next_fast_len(length, real=True) for length in grid.shape]
    spectrum, detail = fft.rfftn(fine(t1w) - coarse(t1w), shape).conj(), fine(image) - coarse(image)
    along_axes = (fft.fftfreq(n) * n * mm for n, mm in zip(shape, grid.voxel_mm, strict=True))
    lengths_mm = np.linalg.norm(np.meshgrid(*along_axes, indexing="ij"), axis=0)
    near = lengths_mm <= _REACH_MM
    (x, y, _), (middle_x, middle_y, _) = np.indices(grid.shape, sparse=True), ndimage.center_of_mass(deep)
    quarters = 2 * (x > middle_x) + (y > middle_y)
    shifts_mm = []
    for quarter in range(4):
        products = fft.irfftn(fft.rfftn(detail * (quarters == quarter), shape) * spectrum, shape)
        shifts_mm.append(lengths_mm[near][abs(products[near]).argmax()])
    return float(np.mean(shifts_mm))


def _improved(start: Floats, merit: Callable[[Floats], float], centre_mm: Floats) -> Floats:
    def moved(steps: Floats) -> Floats:
        return start @ rigid(steps * MM_AND_DEGREES, centre_mm)

    limits = {"xtol": 1e-3, "ftol": 1e-5, "maxfev": 600}
    return moved(minimize(lambda steps: -merit(moved(steps)), np.zeros(6), method="Powell", options=limits).x)


def _shared_information(
    image: Image, head: Image, points_mm: Floats, blur_mm: float
) -> Callable[[Floats], float]:
    """Normalised mutual information (Studholme 1999) at the points that a matrix takes into the image."""
    moving = _in_bins(Smoother(image.grid, blur_mm)(image.data))
    blurred = Smoother(head.grid, blur_mm)(head.data)
    fixed = map_coordinates(blurred, transform(np.linalg.inv(head.affine), points_mm), order=1)
    rows = _in_bins(fixed).round().astype(int) * (_BINS + 1)

    def shared(matrix: Floats) -> float:
        voxels = transform(np.linalg.inv(image.affine) @ matrix, points_mm)
        values = map_coordinates(moving, voxels, order=1, cval=-1)
        seen = values >= 0
        if seen.mean() < _LEAST_OVERLAP:
            return 0.0
        # Each point is shared between two bins, so that the measure changes smoothly.
        upper, bins = np.modf(values[seen])
        cells, size = rows[seen] + bins.astype(int), _BINS * (_BINS + 1)
        joint = (np.bincount(cells, 1 - upper, size) + np.bincount(cells + 1, upper, size)).reshape(_BINS, -1)
        return (_entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1))) / (_entropy(joint) or np.inf)

    return shared


def _in_bins(values: Floats) -> Floats:
    """Brightness on the scale of the bins."""
    return np.clip(values / (np.percentile(values, 99.5) or 1), 0, 1) * (_BINS - 1)


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log(shares))
