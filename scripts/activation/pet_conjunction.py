"""Find the voxels at which several PET contrasts all go their stated way."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from arcuate.core.script import Outputs, run
from arcuate.core.stats import one_sided_p, t_threshold
from arcuate.groups.maps import TestedMap
from arcuate.images.coordinates import Point
from arcuate.images.maps import Space
from arcuate.images.nifti import read_header, read_on_grid
from arcuate.images.voxels import Voxels
from arcuate.stages.activation.pet.files import MapWriter, point_places
from arcuate.stages.activation.pet.inference import conjunction
from arcuate.stages.activation.settings import Peaks
from arcuate.tables.plain import read_sidecar
from arcuate.tables.results import read_result


@dataclass(frozen=True)
class ConjunctionPart:
    direction: Literal["increase", "decrease"]
    t: Path
    mask: Path
    null: Path


def main(
    out: Outputs,
    parts: list[ConjunctionPart],
    peaks: Peaks,
    points: dict[str, Point],
    space: Space,
    adult_mni: bool = False,
) -> None:
    """Reads each contrast's t map and null maxima. Writes the map of their smallest t, and its peaks."""
    grid = read_header(parts[0].t)
    mask = np.all([read_on_grid(part.mask, grid.shape, grid.affine) > 0 for part in parts], axis=0)
    maps = [
        read_on_grid(part.t, grid.shape, grid.affine)[mask] * (1.0 if part.direction == "increase" else -1.0)
        for part in parts
    ]
    t, p_corrected = conjunction(maps, [read_result(part.null)[part.direction].to_numpy() for part in parts])
    # Where the contrasts' degrees of freedom differ, the fewest give the cautious p.
    df = min(read_sidecar(part.t)["DegreesOfFreedom"] for part in parts)
    voxels = Voxels(mask, grid.affine)
    values = {"t": t, "p": one_sided_p(t, df), "p_corrected": p_corrected}
    tested = TestedMap(voxels, df, t_threshold(peaks.p, df), values)
    write = MapWriter(out, voxels, space, adult_mni)
    write.t_map(tested, ("t", "p_corrected"), tested.peaks(*peaks.limits), point_places(voxels, points))


if __name__ == "__main__":
    run(main)
