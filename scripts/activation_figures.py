"""The report's section on activation."""

from pathlib import Path

from arcuate.report.activation import activation_section
from arcuate.study.sections.activation import Activation
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, maps: dict[str, Path], settings: dict[str, Activation], backgrounds: dict[str, Path]
) -> None:
    activation_section(maps, settings, backgrounds).save(out["section"])


if __name__ == "__main__":
    run(main)
