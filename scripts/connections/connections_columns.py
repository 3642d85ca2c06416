"""Every subject's correlations between columns of time series tables."""

import pandas as pd

from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.stages.connections.analyses import SplitWork
from arcuate.stages.connections.columns import VALUE_COLUMNS
from arcuate.stages.connections.measure import SubjectSeeds
from arcuate.tables.results import write_result
from arcuate.timeseries.recordings import Locations
from arcuate.timeseries.settings import Connectivity


def main(
    out: Outputs, work: dict[str, list[SplitWork]], columns: list[str], settings: Connectivity
) -> list[Exclusion]:
    """Reads every subject's tables of series. Writes one table with each connection's values."""
    locations = Locations(None, columns)
    regions = locations.regions(dict.fromkeys(columns))
    rows, excluded = [], []
    for subject, splits in work.items():
        seeds = SubjectSeeds(subject, locations, regions, settings)
        for split in splits:
            seeds.measure(split)
        rows += seeds.rows
        excluded += seeds.excluded
    write_result(pd.DataFrame(rows, columns=list(VALUE_COLUMNS)), out["values"], VALUE_COLUMNS)
    return list(dict.fromkeys(excluded))


if __name__ == "__main__":
    run(main)
