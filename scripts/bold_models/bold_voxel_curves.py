"""One subject's event-locked curves in every voxel: a volume for each condition and scan."""

import numpy as np

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_header, read_masked, read_volume, write_image
from arcuate.stages.bold_models.curves import CurveEstimator
from arcuate.stages.bold_models.settings import Curves
from arcuate.stages.bold_models.trials import segment_trials, window
from arcuate.tables.events import segment_events
from arcuate.timeseries.confounds import read_confounds


def main(
    out: Outputs,
    name: str,
    segments: list[Segment],
    sessions: dict[str, str],
    conditions: list[str],
    settings: Curves,
) -> list[Exclusion]:
    """Read a subject's prepared runs, confounds and events, and write one 4D image of curves."""
    header = read_header(segments[0].data)
    mask, usable, runs = np.ones(header.shape, dtype=bool), [], []
    for segment in segments:
        confounds, events = read_confounds(segment), segment_events(segment)
        if not confounds.censored.all():
            runs.append(segment_trials(segment, events, confounds, sessions.get(segment.run, ""), settings))
            usable.append(segment)
            mask &= read_volume(segment.mask).data > 0 if segment.mask else True

    # Zero throughout marks a voxel, or a whole subject, that has no curves.
    image = np.zeros((*header.shape, len(conditions) * settings.scans), dtype=np.float32, order="F")
    estimator = CurveEstimator(runs, conditions, window(settings, segments[0].tr_s)) if runs else None
    complete = estimator is not None and estimator.counts.all()
    if estimator and complete:
        signals = (read_masked(segment.data, mask, segment.start, segment.stop).T for segment in usable)
        curves = estimator.curves(signals, percent=settings.percent is not False)
        image[mask] = np.nan_to_num(curves.reshape(image.shape[3], -1).T, posinf=0, neginf=0)
    write_image(out["curves"], image, header.affine)
    reason = f"interaction map of BOLD model {name}: some condition has no usable trial"
    return [] if complete else [Exclusion(segments[0].subject, "", reason)]


if __name__ == "__main__":
    run(main)
