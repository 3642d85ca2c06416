"""Test the order of flow that a word store predicts, in one region of the PET scans."""

from pathlib import Path

import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.stages.activation.pet import tables
from arcuate.stages.activation.pet.ancova import fit_ancova
from arcuate.stages.activation.pet.design import design_for
from arcuate.stages.activation.pet.inference import order_steps
from arcuate.stages.activation.pet.scans import read_region_flow
from arcuate.stages.activation.pet_settings import PetAdjustment
from arcuate.tables.results import read_result, write_result

COLUMNS = {
    "step": "A predicted rise in flow, or `whole order`, which repeats the weakest step",
    "difference": "The rise in adjusted flow",
    "se": "Its standard error",
    "t": "The difference over its standard error",
    "df": "Degrees of freedom: of the subjects, or of the scans under fixed effects",
    "p": "One-tailed. The whole order holds only if every step does, so it takes the largest p",
}


def main(
    out: Outputs,
    prediction: Path,
    segments: list[Segment],
    region: str,
    masks: dict[str, Path],
    tasks: dict[str, list[str]],
    adjustment: PetAdjustment,
    random_effects: bool,
) -> list[Exclusion]:
    scans, excluded = read_region_flow(segments, region, masks)
    fit = fit_ancova(design_for(scans, adjustment), scans[["flow"]].to_numpy())
    steps = order_steps(
        fit, {task: tasks[task] for task in read_result(prediction)["task"] if task in tasks}, random_effects
    )
    weakest = steps.sort_values("p", ascending=False, kind="stable").head(1).assign(step="whole order")
    write_result(pd.concat([steps, weakest]), out["order"], COLUMNS)
    write_result(tables.mean_table(fit, [region]), out["means"], tables.COLUMNS)
    write_result(tables.adjusted_table(fit, [region], scans), out["adjusted"], tables.COLUMNS)
    return excluded


if __name__ == "__main__":
    run(main)
