"""Draw a network model's section of the report."""

from pathlib import Path

import numpy as np

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.report.section import network_section
from arcuate.stages.network_models.settings import NetworkModel
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    name: str,
    description: Description,
    settings: NetworkModel,
    tables: dict[str, Path],
    frames: Path | None,
) -> None:
    results = {key: read_result(file) for key, file in tables.items()}
    recorded = dict(np.load(frames)) if frames else {}
    network_section(name, description, settings, results, recorded).save(out["section"])


if __name__ == "__main__":
    run(main)
