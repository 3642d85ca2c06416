"""Paths that stand for several files of one run: one for each `{region}`, or for each `{condition}`."""

import glob
import re
from pathlib import Path

from arcuate.core.errors import InputError

MEMBER = re.compile(r"\{(?:region|condition)\}")


def is_set(path: Path) -> bool:
    return bool(MEMBER.search(str(path))) and not path.exists()


def members(path: Path) -> dict[str, Path]:
    """Each file, by the name that fills the placeholder."""
    first, *others = MEMBER.split(str(path))
    pattern = re.escape(first) + "(?P<name>[^/]+)" + "(?P=name)".join(map(re.escape, others))
    files = sorted(glob.glob("*".join(map(glob.escape, [first, *others]))))  # noqa: PTH207
    named = {match["name"]: Path(file) for file in files if (match := re.fullmatch(pattern, file))}
    if not named:
        raise InputError("No file matches this", "Check that the files are still there.", path)
    return named
