"""Draw a network model's section of the report."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.files import Weight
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
    published_weights: list[Weight],
) -> None:
    """Read the model's result tables and the frames of one trial. Write `section.json` and its figures."""
    results = {key: read_result(file) for key, file in tables.items()}
    results["published_weights"] = pd.DataFrame(published_weights, columns=Weight._fields)
    recorded = dict(np.load(frames)) if frames else {}
    network_section(name, description, settings, results, recorded).save(out["section"])


if __name__ == "__main__":
    run(main)
