"""The report's section on seed maps."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.report.brain import mean_image
from arcuate.stages.connections.report.maps import maps_section
from arcuate.stages.connections.seeding import GroupMap
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    table: Path,
    clusters: Path,
    fits: Path,
    maps: list[GroupMap],
    questions: dict[str, Question],
    native_run: Path | None,
    first_subject: str,
) -> None:
    asked = {one.file: one.comparison.asked(questions[one.question]) for one in maps}
    declared = {
        one.file
        for one in maps
        if one.declared and ((one.minus or one.comparison.is_difference) or not asked[one.file].is_mean)
    }
    declared = declared or {one.file for one in maps if one.declared}  # without differences, the means answer
    background = mean_image(native_run) if native_run else None
    found = read_result(table), table.parent, read_result(clusters), read_result(fits)
    maps_section(*found, asked, declared, background, first_subject).save(out["section"])


if __name__ == "__main__":
    run(main)
