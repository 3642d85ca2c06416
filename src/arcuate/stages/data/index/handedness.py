"""Finds a run whose header has left and right the wrong way round."""

from collections.abc import Sequence

import numpy as np

from arcuate.core.dataset import Run
from arcuate.images.grids import centre_of_mass, resample, translation
from arcuate.images.headers import Orientation
from arcuate.images.nifti import Image, iter_volumes, mirrored, read_header
from arcuate.stages.data.index.findings import Findings


def doubt_mirrored_runs(runs: Sequence[Run], orientation: Orientation | None, findings: Findings) -> None:
    """Voxels are read only where a subject's runs store left and right in different orders."""
    firsts: dict[str, Run] = {}
    for run in runs:
        first = firsts.setdefault(run.subject, run)
        if run.is_left_handed == first.is_left_handed:
            continue
        reference, image = _mean(first, orientation), _mean(run, orientation)
        if _likeness(reference, mirrored(image)) > _likeness(reference, image) + 1e-9:
            cause = f"This run matches {first.file.name} better when mirrored"
            fix = "One of them has left and right swapped: correct its header, or `exclude` it."
            findings.doubt("sform", cause, fix, run.file)


def _mean(run: Run, orientation: Orientation | None) -> Image:
    total = sum(volume.astype(float) for volume in iter_volumes(run.file, 0, None, orientation))
    return Image(np.asarray(total) / run.volumes, read_header(run.file, orientation).affine)


def _likeness(reference: Image, image: Image) -> float:
    """Their correlation, once their centres of mass coincide."""
    shift = translation(centre_of_mass(*reference) - centre_of_mass(*image))
    moved = resample(image.data, shift @ image.affine, reference.grid)
    seen = moved != 0
    if seen.sum() < 3 or not np.ptp(moved[seen]) or not np.ptp(reference.data[seen]):
        return 0.0
    return float(np.corrcoef(moved[seen], reference.data[seen])[0, 1])
