"""From a segment's raw series to cleaned ones."""

from collections.abc import Collection
from itertools import compress

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import Segment
from arcuate.timeseries.blocks import segment_modulation, segment_timeline
from arcuate.timeseries.cleaning import Cleaner
from arcuate.timeseries.confounds import read_confounds
from arcuate.timeseries.settings import Cleaning


def clean_segment(
    segment: Segment, values: Floats, cleaning: Cleaning, kept_responses: Collection[str] = ()
) -> Floats:
    """Clean a segment's volumes × regions of its confounds, global signal and evoked responses.

    The result has the same shape. Rows of censored volumes are NaN, and so are the columns of regions that
    are empty or constant. Raises NoData if too little of the segment is left.
    """
    confounds = read_confounds(segment)
    nuisance = confounds.nuisance
    if cleaning.global_signal and confounds.global_signal is not None:
        nuisance = np.column_stack([nuisance, confounds.global_signal])
    series, gaps = without_gaps(values)
    events = segment_timeline(segment)
    is_removed = [condition not in kept_responses for _, _, condition in events]
    removed = list(compress(events, is_removed))
    heights = list(compress(segment_modulation(segment), is_removed))
    cleaner = Cleaner(cleaning, segment.tr_s, confounds.censored | gaps, nuisance, removed, heights)
    cleaner.require_freedom()
    cleaned = np.full(series.shape, np.nan)
    cleaned[cleaner.volumes] = cleaner(series)
    cleaned[:, np.ptp(series[cleaner.volumes], axis=0) == 0] = np.nan
    return cleaned


def without_gaps(values: Floats) -> tuple[Floats, Flags]:
    """A copy of volumes × regions with no NaN, and the volumes that had one, which must be censored.

    Gaps are interpolated, for a filter that runs before censoring. A region that lacks most of its values
    becomes constant instead, so that it costs the others no volume.
    """
    series = np.array(values, float)
    series[:, np.isnan(series).mean(axis=0) > 0.5] = 0
    missing, volumes = np.isnan(series), np.arange(len(series))
    for column in np.flatnonzero(missing.any(axis=0)):
        present = ~missing[:, column]
        series[:, column] = np.interp(volumes, volumes[present], series[present, column])
    return series, missing.any(axis=1)
