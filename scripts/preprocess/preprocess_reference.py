"""Choose a subject's reference volume, register it to the template, and fix the subject's final grid."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.images.grids import Grid, Smoother
from arcuate.images.nifti import Image, iter_volumes, read_header, write_image
from arcuate.images.template import read_tissues
from arcuate.stages.preprocess.field_maps import unwarp
from arcuate.stages.preprocess.files import (
    mask_of,
    read_anatomy,
    read_t1w,
    registered_of,
    registered_t1w_of,
    tissues_of,
)
from arcuate.stages.preprocess.masks import brain_mask, representative_volume, sampled_volumes, why_wrapped
from arcuate.stages.preprocess.registration import Registrar, Registration, coarsened
from arcuate.stages.preprocess.rigid import leftover_shift_mm
from arcuate.stages.preprocess.source import RawRun
from arcuate.stages.preprocess.tissue_masks import noise_tissues
from arcuate.stages.preprocess.warps import Anatomy, Placement
from arcuate.tables.plain import write_sidecar

_T1W_VOXEL_MM, _PICTURE_VOXEL_MM = 2.0, 3.0


def main(
    out: Outputs,
    source: RawRun,
    t1w: Path | None,
    space: Literal["mni", "native", "given"],
    grid: Grid | None,
    tissues: bool = False,
    anatomy: Path | None = None,
) -> list[Exclusion]:
    """Read a subject's first run, and write its reference volume, the brain mask and the registration.

    The registration is in the sidecar. `t1w` is the raw T1-weighted image, and `anatomy` the result of
    warping it. With `tissues`, the maps of white matter and ventricles are written too. A subject whose
    reference cannot be used is returned as an exclusion.
    """
    reference, file = _representative(source), out["reference"]
    sidecar: dict[str, Any] = {"Run": source.key, "GridToReference": np.eye(4), "Unusable": ""}
    if np.ptp(reference.data) == 0:
        sidecar["Unusable"] = f"Its first run, {source.key}, is blank; exclude that run to use the others"
    elif wrapped := why_wrapped(reference.data):
        sidecar["Unusable"] = f"In its first run, {source.key}, {wrapped}; exclude that run to use any others"
    elif source.field_map:
        reference = unwarp(reference, source.field_map, source.orientation).image
    write_image(file, *reference, space="native")
    grid = grid or reference.grid
    if space == "native":
        write_image(mask_of(file), brain_mask(reference.data, grid), grid.affine, space="native")
    else:
        write_image(mask_of(file), read_tissues().on(grid).mask, grid.affine)
        if not sidecar["Unusable"]:
            head = coarsened(read_t1w(t1w, source.orientation), _T1W_VOXEL_MM) if t1w else None
            warped = read_anatomy(anatomy) if anatomy else None
            sidecar |= _register(reference, head, warped, space, file, grid if tissues else None)
    write_sidecar(file, sidecar)
    return [Exclusion(source.subject, "", sidecar["Unusable"])] if sidecar["Unusable"] else []


def _representative(source: RawRun) -> Image:
    header = read_header(source.file, source.orientation)
    wanted = sampled_volumes(header.volumes - source.drop)
    volumes = iter_volumes(source.file, source.drop, None, source.orientation)
    sampled = np.stack([volume.T for index, volume in enumerate(volumes) if index in wanted]).T
    return Image(representative_volume(sampled), header.affine)


def _register(
    reference: Image,
    head: Image | None,
    warped: Anatomy | None,
    space: str,
    file: Path,
    tissue_grid: Grid | None,
) -> dict[str, Any]:
    """Write the registered images beside `file`, and return the entries for its sidecar."""
    registrar = Registrar.for_template()
    if space != "mni":
        best: Registration | None = registrar.as_given(reference)
    elif head and warped:
        best = registrar.through_warp(reference, head, warped)
    else:
        best = registrar.to_template(reference, head)
    if best is None:
        return {"Unusable": "Its first run could not be registered to the template"}
    shown = Grid.mni(_PICTURE_VOXEL_MM)
    write_image(registered_of(file), Placement(shown, best.matrix, best.warp).pull(reference), shown.affine)
    t1w = _in_template(head, best, file)
    if tissue_grid:
        write_image(tissues_of(file), noise_tissues(read_tissues(), t1w, tissue_grid), tissue_grid.affine)
    sidecar: dict[str, Any] = {
        "GridToReference": best.matrix,
        "Route": best.route,
        "Quality": asdict(best.quality),
    }
    if warped and t1w is not None and best.warp:
        template = read_tissues()
        registered = Placement(template.grid, best.matrix, best.warp).pull(reference)
        sidecar["Misplacement"] = leftover_shift_mm(registered, t1w, template.mask, template.grid)
        sidecar["Warp"] = warped.measures
    return sidecar


def _in_template(t1w: Image | None, best: Registration, file: Path) -> Floats | None:
    """The T1-weighted image on the template's grid, if the route leads through it. Its brain is saved."""
    if t1w is None or best.to_anatomy is None:
        return None
    template = read_tissues()
    registered = Placement(template.grid, best.to_anatomy, best.warp).pull(t1w)
    with_rim = Smoother(template.grid, 8.0)(template.brain) > 0.1
    write_image(registered_t1w_of(file), registered * with_rim, template.grid.affine)
    return registered


if __name__ == "__main__":
    run(main)
