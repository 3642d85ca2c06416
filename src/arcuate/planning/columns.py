"""What a column of the participants table holds: amounts or categories, and which cells are no value."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError, nearest
from arcuate.core.words import some
from arcuate.groups.motion import MOTION
from arcuate.planning.plan import Plan
from arcuate.tables.cells import folded, matching_name

TR = "tr"
_WRAPPED = re.compile(r"(?P<kind>factor|numeric)\((?P<column>.+)\)")
_PLACE = re.compile(r"(scan|study)?(site|scanner|centre|center|batch)(id|code|no|nr|number)?")
_MOTION = re.compile(
    r"(func|rest)?((mean|avg|average)(fd|framewisedisplacement)|fdmean)(power|jenkinson|mm)?"
)
_AGE = re.compile(r"(interview)?age(atscan|atbaseline|years|inyears|months)?")
_AMOUNT = re.compile(r"(^|[^a-z])(age|years?|months?|days?|volumes|tr|iq|score)($|[^a-z])")
_MOST_CATEGORIES = 12
_SURE_CODES = (-999, -9999)
_LIKELY_CODE = re.compile(r"-1|-?9+(\.9+)?|-?9+[678]|-?(77+|88+)")


def named_column(covariate: str) -> tuple[str, str]:
    """The column, and `factor` or `numeric` if the covariate says which it is."""
    wrapped = _WRAPPED.fullmatch(covariate)
    return (wrapped["column"].strip(), wrapped["kind"]) if wrapped else (covariate, "")


def is_place(column: str) -> bool:
    """Whether a column names sites, scanners or batches."""
    return bool(_PLACE.fullmatch(folded(column)))


def motion_column(columns: Sequence[str]) -> str | None:
    """The column that gives mean framewise displacement, under any of its usual names."""
    if MOTION in columns:
        return MOTION
    return next((name for name in columns if _MOTION.fullmatch(folded(name))), None)


def descriptions(plan: Plan, subjects: Sequence[str]) -> dict[str, Any]:
    """The fields of a question that describe its people: the table's age, sex and site."""
    described, traits = {}, {}
    for name in plan.dataset.participant_columns:
        if _AGE.fullmatch(folded(name)):
            cells = column_cells(plan, name, subjects)
            with suppress(InputError):  # a code for a missing age would distort the mean
                if cells and holds_amounts(plan, name, cells, "numeric"):
                    described[name] = numbers_in(cells)
        elif folded(name) in ("sex", "gender") or is_place(name):
            traits[name] = column_cells(plan, name, subjects)
    sites = (name for name, cells in traits.items() if is_place(name) and len(set(cells.values())) > 1)
    return {"described": described, "traits": traits, "site": next(sites, None)}


def column_cells(plan: Plan, name: str, subjects: Sequence[str]) -> dict[str, str]:
    """A column of the participants table, for those who have it. `group` is also what `data.groups` gives."""
    dataset = plan.dataset
    if column := matching_name(name, dataset.participant_columns):
        rows = {subject: dataset.participants.get(subject, {}) for subject in subjects}
        return {subject: row[column] for subject, row in rows.items() if column in row}
    if name == "group" and dataset.groups:
        return {subject: dataset.groups[subject] for subject in subjects if subject in dataset.groups}
    if not dataset.participant_columns:
        raise InputError(f"'{name}' needs a participants table", "Name one as `participants` under `data`.")
    fix = nearest(name, [*dataset.participant_columns, MOTION])
    raise InputError(f"The participants table has no column '{name}'", fix)


def numbers_in(cells: Mapping[str, str]) -> dict[str, float]:
    """Those cells that are numbers."""
    numbers = {}
    for subject, text in cells.items():
        try:
            number = float(text)
        except ValueError:
            continue
        if math.isfinite(number):
            numbers[subject] = number
    return numbers


def holds_amounts(plan: Plan, name: str, cells: Mapping[str, str], kind: str) -> bool:
    """A slip in a column of ages must not turn it into dozens of categories, nor sites into a slope.

    `kind` is that of `named_column`, or `predictor`.
    """
    files = plan.dataset.column_files
    numbers, file = numbers_in(cells), files.get(matching_name(name, files) or "")
    if kind == "factor" or (not kind and is_place(name)):
        return False
    if words := [subject for subject in cells if subject not in numbers]:
        cause = f"Subject {words[0]} has '{cells[words[0]]}' for {name}, which is not a number"
        if kind == "predictor":
            raise InputError(cause, "A predictor is a number. Compare categories with `groups`.", file)
        if kind or numbers or all(re.fullmatch(r"-?\d+,\d+", cells[subject]) for subject in words):
            fix = f"Write a number with a decimal point, or n/a. For categories, write `factor({name})`."
            raise InputError(cause, fix, file)
        return False
    refuse_missing_codes(
        plan.study.real_values,
        name,
        {f"subject {subject}": number for subject, number in numbers.items()},
        file,
    )
    if not kind and _may_be_categories(name, list(numbers.values())):
        levels = some((f"{level:g}" for level in sorted(set(numbers.values()))), 6)
        cause = f"The covariate '{name}' has a few whole numbers ({levels}), which may be codes or amounts"
        fix = f"Write `factor({name})` for categories, or `numeric({name})` for a slope."
        raise InputError(cause, fix, file)
    return True


def _may_be_categories(name: str, numbers: Sequence[float]) -> bool:
    """Two levels give the same model either way."""
    levels = set(numbers)
    if _AMOUNT.search(name.lower()) or not all(level.is_integer() for level in levels):
        return False
    most = len(numbers) if folded(name).endswith(("id", "code")) else _MOST_CATEGORIES
    return 2 < len(levels) <= min(most, len(numbers) / 3)


def refuse_missing_codes(
    stated: Mapping[str, list[float]], column: str, numbers: Mapping[str, float], file: Path | None
) -> None:
    """Refuse values such as 999 that lie far beyond the others. `numbers` are keyed by whose they are.

    `stated` are the study's `real_values`.
    """
    real = [value for name, values in stated.items() if folded(name) == folded(column) for value in values]
    levels = set(numbers.values())
    for code in sorted(levels.difference(real), key=abs, reverse=True):
        if _LIKELY_CODE.fullmatch(f"{code:g}") and (code in _SURE_CODES or _stands_apart(code, levels)):
            whose = some((name for name, number in numbers.items() if number == code), 10)
            cause = f"'{column}' is {code:g} for {whose}, which looks like a code for a missing value"
            line = f"real_values: {{{column}: [{', '.join(f'{value:g}' for value in [*real, code])}]}}"
            fix = "Write n/a instead or, for `participants`, list it under `missing`."
            raise InputError(cause, f"{fix} If it is real, write `{line}` under `data`.", file)


def _stands_apart(code: float, levels: set[float]) -> bool:
    """Codes such as 998 and 999 come together, so neither vouches for the other."""
    others = [level for level in levels if abs(level - code) > 3 or not _LIKELY_CODE.fullmatch(f"{level:g}")]
    if len(others) < (2 if code == -1 else 1):  # -1 and 1 are two categories
        return False
    low, high = min(others), max(others)
    if code < 0 <= low:
        return low - code > 1
    return max(low - code, code - high) > max((high - low) / 3, 1)
