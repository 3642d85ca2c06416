"""Paths with placeholders, such as `series/sub-{subject}_task-{task}.tsv`."""

import glob
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from arcuate.core.errors import InputError, nearest
from arcuate.stages.data.bids import Entities, natural_order
from arcuate.tables.file_sets import MEMBER

_LONG_NAMES = {
    "subject": "sub",
    "session": "ses",
    "acquisition": "acq",
    "ceagent": "ce",
    "direction": "dir",
    "reconstruction": "rec",
    "tracer": "trc",
    "segmentation": "seg",
    "resolution": "res",
    "density": "den",
    "description": "desc",
}
_OTHERS = "task run echo part flip inv mt mod proc chunk split recording hemi space cohort atlas label stat"
PLACEHOLDERS = _LONG_NAMES | {key: key for key in (*_LONG_NAMES.values(), *_OTHERS.split())}
"""The BIDS entity that each placeholder stands for."""
_REPEATS = ("run", "dir")
_VARYING = re.compile(r"(\{\w+\}|\*)")


class Match(NamedTuple):
    """A file, with the labels that fill the placeholders of its pattern."""

    path: Path
    entities: Entities


def matching(pattern: Path) -> list[Match]:
    """The files that a pattern stands for, each with the labels that fill its placeholders.

    A placeholder takes as little of a name as it can, and `*` as much. Hidden files are passed over, and
    so are those that Excel keeps beside an open workbook. `{region}` and `{condition}` stay in the path,
    which then stands for all those files of one run.
    """
    parts = _parts(pattern)
    expression, seen = re.escape(parts[0]), set()
    for varying, text in zip(parts[1::2], parts[2::2], strict=True):
        if varying == "*":
            expression += "([^/]*)"
        else:
            entity, greed = ("member", "") if MEMBER.fullmatch(varying) else (_entity(varying), "?")
            expression += f"((?P={entity}))" if entity in seen else f"(?P<{entity}>[^/]+{greed})"
            seen.add(entity)
        expression += re.escape(text)
    labels = {}
    for name in sorted(_globbed(pattern), key=natural_order):
        if (match := re.fullmatch(expression, name)) and "/~$" not in name:
            filled = list(parts)
            filled[1::2] = [
                varying if MEMBER.fullmatch(varying) else text
                for varying, text in zip(parts[1::2], match.groups(), strict=True)
            ]
            labels[Path("".join(filled))] = {
                key: text for key, text in match.groupdict().items() if key != "member"
            }
    return [Match(*pair) for pair in labels.items()]


def _parts(pattern: Path) -> list[str]:
    """Fixed and varying parts in turn. A folder that exists is fixed, whatever signs its name has."""
    folder = next((str(parent) for parent in pattern.parents if parent.is_absolute() and parent.is_dir()), "")
    first, *others = _VARYING.split(str(pattern).removeprefix(folder))
    return [folder + first, *others]


def _globbed(pattern: Path) -> list[str]:
    return glob.glob("*".join(map(glob.escape, _parts(pattern)[::2])))  # noqa: PTH207


def entities_in(pattern: Path) -> list[str]:
    return list(
        dict.fromkeys(
            _entity(part) for part in _parts(pattern)[1::2] if part != "*" and not MEMBER.fullmatch(part)
        )
    )


def _entity(placeholder: str) -> str:
    if (name := placeholder.strip("{}")) not in PLACEHOLDERS:
        fix = f"{nearest(name, PLACEHOLDERS)} Write * for a part of the names that does not matter."
        raise InputError(f"{placeholder} is not a placeholder", fix)
    return PLACEHOLDERS[name]


class Companions:
    """The files that go with runs, such as their events. `run-01` serves `run-1` if nothing else does."""

    def __init__(self, pattern: Path) -> None:
        self.pattern, self.keys = pattern, entities_in(pattern)
        self.files: list[Path] = []
        self._by_labels: dict[tuple[str, ...], list[Match]] = defaultdict(list)
        for match in matching(pattern):
            self.files.append(match.path)
            self._by_labels[self._unpadded(match.entities)].append(match)

    def _unpadded(self, entities: Entities) -> tuple[str, ...]:
        return tuple(
            entities[key].lstrip("0") if key in ("run", "ses") else entities[key] for key in self.keys
        )

    def of(self, entities: Entities) -> Path | None:
        if absent := [key for key in self.keys if key not in entities]:
            cause = f"{{{absent[0]}}} is not in the path of `timeseries`"
            raise InputError(cause, "Use it in both.", self.pattern)
        near = self._by_labels.get(self._unpadded(entities), [])
        exact = [match for match in near if match.entities.items() <= entities.items()]
        files = [match.path for match in exact or near]
        if len(files) > 1:
            cause = f"{files[0].name} and {files[1].name} belong to the same run"
            fix = (
                "Write out the part of the name that tells them apart, or put {condition} there for "
                "FSL's files."
            )
            raise InputError(cause, fix, self.pattern)
        return files[0] if files else None


def passed_over(pattern: Path, matches: list[Match]) -> list[Path]:
    """Files with BIDS names that a pattern seems to miss by accident.

    They end as its files do, and have the labels that it spells out, except perhaps those of `run` and `dir`.
    """
    if "sub-{" not in pattern.name or _VARYING.search(ending := pattern.name.rpartition("_")[2]):
        return []
    fixed = {
        pair for pair in re.findall(r"([a-z]+)-([^_{*.]+)(?=[_.])", pattern.name) if pair[0] not in _REPEATS
    }
    matched = {str(file) for file, _ in matches}
    last = "*" + ending[ending.index(".") :] if "-" in ending and "." in ending else f"*_{ending}"
    return [
        Path(name)
        for name in sorted(_globbed(pattern.with_name(f"sub-{last}")), key=natural_order)
        if name not in matched
        and fixed <= set(re.findall(r"([a-z]+)-([^_.]+)", Path(name).name))
        and ("-" in ending) == ("-" in name.rpartition("_")[2])
    ]
