"""Collect every study in the results folder."""

from pathlib import Path

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.summary.pages import index_page
from arcuate.stages.summary.verdicts import COLUMNS
from arcuate.tables.plain import read_json
from arcuate.tables.results import write_result


def main(out: Outputs, summaries: list[Path], earlier: dict[str, str]) -> None:
    """Reads each study's summary. Writes index.html, and all their claims as one table.

    `earlier` holds the summaries of studies outside this run, each with a digest of its content.
    """
    studies = {file.parent.name: read_json(file) for file in sorted([*summaries, *map(Path, earlier)])}
    claims = [claim for study in studies.values() for claim in study["claims"]]
    write_result(pd.DataFrame(claims, columns=list(COLUMNS)), out["claims"], COLUMNS)
    out["page"].write_text(index_page(studies), encoding="utf-8")


if __name__ == "__main__":
    run(main)
