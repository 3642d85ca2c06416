"""Set each of a study's claims beside its result."""

from functools import cache
from pathlib import Path

import pandas as pd

from arcuate.core.errors import InputError
from arcuate.core.jobs import safe_name
from arcuate.core.script import Outputs, run
from arcuate.stages.summary.claims import Claim
from arcuate.stages.summary.verdicts import COLUMNS, judge
from arcuate.tables.results import read_result, write_result


def main(out: Outputs, study: str, claims: list[Claim], after: list[Path]) -> None:
    """Reads the result tables that the claims name, once the jobs of `after` are done. Writes claims.tsv."""

    @cache
    def read(table: str) -> pd.DataFrame:
        file = Path(safe_name(study), table)
        if not file.is_file():
            raise InputError("The study has no such result", "Correct `table` in the claims file.", file)
        return read_result(file)

    write_result(judge(study, claims, read), out["table"], COLUMNS)


if __name__ == "__main__":
    run(main)
