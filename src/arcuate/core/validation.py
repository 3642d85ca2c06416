"""Pydantic's findings, reworded for someone who is looking at a study file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from arcuate.core.errors import InputError, closest, nearest
from arcuate.core.yaml_source import Keys, Source

_WORDING = {
    r"a valid dictionary( or instance of \w+)?": "keys with values",
    r"a valid integer.*": "a whole number",
    r"a valid number.*": "a number (with a decimal point, and no unit)",
    r"a valid boolean.*": "true or false",
    r"a valid string": "text",
    r"a valid (list|tuple)": "a list",
}


def explain(error: ValidationError, model: type[BaseModel], source: Source) -> list[InputError]:
    """One problem for each place in the file. Of a value's possible forms, the nearest one speaks."""
    by_place: dict[Keys, list[ErrorDetails]] = defaultdict(list)
    for detail in error.errors():
        missing = detail["type"] == "missing"
        place = source.written_keys(detail["loc"][:-1] if missing else detail["loc"])
        by_place[(*place, detail["loc"][-1]) if missing else place].append(detail)
    misspelt = {place[:-1] for place, details in by_place.items() if details[0]["type"] == "extra_forbidden"}
    problems = []
    for place, details in by_place.items():
        deeper = any(other[: len(place)] == place and other != place for other in by_place)
        explained = details[0]["type"] == "missing" and place[:-1] in misspelt
        if not deeper and not explained:
            problems.append(source.locate(_reworded(details, place, model), place))
    return problems


def _reworded(details: list[ErrorDetails], place: Keys, model: type[BaseModel]) -> InputError:
    for detail in details:
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Exception):
            return cause if isinstance(cause, InputError) else InputError(str(cause))
    kind = details[0]["type"]
    if kind == "extra_forbidden":
        key, value, valid = str(place[-1]), details[0]["input"], _keys_at(model, place[:-1])
        meant = closest(key, valid)
        line = (
            f" Then write `{meant}: {value}`."
            if meant and isinstance(value, str) and value.isidentifier()
            else ""
        )
        return InputError("Unknown key", nearest(key, valid) + line)
    if kind == "missing":
        what = "A value" if isinstance(place[-1], int) else f"`{place[-1]}`"
        return InputError(f"{what} is missing", "Add it.")
    wanted = " or ".join(dict.fromkeys(_expectation(detail["msg"]) for detail in details))
    given = details[0]["input"]
    shown = "nothing" if given is None else repr(given)
    if kind == "literal_error" and isinstance(place[-1], str) and (first := re.search(r"'(.+?)'", wanted)):
        wanted += f", as in `{place[-1]}: {first[1]}`"
    return InputError(f"Found {shown[:60]}", f"It should {wanted}.")


def _expectation(message: str) -> str:
    for pattern, plain in _WORDING.items():
        message = re.sub(pattern, plain, message)
    return re.sub(r"^\w+ should | after validation", "", message)


def _keys_at(model: type[BaseModel], place: Keys) -> list[str]:
    """The keys that are valid at a place. A user's own names on the way there are stepped over."""
    models = [model]
    for key in place:
        fields = [field for each in models for name, field in _fields(each).items() if name == key]
        models = [nested for field in fields for nested in models_in(field.annotation)] or models
    return [name for each in models for name in _fields(each)]


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes inside a type such as `dict[str, Region] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
