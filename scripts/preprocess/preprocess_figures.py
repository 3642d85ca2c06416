"""The report's section on the quality of the scans."""

from pathlib import Path

from arcuate.core.dataset import Segment
from arcuate.core.script import Outputs, run
from arcuate.stages.preprocess.report.section import quality_section
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import Origin
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    table: Path,
    runs: list[Segment],
    references: dict[str, Path],
    settings: Preprocess,
    origin: Origin,
) -> None:
    """Read quality.tsv, and the worst of the runs and references. Write the section with its figures."""
    quality = read_result(table, text=["excluded", "concerns"])
    by_key = {segment.run: segment for segment in runs}
    quality_section(quality, by_key, references, settings, origin).save(out["section"])


if __name__ == "__main__":
    run(main)
