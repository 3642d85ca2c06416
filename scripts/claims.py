"""Set each of a study's claims beside its result."""

from functools import cache
from pathlib import Path

import pandas as pd

from arcuate.errors import InputError
from arcuate.io.results import read_result, write_result
from arcuate.report.claims import COLUMNS, judge
from arcuate.study.claims import Claim
from arcuate.study.jobs import safe_name
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, study: str, claims: list[Claim], after: list[Path]) -> None:
    @cache
    def read(table: str) -> pd.DataFrame:
        file = Path(safe_name(study), table)
        if not file.is_file():
            raise InputError("The study has no such result", "Correct `table` in the claims file.", file)
        return read_result(file)

    write_result(judge(study, claims, read), out["table"], COLUMNS)


if __name__ == "__main__":
    run(main)
