"""The report's section on seed maps."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.report.brain import mean_image
from arcuate.stages.connections.analyses import GroupMap
from arcuate.stages.connections.report.maps import maps_section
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
    """Reads the tables of seed maps, and the images beside them. Writes their section."""
    asked = {each.file: each.comparison.asked(questions[each.question]) for each in maps}
    declared = [each for each in maps if each.declared]
    differences = [
        each
        for each in declared
        if each.minus or each.comparison.is_difference or not asked[each.file].is_mean
    ]
    answering = {each.file for each in differences or declared}  # without differences, the means answer
    background = mean_image(native_run) if native_run else None
    results = read_result(table), table.parent, read_result(clusters), read_result(fits)
    maps_section(*results, asked, answering, background, first_subject).save(out["section"])


if __name__ == "__main__":
    run(main)
