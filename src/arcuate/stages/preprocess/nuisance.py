"""Signals that stand for noise, under fMRIPrep's names."""

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.motion import PARAMETERS
from arcuate.stages.preprocess.chunks import Volumes, voxel_series

Confounds = dict[str, np.ndarray]
TISSUES = ("white_matter", "csf")
_PUREST, _LEAST_SHARE = 0.9, 0.3
_COMPONENTS, _DRIFT_PERIOD_S = 5, 128.0
_MOST_VOXELS = 10_000


def tissue_masks(shares: Floats, mask: Flags) -> dict[str, Flags]:
    """The voxels of a mask that are nearly as pure as the purest. A tissue that it lacks is left out."""
    in_mask = {name: share * mask for name, share in zip(TISSUES, np.moveaxis(shares, 3, 0), strict=True)}
    return {
        name: share >= _PUREST * share.max() for name, share in in_mask.items() if share.max() > _LEAST_SHARE
    }


def tissue_means(data: Volumes, masks: dict[str, Flags]) -> Confounds:
    """For each mask, the mean of its voxels in each volume."""
    return {
        name: voxel_series(data, np.nonzero(mask)).mean(axis=0, dtype=float) for name, mask in masks.items()
    }


def dvars(data: Volumes, mask: Flags, kept: Flags) -> Confounds:
    """The root mean square change over the mask since the volume before (Power 2012); 0 for the first.

    `dvars` is in thousandths of the median intensity. `std_dvars` is in units of the change that each
    voxel's robust standard deviation and lag-1 autocorrelation predict (Nichols 2017), so it is near 1.
    """
    series = _some_series(data, mask)
    change = np.sqrt((np.diff(series, prepend=series[:, :1]) ** 2).mean(axis=0, dtype=float))
    usable = series[:, kept]
    low, high = np.percentile(usable, [25, 75], axis=1)
    centred = usable - usable.mean(axis=1, keepdims=True)
    lag1 = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / np.maximum((centred**2).sum(axis=1), 1e-30)
    expected = np.mean(np.sqrt(2 * (1 - lag1)) * (high - low) / 1.349)
    return {"dvars": 1000 * change / np.median(usable), "std_dvars": change / (expected or np.inf)}


def compcor(data: Volumes, mask: Flags, kept: Flags, tr_s: float) -> Confounds:
    """The five principal components of a mask's voxels (Behzadi 2007), and the drifts removed before them.

    The drifts are cosines of 128 s and slower. Each voxel is then scaled to unit variance. Censored volumes
    take no part, and the components are 0 there.
    """
    volumes = len(kept)
    orders = np.arange(min(int(2 * volumes * tr_s / _DRIFT_PERIOD_S), volumes - 1) + 1)
    cosines = np.sqrt(2 / volumes) * np.cos(np.pi * np.outer(np.arange(volumes) + 0.5, orders) / volumes)
    series = _some_series(data, mask)[:, kept].T.astype(float)
    series -= cosines[kept] @ np.linalg.lstsq(cosines[kept], series)[0]
    series /= np.maximum(series.std(axis=0), 1e-12)
    leading = np.linalg.svd(series, full_matrices=False)[0][:, :_COMPONENTS]
    components = np.zeros((volumes, leading.shape[1]))
    components[kept] = leading * np.sign(leading[abs(leading).argmax(axis=0), range(leading.shape[1])])
    return {
        **{f"cosine{index:02d}": column for index, column in enumerate(cosines.T[1:])},
        **{f"a_comp_cor_{index:02d}": column for index, column in enumerate(components.T)},
    }


def chosen_regressors(confounds: Confounds, strategies: list[str]) -> Confounds:
    """The columns that the strategies remove. `motion24` adds differences and squares (Friston 1996)."""
    columns = {}
    if {"motion", "motion24"} & set(strategies):
        columns = {name: confounds[name] for name in PARAMETERS}
    if "motion24" in strategies:
        columns |= {f"{name}_derivative1": np.diff(x, prepend=x[0]) for name, x in columns.items()}
        columns |= {f"{name}_power2": x**2 for name, x in columns.items()}
    if "wm_csf" in strategies:
        columns |= {name: confounds[name] for name in TISSUES if name in confounds}
    if "global_signal" in strategies:
        columns["global_signal"] = confounds["global_signal"]
    return columns


def _some_series(data: Volumes, mask: Flags) -> Floats:
    """Voxels × time, for an even sample of a large mask's voxels."""
    step = max(int(mask.sum()) // _MOST_VOXELS, 1)
    return voxel_series(data, tuple(index[::step] for index in np.nonzero(mask)))
