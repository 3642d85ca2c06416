"""Simulate one subject's PET scans, and list what was planted in each."""

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.images.nifti import write_image
from arcuate.images.template import read_tissues
from arcuate.stages.phantom.pet import global_factors, planted_changes, simulate_scans
from arcuate.stages.phantom.pet_settings import PetPhantom
from arcuate.tables.results import write_result

COLUMNS = {
    "scan": "The scan's place among the subject's, from 1",
    "global_factor": "What the flow of the whole head was multiplied by",
    "percent": "The change of flow that was planted in the region",
}


def main(out: Outputs, phantom: PetPhantom, subject: int, seed: int) -> None:
    """Read the template, and write the scans as one 4D image and the planted changes as a table."""
    write_image(out["image"], *simulate_scans(phantom, read_tissues(), subject, seed), space="native")
    scans = pd.DataFrame(
        {"condition": phantom.order(subject), "global_factor": global_factors(phantom, subject, seed)}
    )
    changes = planted_changes(phantom, subject, seed).stack().rename_axis([None, "region"]).rename("percent")
    truth = scans.join(changes.reset_index("region"))
    truth.insert(0, "scan", truth.index + 1)
    write_result(truth, out["truth"], COLUMNS)


if __name__ == "__main__":
    run(main)
