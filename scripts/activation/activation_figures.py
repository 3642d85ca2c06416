"""The report's section on activation maps."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.stages.activation.report.maps import maps_section
from arcuate.stages.activation.settings import Activation


def main(
    out: Outputs,
    maps: dict[str, Path],
    settings: dict[str, Activation],
    questions: dict[str, Question],
    backgrounds: dict[str, Path],
    subjects: dict[str, dict[str, Path]],
) -> None:
    """Reads each group map, with its peaks and subjects' values. Writes the section on activation."""
    maps_section(maps, settings, questions, backgrounds, subjects).save(out["section"])


if __name__ == "__main__":
    run(main)
