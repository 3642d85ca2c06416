"""The report's section on seed maps."""

from pathlib import Path

from arcuate.io.images import read_volume
from arcuate.io.results import read_result
from arcuate.report.brain import mean_image
from arcuate.report.connectivity.maps import MOST_MAPS, maps_section
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, table: Path, clusters: Path, fits: Path, native_run: Path | None, first_subject: str
) -> None:
    maps = read_result(table)
    volumes = (read_volume(table.with_name(file)) for file in maps["thresholded_file"].head(MOST_MAPS))
    background = mean_image(native_run) if native_run else None
    section = maps_section(maps, volumes, read_result(clusters), read_result(fits), background, first_subject)
    section.save(out["section"])


if __name__ == "__main__":
    run(main)
