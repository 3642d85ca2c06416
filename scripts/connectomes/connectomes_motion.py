"""How a connectome's edges depend on the subjects' motion, before and after cleaning."""

import math

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.script import Outputs, run
from arcuate.groups.motion import MotionFile, mean_displacement
from arcuate.stages.connectomes.files import Node, Sample
from arcuate.stages.connectomes.motion import EDGE_COLUMNS, STATES, SUMMARY_COLUMNS, qc_fc
from arcuate.tables.results import write_result


def main(
    out: Outputs,
    nodes: list[Node],
    sample: Sample,
    motion: dict[str, float | list[MotionFile]],
    most_edges: int,
    seed: int,
) -> None:
    """Reads each subject's matrices and motion. Writes each edge's QC-FC, and its summary over the edges."""
    sample = {subject: visits.usable() for subject, visits in sample.items()}
    subjects = [subject for subject in motion if sample[subject].use()[0]]
    sources = (motion[subject] for subject in subjects)
    motion_mm = np.array(
        [mean_displacement(source) if isinstance(source, list) else source for source in sources]
    )
    seeds, targets = np.triu_indices(len(nodes), 1)
    some = slice(None, None, math.ceil(len(seeds) / most_edges))
    names = np.array([node.region for node in nodes])
    centres = np.array([[node.x, node.y, node.z] for node in nodes], float)
    length_mm = np.linalg.norm(centres[seeds[some]] - centres[targets[some]], axis=1)
    edges = pd.DataFrame({"seed": names[seeds[some]], "target": names[targets[some]], "length_mm": length_mm})
    rows = []
    for state in STATES:
        z = np.empty((len(subjects), len(edges)))
        for row, subject in zip(z, subjects, strict=True):
            row[:] = sample[subject].edges(cleaned=state == "after")[some]
        edges[state], summary = qc_fc(z, motion_mm, length_mm, generator(seed, "connectomes", "motion"))
        rows.append({"cleaning": state, **summary})
    write_result(edges, out["edges"], EDGE_COLUMNS)
    write_result(pd.DataFrame(rows, columns=list(SUMMARY_COLUMNS)), out["summary"], SUMMARY_COLUMNS)


if __name__ == "__main__":
    run(main)
