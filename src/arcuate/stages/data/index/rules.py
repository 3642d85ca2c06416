"""Rules such as `age >= 18`: a column, a comparison and a value. They are parsed, and never evaluated."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from arcuate.core.errors import InputError, nearest

_RULE = re.compile(r"(?P<column>[^<>=≤≥≠]+?)\s*(?P<sign>[=!<>]=|[<>=≤≥≠]| not in | in )\s*(?P<value>[^<>=]+)")
_SPELLINGS = {"=": "==", "in": "==", "≠": "!=", "not in": "!=", "≤": "<=", "≥": ">="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_FIX = "Write one comparison in each rule, such as `age >= 18`, `sex == F` or `site in [NYU, PITT]`."


@dataclass(frozen=True)
class Rule:
    text: str
    column: str
    comparison: str
    values: tuple[str, ...]
    """Several only for `in` and `not in`."""

    @property
    def is_ordering(self) -> bool:
        return self.comparison in _ORDERS

    def is_met(self, cell: str, code: str) -> bool:
        """A labelled cell meets a rule by its label or its code. An empty one meets none."""
        if not cell:
            return False
        if self.is_ordering:
            return bool(_ORDERS[self.comparison](float(code), float(self.values[0])))
        is_named = not {plain(cell), plain(code)}.isdisjoint(map(plain, self.values))
        return is_named == (self.comparison == "==")

    def check(self, codes: Mapping[str, str], file: Path | None) -> None:
        """Refuse a rule that does not suit its column, of which `codes` has each cell and its code."""
        words = [code for code in codes.values() if not _NUMBER.fullmatch(code)]
        if self.is_ordering and words:
            cause = f"The rule '{self.text}' compares numbers, but the column has '{words[0]}'"
            raise InputError(cause, "Correct that cell, or list it under `missing`.", file)
        levels = {plain(cell) for cell in (*codes, *codes.values())}
        for value in self.values:
            if plain(value) not in levels and (words or not _NUMBER.fullmatch(value)):
                cause = f"The rule '{self.text}' names '{value}', which no row has"
                raise InputError(cause, nearest(value, sorted(codes)), file)


def parse_rule(text: str) -> Rule:
    if not (parts := _RULE.fullmatch(text.strip().replace("−", "-"))):
        raise InputError(f"'{text}' is not a rule", _FIX)
    sign = parts["sign"].strip()
    values = parts["value"].strip("[]() ").split(",") if sign.endswith("in") else [parts["value"]]
    rule = Rule(text, _unquoted(parts["column"]), _SPELLINGS.get(sign, sign), tuple(map(_unquoted, values)))
    if rule.is_ordering and not _NUMBER.fullmatch(rule.values[0]):
        raise InputError(f"In the rule '{text}', '{rule.values[0]}' is not a number", _FIX)
    return rule


def plain(cell: str) -> str:
    """One spelling for `-1`, `−01`, `-1.0` and `-1,0`. Words stay as they are."""
    number = cell.replace("−", "-").replace(",", ".")
    return f"{float(number):.15g}" if _NUMBER.fullmatch(number) else cell


def _unquoted(text: str) -> str:
    return text.strip().strip("\"'`‘’“”")
