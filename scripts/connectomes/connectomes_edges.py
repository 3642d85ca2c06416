"""Test every edge in the whole sample, and test one split's proposals in the other."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, Integers, generator
from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.images.maps import in_blocks
from arcuate.stages.connectomes import files
from arcuate.stages.connectomes.edges import confirm, every_edge, propose, strongest_first
from arcuate.stages.connectomes.files import Node, Sample, read_edges, read_use
from arcuate.stages.connectomes.settings import Connectome
from arcuate.tables.results import write_result

_EDGES_WITH_VALUES = 20


def main(
    out: Outputs,
    question: Question,
    nodes: list[Node],
    whole: Sample,
    halves: tuple[Sample, Sample] | None,
    settings: Connectome,
    seed: int,
) -> None:
    pairs = _pairs(nodes)
    tested = _usable(question, whole)
    random = generator(seed, "connectomes", "all edges")
    everything = every_edge(
        question, list(tested), _blocks(tested, len(pairs)), settings.permutations, random
    )
    edges = strongest_first(everything)
    if halves:
        proposing, tested = (_usable(question, half) for half in halves)
        found = every_edge(question, list(proposing), _blocks(proposing, len(pairs)))
        proposed = propose(found, settings.proposals, settings.p)
        values, random = _values(tested, proposed.index), generator(seed, "connectomes", "proposals")
        edges = confirm(question, proposed, list(tested), values, settings.permutations, random)
    for name, table in (("edges", edges), ("all_edges", everything)):
        confirmed = (table["p_corrected"] < settings.alpha) & (not settings.exploratory)
        table = table.join(pairs).assign(confirmed=confirmed)
        write_result(table.reindex(columns=list(files.EDGE_COLUMNS)), out[name], files.EDGE_COLUMNS)

    best = edges.sort_values("p", kind="stable").index[:_EDGES_WITH_VALUES]
    rows = pd.DataFrame({"subject": pd.Series(list(tested), dtype=str)}).merge(pairs.loc[best], how="cross")
    write_result(rows.assign(z=_values(tested, best).ravel()), out["values"], files.VALUE_COLUMNS)
    write_result(pd.DataFrame(nodes), out["regions"], files.REGION_COLUMNS)
    _write_subjects(question, whole, out["subjects"])


def _pairs(nodes: list[Node]) -> pd.DataFrame:
    regions = pd.DataFrame(nodes)
    seeds, targets = (regions.iloc[side].reset_index() for side in np.triu_indices(len(nodes), 1))
    names = {"seed": seeds["region"], "target": targets["region"]}
    return pd.DataFrame(names | {"seed_label": seeds["label"], "target_label": targets["label"]})


def _usable(question: Question, sample: Sample) -> Sample:
    return {subject: sample[subject] for subject in question.among(sample) if read_use(sample[subject])[0]}


def _blocks(sample: Sample, edges: int) -> Iterator[Floats]:
    if not sample:
        return iter([np.empty((0, edges))])
    return in_blocks(map(read_edges, sample.values()), len(sample), edges)


def _values(sample: Sample, edges: Integers) -> Floats:
    return np.reshape([read_edges(terms)[edges] for terms in sample.values()], (len(sample), len(edges)))


def _write_subjects(question: Question, sample: Sample, file: Path) -> None:
    rows = []
    for subject in [*question.among(sample), *question.left_out]:
        volumes, reason = read_use(sample[subject]) if subject in sample else (0, "")
        rows.append(
            [subject, question.groups.get(subject, ""), volumes, question.left_out.get(subject, reason)]
        )
    write_result(pd.DataFrame(rows, columns=list(files.SUBJECT_COLUMNS)), file, files.SUBJECT_COLUMNS)


if __name__ == "__main__":
    run(main)
