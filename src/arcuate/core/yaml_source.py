"""The text of a study file: plain values, and the line of each key for error messages.

Only YAML's structure is used. No tag is constructed, so nothing in a study file can run, and a scalar
stays text unless it reads back unchanged as a number: `no`, `on` and `007` are names.
"""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from arcuate.core.errors import InputError
from arcuate.core.text import read_text

MOST_BYTES = 2_000_000
MOST_VALUES = 200_000
DEEPEST = 30
Keys = tuple[str | int, ...]
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass
class Source:
    file: Path
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[Keys, int] = field(default_factory=dict)
    written_paths: dict[Path, Path] = field(default_factory=dict)
    """Each path as the file wrote it, by its absolute form. Validating the settings fills this."""
    location: Path = field(init=False)
    """The file's absolute path, which stays right when a run moves into the results folder."""

    def __post_init__(self) -> None:
        self.location = Path(os.path.normpath(self.file.absolute()))

    def written_keys(self, keys: Sequence[str | int]) -> Keys:
        """Those of the keys that lead somewhere in the file. Others, such as a type's name, are skipped."""
        written: Keys = ()
        for key in keys:
            forms = [key, key.upper(), key.capitalize()] if isinstance(key, str) else [key]
            written = next(((*written, form) for form in forms if (*written, form) in self.lines), written)
        return written

    def locate(self, error: InputError, keys: Sequence[str | int]) -> InputError:
        """The error with the study file, line and keys in front."""
        written = self.written_keys(keys)
        place = f"{self.file}:{self.lines[written]}" if written else str(self.file)
        label = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in written).lstrip(".")
        cause = ": ".join(str(part) for part in (label, error.file, error.cause) if part)
        return InputError(cause, error.fix, place)


def read_source(file: Path) -> Source:
    if file.is_file() and file.stat().st_size > MOST_BYTES:
        raise InputError("This is too large for a study file", "Keep tables in files of their own.", file)
    text = read_text(file)
    source = Source(file)
    try:
        _check_depth(text, file)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"This is not valid YAML: {getattr(error, 'problem', None) or error}",
            "Indent with spaces, close every bracket, and quote text that holds a colon or a brace.",
            f"{file}:{mark.line + 1}" if mark else file,
        ) from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError("This is not a study file", "Start it with a line such as `name: my_study`.", file)
    source.values = _plain(root, (), source)
    return source


def _check_depth(text: str, file: Path) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > DEEPEST:
            raise InputError(f"Values are nested more than {DEEPEST} deep", "Flatten them.", file)


def _plain(node: yaml.Node, keys: Keys, source: Source) -> Any:
    place = f"{source.file}:{node.start_mark.line + 1}"
    if len(keys) > DEEPEST or len(source.lines) > MOST_VALUES:
        raise InputError(
            f"Aliases expand to more than {MOST_VALUES:,} values or {DEEPEST} levels",
            "Write the values out.",
            place,
        )
    if node.tag.startswith("!") or "python/" in node.tag:
        raise InputError(f"The YAML tag '{node.tag}' is not supported", "Remove it.", place)
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else _scalar(node.value)
    children = _entries(node, source) if isinstance(node, yaml.MappingNode) else _items(node)
    values = {}
    for key, (line, child) in children.items():
        source.lines[(*keys, key)] = line
        values[key] = _plain(child, (*keys, key), source)
    return values if isinstance(node, yaml.MappingNode) else list(values.values())


def _items(node: yaml.Node) -> dict[str | int, tuple[int, yaml.Node]]:
    return {index: (child.start_mark.line + 1, child) for index, child in enumerate(node.value)}


def _entries(
    node: yaml.MappingNode, source: Source, depth: int = 0
) -> dict[str | int, tuple[int, yaml.Node]]:
    """A mapping's entries, with those that `<<` merges in. A key given twice is an error."""
    merged: dict[str | int, tuple[int, yaml.Node]] = {}
    explicit: dict[str | int, tuple[int, yaml.Node]] = {}
    for key, child in node.value:
        line = key.start_mark.line + 1
        place = f"{source.file}:{line}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError("A key must be plain text", "Quote a value that starts with a brace.", place)
        if key.value in explicit or (key.value == "<<" and merged):
            raise InputError(f"'{key.value}' is given twice", "Remove or rename one.", place)
        if key.value != "<<":
            explicit[key.value] = (line, child)
        elif isinstance(child, yaml.MappingNode) and depth < DEEPEST:
            merged = _entries(child, source, depth + 1)
        else:
            raise InputError("`<<` must name one other mapping", "Write the values out.", place)
    return merged | explicit


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[−–]\d[\d.]*", text):  # a minus sign pasted from a paper
        text = f"-{text[1:]}"
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if str(number := kind(text)) == text and math.isfinite(number):
                return number
    return text
