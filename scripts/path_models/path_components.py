"""Rotated principal components of each set of regions, in each group."""

from typing import Any

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.paths.data import Diagnosis
from arcuate.paths.selection import components
from arcuate.stages.path_models.files import COLUMNS
from arcuate.stages.path_models.groups import read_groups
from arcuate.stages.path_models.sources import DataSource
from arcuate.tables.results import write_result


def main(out: Outputs, source: DataSource, sets: dict[str, list[str]], options: dict[str, Any]) -> None:
    """Read each group's data, and write the rotated loadings and a table of the runs that were left out."""
    tables, notes = [], []
    for name, regions in sets.items():
        groups, noticed = read_groups(source, regions or None)
        notes += [note for note in noticed if note.diagnosis == "excluded"]
        tables.append(components(groups, regions or None, **options))
        tables[-1].insert(0, "set", name)
    write_result(pd.concat(tables), out["loadings"], COLUMNS)
    diagnoses = pd.DataFrame(list(dict.fromkeys(notes)), columns=list(Diagnosis._fields))
    write_result(diagnoses, out["loadings"].with_name("diagnoses.tsv"), COLUMNS)


if __name__ == "__main__":
    run(main)
