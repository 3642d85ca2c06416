"""Which volumes and voxels of a run hold signal."""

import numpy as np

from arcuate.arrays import Flags, Floats
from arcuate.preprocess.grids import Grid, Smoother

_DIMMEST = 0.05
_MOST_SAMPLED = 41


def blank_volumes(data: Floats) -> Flags:
    """Volumes that hold one value throughout, as a failed reconstruction leaves them."""
    return np.array([volume.min() == volume.max() for volume in data.T])


def typical_volume(data: Floats) -> Floats:
    """The real volume that is most like the run's median: sharp, and neither a spike nor a dummy scan."""
    sampled = data[..., np.unique(np.linspace(0, data.shape[3] - 1, _MOST_SAMPLED).astype(int))]
    usable = ~blank_volumes(sampled)
    median = np.median(sampled[..., usable] if usable.any() else sampled, axis=3)
    distances = [float(abs(volume - median.T).sum()) for volume in sampled.T]
    return sampled[..., np.where(usable, distances, np.inf).argmin()].copy()


def intensity_mask(data: Floats, kept: Flags) -> Flags:
    """Hampson 2002: voxels whose median is at least 5% of the largest, and that stay above zero.

    Only the kept volumes count, so that a censored spike removes no voxel.
    """
    median = np.zeros(data.shape[:3], np.float32)
    for level in range(data.shape[2] if kept.any() else 0):
        series = data[:, :, level][..., kept]
        positive = series.min(axis=2) > 0
        ordered = np.sort(series[positive], axis=1)
        median[:, :, level][positive] = ordered[:, [(kept.sum() - 1) // 2, kept.sum() // 2]].mean(axis=1)
    return (median > 0) & (median >= _DIMMEST * median.max())


def brain_mask(volume: Floats, grid: Grid) -> Flags:
    """The brain in a functional image, without a template: its largest bright piece, with holes filled."""
    from scipy import ndimage

    smooth = Smoother(grid, 4.0)(volume)
    # The mean of the voxels above an eighth of the overall mean is SPM's measure of brain intensity.
    tissue = smooth[smooth > smooth.mean() / 8]
    bright = smooth > 0.5 * np.median(tissue[tissue >= tissue.mean()]) if tissue.size else smooth > 0
    labels, count = ndimage.label(bright)
    sizes = np.bincount(labels.ravel())[1:]
    # A slab may cut the brain into pieces, such as two hemispheres.
    large = np.isin(labels, 1 + np.flatnonzero(sizes >= 0.2 * sizes.max())) if count else bright
    return ndimage.binary_fill_holes(large)
