"""Contrasts written as arithmetic on the names of conditions or groups, such as `(a + b) / 2 - rest`.

The text is parsed here and never evaluated. Known names are matched first, longest first, so that a
condition may hold spaces, digits or operators (`left-hand`, `2 back`). A name that is all digits
is a number where it divides, or multiplies something that must be conditions: `(1 + 2) / 2 - 3`.
"""

import math
import re
from collections.abc import Iterable

from arcuate.core.errors import InputError, nearest
from arcuate.core.words import listed

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?![\w.])"
_CONSTANT = ""
_MOST_TOKENS = 500
_Sum = dict[str, float]


def parse_contrast(text: str, names: Iterable[str], noun: str = "condition") -> dict[str, float]:
    """The weight of each name that the contrast uses. `noun` says what the names are, in errors."""
    tokens = _tokens(text, list(names), noun)
    weights = _Parser(text, tokens, noun).whole()
    if weights.pop(_CONSTANT, 0):
        raise InputError(f"The contrast '{text}' adds a plain number", "Write weights as `2 * name`.")
    weights = {name: weight for name, weight in weights.items() if abs(weight) > 1e-12}
    if not weights:
        raise InputError(f"The contrast '{text}' is zero", f"Compare different {noun}s.")
    return weights


def _tokens(text: str, allowed: list[str], noun: str) -> list[str | _Sum]:
    names = "|".join(re.escape(name) for name in sorted(allowed, key=len, reverse=True)) or "(?!)"
    pattern = rf"(?P<name>(?:{names})(?![\w.]))|(?P<number>{_NUMBER})|(?P<sign>[-−–+*/()])|[^-−–+*/()\s]+"
    tokens: list[str | _Sum] = []
    for match in re.finditer(pattern, text):
        if match["name"]:
            tokens.append({match["name"]: 1.0})
        elif match["number"]:
            tokens.append({_CONSTANT: float(match["number"])})
        elif match["sign"]:
            tokens.append("-" if match["sign"] in "−–" else match["sign"])
        else:
            raise InputError(f"'{match[0]}' is not a {noun} of these data", nearest(match[0], allowed))
    if len(tokens) > _MOST_TOKENS or tokens.count("(") > 50:
        raise InputError("The contrast is too long", f"Use at most {_MOST_TOKENS} terms and 50 brackets.")
    return tokens


def _number(factor: _Sum) -> float | None:
    """The value of a factor that can be read as a number."""
    if len(factor) > 1:
        return None
    ((name, weight),) = factor.items()
    if name == _CONSTANT:
        return weight
    return weight * float(name) if re.fullmatch(_NUMBER, name) else None


class _Parser:
    """Recursive descent over sums, products and brackets."""

    def __init__(self, text: str, tokens: list[str | _Sum], noun: str) -> None:
        self.text, self.tokens, self.noun = text, tokens, noun
        self.malformed = InputError(
            f"The contrast '{text}' is not a weighted sum of {noun}s", "Write it like `(a + b) / 2 - c`."
        )

    def whole(self) -> _Sum:
        total = self.sum()
        if self.tokens:
            raise self.malformed
        return total

    def take(self, *signs: str) -> str | None:
        return str(self.tokens.pop(0)) if self.tokens and self.tokens[0] in signs else None

    def sum(self) -> _Sum:
        total: _Sum = {}
        sign = self.take("+", "-") or "+"
        while sign:
            for name, weight in self.product().items():
                total[name] = total.get(name, 0.0) + (weight if sign == "+" else -weight)
            sign = self.take("+", "-") or ""
        return total

    def product(self) -> _Sum:
        factors, scale = [self.factor()], 1.0
        while operator := self.take("*", "/"):
            if operator == "*":
                factors.append(self.factor())
            elif divisor := _number(self.factor()):
                scale /= divisor
            else:
                raise self.malformed
        named = [factor for factor in factors if set(factor) != {_CONSTANT}]
        certain = [factor for factor in named if _number(factor) is None]
        if len(certain) > 1:
            raise self.malformed
        if len(named) > 1 and not certain:
            names = listed(dict.fromkeys(name for factor in named for name in factor))
            raise InputError(
                f"In '{self.text}', {names} could each be a number or a {self.noun}",
                "Write the weight with a decimal point, as in `2.0 * 1`.",
            )
        weighted = (certain or named or factors)[0]
        scale *= math.prod(_number(factor) or 0.0 for factor in factors if factor is not weighted)
        return {name: weight * scale for name, weight in weighted.items()}

    def factor(self) -> _Sum:
        if self.take("("):
            inner = self.sum()
            if self.take(")"):
                return inner
        elif self.tokens and isinstance(token := self.tokens.pop(0), dict):
            return token
        raise self.malformed
