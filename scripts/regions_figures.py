"""The report's section on regions."""

from pathlib import Path

from arcuate.io.images import read_volume
from arcuate.io.results import read_result
from arcuate.report.brain import mean_image
from arcuate.report.connectivity.regions import regions_section
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, table: Path, shares: dict[str, Path], definitions: dict[str, str], native_run: Path | None
) -> None:
    volumes = {name: read_volume(file) for name, file in shares.items()}
    background = mean_image(native_run) if native_run else None
    regions_section(read_result(table), volumes, definitions, background).save(out["section"])


if __name__ == "__main__":
    run(main)
