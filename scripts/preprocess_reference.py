"""Choose a subject's reference volume, register it to the template, and fix the subject's final grid."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import numpy as np

from arcuate.arrays import Floats
from arcuate.io.images import Image, read_image, write_image
from arcuate.io.niimath import NiimathFailed, register
from arcuate.io.plain import write_sidecar
from arcuate.io.references import mask_of, registered_of
from arcuate.io.template import read_template, read_tissues
from arcuate.preprocess.alignment import QUALITY_VOXEL_MM, nearest_rigid, registration_quality
from arcuate.preprocess.grids import Grid, centre_of_mass, resample, translation
from arcuate.preprocess.masks import brain_mask, typical_volume
from arcuate.preprocess.source import Layout, Source
from arcuate.study.dataset import Exclusion
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    source: Source,
    t1w: Path | None,
    space: Literal["mni", "native", "given"],
    layout: Layout | None,
) -> list[Exclusion]:
    data, affine = read_image(source.file, source.drop, orientation=source.orientation)
    reference, file = Image(typical_volume(data), affine), out["reference"]
    del data
    write_image(file, *reference, space="native")
    grid = Grid(layout.shape, np.array(layout.affine)) if layout else Grid(reference.data.shape, affine)
    found: dict[str, Any] = {"Run": source.key, "GridToReference": np.eye(4), "Unusable": ""}
    if space == "native":
        write_image(mask_of(file), brain_mask(reference.data, grid), grid.affine, space="native")
    else:
        write_image(mask_of(file), read_tissues().on(grid).mask, grid.affine)
        anatomy = read_image(t1w, 0, 1, source.orientation) if t1w else None
        routes = _routes(reference, anatomy and Image(anatomy.data[..., 0], anatomy.affine))
        found |= _best(reference, routes if space == "mni" else iter([("given", np.eye(4))]), file)
    write_sidecar(file, found)
    return [Exclusion(source.subject, "", found["Unusable"])] if found["Unusable"] else []


def _best(reference: Image, routes: Iterator[tuple[str, Floats]], file: Path) -> dict[str, Any]:
    """Take the first registration that looks good, or else the best one."""
    tissues = read_tissues().on(Grid.mni(QUALITY_VOXEL_MM))
    tried = []
    for route, matrix in routes:
        tried.append((registration_quality(*reference, matrix, tissues), route, matrix))
        if tried[-1][0].is_good:
            break
    if not tried:
        return {
            "Unusable": "The first run could not be registered to the template; look at it, or exclude it"
        }
    quality, route, matrix = max(tried, key=lambda entry: (entry[0].is_good, entry[0].fit))
    shown = Grid.mni(3.0)
    write_image(registered_of(file), resample(*reference, shown.moved(matrix)), shown.affine)
    return {"GridToReference": matrix, "Route": route, "Quality": asdict(quality)}


def _routes(reference: Image, anatomy: Image | None) -> Iterator[tuple[str, Floats]]:
    """Transforms from the template to the reference, the most trusted first."""
    template = read_template()
    if np.ptp(reference.data) == 0:
        return
    if anatomy and np.ptp(anatomy.data) > 0:
        for to_anatomy in _from_both_starts(
            anatomy, template, _between_centres(anatomy, template), np.eye(4)
        ):
            starts = np.eye(4), _between_centres(reference, anatomy)
            for to_reference in _from_both_starts(reference, anatomy, *starts):
                yield "T1w", nearest_rigid(to_reference, centre_of_mass(*anatomy)) @ to_anatomy
    for matrix in _from_both_starts(reference, template, _between_centres(reference, template), np.eye(4)):
        yield "direct", matrix


def _from_both_starts(moving: Image, fixed: Image, *starts: Floats) -> Iterator[Floats]:
    for start in starts:
        with suppress(NiimathFailed):
            yield register(moving, fixed, start)


def _between_centres(moving: Image, fixed: Image) -> Floats:
    return translation(centre_of_mass(*moving) - centre_of_mass(*fixed))


if __name__ == "__main__":
    run(main)
