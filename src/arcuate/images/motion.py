"""Head motion: rigid transforms, their six parameters, and distances."""

import numpy as np

from arcuate.core.arrays import Floats

PARAMETERS = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
MM_AND_DEGREES = np.array([1, 1, 1, *np.radians([1, 1, 1])])
"""Converts six parameters from mm and degrees to mm and radians."""
_HEAD_RADIUS_MM, _INSIDE_HEAD_MM = 50.0, 60.0


def rotation(axis: int, radians: float) -> Floats:
    """A right-handed turn about one axis, as a 4 × 4 matrix."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(4)
    matrix[first, first] = matrix[second, second] = np.cos(radians)
    matrix[second, first], matrix[first, second] = np.sin(radians), -np.sin(radians)
    return matrix


def rigid(parameters: Floats, centre_mm: Floats) -> Floats:
    """The 4 × 4 matrix that turns about x, y and then z through the centre, and then shifts.

    `parameters` are as in `PARAMETERS`: three shifts in mm, then three angles in radians.
    """
    matrix = rotation(2, parameters[5]) @ rotation(1, parameters[4]) @ rotation(0, parameters[3])
    matrix[:3, 3] = parameters[:3] + centre_mm - matrix[:3, :3] @ centre_mm
    return matrix


def rigid_parameters(matrix: Floats, centre_mm: Floats) -> Floats:
    """The inverse of `rigid`."""
    turn = matrix[:3, :3]
    angles = (
        np.arctan2(turn[2, 1], turn[2, 2]),
        -np.arcsin(np.clip(turn[2, 0], -1, 1)),
        np.arctan2(turn[1, 0], turn[0, 0]),
    )
    return np.array([*(turn @ centre_mm + matrix[:3, 3] - centre_mm), *angles])


def rotation_centre(head_centre_mm: Floats) -> Floats:
    """The world's origin, as in SPM, unless it lies outside the head, where turns would count as shifts."""
    return np.zeros(3) if np.linalg.norm(head_centre_mm) < _INSIDE_HEAD_MM else head_centre_mm


def framewise_displacement(motion: Floats) -> Floats:
    """Each volume's motion since the one before, in mm, from volumes × 6 parameters (Power 2012).

    It is the sum of the six absolute changes, with each angle taken as an arc at a radius of 50 mm.
    """
    steps = abs(np.diff(motion, axis=0, prepend=motion[:1]))
    return steps[:, :3].sum(axis=1) + _HEAD_RADIUS_MM * steps[:, 3:].sum(axis=1)


def excursions(motion: Floats) -> tuple[Floats, Floats]:
    """Each volume's largest shift (mm) and rotation (degrees) from the run's median position.

    The median is the origin so that a bad first volume does not condemn the others.
    """
    away = abs(motion - np.median(motion, axis=0))
    return away[:, :3].max(axis=1), np.degrees(away[:, 3:].max(axis=1))
