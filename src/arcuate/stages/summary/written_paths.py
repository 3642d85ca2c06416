"""Reports are passed on, so they give paths as the study file wrote them and not as this machine does."""

import os
import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from arcuate.core.yaml_source import Source


def spellings(source: Source) -> dict[str, str]:
    """How to write the start of an absolute path: as the study file did, or else from that file's folder."""
    folder = source.location.parent
    starts = {
        f"{above}/": f"{os.path.relpath(above, folder)}/".removeprefix("./")
        for above in (folder, *folder.parents)
        if above.name
    }
    for absolute, written in source.written_paths.items():
        starts[str(absolute)] = str(written)
        fixed = list(takewhile(lambda part: not set(part) & set("{*?"), written.parts))
        if 0 < len(fixed) < len(written.parts):
            starts[f"{absolute.parents[len(written.parts) - len(fixed) - 1]}/"] = f"{Path(*fixed)}/"
    return starts


def as_written(value: Any, starts: dict[str, str]) -> Any:
    """JSON values with every path in their text, keys included, spelt as `spellings` says."""
    longest_first = sorted(starts, key=len, reverse=True)
    choices = (re.escape(start) + ("" if start.endswith("/") else r"(?![\w-])") for start in longest_first)
    pattern = re.compile(rf"(?<![\w./+])(?:{'|'.join(choices)})")

    def respelt(item: Any) -> Any:
        if isinstance(item, dict):
            return {respelt(key): respelt(each) for key, each in item.items()}
        if isinstance(item, list):
            return [respelt(each) for each in item]
        return pattern.sub(lambda match: starts[match[0]], item) if isinstance(item, str) else item

    return respelt(value) if starts else value
