"""Each subject's motion, as a covariate."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

MOTION = "mean_fd"
DISPLACEMENT = "framewise_displacement"


@dataclass(frozen=True)
class MotionFile:
    """The rows `start:stop` of a prepared run's confounds."""

    file: Path
    start: int
    stop: int


def mean_displacement(parts: Iterable[MotionFile]) -> float:
    """Mean framewise displacement in mm, censored volumes included. A run's first volume has none.

    Runs that were excluded, and so are censored throughout, count only if the subject has no other.
    """
    used: list[float] = []
    excluded: list[float] = []
    for part in parts:
        with part.file.open(encoding="utf-8", newline="") as stream:
            rows = list(csv.DictReader(stream, delimiter="\t"))
        values = used if any(float(row["censored"]) == 0 for row in rows) else excluded
        values += [float(row[DISPLACEMENT]) for row in rows[max(part.start, 1) : part.stop]]
    values = used or excluded
    return sum(values) / max(len(values), 1)


def censored_share(parts: Iterable[MotionFile]) -> float:
    flags: list[bool] = []
    for part in parts:
        with part.file.open(encoding="utf-8", newline="") as stream:
            rows = list(csv.DictReader(stream, delimiter="\t"))
        flags += [float(row["censored"]) != 0 for row in rows[part.start : part.stop]]
    return sum(flags) / max(len(flags), 1)
