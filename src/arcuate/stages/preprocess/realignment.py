"""The motion of the head within a run, and its place relative to the subject's reference."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.images.grids import centre_of_mass, resample, translation
from arcuate.images.motion import PARAMETERS, rigid_parameters, rotation_centre
from arcuate.images.nifti import Image, mirrored
from arcuate.stages.preprocess.alignment import LEAST_AGREEMENT, agreement
from arcuate.stages.preprocess.chunks import OnDisk
from arcuate.stages.preprocess.files import Reference
from arcuate.stages.preprocess.niimath import estimate_motion
from arcuate.stages.preprocess.nuisance import Confounds

_LEAST_MISFIT = 0.015


@dataclass
class Realignment:
    """It starts as that of a head which lies still, where the reference has it."""

    motion: Floats
    """Volumes × 4 × 4: from the run's representative volume to each volume, in world mm."""
    parameters: Confounds = field(default_factory=dict)
    """The three translations (mm) and three rotations (radians) of that motion."""
    to_run: Floats = field(default_factory=lambda: np.eye(4))
    """From the subject's reference to the run's representative volume."""
    agreement: float | None = None
    """The correlation of those two images once they are aligned."""

    def estimate_motion(self, raw: OnDisk, representative: Image) -> None:
        self.motion = estimate_motion(raw, representative)
        pivot_mm = rotation_centre(centre_of_mass(*representative))
        parameters = np.array([rigid_parameters(matrix, pivot_mm) for matrix in self.motion])
        self.parameters = dict(zip(PARAMETERS, parameters.T, strict=True))

    def align(self, representative: Image, unwarped: Image, reference: Reference, file: Path) -> None:
        """Refuses a run that mirrors the reference, since it cannot be told which of the two is wrong."""
        self.to_run, self.agreement = _aligned(unwarped, reference.image)
        misfit = 1 - self.agreement
        if misfit > _LEAST_MISFIT and 1 - _aligned(mirrored(representative), reference.image)[1] < misfit / 2:
            cause = f"This run matches {reference.run} far better when mirrored"
            fix = "One of them has left and right swapped: correct it, or `exclude` it."
            raise InputError(cause, fix, file)


def _aligned(image: Image, reference: Image) -> tuple[Floats, float]:
    """The rigid transform from the reference to the image, and the correlation that it gives them.

    The search starts from the headers. If that fails, it starts again with the centres of mass together.
    """
    attempts = []
    for start in (np.eye(4), translation(centre_of_mass(*image) - centre_of_mass(*reference))):
        guess = resample(reference.data, start @ reference.affine, image.grid)
        if np.ptp(guess) > 0:
            matrix = estimate_motion(image.data[..., None], Image(guess, image.affine))[0] @ start
            attempts.append((matrix, agreement(reference, image, matrix)))
            if attempts[-1][1] >= LEAST_AGREEMENT:
                break
    return max(attempts, key=lambda attempt: attempt[1], default=(np.eye(4), 0.0))
