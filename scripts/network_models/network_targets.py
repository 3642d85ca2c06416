"""Take each subject's targets from scans or region time series."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, Integers
from arcuate.core.dataset import REST, Exclusion, Segment
from arcuate.core.errors import InputError
from arcuate.core.script import Outputs, run
from arcuate.images.anatomy import with_labels
from arcuate.images.nifti import read_volume, region_means
from arcuate.images.voxels import Voxels
from arcuate.stages.network_models.columns import TARGETS
from arcuate.stages.network_models.description import Description, Measure
from arcuate.stages.network_models.files import Target, check_positive
from arcuate.stages.network_models.settings import TargetsFromData
from arcuate.stages.network_models.targets import MIRROR, above_baseline, above_rest, highest, steady_volumes
from arcuate.stages.regions.files import read_area
from arcuate.tables.results import write_result
from arcuate.timeseries.blocks import segment_blocks
from arcuate.timeseries.confounds import read_confounds
from arcuate.timeseries.region_series import read_region_series

STANDARDISED_WITHIN = 0.02


class Unusable(Exception):
    """A run gives no targets."""


def place_spheres(file: Path, places: list[tuple[str, str]], settings: TargetsFromData) -> pd.DataFrame:
    """The highest voxel of each area on the left, and the highest near its mirror image."""
    volume, affine = read_volume(file)
    grid, rows = Voxels(volume != 0, affine), []
    t = volume[grid.mask]
    for side, region in places:
        area = read_area(settings.within[region], volume.shape, affine).on_side("left", affine)
        among = area.drawn(affine)[grid.mask]
        if among.any() and side == "right":
            among = grid.sphere(MIRROR * grid.world_mm[highest(t, among)], settings.opposite_mm)
        if not among.any():
            fix = "Give `within` an area of the left hemisphere that the scans cover on both sides."
            raise InputError(f"The map '{settings.map}' has no voxel where {side} {region} is sought", fix)
        peak = highest(t, among)
        rows.append((side, region, *grid.world_mm[peak], t[peak]))
    return pd.DataFrame(rows, columns=["side", "region", "x", "y", "z", "t"])


def sphere_series(segment: Segment, spheres: pd.DataFrame, radius_mm: float) -> Floats:
    """Volume × sphere: the mean of the voxels within each."""
    assert segment.mask
    brain, affine = read_volume(segment.mask)
    grid = Voxels(brain > 0, affine)
    inside = np.array([grid.sphere(centre, radius_mm) for centre in spheres[["x", "y", "z"]].to_numpy()])
    if not inside.any(1).all():
        raise Unusable("a sphere lies outside the brain mask")
    masks = [grid.image(sphere, 0) > 0 for sphere in inside]
    return region_means(segment.data, masks, segment.start, segment.stop)


def run_targets(
    segment: Segment, series: Floats, settings: TargetsFromData, measure: Measure, demeaned: bool
) -> Floats:
    """One run's target in each region, from its series (volume × region)."""
    censored = read_confounds(segment).censored | ~np.isfinite(series).all(1)
    blocks = segment_blocks(segment, 0, settings.shift_s)

    def volumes_of(condition: str) -> Integers:
        volumes = steady_volumes(blocks.get(condition, []), settings.trim, censored)
        if not len(volumes):
            raise Unusable(f"no usable volume of '{condition}' is left after trimming")
        return volumes

    volumes = volumes_of(settings.condition)
    mean, sd = series[~censored].mean(0), series[~censored].std(0)
    if demeaned:
        if np.allclose(sd, 1, atol=STANDARDISED_WITHIN):
            cause = "These series are standardised, so they no longer say which region responds more"
            raise InputError(cause, "Give them in percent signal change, or as raw intensities.", segment.run)
        return above_rest(series, volumes, volumes_of(REST))
    if (mean <= 2 * sd).any():
        cause = "A region's series has had its mean removed, or lies near 0, and so has no percent"
        raise InputError(cause, "Give all regions as raw intensities, or all in percent.", segment.run)
    if measure == "contrast":
        return above_rest(100 * series / mean, volumes, volumes_of(REST))
    return above_baseline(series, volumes, censored, settings.baseline)


def main(
    out: Outputs,
    segments: dict[str, list[Segment]],
    groups: dict[str, str],
    description: Description,
    settings: TargetsFromData,
    t_map: Path | None,
    columns: list[str],
    measure: Measure,
    demeaned: bool,
    adult_mni: bool,
) -> list[Exclusion]:
    """Read each subject's runs, with their events and censoring. Write their mean targets to `targets.tsv`.

    With `t_map`, the series are those of spheres at its peaks, which go to `spheres.tsv`. Otherwise they are
    the `columns` of tables. Returns the runs that gave no targets.
    """
    if t_map:
        spheres = place_spheres(t_map, description.places, settings)
        write_result(with_labels(spheres, adult_mni), out["targets"].with_name("spheres.tsv"), TARGETS)

    def series(segment: Segment) -> Floats:
        if t_map:
            return sphere_series(segment, spheres, settings.radius_mm)
        return read_region_series(segment, list(dict.fromkeys(columns))).means[columns].to_numpy()

    targets: list[Target] = []
    excluded = []
    for subject, subject_segments in segments.items():
        runs = []
        for segment in subject_segments:
            try:
                runs.append(run_targets(segment, series(segment), settings, measure, demeaned))
            except Unusable as reason:
                excluded.append(Exclusion(subject, segment.run, f"no targets for the network: {reason}"))
        if runs:
            means = zip(description.places, np.mean(runs, axis=0), strict=True)
            targets += [Target(groups[subject], subject, *place, activity) for place, activity in means]
    if empty := sorted(set(groups.values()) - {target.group for target in targets}):
        first = next(exclusion for exclusion in excluded if groups[exclusion.subject] == empty[0])
        raise InputError(f"Group '{empty[0]}' has {first.reason}", "Check `condition`, `trim` and regions.")
    check_positive(targets, description, measure)
    write_result(pd.DataFrame(targets), out["targets"], TARGETS)
    return excluded


if __name__ == "__main__":
    run(main)
