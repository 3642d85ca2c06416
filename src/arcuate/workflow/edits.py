"""A result that was edited by hand is moved aside before a run replaces or deletes it."""

import os
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from arcuate.core.records import Record, checksum, is_result_path

_LARGEST_EDITED_BYTES = 20_000_000
"""A result with no digest may have been edited, unless it is larger than this: then it is a whole run."""


class Edits:
    """The results that one run moves aside, into a folder named after the time of that run."""

    def __init__(self) -> None:
        # The dot keeps the name apart from any study's.
        self.folder = Path(time.strftime("replaced.%Y-%m-%d-%H%M%S"))
        while os.path.lexists(self.folder):
            self.folder = Path(f"{self.folder}+")
        self.files: list[str] = []

    def keep(self, record: Record, files: Iterable[str]) -> None:
        """Move aside those of a job's files that may no longer be as it wrote them."""
        for file in filter(is_result_path, files):
            if _may_be_edited(Path(file), record.digests.get(file)):
                (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, self.folder / file)
                self.files.append(file)


def _may_be_edited(file: Path, digest: str | None) -> bool:
    if not file.is_file():
        return os.path.lexists(file)
    if digest is None:
        return file.stat().st_size <= _LARGEST_EDITED_BYTES
    return checksum(file) != digest
