"""Which volumes and voxels of a run hold signal."""

import numpy as np
from scipy import ndimage

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid, Smoother
from arcuate.images.nifti import Image
from arcuate.stages.preprocess.chunks import Volumes, each_volume, in_parallel, slabs

_DIMMEST = 0.05
_MOST_SAMPLED = 41
_LEAST_DAMAGE, _FEWEST_DAMAGED_VOXELS = 0.001, 5
_EROSION_MM, _SHADING_MM = 6.0, 40.0
_OPENING_VOLUMES, _LEAST_EXCESS, _OUTLIER_Z, _SD_PER_MAD = 50, 0.01, 3.5, 1.4826


def blank_volumes(data: Volumes) -> Flags:
    """Volumes that hold one value throughout, as a failed reconstruction leaves them."""
    return np.fromiter(each_volume(lambda volume: volume.min() == volume.max(), data), bool)


def damaged_volumes(data: Volumes, representative: Floats) -> Flags:
    """Volumes that lost a slice, or a part of one, inside the head."""
    # Motion can take the outermost voxels out of the field of view.
    reach = np.ones([5 if size > 8 else 1 for size in representative.shape], bool)
    inside = np.flatnonzero(
        ndimage.binary_erosion(representative > 0.3 * np.percentile(representative, 98), reach).T
    )
    lost = np.fromiter(each_volume(lambda volume: np.count_nonzero(volume.T.take(inside) <= 0), data), int)
    return lost > np.median(lost) + max(_LEAST_DAMAGE * len(inside), _FEWEST_DAMAGED_VOXELS)


def why_wrapped(volume: Floats) -> str:
    """A reason to exclude a volume whose integers overflowed into large negative values, or else empty."""
    largest = volume.max()
    wrapped = np.count_nonzero(volume < -0.5 * largest)
    is_demeaned = np.count_nonzero((volume < -0.02 * largest) & (volume > -0.3 * largest)) > wrapped
    if largest <= 0 or wrapped < _FEWEST_DAMAGED_VOXELS or is_demeaned:
        return ""
    return f"{wrapped:,} voxels have negative values down to {volume.min():,.0f}: its integers overflowed"


def unsteady_volumes(data: Volumes) -> int:
    """How many volumes at the start are still too bright, before the magnetisation has settled.

    As in fMRIPrep, they are the leading outliers among the mean intensities of the first 50 volumes, by
    the modified z score (Iglewicz and Hoaglin 1993). The first must also be 1% above the median, so that
    the ordinary fluctuations of a quiet run do not count.
    """
    means = data[..., :_OPENING_VOLUMES].mean(axis=(0, 1, 2), dtype=float)
    if (median := np.median(means)) <= 0 or means[0] < (1 + _LEAST_EXCESS) * median:
        return 0
    spread = _SD_PER_MAD * np.median(abs(means - median))
    return int(np.argmin(means - median > max(_OUTLIER_Z * spread, _LEAST_EXCESS * median / 2)))


def sampled_volumes(count: int) -> np.ndarray:
    """The volumes of a run among which its representative volume is sought."""
    return np.unique(np.linspace(0, count - 1, _MOST_SAMPLED).astype(int))


def representative_volume(data: Volumes) -> Floats:
    """The real volume that is most like the run's median: sharp, and neither a spike nor a dummy scan."""
    sampled = data[..., sampled_volumes(data.shape[3])]
    usable = ~blank_volumes(sampled)
    median = _median_and_least(sampled, usable | ~usable.any())[0]
    distances = list(each_volume(lambda volume: float(abs(volume - median).T.sum()), sampled))
    return sampled[..., np.where(usable, distances, np.inf).argmin()].copy()


def intensity_mask(data: Volumes, kept: Flags) -> Flags:
    """Hampson 2002: voxels whose median is at least 5% of the largest, and that stay above zero.

    Only the kept volumes count, so that a censored spike removes no voxel.
    """
    if not kept.any():
        return np.zeros(data.shape[:3], bool)
    median, least = _median_and_least(data, kept)
    median[least <= 0] = 0
    return np.ascontiguousarray((median > 0) & (median >= _DIMMEST * median.max()))


def _median_and_least(data: Volumes, kept: Flags) -> tuple[Floats, Floats]:
    """Each voxel's median and minimum over the kept volumes. Sorting is several times as fast as `median`."""
    middle = [(kept.sum() - 1) // 2, kept.sum() // 2]

    def of_slab(slab: slice) -> Floats:
        ordered = np.ascontiguousarray(np.moveaxis(data[:, :, slab].T[kept], 0, 3))
        ordered.sort()
        return np.stack([ordered[..., middle].mean(axis=3), ordered[..., 0]])

    median, least = np.concatenate(list(in_parallel(of_slab, slabs(data))), axis=1)
    return median.T, least.T


def brain_mask(volume: Floats, grid: Grid) -> Flags:
    """A generous outline of the brain in a functional image, found without a template."""
    return ndimage.binary_fill_holes(_large_pieces(_brighter_than(0.35, volume, grid)))


def without_scalp(image: Image) -> Image:
    """A rough cut, for registration only: erosion parts the brain from the scalp, and then it regrows."""
    volume, grid = image.data, image.grid

    def depth_mm(inside: Flags) -> Floats:
        return ndimage.distance_transform_edt(inside, grid.voxel_mm)

    core = _large_pieces(depth_mm(_brighter_than(0.5, volume, grid)) > _EROSION_MM)
    if not core.any():
        return image
    regrown = depth_mm(~core) <= _EROSION_MM + max(grid.voxel_mm.max(), 3)
    return Image(volume * ndimage.binary_fill_holes(regrown), image.affine)


def flattened(image: Image) -> Image:
    """The image without the shading of the receive coil, which can make the middle half as bright."""
    level = local_mean(image.data, image.data > image.data.mean() / 2, image.grid)
    return Image(image.data / np.maximum(level, max(image.data.mean() / 2, 1e-6)), image.affine)


def local_mean(volume: Floats, chosen: Flags, grid: Grid) -> Floats:
    """The brightness of the chosen voxels around each voxel, on the scale of a coil's shading."""
    blur, weights = Smoother(grid, _SHADING_MM), chosen.astype(np.float32)
    return blur(volume * weights) / np.maximum(blur(weights), 1e-6)


def _brighter_than(fraction: float, volume: Floats, grid: Grid) -> Flags:
    """Relative to typical tissue: the brighter part of what exceeds an eighth of the image's mean."""
    smooth = Smoother(grid, 3.0)(volume)
    head = smooth[smooth > smooth.mean() / 8]
    if not head.size:
        return smooth > 0
    return smooth > fraction * np.median(head[head >= head.mean(dtype=float) * 0.999])


def _large_pieces(mask: Flags) -> Flags:
    """More than one may be brain, as when a slab cuts through both hemispheres."""
    labels, count = ndimage.label(mask)
    sizes = np.bincount(labels.ravel())[1:]
    return np.isin(labels, 1 + np.flatnonzero(sizes >= 0.3 * sizes.max())) if count else mask
