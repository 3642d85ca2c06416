"""Which volumes of which runs a split holds."""

import math
import re
from dataclasses import replace

from arcuate.core.dataset import Dataset, Run, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.stages.splits.halves import random_half
from arcuate.stages.splits.settings import Parity, Split

_SHORTEST_HALF = 10


def select(split: Split, dataset: Dataset, prepared: dict[str, Segment], seed: int = 0) -> list[Segment]:
    """The segments of the prepared runs that the split holds."""
    runs = dataset.runs
    left_out = {exclusion.subject for exclusion in dataset.excluded}
    # Odd and even keep relatives together.
    firsts = _numbered_families(dataset) if isinstance(split.subjects, str) and dataset.families else {}
    criteria = [
        ("task", split.task, [run.task for run in runs]),
        ("session", split.session, [run.session or "" for run in runs]),
        ("run", split.runs, [run.number or "1" for run in runs]),
        ("subject", split.subjects, [firsts.get(run.subject, run.subject) for run in runs]),
        ("group", split.group, [dataset.groups.get(run.subject, "") for run in runs]),
    ]
    subjects = random_half(split, dataset, seed) if split.random_half else set(dataset.subjects)
    keep = [run.subject in subjects for run in runs]
    for entity, wanted, labels in criteria:
        if wanted is not None:
            chosen = _chosen(
                entity, wanted, set(labels) | (left_out if entity == "subject" and not firsts else set())
            )
            keep = [kept and label in chosen for kept, label in zip(keep, labels, strict=True)]
    segments = [_half(prepared[run.key], run, split) for run, kept in zip(runs, keep, strict=True) if kept]
    if not segments:
        raise InputError("No run meets all the keys of this split", "Loosen or remove one of them.")
    return segments


def _numbered_families(dataset: Dataset) -> dict[str, str]:
    firsts = dataset.first_relatives
    numbers = {first: str(number) for number, first in enumerate(dict.fromkeys(firsts.values()), start=1)}
    return {subject: numbers[first] for subject, first in firsts.items()}


def _chosen(entity: str, wanted: Parity | list[str], labels: set[str]) -> set[str]:
    if isinstance(wanted, str):
        return {label for label, number in _numbers(labels).items() if number % 2 == (wanted == "odd")}
    chosen = set()
    for name in wanted:
        bare = name.removeprefix({"subject": "sub-", "session": "ses-"}.get(entity, f"{entity}-"))
        found = labels & {name, bare} or {
            label for label in labels if label.isdecimal() and bare.isdecimal() and int(label) == int(bare)
        }
        if not found:
            raise InputError(f"The data have no {entity} '{name}'", nearest(name, sorted(labels - {""})))
        chosen |= found
    return chosen


def _numbers(labels: set[str]) -> dict[str, int]:
    """Numbers from the labels keep a subject in its split when others are added."""
    digits = {label: re.findall(r"\d+", label) for label in sorted(labels)}
    if all(digits.values()):
        return {label: int(found[-1]) for label, found in digits.items()}
    return {label: position for position, label in enumerate(digits, start=1)}


def _half(segment: Segment, run: Run, split: Split) -> Segment:
    if split.half is None:
        return segment
    if not (segment.is_pet or segment.tr_s):
        raise InputError("A matrix has no halves", "Split by subject, session or run.")
    gap = 0 if segment.is_pet else math.ceil(split.gap_s / segment.tr_s)
    length = (segment.stop - segment.start - gap) // 2
    if length < (1 if segment.is_pet else _SHORTEST_HALF):
        raise InputError(
            f"{run.key} is too short to halve with a gap of {split.gap_s:g} s",
            "Lower `gap_s`, or split by run or subject.",
        )
    if split.half == "first":
        return replace(segment, stop=segment.start + length)
    return replace(segment, start=segment.stop - length)
