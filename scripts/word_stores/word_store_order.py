"""Test the order of flow that a word store predicts, in one region of the PET scans."""

from pathlib import Path

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.stages.activation.pet import tables
from arcuate.stages.activation.pet.ancova import fit_ancova
from arcuate.stages.activation.pet.design import design_for
from arcuate.stages.activation.pet.inference import order_steps
from arcuate.stages.activation.pet.scans import read_region_flow
from arcuate.stages.activation.pet_settings import PetAdjustment
from arcuate.stages.word_stores.order import COLUMNS, with_whole_order
from arcuate.tables.results import read_result, write_result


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
    """Read the predicted order, the PET scans and the masks, and write the test and the adjusted flow."""
    scans, excluded = read_region_flow(segments, region, masks)
    fit = fit_ancova(design_for(scans, adjustment), scans[["flow"]].to_numpy())
    steps = order_steps(
        fit, {task: tasks[task] for task in read_result(prediction)["task"] if task in tasks}, random_effects
    )
    write_result(with_whole_order(steps), out["order"], COLUMNS)
    write_result(tables.mean_table(fit, [region]), out["means"], tables.COLUMNS)
    write_result(tables.adjusted_table(fit, [region], scans), out["adjusted"], tables.COLUMNS)
    return excluded


if __name__ == "__main__":
    run(main)
