"""Take each subject's targets from scans or region time series."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.errors import InputError
from arcuate.core.script import Outputs, run
from arcuate.images.anatomy import with_labels
from arcuate.images.nifti import read_volume, region_means
from arcuate.images.voxels import Voxels
from arcuate.stages.network_models.columns import TARGETS
from arcuate.stages.network_models.settings import TargetsFromData
from arcuate.stages.network_models.targets import MIRROR, above_baseline, highest, no_baseline, steady_volumes
from arcuate.stages.regions.files import read_area
from arcuate.tables.results import write_result
from arcuate.timeseries.blocks import segment_blocks
from arcuate.timeseries.confounds import read_confounds
from arcuate.timeseries.region_series import read_region_series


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
    assert segment.mask
    brain, affine = read_volume(segment.mask)
    grid = Voxels(brain > 0, affine)
    inside = np.array([grid.sphere(centre, radius_mm) for centre in spheres[["x", "y", "z"]].to_numpy()])
    if not inside.any(1).all():
        raise Unusable("a sphere lies outside the brain mask")
    masks = [grid.image(sphere, 0) > 0 for sphere in inside]
    return region_means(segment.data, masks, segment.start, segment.stop)


def run_activity(segment: Segment, series: Floats, settings: TargetsFromData) -> Floats:
    censored = read_confounds(segment).censored | ~np.isfinite(series).all(1)
    blocks = segment_blocks(segment, 0, settings.shift_s).get(settings.condition, [])
    volumes = steady_volumes(blocks, settings.trim, censored)
    if not len(volumes):
        raise Unusable(f"no usable volume of '{settings.condition}' is left after trimming")
    if (series[~censored].mean(0) <= 2 * series[~censored].std(0)).any():
        raise no_baseline(segment.run)
    return above_baseline(series, volumes, censored, settings.baseline)


def main(
    out: Outputs,
    segments: dict[str, list[Segment]],
    groups: dict[str, str],
    places: list[tuple[str, str]],
    settings: TargetsFromData,
    t_map: Path | None,
    columns: list[str],
    adult_mni: bool = False,
) -> list[Exclusion]:
    if t_map:
        spheres = place_spheres(t_map, places, settings)
        write_result(with_labels(spheres, adult_mni), out["targets"].with_name("spheres.tsv"), TARGETS)

    def series(segment: Segment) -> Floats:
        if t_map:
            return sphere_series(segment, spheres, settings.radius_mm)
        return read_region_series(segment, list(dict.fromkeys(columns))).means[columns].to_numpy()

    rows, excluded = [], []
    for subject, own in segments.items():
        runs = []
        for segment in own:
            try:
                runs.append(run_activity(segment, series(segment), settings))
            except Unusable as reason:
                excluded.append(Exclusion(subject, segment.run, f"no targets for the network: {reason}"))
        if runs:
            means = zip(places, np.mean(runs, axis=0), strict=True)
            rows += [(groups[subject], subject, *place, activity) for place, activity in means]
    table = pd.DataFrame(rows, columns=["group", "subject", "side", "region", "activity"])
    if empty := sorted(set(groups.values()) - set(table["group"])):
        first = next(one for one in excluded if groups[one.subject] == empty[0])
        raise InputError(f"Group '{empty[0]}' has {first.reason}", "Check `condition`, `trim` and regions.")
    if table.groupby(["group", "side", "region"])["activity"].mean().min() <= 0:
        raise InputError(f"A region lies below the baseline in '{settings.condition}'", "Lower `baseline`.")
    write_result(table, out["targets"], TARGETS)
    return excluded


if __name__ == "__main__":
    run(main)
