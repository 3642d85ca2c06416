"""Each subject's matrix of correlations."""

import numpy as np

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, in_batches, run
from arcuate.stages.connectomes.files import write_matrix
from arcuate.stages.connectomes.matrices import Kind, average_runs, correlation_matrix
from arcuate.tables.series import series_values
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.segments import clean_segment, without_gaps
from arcuate.timeseries.settings import Cleaning


def for_subject(
    out: Outputs, segments: list[Segment], regions: list[str], kind: Kind, cleaning: Cleaning, equal: bool
) -> list[Exclusion]:
    """Reads a subject's region series. Writes their mean matrix over runs, after and before cleaning."""
    runs, uncleaned, excluded, volumes = [], [], [], 0
    for segment in segments:
        raw = series_values(segment.data, regions)[1][segment.start : segment.stop]
        try:
            cleaned = clean_segment(segment, raw, cleaning)
            if not len(kept := cleaned[np.isfinite(cleaned).any(axis=1)]):
                raise NoData("every region is constant or empty")
        except NoData as reason:
            excluded.append(Exclusion(segment.subject, segment.run, f"No connectome: {reason}"))
            continue
        runs.append((correlation_matrix(kept, kind), 1.0 if equal else len(kept)))
        volumes += len(kept)
        series, gaps = without_gaps(raw)
        series[:, np.isnan(kept[0])] = np.nan
        uncleaned.append((correlation_matrix(series[~gaps], kind), 1.0 if equal else len(series)))
    why = "" if runs else excluded[0].reason
    after, before = (average_runs(each, len(regions)) for each in (runs, uncleaned))
    write_matrix(out["matrix"], after, before, regions, volumes, why)
    return excluded


main = in_batches(for_subject)

if __name__ == "__main__":
    run(main)
