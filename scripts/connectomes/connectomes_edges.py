"""Test a connectome's edges, components and networks, and one split's proposals in another."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.core.script import Outputs, run
from arcuate.groups.clusters import Components
from arcuate.groups.maps import strongest_first
from arcuate.groups.question import Question
from arcuate.groups.sites import by_site
from arcuate.images.maps import in_blocks
from arcuate.stages.connectomes import files
from arcuate.stages.connectomes.edges import component_table, confirm, every_edge, propose
from arcuate.stages.connectomes.files import Node, Sample, Visits
from arcuate.stages.connectomes.networks import NetworkBlocks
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
    """Reads each subject's matrices. Writes the tests, the regions, and the subjects with their values."""

    def write(table: pd.DataFrame, name: str, columns: dict[str, str]) -> None:
        confirmed = (table["p_corrected"] < settings.alpha) & (not settings.exploratory)
        write_result(table.assign(confirmed=confirmed).reindex(columns=list(columns)), out[name], columns)

    pairs, tested = _pairs(nodes), _usable(question, whole)
    components = Components(len(nodes), settings.components.p) if settings.components else None
    random = generator(seed, "connectomes", "all edges")
    edges = _test_edges(question, tested, len(pairs), settings.permutations, random, components).join(pairs)
    write(edges, "all_edges", files.ALL_EDGE_COLUMNS)
    with_components = edges.reindex(columns=["seed", "target", "t", "component", "p_component"])
    write(component_table(with_components), "components", files.COMPONENT_COLUMNS)
    networks = _test_networks(question, tested, nodes, settings.permutations, seed)
    write(networks, "networks", files.NETWORK_COLUMNS)

    edges = strongest_first(edges)
    sites = _at_sites(question, tested, edges.head(_EDGES_WITH_VALUES))
    write_result(sites, out["sites"], files.SITE_COLUMNS)
    if halves:
        proposing, tested = (_usable(question, half) for half in halves)
        proposed = propose(_test_edges(question, proposing, len(pairs)), settings.proposals, settings.p)
        values, baselines = _summaries(question, tested, lambda row: row[proposed.index], len(proposed))
        random = generator(seed, "connectomes", "proposals")
        edges = confirm(question, proposed, list(tested), values, settings.permutations, random, baselines)
        edges = edges.join(pairs)
    write(edges, "edges", files.EDGE_COLUMNS)

    best = edges.sort_values("p", kind="stable").index[:_EDGES_WITH_VALUES]
    values, baselines = _summaries(question, tested, lambda row: row[best], len(best))
    rows = pd.DataFrame({"subject": pd.Series(list(tested), dtype=str)}).merge(pairs.loc[best], how="cross")
    rows = rows.assign(z=values.ravel(), baseline=baselines.ravel())
    write_result(rows, out["values"], files.VALUE_COLUMNS)
    write_result(pd.DataFrame(nodes), out["regions"], files.REGION_COLUMNS)
    _write_subjects(question, whole, out["subjects"])


def _pairs(nodes: list[Node]) -> pd.DataFrame:
    regions = pd.DataFrame(nodes)
    seeds, targets = (regions.iloc[side].reset_index() for side in np.triu_indices(len(nodes), 1))
    names = {"seed": seeds["region"], "target": targets["region"]}
    return pd.DataFrame(names | {"seed_label": seeds["label"], "target_label": targets["label"]})


def _usable(question: Question, sample: Sample) -> Sample:
    visits = {subject: sample[subject].usable() for subject in question.among(sample)}
    return {subject: each for subject, each in visits.items() if each.use()[0]}


def _test_edges(
    question: Question,
    sample: Sample,
    edges: int,
    resamples: int = 0,
    random: np.random.Generator | None = None,
    components: Components | None = None,
) -> pd.DataFrame:
    def blocks(read: Callable[[Visits], Floats]) -> Iterator[Floats]:
        if not sample:
            return iter([np.empty((0, edges))])
        return in_blocks(map(read, sample.values()), len(sample), edges)

    values, baselines = blocks(Visits.edges), blocks(Visits.baseline_edges)
    return every_edge(
        question, list(sample), values, resamples, random, baselines=baselines, components=components
    )


def _test_networks(
    question: Question, sample: Sample, nodes: list[Node], resamples: int, seed: int
) -> pd.DataFrame:
    blocks = NetworkBlocks([node.network for node in nodes])
    if blocks.table.empty:
        return pd.DataFrame(columns=["p_corrected"])
    values, baselines = _summaries(question, sample, blocks.means, len(blocks.table))
    random = generator(seed, "connectomes", "networks")
    return blocks.table.join(
        every_edge(question, list(sample), [values], resamples, random, baselines=[baselines])
    )


def _at_sites(question: Question, sample: Sample, edges: pd.DataFrame) -> pd.DataFrame:
    rows = []
    if question.site and sample:
        values, baselines = _summaries(question, sample, lambda row: row[edges.index], len(edges))
        for edge, column, start in zip(edges.itertuples(), values.T, baselines.T, strict=True):
            asked = question.with_baselines(dict(zip(sample, start, strict=True)))
            rows += [
                {"seed": edge.seed, "target": edge.target, **row}
                for row in by_site(asked, list(sample), column)
            ]
    return pd.DataFrame(rows, columns=list(files.SITE_COLUMNS))


def _summaries(
    question: Question, sample: Sample, summarise: Callable[[Floats], Floats], width: int
) -> tuple[Floats, Floats]:
    """Subjects × `width`, from each one's edges and from their baselines, which are NaN if there are none."""
    values, baselines = np.full((2, len(sample), width), np.nan)
    for row, visits in enumerate(sample.values()):
        values[row] = summarise(visits.edges())
        if question.baseline:
            baselines[row] = summarise(visits.baseline_edges())
    return values, baselines


def _write_subjects(question: Question, sample: Sample, file: Path) -> None:
    rows = []
    for subject in [*question.among(sample), *question.left_out]:
        volumes, reason = sample[subject].usable().use() if subject in sample else (0, "")
        rows.append(
            [subject, question.groups.get(subject, ""), volumes, question.left_out.get(subject, reason)]
        )
    write_result(pd.DataFrame(rows, columns=list(files.SUBJECT_COLUMNS)), file, files.SUBJECT_COLUMNS)


if __name__ == "__main__":
    run(main)
