"""Prepare one run: drop, shift slices, estimate motion, resample once, mask, scale, smooth and censor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Echo, Exclusion
from arcuate.core.errors import InputError
from arcuate.core.script import Outputs, run
from arcuate.images.grids import Grid, centre_of_mass, resample, translation
from arcuate.images.motion import PARAMETERS, rigid_parameters, rotation_centre
from arcuate.images.nifti import (
    Image,
    mirrored,
    read_header,
    read_image,
    read_volume,
    write_image,
    write_volumes,
)
from arcuate.stages.preprocess.alignment import LEAST_AGREEMENT, agreement
from arcuate.stages.preprocess.chunks import OnDisk
from arcuate.stages.preprocess.field_maps import unwarp
from arcuate.stages.preprocess.files import (
    Reference,
    mask_of,
    read_reference,
    read_supplied,
    read_warp,
    tissues_of,
    unwarping_of,
)
from arcuate.stages.preprocess.finishing import finish, smoothed, with_censoring
from arcuate.stages.preprocess.masks import (
    blank_volumes,
    damaged_volumes,
    typical_volume,
    unsteady_volumes,
    why_wrapped,
)
from arcuate.stages.preprocess.niimath import NiimathFailed, estimate_motion, resample_volume
from arcuate.stages.preprocess.resampling import Resampler
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import RawRun, SliceTiming, Supplied, confounds_name
from arcuate.stages.preprocess.warps import Placement
from arcuate.tables.plain import write_sidecar
from arcuate.timeseries.confounds import write_confounds

_LEAST_MISFIT = 0.015


def main(
    out: Outputs,
    source: RawRun,
    tr_s: float,
    start_time_s: float,
    timing: SliceTiming | None,
    reference: Path | None,
    grid: Grid | None,
    supplied: Supplied | None,
    settings: Preprocess,
    echoes: Sequence[Echo] = (),
    anatomy: Path | None = None,
) -> list[Exclusion]:
    raw = OnDisk.read(source.file, source.drop, source.orientation)
    typical = Image(typical_volume(raw), read_header(source.file, source.orientation).affine)
    subject = read_reference(reference) if reference else None
    grid = subject.grid if subject else grid or typical.grid
    known = read_supplied(supplied, source.drop) if supplied else {}
    motion: Floats = np.tile(np.eye(4), (raw.shape[3], 1, 1))
    to_run: Floats = np.eye(4)
    alike, unusable = None, (subject.unusable if subject else "") or why_wrapped(typical.data)
    centre_mm = centre_of_mass(*typical)
    unwarped = unwarp(typical, source.field_map, source.orientation) if source.field_map else None
    if settings.realign and subject and not unusable:
        try:
            if not supplied:
                motion, pivot_mm = estimate_motion(raw, typical), rotation_centre(centre_mm)
                parameters = np.array([rigid_parameters(matrix, pivot_mm) for matrix in motion])
                known = dict(zip(PARAMETERS, parameters.T, strict=True))
            if source.key != subject.run:
                to_run, alike = _align(unwarped.image if unwarped else typical, subject)
                _refuse_mirrored(typical, subject, alike, source.file)
        except NiimathFailed as failure:
            unusable = f"Motion could not be estimated ({failure})"
    unsteady = unsteady_volumes(raw) if tr_s and not (supplied and supplied.confounds) else 0
    if settings.censoring.unsteady and unsteady:
        known["censored"] = np.arange(raw.shape[3]) < unsteady
    if tr_s:
        known["censored"] = (known.get("censored", 0) != 0) | damaged_volumes(raw, typical.data)
    kept = with_censoring(known, blank_volumes(raw), settings.censoring)["censored"] == 0
    placement = Placement(
        grid,
        to_run @ subject.from_grid if subject else to_run,
        read_warp(anatomy) if anatomy and subject and subject.is_warped else None,
        unwarped.distortion if unwarped else None,
    )
    resampler = Resampler(typical.grid, tr_s, timing, kept, motion, placement)
    space: Literal["mni", "native"] = "native" if settings.space == "native" else "mni"
    if unwarped:
        mean = resampler.mean(raw)
        pair = [resample_volume(mean, one) for one in (replace(placement, distortion=None), placement)]
        write_image(unwarping_of(out["image"]), np.stack(pair, axis=3), grid.affine, space=space)
    if echoes:
        del raw
        data = resampler.combined(echoes, source)
    else:
        data = resampler(raw)
        del raw

    brain_only = settings.mask == "brain"
    brain = subject.brain if subject and brain_only else None
    if supplied and supplied.mask and brain_only:
        brain = resample(*read_volume(supplied.mask), grid.moved(placement.matrix)) >= 0.5
    needs_tissues = settings.needs_tissues and not (supplied or unusable)
    tissues = read_image(tissues_of(reference)).data if reference and needs_tissues else None
    result = finish(data, brain, known, settings, unusable, tr_s, tissues)
    volumes = smoothed(data, grid, settings.smooth or 0, result.mask)
    write_volumes(out["image"], volumes, data.shape, grid.affine, tr_s, space)
    write_image(mask_of(out["image"]), result.mask, grid.affine, space=space)
    write_confounds(out["image"].with_name(confounds_name(source.key)), result.confounds)
    # BIDS asks for a reference unless the space has a standard name.
    placed = {} if settings.space == "mni" else {"SpatialReference": "orig"}
    write_sidecar(mask_of(out["image"]), {"Type": "Brain", **placed})
    described = {
        "SkullStripped": bool(settings.smooth and brain_only),
        "SmoothingFWHM": math.hypot(source.smoothed_mm, settings.smooth or 0),
    }
    if tr_s:
        corrected = bool(timing) or source.slice_corrected
        described |= {"RepetitionTime": tr_s, "StartTime": start_time_s, "SliceTimingCorrected": corrected}
    measured: dict[str, Any] = {
        "TemporalSNR": result.tsnr,
        "AgreementWithReference": alike,
        "Unusable": result.unusable,
    }
    measured |= {"UnsteadyVolumes": unsteady, "HeadCentre": centre_mm, "GridToRun": placement.matrix}
    if unwarped:
        measured["Unwarping"] = unwarped.measures
    write_sidecar(out["image"], described | placed | measured)
    its_own = result.unusable and not (subject and subject.unusable)
    return [Exclusion(source.subject, source.key, result.unusable)] if its_own else []


def _refuse_mirrored(typical: Image, subject: Reference, agreement_as_stored: float, file: Path) -> None:
    """Which of the two runs is wrong cannot be told, so neither can be left out."""
    misfit = 1 - agreement_as_stored
    if misfit > _LEAST_MISFIT and 1 - _align(mirrored(typical), subject)[1] < misfit / 2:
        cause = f"This run matches {subject.run} far better when mirrored"
        raise InputError(cause, "One of them has left and right swapped: correct it, or `exclude` it.", file)


def _align(typical: Image, subject: Reference) -> tuple[Floats, float]:
    """The rigid transform from the subject's reference to this run, and how alike the two then are."""
    tried = []
    for start in (np.eye(4), translation(centre_of_mass(*typical) - centre_of_mass(*subject.image))):
        guess = resample(subject.image.data, start @ subject.image.affine, typical.grid)
        if np.ptp(guess) > 0:
            matrix = estimate_motion(typical.data[..., None], Image(guess, typical.affine))[0] @ start
            tried.append((matrix, agreement(subject.image, typical, matrix)))
            if tried[-1][1] >= LEAST_AGREEMENT:
                break
    return max(tried, key=lambda entry: entry[1], default=(np.eye(4), 0.0))


if __name__ == "__main__":
    run(main)
