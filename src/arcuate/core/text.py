"""Text files in the encodings that editors and spreadsheets write."""

import json
import stat
import unicodedata
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_TEXT_BYTES

FETCH = "If DataLad, git-annex or Git LFS keeps it, fetch it with `datalad get` or `git lfs pull`."
_POINTERS = (b"/annex/objects/", b"version https://git-lfs")
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_ANY_TEXT = 100
"""Lifts the library's test of whether the text reads as prose, which tables do not."""


def file_size(file: Path) -> int:
    """The size in bytes of an ordinary file that has content."""
    try:
        status = file.stat()
    except OSError as error:
        if file.is_symlink():
            raise InputError("This is a broken link", FETCH, file) from None
        raise InputError(f"Cannot be read: {error.strerror}", "Check the path.", file) from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError("This is not a file", "Name a file.", file)
    if status.st_size == 0:
        raise InputError("This file is empty", "Copy or download it again.", file)
    return status.st_size


def read_bytes(file: Path, count: int | None = None) -> bytes:
    """The first `count` bytes of a file, or the whole of one that is small enough to be a table."""
    if file_size(file) > MOST_TEXT_BYTES and count is None:
        raise InputError(f"This is larger than {MOST_TEXT_BYTES // 10**6} MB", "Check the path.", file)
    try:
        with file.open("rb") as stream:
            raw = stream.read(count)
    except OSError as error:
        raise InputError(f"Cannot be read: {error.strerror}", "Check its permissions.", file) from None
    if raw.startswith(_POINTERS):
        raise InputError("This is a pointer to content that has not been fetched", FETCH, file)
    return raw


def read_text(file: Path) -> str:
    """The file's text, with plain line endings and composed accents."""
    return decode(read_bytes(file), file)


def decode(raw: bytes, file: Path) -> str:
    matches = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=_ANY_TEXT, preemptive_behaviour=False)
    # Valid UTF-8 is UTF-8, although the library rates signs such as µ and ° as likelier in other encodings.
    readings = (str(match) for match in sorted(matches, key=lambda match: match.encoding != "utf_8"))
    if (text := next((reading for reading in readings if "\0" not in reading), None)) is None:
        raise InputError("This is not text in a known encoding", "Save it as UTF-8 text.", file)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def read_metadata(file: Path) -> dict[str, Any]:
    """The keys and values of a JSON file."""
    text = read_text(file)
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid JSON: {error}", "Correct it.", file) from None
    if not isinstance(values, dict):
        raise InputError("This JSON file holds no keys", 'Write it as {"key": value}.', file)
    return values
