"""Rotated principal components of each set of regions, in each group."""

from typing import Any

import pandas as pd

from arcuate.io.path_groups import read_groups
from arcuate.io.path_results import COLUMNS
from arcuate.io.results import write_result
from arcuate.paths.selection import components
from arcuate.study.path_data import Source
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, source: Source, sets: dict[str, list[str]], options: dict[str, Any]) -> None:
    tables = []
    for name, regions in sets.items():
        groups, _ = read_groups(source, regions or None)
        tables.append(components(groups, regions or None, **options))
        tables[-1].insert(0, "set", name)
    write_result(pd.concat(tables), out["loadings"], COLUMNS)


if __name__ == "__main__":
    run(main)
