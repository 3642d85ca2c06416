"""Prepare one run: drop, shift slices, estimate motion, resample once, mask, scale, smooth and censor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arcuate.core.dataset import Echo, Exclusion
from arcuate.core.script import Outputs, run
from arcuate.images.grids import Grid, centre_of_mass, resample
from arcuate.images.nifti import Image, read_header, read_image, read_volume, write_image, write_volumes
from arcuate.stages.preprocess.chunks import OnDisk
from arcuate.stages.preprocess.field_maps import Unwarped, unwarp
from arcuate.stages.preprocess.files import (
    Reference,
    mask_of,
    read_reference,
    read_supplied,
    read_warp,
    tissues_of,
    unwarping_of,
)
from arcuate.stages.preprocess.finishing import Finished, finish, smoothed, with_censoring
from arcuate.stages.preprocess.masks import (
    blank_volumes,
    damaged_volumes,
    representative_volume,
    unsteady_volumes,
    why_wrapped,
)
from arcuate.stages.preprocess.niimath import NiimathFailed, resample_volume
from arcuate.stages.preprocess.nuisance import Confounds
from arcuate.stages.preprocess.realignment import Realignment
from arcuate.stages.preprocess.resampling import Resampler
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import RawRun, SliceTiming, Supplied, confounds_name
from arcuate.stages.preprocess.warps import Placement
from arcuate.tables.plain import write_sidecar
from arcuate.timeseries.confounds import write_confounds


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
    """Read a raw run, and write the prepared image with its mask, its confounds and their sidecars.

    `reference` and `anatomy` are the results of the subject's earlier jobs. `grid` is used only without a
    reference, and `supplied` is what fMRIPrep left beside the run. PET has a `tr_s` of 0. A run that cannot
    be used is still written, with every volume censored, and is returned as an exclusion.
    """
    preparation = Preparation(source, tr_s, settings, supplied, reference)
    preparation.realign()
    preparation.censor()
    resampler = preparation.resampler(timing, grid, anatomy)
    if preparation.unwarped:
        preparation.write_unwarping(unwarping_of(out["image"]), resampler)
    data = preparation.resample(resampler, echoes)
    finished = preparation.mask_and_scale(data, resampler.placement)
    preparation.write_run(out["image"], data, finished, resampler.placement.grid)
    preparation.write_sidecars(out["image"], finished, resampler, start_time_s)
    return preparation.exclusions(finished)


class Preparation:
    """The steps of `main`, in their order, and what each leaves for the next."""

    def __init__(
        self,
        source: RawRun,
        tr_s: float,
        settings: Preprocess,
        supplied: Supplied | None,
        reference_file: Path | None,
    ) -> None:
        self.source, self.tr_s, self.settings, self.supplied = source, tr_s, settings, supplied
        self.space: Literal["mni", "native"] = "native" if settings.space == "native" else "mni"
        self.reference_file = reference_file
        self.reference: Reference | None = read_reference(reference_file) if reference_file else None
        self.raw = OnDisk.read(source.file, source.drop, source.orientation)
        affine = read_header(source.file, source.orientation).affine
        self.representative = Image(representative_volume(self.raw), affine)
        self.unwarped: Unwarped | None = None
        if source.field_map:
            self.unwarped = unwarp(self.representative, source.field_map, source.orientation)
        self.confounds: Confounds = read_supplied(supplied, source.drop) if supplied else {}
        self.realignment = Realignment(motion=np.tile(np.eye(4), (self.raw.shape[3], 1, 1)))
        self.unsteady_volumes = 0
        of_subject = self.reference.unusable if self.reference else ""
        self.unusable = of_subject or why_wrapped(self.representative.data)

    def realign(self) -> None:
        """Estimate the motion, unless fMRIPrep has, and align the run with the subject's first."""
        if not (self.settings.realign and self.reference) or self.unusable:
            return
        try:
            if not self.supplied:
                self.realignment.estimate_motion(self.raw, self.representative)
                self.confounds |= self.realignment.parameters
            if self.source.key != self.reference.run:
                unwarped = self.unwarped.image if self.unwarped else self.representative
                self.realignment.align(self.representative, unwarped, self.reference, self.source.file)
        except NiimathFailed as failure:
            self.unusable = f"Motion could not be estimated ({failure})"

    def censor(self) -> None:
        """Mark the volumes of fMRI that are damaged, or that precede the steady state."""
        if not self.tr_s:
            return
        if not (self.supplied and self.supplied.confounds):
            self.unsteady_volumes = unsteady_volumes(self.raw)
        censored = damaged_volumes(self.raw, self.representative.data)
        censored |= self.confounds.get("censored", 0) != 0
        if self.settings.censoring.unsteady:
            censored[: self.unsteady_volumes] = True
        self.confounds["censored"] = censored

    def resampler(self, timing: SliceTiming | None, grid: Grid | None, anatomy: Path | None) -> Resampler:
        """Join the motion, the registration and the field map, so that one interpolation applies them all."""
        reference, to_run = self.reference, self.realignment.to_run
        placement = Placement(
            reference.grid if reference else grid or self.representative.grid,
            to_run @ reference.from_grid if reference else to_run,
            read_warp(anatomy) if anatomy and reference and reference.is_warped else None,
            self.unwarped.distortion if self.unwarped else None,
        )
        confounds = with_censoring(self.confounds, blank_volumes(self.raw), self.settings.censoring)
        kept = confounds["censored"] == 0
        return Resampler(
            self.representative.grid, self.tr_s, timing, kept, self.realignment.motion, placement
        )

    def write_unwarping(self, file: Path, resampler: Resampler) -> None:
        """The run's mean without and with its field map, for the report."""
        mean, placement = resampler.mean(self.raw), resampler.placement
        pair = [resample_volume(mean, replace(placement, distortion=None)), resample_volume(mean, placement)]
        write_image(file, np.stack(pair, axis=3), placement.grid.affine, space=self.space)

    def resample(self, resampler: Resampler, echoes: Sequence[Echo]) -> OnDisk:
        """The run on its final grid. The scratch file of the raw run is freed as early as it can be."""
        if echoes:
            del self.raw
            return resampler.combined(echoes, self.source)
        data = resampler(self.raw)
        del self.raw
        return data

    def mask_and_scale(self, data: OnDisk, placement: Placement) -> Finished:
        brain = tissues = None
        if self.settings.mask == "brain":
            if self.supplied and self.supplied.mask:
                grid_in_run = placement.grid.moved(placement.matrix)
                brain = resample(*read_volume(self.supplied.mask), grid_in_run) >= 0.5
            elif self.reference:
                brain = self.reference.brain
        if self.reference_file and self.settings.needs_tissues and not (self.supplied or self.unusable):
            tissues = read_image(tissues_of(self.reference_file)).data
        return finish(data, brain, self.confounds, self.settings, self.unusable, self.tr_s, tissues)

    def write_run(self, file: Path, data: OnDisk, finished: Finished, grid: Grid) -> None:
        """Each volume is smoothed as it is written."""
        volumes = smoothed(data, grid, self.settings.smooth or 0, finished.mask)
        write_volumes(file, volumes, data.shape, grid.affine, self.tr_s, self.space)
        write_image(mask_of(file), finished.mask, grid.affine, space=self.space)
        write_confounds(file.with_name(confounds_name(self.source.key)), finished.confounds)

    def write_sidecars(
        self, file: Path, finished: Finished, resampler: Resampler, start_time_s: float
    ) -> None:
        """What BIDS asks for, and then the measures that `preprocess_quality` gathers."""
        # BIDS asks for a reference unless the space has a standard name.
        spatial_reference = {} if self.settings.space == "mni" else {"SpatialReference": "orig"}
        write_sidecar(mask_of(file), {"Type": "Brain", **spatial_reference})
        sidecar: dict[str, Any] = {
            "SkullStripped": bool(self.settings.smooth and self.settings.mask == "brain"),
            "SmoothingFWHM": math.hypot(self.source.smoothed_mm, self.settings.smooth or 0),
        }
        if self.tr_s:
            sidecar |= {
                "RepetitionTime": self.tr_s,
                "StartTime": start_time_s,
                "SliceTimingCorrected": bool(resampler.timing) or self.source.slice_corrected,
            }
        sidecar |= {
            **spatial_reference,
            "TemporalSNR": finished.tsnr,
            "AgreementWithReference": self.realignment.agreement,
            "Unusable": finished.unusable,
            "UnsteadyVolumes": self.unsteady_volumes,
            "HeadCentre": centre_of_mass(*self.representative),
            "GridToRun": resampler.placement.matrix,
        }
        if self.unwarped:
            sidecar["Unwarping"] = self.unwarped.measures
        write_sidecar(file, sidecar)

    def exclusions(self, finished: Finished) -> list[Exclusion]:
        """If the reference is unusable, its job has excluded the whole subject already."""
        if not finished.unusable or (self.reference and self.reference.unusable):
            return []
        return [Exclusion(self.source.subject, self.source.key, finished.unusable)]


if __name__ == "__main__":
    run(main)
