"""The report's section on principal components."""

from pathlib import Path
from typing import Any

from arcuate.io.results import read_result
from arcuate.report.paths.components import section
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, name: str, loadings: Path, options: dict[str, Any]) -> None:
    section(name, read_result(loadings), options["keep"], options["threshold"]).save(out["section"])


if __name__ == "__main__":
    run(main)
