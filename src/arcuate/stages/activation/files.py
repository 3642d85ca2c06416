"""Subjects' files, which lie in `activation/<name>/subjects/` for every map that uses them."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from arcuate.core.jobs import safe_name

GROUP = "group"
"""What tables of peaks call the map of all subjects."""


def in_map(file: Path, name: str) -> Path:
    """A subject's file in the folder of another map."""
    return file.parents[2] / safe_name(name) / "subjects" / file.name


def copy_shared(files: Iterable[Path], folder: Path) -> None:
    """Give a map's folder those of its subjects' files that were fitted for another map."""
    for file in files:
        if file.parents[1].name != folder.name:
            (folder / "subjects").mkdir(exist_ok=True)
            shutil.copyfile(file, folder / "subjects" / file.name)
