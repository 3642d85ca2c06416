"""Effects that the model text defines with `:=`, as arithmetic on labelled terms."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.paths.model import Model

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*")
_LONGEST = 2000
EVERY_GROUP = "all"


def defined_values(model: Model, definitions: Mapping[str, str], values: Floats) -> dict[str, Floats]:
    """Each effect, from values of shape (…, group, term). A definition may use those before it."""
    named = {label: values[..., *places[0]] for label, places in model.labelled.items()}
    for name, text in definitions.items():
        if name in named:
            raise InputError(f"'{name}' is a label, so it cannot be defined", "Give the effect another name.")
        with np.errstate(all="ignore"):
            named[name] = _evaluated(name, text, named) + np.zeros(values.shape[:-2])
    return {name: named[name] for name in definitions}


def defined_groups(model: Model, definitions: Mapping[str, str]) -> dict[str, str]:
    """The one group whose terms each effect uses, or `all`."""
    groups = {label: {group for group, _ in places} for label, places in model.labelled.items()}
    for name, text in definitions.items():
        groups[name] = set().union(*(groups.get(word, ()) for word in _NAME.findall(text)))
    return {
        name: model.groups[min(groups[name])] if len(groups[name]) == 1 else EVERY_GROUP
        for name in definitions
    }


def _evaluated(name: str, text: str, named: Mapping[str, Floats]) -> Floats:
    """The text is parsed and walked, never executed. Labels may hold dots, so they are renamed first."""
    words = list(dict.fromkeys(_NAME.findall(text)))
    for word in words:
        if word not in named and word not in _FUNCTIONS:
            raise InputError(f"'{word}' in the definition of {name} labels no term", nearest(word, named))
    faulty = InputError(
        f"'{name} := {text[:60]}' is not arithmetic on labels", "Write it like `through := a*b`."
    )

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id=word) if words[int(word[1:])] in named:
                return named[words[int(word[1:])]]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=ast.Name(id=word), args=[argument]) if words[int(word[1:])] in _FUNCTIONS:
                return _FUNCTIONS[words[int(word[1:])]](value(argument))
        raise faulty

    if len(text) > _LONGEST:
        raise faulty
    plain = _NAME.sub(lambda match: f"v{words.index(match[0])}", text).replace("^", "**").replace("−", "-")
    try:
        return np.asarray(value(ast.parse(plain.strip(), mode="eval").body))
    except (SyntaxError, ValueError, RecursionError, OverflowError):
        raise faulty from None
