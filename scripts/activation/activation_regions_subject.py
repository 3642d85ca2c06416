"""Each subject's contrasts in each region of the time series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, in_batches, run
from arcuate.stages.activation.design import SubjectContrast, read_timing
from arcuate.stages.activation.files import in_map
from arcuate.stages.activation.regions import COLUMNS, region_effects
from arcuate.stages.activation.settings import FirstLevel
from arcuate.tables.results import write_result
from arcuate.tables.series import series_values
from arcuate.timeseries.confounds import read_confounds


def for_subject(
    out: Outputs,
    segments: list[Segment],
    contrasts: dict[str, SubjectContrast],
    settings: FirstLevel,
    columns: list[str],
) -> list[Exclusion]:
    """Reads a subject's series and events. Writes a table of each contrast, in the folder of its entry."""
    runs = []
    for segment in segments:
        series = series_values(segment.data, columns)[1][segment.start : segment.stop]
        timing = read_timing(segment, read_confounds(segment), settings.modulators)
        # A volume at which a region has a gap is censored. A region that is all gaps censors nothing.
        gaps = np.isnan(series)
        kept = timing.kept & ~gaps[:, ~gaps.all(axis=0)].any(axis=1)
        if kept.any():
            runs.append((replace(timing, kept=kept), series[kept]))
    excluded = []
    for name, effects in region_effects(runs, len(columns), contrasts, settings).items():
        file = in_map(out["table"], name)
        file.parent.mkdir(parents=True, exist_ok=True)
        write_result(pd.DataFrame({"region": columns, **vars(effects)}), file, COLUMNS)
        if np.isnan(effects.estimate).all():
            reason = f"Left out of the activation '{name}': its runs cannot estimate the contrast"
            excluded.append(Exclusion(segments[0].subject, "", reason))
    return excluded


main = in_batches(for_subject)

if __name__ == "__main__":
    run(main)
