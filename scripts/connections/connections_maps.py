"""Seed maps over subjects, their differences, and their clusters."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.script import Outputs, run
from arcuate.groups.maps import TestedMap
from arcuate.groups.question import Question
from arcuate.images.anatomy import with_labels
from arcuate.images.maps import Space
from arcuate.stages.connections.analyses import GroupMap
from arcuate.stages.connections.columns import CLUSTER_COLUMNS, GROUP_MAP_COLUMNS, SUBJECT_MAP_COLUMNS
from arcuate.stages.connections.group_maps import SubjectFiles, SubjectMaps
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs,
    maps: list[GroupMap],
    questions: dict[str, Question],
    indexes: dict[str, Path],
    pooled: list[str],
    seed: int,
    space: Space,
    adult_mni: bool = False,
) -> None:
    """Reads the maps that each subject's index lists, of those who are `pooled`.

    Writes each group map's images, a table of the maps, their clusters, and how the subjects' were fitted.
    """
    fits = pd.concat(map(read_result, indexes.values()))
    files: SubjectFiles = {subject: {} for subject in pooled}
    for row in fits[fits["subject"].isin(pooled)].itertuples():
        files[row.subject][row.map, row.condition] = indexes[row.subject].with_name(row.file)
    map_rows, cluster_rows = [], []
    for group_map in maps:
        question = group_map.comparison.asked(questions[group_map.question])
        subject_maps = SubjectMaps(group_map, question, files)
        if tested := subject_maps.test(generator(seed, "seed maps", group_map.stem)):
            clusters = _write_images(out["table"].with_name(group_map.file), space, tested, subject_maps)
            labels = _labels(group_map, question)
            map_rows.append(
                labels | {"n": len(subject_maps.cells), "df": tested.df, "height": tested.threshold}
            )
            clusters = clusters.rename(
                columns={"t": "peak", "effect": "estimate", "cluster_voxels": "voxels"}
            )
            cluster_rows += [labels | cluster for cluster in clusters.to_dict("records")]
    write_result(pd.DataFrame(map_rows, columns=list(GROUP_MAP_COLUMNS)), out["table"], GROUP_MAP_COLUMNS)
    named = with_labels(pd.DataFrame(cluster_rows, columns=list(CLUSTER_COLUMNS)), adult_mni)
    write_result(named, out["clusters"], CLUSTER_COLUMNS)
    write_result(fits, out["fits"], SUBJECT_MAP_COLUMNS)


def _write_images(file: Path, space: Space, tested: TestedMap, maps: SubjectMaps) -> pd.DataFrame:
    """Returns the clusters. The sidecar holds their intervals, and the subjects' values at the first."""
    clusters, in_cluster = tested.clusters(maps.group_map.min_cluster)
    described: dict[str, Any] = {"Subjects": list(maps.cells), "PeakValues": []}
    if "low" in clusters:
        described["PeakIntervals"] = clusters[["low", "high"]].to_numpy().tolist()
    if len(clusters) and not maps.question.is_mean:
        peak = tuple(np.argwhere(tested.voxels.mask)[clusters.index[0]])
        described["PeakValues"] = [float(maps.effect(subject)[peak]) for subject in maps.cells]
        if maps.question.baseline:
            described["PeakBaselines"] = [float(maps.baseline(subject)[peak]) for subject in maps.cells]
    values = tested.values | {"thresholded": np.where(in_cluster, tested.values["t"], 0)}
    kinds = [kind for kind in values if kind not in ("low", "high")]
    replace(tested, values=values).write(file, space, kinds, **described)
    return clusters


def _labels(group_map: GroupMap, question: Question) -> dict[str, Any]:
    return vars(group_map) | {
        "condition": group_map.comparison.condition,
        "session": group_map.comparison.session,
        "partial": ", ".join(group_map.partial),
        "effect": question.effect,
        "covariates": ", ".join(question.adjusted_for),
        "file": group_map.file,
        "thresholded_file": f"{group_map.stem}_thresholded.nii.gz",
    }


if __name__ == "__main__":
    run(main)
