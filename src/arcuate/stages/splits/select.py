"""Which volumes of which runs a split holds."""

import math
import re
from dataclasses import replace

from arcuate.core.dataset import Dataset, Run, Segment
from arcuate.core.errors import InputError
from arcuate.core.labels import known_labels
from arcuate.stages.splits.halves import random_half
from arcuate.stages.splits.settings import Parity, Split

_SHORTEST_HALF = 10


def select(split: Split, dataset: Dataset, prepared: dict[str, Segment], seed: int = 0) -> list[Segment]:
    """The segments of the prepared runs that the split holds."""
    subjects = random_half(split, dataset, seed) if split.random_half else set(dataset.subjects)
    if split.subjects is not None:
        subjects &= _chosen_subjects(split.subjects, dataset)
    runs = [run for run in dataset.runs if run.subject in subjects]
    criteria = [
        ("task", split.task, {run.key: run.task for run in dataset.runs}),
        ("ses", split.session, dataset.session_of_run),
        ("run", split.runs, {run.key: run.number or "1" for run in dataset.runs}),
        ("group", split.group, {run.key: dataset.groups.get(run.subject, "") for run in dataset.runs}),
    ]
    for entity, wanted, labels in criteria:
        if wanted is not None:
            chosen = _chosen(entity, wanted, set(labels.values()))
            runs = [run for run in runs if labels[run.key] in chosen]
    segments = [_half(prepared[run.key], run, split) for run in runs]
    if not segments:
        raise InputError("No run meets all the keys of this split", "Loosen or remove one of them.")
    return segments


def _chosen_subjects(wanted: Parity | list[str], dataset: Dataset) -> set[str]:
    """With families, odd and even count those, so that relatives stay together."""
    if isinstance(wanted, str) and dataset.families:
        firsts = dataset.first_relatives
        numbers = {first: number for number, first in enumerate(dict.fromkeys(firsts.values()), start=1)}
        return {subject for subject, first in firsts.items() if numbers[first] % 2 == (wanted == "odd")}
    excluded = {exclusion.subject for exclusion in dataset.excluded}
    return _chosen("sub", wanted, {*dataset.subjects, *excluded})


def _chosen(entity: str, wanted: Parity | list[str], labels: set[str]) -> set[str]:
    if isinstance(wanted, str):
        return {label for label, number in _numbers(labels).items() if number % 2 == (wanted == "odd")}
    return {label for name in wanted for label in known_labels(entity, name, labels)}


def _numbers(labels: set[str]) -> dict[str, int]:
    """Numbers from the labels keep a subject in its split when others are added."""
    digits = {label: re.findall(r"\d+", label) for label in sorted(labels)}
    if all(digits.values()):
        return {label: int(numbers[-1]) for label, numbers in digits.items()}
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
