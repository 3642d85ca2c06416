"""The report's section on regions."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_volume
from arcuate.report.brain import mean_image
from arcuate.stages.regions.report import add_close_pairs, regions_section
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    table: Path,
    close_pairs: Path,
    tested: list[tuple[str, str]],
    shares: dict[str, Path],
    definitions: dict[str, str],
    references: list[str],
    native_run: Path | None,
) -> None:
    """Read the tables of regions and close pairs and the maps of `shares`, and write section.json."""
    volumes = {name: read_volume(file) for name, file in shares.items()}
    background = mean_image(native_run) if native_run else None
    section = regions_section(read_result(table), volumes, definitions, background)
    add_close_pairs(section, read_result(close_pairs), tested)
    section.references = list(dict.fromkeys(references))
    section.save(out["section"])


if __name__ == "__main__":
    run(main)
