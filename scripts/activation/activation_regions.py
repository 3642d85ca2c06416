"""The test of a contrast in every region of the time series."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.groups.comparability import on_another_scale, typical_size
from arcuate.groups.question import Question
from arcuate.stages.activation.files import copy_shared
from arcuate.stages.activation.regions import COLUMNS, RegionEffects, region_tests
from arcuate.tables.plain import sidecar_of
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs,
    subjects: dict[str, Path],
    baselines: dict[str, Path],
    question: Question,
    permutations: int,
    seed: int,
) -> list[Exclusion]:
    """Reads each subject's effects and baselines. Writes the test of each region, and those values."""
    for file in subjects.values():
        copy_shared([file, sidecar_of(file)], out["regions"].parent)
    tables = {subject: read_result(file) for subject, file in subjects.items()}
    sizes = {subject: typical_size(table["se"].to_numpy(float)) for subject, table in tables.items()}
    unlike = on_another_scale({subject: size for subject, size in sizes.items() if size})
    tables = {subject: table for subject, table in tables.items() if subject not in unlike}
    effects = {
        subject: RegionEffects(*table[["estimate", "se", "df"]].to_numpy(float).T)
        for subject, table in tables.items()
    }
    starts = None
    if baselines:
        starts = np.array([read_result(baselines[subject])["estimate"] for subject in tables], float)
        tables = {
            subject: table.assign(baseline=row)
            for (subject, table), row in zip(tables.items(), starts, strict=True)
        }
    tests = region_tests(effects, question, permutations, generator(seed, "activation", "signs"), starts)
    regions = next(iter(tables.values()))["region"]
    write_result(
        pd.DataFrame({"region": regions, "effect": question.effect, **tests}), out["regions"], COLUMNS
    )
    write_result(pd.concat(tables, names=["subject"]).reset_index("subject"), out["subjects"], COLUMNS)
    return [
        Exclusion(subject, "", f"left out of a test of regions: {why}") for subject, why in unlike.items()
    ]


if __name__ == "__main__":
    run(main)
