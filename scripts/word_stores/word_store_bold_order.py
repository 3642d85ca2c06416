"""Test the order of tasks that a word store predicts, in one region of fMRI scans or time series."""

from pathlib import Path

import numpy as np

from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.images.maps import companion
from arcuate.images.nifti import read_volume
from arcuate.stages.word_stores.order import COLUMNS, steps_over_subjects, with_whole_order
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs,
    prediction: Path,
    effects: dict[str, dict[str, Path]],
    region: str,
    masks: dict[str, Path],
    tasks: list[str],
    question: Question,
) -> list[Exclusion]:
    """Read the predicted order and each subject's activation for each pair of tasks, and write order.tsv.

    `effects` are maps, which need the region's `masks`, or else tables of regions.
    """
    rises = {
        step: {subject: in_region(file, region, masks.get(subject)) for subject, file in files.items()}
        for step, files in effects.items()
    }
    order = [task for task in read_result(prediction)["task"] if task in tasks]
    write_result(with_whole_order(steps_over_subjects(order, rises, question)), out["order"], COLUMNS)
    return [
        Exclusion(subject, "", f"Left out of the step {step}: it has no value in {region}")
        for step, values in rises.items()
        for subject, value in values.items()
        if np.isnan(value)
    ]


def in_region(file: Path, region: str, mask: Path | None) -> float:
    """A subject's effect in the region: the mean of a map over the mask, or else the row of a table."""
    if mask is None:
        return float(read_result(file, text=["region"]).set_index("region")["estimate"][region])
    effect = read_volume(companion(file, "effect")).data
    measured = effect[(read_volume(mask).data > 0) & (effect != 0)]
    return float(measured.mean()) if measured.size else np.nan


if __name__ == "__main__":
    run(main)
