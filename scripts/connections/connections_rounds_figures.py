"""The report's section on one search."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.images.nifti import read_image
from arcuate.report.brain import Volume, mean_image
from arcuate.stages.connections.report.rounds import rounds_section
from arcuate.stages.connections.settings import Rounds
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    name: str,
    table: Path,
    subjects: Path,
    questions: dict[str, Question],
    regions: Path | None,
    native_run: Path | None,
    settings: Rounds,
    selections: dict[str, str],
) -> None:
    """Reads a search's proposals, subjects' values and regions. Writes its section."""
    proposals = read_result(table)
    confirmed: dict[str, Volume] = {}
    if regions:
        stack, affine = read_image(regions)
        held = proposals[proposals["outcome"] == "confirmed"]
        confirmed = {target: (stack[..., row], affine) for row, target in held["target"].items()}
    background = mean_image(native_run) if native_run else None
    tested = read_result(subjects)
    section = rounds_section(name, proposals, tested, questions, confirmed, background, settings, selections)
    section.save(out["section"])


if __name__ == "__main__":
    run(main)
