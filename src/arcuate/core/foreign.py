"""Foreign files: those in the results folder that no job's record lists. Nothing may replace one."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from arcuate.core.errors import InputError, Problems
from arcuate.core.records import read_records


def recorded_files(folder: Path) -> set[str]:
    """The results and logs that the jobs of a study's folder wrote."""
    return {file for record in read_records(folder).values() for file in (*record.files, record.log)}


def in_the_way(planned: Iterable[str], recorded: Collection[str]) -> list[str]:
    """What lies, unrecorded, where a planned file or one of its folders would go."""
    files = {file for file in planned if file not in recorded}
    folders = {folder for file in files for folder in Path(file).parents}
    taken = [file for file in files if os.path.lexists(file)]
    taken += [str(folder) for folder in folders if os.path.lexists(folder) and not folder.is_dir()]
    return sorted(taken)


def refusal(foreign: Iterable[str]) -> Problems:
    cause = "Arcuate has no record of writing this file, and a result could replace it"
    fix = "Move it, or choose another folder with `--results`."
    return Problems(InputError(cause, fix, Path(file).absolute()) for file in foreign)
