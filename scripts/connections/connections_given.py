"""Every subject's value of each connection, from the matrices that another tool computed."""

from itertools import product

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.connections.analyses import SplitWork
from arcuate.stages.connections.columns import VALUE_COLUMNS
from arcuate.tables.results import write_result
from arcuate.tables.subject_matrices import Holds, correlations
from arcuate.timeseries.correlation import fisher
from arcuate.timeseries.designs import WHOLE_RUN


def main(out: Outputs, work: dict[str, list[SplitWork]], regions: list[str], holds: Holds) -> None:
    """Reads a matrix for each run. Writes each connection's Fisher's z, averaged over the runs of a task."""
    rows = []
    for split in (split for splits in work.values() for split in splits):
        for segment in split.segments:
            r = pd.DataFrame(correlations(segment.data, segment.start, regions, holds), regions, regions)
            for analysis in split.analyses:
                conditions = [name for name in analysis.conditions if name in (segment.task, WHOLE_RUN)]
                for condition, (target, number) in product(conditions, analysis.targets.items()):
                    z = fisher(r.at[analysis.seed, target])
                    rows.append((number, segment.subject, analysis.session, condition, z))
    keys = ["connection", "subject", "session", "condition"]
    of_runs = pd.DataFrame(rows, columns=[*keys, "mean_z"]).dropna()
    values = of_runs.groupby(keys, sort=False).mean().reset_index()
    values = values.assign(unscaled_z=values["mean_z"], mean_r=np.tanh(values["mean_z"]), scale="fisher")
    write_result(values.reindex(columns=list(VALUE_COLUMNS)), out["values"], VALUE_COLUMNS)


if __name__ == "__main__":
    run(main)
