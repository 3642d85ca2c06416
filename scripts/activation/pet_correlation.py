"""SPM{r}: correlate each voxel's adjusted condition means with a seed's."""

import numpy as np

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.errors import InputError
from arcuate.core.script import Outputs, run
from arcuate.core.stats import one_sided_p, t_threshold
from arcuate.groups.maps import TestedMap
from arcuate.images.coordinates import Point
from arcuate.images.maps import Space
from arcuate.stages.activation.pet.ancova import fit_ancova
from arcuate.stages.activation.pet.design import design_for
from arcuate.stages.activation.pet.files import MapWriter, point_places
from arcuate.stages.activation.pet.inference import seed_correlation
from arcuate.stages.activation.pet.scans import read_grey_matter
from arcuate.stages.activation.pet.tables import mean_table
from arcuate.stages.activation.pet_settings import PetAdjustment, SeedCorrelation
from arcuate.stages.activation.settings import Peaks


def main(
    out: Outputs,
    segments: list[Segment],
    correlation: SeedCorrelation,
    adjustment: PetAdjustment,
    grey_matter: float,
    peaks: Peaks,
    points: dict[str, Point],
    space: Space,
    adult_mni: bool = False,
) -> list[Exclusion]:
    """Reads the prepared scans. Writes the maps of r and t, their peaks, and the means at the points."""
    scans = read_grey_matter(segments, grey_matter)
    design, voxels = design_for(scans.table, adjustment), scans.voxels
    design.check_means()
    if not len(inside := np.flatnonzero(voxels.sphere(correlation.seed, correlation.radius))):
        raise InputError(
            f"The seed at {np.round(correlation.seed).tolist()} mm lies outside the analysed grey matter",
            "Move it, give it a `radius`, or lower `grey_matter`.",
        )
    located = point_places(voxels, points)
    usable = located[located.index >= 0]
    series = np.column_stack(
        [scans.values[:, inside].mean(axis=1, dtype=float), scans.values[:, usable.index]]
    )
    at_points = fit_ancova(design, series)
    r, t = seed_correlation(fit_ancova(design, scans.values).adjusted_means, at_points.adjusted_means[:, 0])

    df = len(design.conditions) - 2
    threshold = t_threshold(correlation.p, df)
    write = MapWriter(out, voxels, space, adult_mni)
    tested = TestedMap(voxels, df, threshold, {"t": t, "r": r, "p": one_sided_p(abs(t), df)}, (1, -1))
    write.t_map(tested, ["t"], tested.peaks(*peaks.limits), located)
    write.image("r", r, Threshold=threshold / np.sqrt(threshold**2 + df))
    write.table("means", mean_table(at_points, ["seed", *usable["point"]]))
    return scans.excluded


if __name__ == "__main__":
    run(main)
