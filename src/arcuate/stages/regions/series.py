"""Writes the tables of region means that later stages read."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.stages.regions.recipe import series_file_name
from arcuate.tables.results import write_result
from arcuate.timeseries.region_series import write_region_means

_COLUMNS = {"run": "The run.", "file": "Its table of region means, in this folder."}


def write_series(
    index: Path, runs: Sequence[Segment], means: Callable[[Segment], pd.DataFrame]
) -> list[Exclusion]:
    """Write each run's means beside an index of them. The result names the constant regions."""
    files = {segment.run: series_file_name(segment.run) for segment in runs}
    excluded = []
    for segment in runs:
        excluded += write_region_means(means(segment), segment, index.with_name(files[segment.run]))
    write_result(pd.DataFrame(files.items(), columns=["run", "file"]), index, _COLUMNS)
    return excluded
