"""The distortion of a run, from a measured map of the main field (Jezzard and Balaban 1995)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import FieldMap
from arcuate.core.errors import InputError
from arcuate.images.grids import Grid, Smoother, centre_of_mass, sample
from arcuate.images.nifti import Image, Orientation, read_image, read_volume
from arcuate.stages.preprocess.alignment import UNWARPING_NOISE, agreement, nearest_rigid
from arcuate.stages.preprocess.masks import flattened, without_scalp
from arcuate.stages.preprocess.niimath import (
    HELLINGER,
    NiimathFailed,
    register,
    resample_volume,
    unwrap_phase,
)
from arcuate.stages.preprocess.warps import Distortion, Placement

_SMOOTHING_MM, _BEYOND_BRAIN_MM = 4.0, 15.0
_FIX = "Replace or remove its field map."
_DIMMEST = 0.5
"""Of the brightness nearby. Phase is noise in what is darker, such as bone."""


@dataclass(frozen=True)
class Unwarped:
    image: Image
    distortion: Distortion
    measures: dict[str, str | float]
    """The largest shift in the brain, and how well the run agrees with the field map's magnitude image."""


def unwarp(distorted: Image, field_map: FieldMap, orientation: Orientation | None) -> Unwarped:
    """Corrects one volume of a run.

    The head may have moved since the field was mapped. So the magnitude image is registered to a first
    correction, and the field moves with it if the two images then agree better. A correction that makes
    them agree less, as with a wrong sign in a sidecar, is not applied.
    """
    data, affine = read_image(field_map.magnitude, 0, 1, orientation)
    magnitude = Image(data[..., 0], affine)
    magnitude_brain = without_scalp(flattened(magnitude)).data
    brain = Image(magnitude_brain * (magnitude_brain > _DIMMEST), affine)
    field_hz = _extended(read_field(field_map, brain, orientation), brain.data > 0, magnitude.grid)

    def corrected(to_map: Floats) -> tuple[float, Floats, Image, Distortion]:
        points = distorted.grid.moved(to_map).points()
        shifts = field_map.readout_s * sample(field_hz, affine, points, extend=True)
        distortion = Distortion(field_map.axis, shifts.reshape(distorted.data.shape))
        placement = Placement(distorted.grid, np.eye(4), distortion=distortion)
        image = Image(resample_volume(distorted, placement), distorted.affine)
        return agreement(image, magnitude, to_map), to_map, image, distortion

    corrections = [corrected(np.eye(4))]
    run_brain = without_scalp(flattened(corrections[0][2]))
    if np.ptp(run_brain.data) > 0:
        to_magnitude = register(Image(magnitude_brain, affine), run_brain, np.eye(4), HELLINGER)
        if to_magnitude is not None:
            corrections.append(corrected(nearest_rigid(to_magnitude, centre_of_mass(*run_brain))))
    after, to_map, image, distortion = max(corrections, key=lambda one: one[0])
    before = agreement(distorted, magnitude, to_map)
    if after < before - UNWARPING_NOISE:
        image, distortion = distorted, Distortion(field_map.axis, np.zeros_like(distortion.shifts))
    largest = abs(distortion.shifts[run_brain.data > _DIMMEST]).max(initial=0)
    measures: dict[str, str | float] = {
        "kind": field_map.kind,
        "largest_shift_mm": float(largest * distorted.grid.voxel_mm[field_map.axis]),
        "agreement_before": before,
        "agreement_after": after,
    }
    return Unwarped(image, distortion, measures)


def read_field(field_map: FieldMap, brain: Image, orientation: Orientation | None) -> Floats:
    """In Hz, valid where the magnitude image `brain` is positive.

    Phases give the field only up to a constant, so its median is set to 0, as the scanner's tuning has it.
    """
    if not brain.data.any():
        raise InputError("This magnitude image is blank", _FIX, field_map.magnitude)
    images = [read_volume(file, orientation).data for file in field_map.images]
    if field_map.kind == "direct":
        return images[0] * field_map.hz_per_unit
    phases = [_in_radians(image) for image in images]
    difference = phases[0] if field_map.kind == "phasediff" else phases[1] - phases[0]
    try:
        unwrapped = unwrap_phase(np.angle(np.exp(1j * difference)), brain)
    except NiimathFailed as failure:
        raise InputError(f"This phase cannot be unwrapped ({failure})", _FIX, field_map.images[0]) from None
    return (unwrapped - np.median(unwrapped[brain.data > 0])) * field_map.hz_per_unit


def _in_radians(phase: Floats) -> Floats:
    """Scanners store a full turn as any range of integers, and the noise in the air fills that range."""
    span = float(np.ptp(phase))
    return phase if span <= 2.01 * np.pi else phase * (2 * np.pi / span)


def _extended(field_hz: Floats, measured: Flags, grid: Grid) -> Floats:
    """Beyond the brain, the field follows the nearest voxels. All of it is despiked and smoothed."""
    nearest = ndimage.distance_transform_edt(
        ~measured, grid.voxel_mm, return_distances=False, return_indices=True
    )
    despiked = ndimage.median_filter(field_hz[tuple(nearest)], size=3, mode="nearest")
    everywhere = np.ones(grid.shape, bool)
    filled = np.where(measured, despiked, Smoother(grid, _BEYOND_BRAIN_MM, everywhere)(despiked))
    return Smoother(grid, _SMOOTHING_MM, everywhere)(filled)
