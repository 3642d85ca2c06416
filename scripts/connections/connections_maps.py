"""Seed maps over subjects, their differences, and their clusters."""

from pathlib import Path

import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.images.anatomy import with_labels
from arcuate.images.maps import Space, write_map
from arcuate.stages.connections.columns import CLUSTER_COLUMNS, GROUP_MAP_COLUMNS, SUBJECT_MAP_COLUMNS
from arcuate.stages.connections.group_maps import SubjectFiles, pooled_map
from arcuate.stages.connections.seeding import GroupMap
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
    fits = pd.concat(map(read_result, indexes.values()))
    files: SubjectFiles = {subject: {} for subject in pooled}
    for row in fits[fits["subject"].isin(pooled)].itertuples():
        files[row.subject][row.map, row.condition] = indexes[row.subject].with_name(row.file)
    rows, clusters = [], []
    for one in maps:
        question = questions[one.question]
        if not (found := pooled_map(one, question, files, generator(seed, "seed maps", one.stem))):
            continue
        file = out["table"].with_name(one.file)
        described = {"Threshold": found.height, "Subjects": found.subjects, "PeakValues": found.peak_values}
        described |= {"PeakBaselines": found.peak_baselines} if one.comparison.baseline else {}
        write_map(file, found.grid, space, found.mask, described, **found.values)
        labels = vars(one) | {
            "partial": ", ".join(one.partial),
            "effect": question.effect,
            "covariates": ", ".join(one.comparison.asked(question).adjusted_for),
            "file": file.name,
            "thresholded_file": f"{one.stem}_thresholded.nii.gz",
        }
        rows.append({**labels, "n": len(found.subjects), "df": found.df, "height": found.height})
        clusters += [labels | cluster for cluster in found.clusters.to_dict("records")]
    write_result(pd.DataFrame(rows, columns=list(GROUP_MAP_COLUMNS)), out["table"], GROUP_MAP_COLUMNS)
    named = with_labels(pd.DataFrame(clusters, columns=list(CLUSTER_COLUMNS)), adult_mni)
    write_result(named, out["clusters"], CLUSTER_COLUMNS)
    write_result(fits, out["fits"], SUBJECT_MAP_COLUMNS)


if __name__ == "__main__":
    run(main)
