"""The report's section on the quality of the scans."""

from pathlib import Path

from arcuate.io.results import read_result
from arcuate.report.preprocess import quality_section
from arcuate.study.dataset import Segment
from arcuate.study.sections.preprocess import Preprocess
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs,
    table: Path,
    runs: list[Segment],
    references: dict[str, Path],
    settings: Preprocess,
    kind: str,
) -> None:
    quality = read_result(table, text=["excluded", "concerns"])
    by_key = {segment.run: segment for segment in runs}
    quality_section(quality, by_key, references, settings, kind).save(out["section"])


if __name__ == "__main__":
    run(main)
