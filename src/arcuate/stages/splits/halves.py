"""Seeded random halves of the subjects, balanced on group and site."""

import re

from arcuate.core.arrays import generator
from arcuate.core.dataset import Dataset
from arcuate.core.errors import InputError, nearest
from arcuate.stages.splits.settings import Split


def random_half(split: Split, dataset: Dataset, seed: int) -> set[str]:
    """Randomisation in blocks of two, within each combination of group and categories.

    Subjects are paired in the order of their labels, so adding one with a later label moves no other.
    Relatives follow the first of their family.
    """
    available = dataset.participant_columns
    columns = (
        [name for name in available if name.lower() == "site"] if split.balance is None else split.balance
    )
    if unknown := [name for name in columns if name not in (*available, "group")]:
        raise InputError(
            f"The participants table has no column '{unknown[0]}'", nearest(unknown[0], available)
        )
    strata: dict[tuple[str, ...], list[str]] = {}
    firsts = dataset.first_relatives
    for subject in sorted(set(firsts.values()), key=_natural_order):
        row = dataset.participants.get(subject, {})
        stratum = (dataset.groups.get(subject, ""), *(row.get(name, "") for name in sorted(columns)))
        strata.setdefault(stratum, []).append(subject)
    if split.balance and len(strata) > len(dataset.subjects) / 2:
        cause = f"`balance` divides {len(dataset.subjects)} subjects into {len(strata)} sets"
        raise InputError(cause, "Balance on columns with few categories.")
    first = set()
    for stratum, subjects in strata.items():
        coins = generator(seed, "halves", *stratum).random(len(subjects)) < 0.5
        first |= {subject for place, subject in enumerate(subjects) if coins[place // 2] == place % 2}
    return {
        subject
        for subject in dataset.subjects
        if (firsts[subject] in first) == (split.random_half == "first")
    }


def _natural_order(label: str) -> tuple[str, str]:
    """Puts s9 before s10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label), label
