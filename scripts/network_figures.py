"""Draw a network model's section of the report."""

from pathlib import Path

import numpy as np

from arcuate.io.results import read_result
from arcuate.models.network.description import Description
from arcuate.report.network.section import network_section
from arcuate.study.sections.network_models import NetworkModel
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    name: str,
    description: Description,
    settings: NetworkModel,
    tables: dict[str, Path],
    frames: Path | None,
    simulated: bool,
) -> None:
    results = {key: read_result(file) for key, file in tables.items()}
    recorded = dict(np.load(frames)) if frames else {}
    network_section(name, description, settings, results, recorded, simulated).save(out["section"])


if __name__ == "__main__":
    run(main)
