"""Each subject's matrix, from those that another tool computed."""

import numpy as np

from arcuate.core.dataset import Segment
from arcuate.core.script import Outputs, in_batches, run
from arcuate.stages.connectomes.files import write_matrix
from arcuate.stages.connectomes.matrices import average_runs
from arcuate.tables.subject_matrices import Holds, correlations


def for_subject(out: Outputs, segments: list[Segment], regions: list[str], holds: Holds) -> None:
    """Reads a matrix for each run. Writes their mean in Fisher's z, in which each counts as one volume."""
    runs = [(correlations(segment.data, segment.start, regions, holds), 1.0) for segment in segments]
    matrix = average_runs(runs, len(regions))
    is_empty = bool(np.isnan(matrix).all())
    write_matrix(
        out["matrix"], matrix, matrix, regions, len(runs) * (not is_empty), "its matrix is empty" * is_empty
    )


main = in_batches(for_subject)

if __name__ == "__main__":
    run(main)
