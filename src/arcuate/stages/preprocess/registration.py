"""Registration to the template: which attempts to make, and which result to keep."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.images.grids import Grid, centre_of_mass, shrink, translation
from arcuate.images.nifti import Image
from arcuate.images.template import Tissues, read_template, read_tissues
from arcuate.stages.preprocess.alignment import QUALITY_VOXEL_MM, Quality, nearest_rigid, registration_quality
from arcuate.stages.preprocess.chunks import in_parallel
from arcuate.stages.preprocess.masks import flattened, without_scalp
from arcuate.stages.preprocess.niimath import CORRELATION_RATIO, HELLINGER, register
from arcuate.stages.preprocess.rigid import align_rigidly
from arcuate.stages.preprocess.warps import Anatomy, Warp

_T1W_ADVANTAGE, _ROUGH_MM = 0.02, 4.0
Route = Literal["nonlinear", "T1w", "direct", "given"]


@dataclass(frozen=True)
class Registration:
    route: Route
    matrix: Floats
    """From the template to the image, in world mm."""
    quality: Quality
    to_anatomy: Floats | None = None
    """From the template to the T1-weighted image, if the route leads through it."""
    warp: Warp | None = None
    """Comes before either matrix."""

    @property
    def merit(self) -> tuple[bool, float]:
        return self.quality.is_good, self.quality.fit + (_T1W_ADVANTAGE if self.route == "T1w" else 0)


@dataclass(frozen=True)
class Registrar:
    template: Image
    tissues: Tissues
    """On the grid where quality is judged."""

    @classmethod
    def for_template(cls) -> Self:
        return cls(read_template(), read_tissues().on(Grid.mni(QUALITY_VOXEL_MM)))

    def to_template(self, image: Image, anatomy: Image | None) -> Registration | None:
        """The route through the anatomy is kept unless the direct one fits clearly better."""
        registrations = [self.direct(image)]
        if anatomy and (of_anatomy := self.direct(anatomy)):
            centre_mm = of_anatomy.matrix[:3, 3]
            steps = self._attempts(image, without_scalp(anatomy))
            through = self._best(
                "T1w", image, steps, lambda step: nearest_rigid(step, centre_mm) @ of_anatomy.matrix
            )
            registrations.append(through and replace(through, to_anatomy=of_anatomy.matrix))
        return max(filter(None, registrations), key=lambda one: one.merit, default=None)

    def through_warp(self, image: Image, head: Image, anatomy: Anatomy) -> Registration:
        """`head` is the whole T1-weighted image. The headers and rough affine fits are the first guesses."""
        flat, brain = flattened(image), coarsened(anatomy.brain, _ROUGH_MM)
        centre_mm = centre_of_mass(*brain)
        rough = next(self._attempts(coarsened(flat, _ROUGH_MM), brain), [])
        starts = [np.eye(4), *(nearest_rigid(step, centre_mm) for step in rough if step is not None)]
        matrix = align_rigidly(flat, flattened(head), brain, starts) @ anatomy.matrix
        quality = registration_quality(image, matrix, self.tissues, anatomy.warp)
        return Registration("nonlinear", matrix, quality, anatomy.matrix, anatomy.warp)

    def as_given(self, image: Image) -> Registration:
        return Registration("given", np.eye(4), registration_quality(image, np.eye(4), self.tissues))

    def direct(self, image: Image) -> Registration | None:
        return self._best("direct", image, self._attempts(image, self.template), lambda matrix: matrix)

    def _attempts(self, moving: Image, fixed: Image) -> Iterator[list[Floats | None]]:
        """Two attempts from aligned centres of mass, then two from where the headers put the images.

        The template has no scalp. The Hellinger distance would match a scalp to the edge of its brain, and
        make it up to 8% too small, so that attempt gets an image without one.
        """
        if np.ptp(moving.data) == 0:
            return
        brain = without_scalp(moving)
        for start in (translation(centre_of_mass(*brain) - centre_of_mass(*fixed)), np.eye(4)):
            attempts = [(brain, fixed, start, HELLINGER), (moving, fixed, start, CORRELATION_RATIO)]
            yield list(in_parallel(lambda arguments: register(*arguments), attempts))

    def _best(
        self,
        route: Route,
        image: Image,
        rounds: Iterator[list[Floats | None]],
        complete: Callable[[Floats], Floats],
    ) -> Registration | None:
        """A further round is tried only while none looks good."""
        registrations: list[Registration] = []
        for attempts in rounds:
            matrices = [complete(matrix) for matrix in attempts if matrix is not None]
            registrations += [
                Registration(route, m, registration_quality(image, m, self.tissues)) for m in matrices
            ]
            if any(one.quality.is_good for one in registrations):
                break
        return max(registrations, key=lambda one: one.merit, default=None)


def coarsened(image: Image, finest_mm: float) -> Image:
    """The image with its voxels enlarged to at least this size."""
    coarser = image.grid.with_voxels(np.maximum(image.grid.voxel_mm, finest_mm))
    return Image(shrink(image.data, image.grid, coarser), coarser.affine)
