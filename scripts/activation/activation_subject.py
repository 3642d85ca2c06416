"""One subject's maps of the contrasts that share a model."""

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.images.maps import Space, grid_of, write_map
from arcuate.images.nifti import read_masked, read_volume
from arcuate.stages.activation.design import SubjectContrast, read_timing
from arcuate.stages.activation.files import in_map
from arcuate.stages.activation.settings import FirstLevel
from arcuate.stages.activation.subject import RunData, blocks_map, glm_maps
from arcuate.timeseries.confounds import read_confounds


def main(
    out: Outputs,
    segments: list[Segment],
    contrasts: dict[str, SubjectContrast],
    settings: FirstLevel,
    space: Space,
) -> list[Exclusion]:
    """Reads a subject's prepared runs and events. Writes a t map and an effect for each contrast.

    Each pair goes into the folder of its own map. A contrast that cannot be estimated gets empty images.
    """
    grid = grid_of(segments[0].data)
    runs = [data for segment in segments if (data := _open(segment, settings))]
    fitted = glm_maps(runs, grid, contrasts, settings) if settings.method == "glm" else {}
    excluded = []
    for name, contrast in contrasts.items():
        file, subject_map = in_map(out["t"], name), fitted.get(name)
        if settings.method == "blocks":
            subject_map = blocks_map(runs, contrast.weights, settings.skip_volumes)
        if subject_map:
            described = {
                "DegreesOfFreedom": subject_map.df,
                "Runs": subject_map.runs,
                "Resels": subject_map.resels,
            }
            write_map(
                file, grid, space, subject_map.mask, described, t=subject_map.t, effect=subject_map.effect
            )
        else:
            cause = "its runs cannot estimate the contrast" if runs else "it has no usable run"
            nowhere = np.zeros(grid.shape, bool)
            write_map(file, grid, space, nowhere, {"LeftOut": cause}, t=np.zeros(0), effect=np.zeros(0))
            reason = f"Left out of the activation map '{name}': {cause}"
            excluded.append(Exclusion(segments[0].subject, "", reason))
    return excluded


def _open(segment: Segment, settings: FirstLevel) -> RunData | None:
    assert segment.mask
    timing = read_timing(segment, read_confounds(segment), settings.modulators)
    if not timing.kept.any():
        return None

    def read(mask: Flags) -> Floats:
        series = read_masked(segment.data, mask, segment.start, segment.stop).T
        for row, volume in enumerate(np.flatnonzero(timing.kept)):
            series[row] = series[volume]
        return series[: timing.kept.sum()]

    return RunData(timing, read_volume(segment.mask).data > 0, read)


if __name__ == "__main__":
    run(main)
