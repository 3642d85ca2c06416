"""The base class and the field types that every section of the study file shares."""

import os
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from arcuate.core.errors import InputError, nearest


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys. The docstring under a field describes it."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, values: Any) -> Any:
        """Keys and fixed choices may be written in any case. Users' own names are left as they are."""
        if not isinstance(values, dict):
            return values
        choices = _choices(cls)
        plain: dict[Any, Any] = {}
        for key, value in values.items():
            if isinstance(key, str) and key.lower() in choices and key.lower() not in {*values, *plain}:
                key = key.lower()
            is_choice = isinstance(value, str) and value.lower() in choices.get(key, ())
            plain[key] = value.lower() if is_choice else value
        return plain


@cache
def _choices(model: type[BaseModel]) -> dict[str, set[object]]:
    """Each key, with the fixed words that it accepts."""
    return {field.alias or name: _literals(field.annotation) for name, field in model.model_fields.items()}


def _literals(annotation: Any) -> set[object]:
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {word for argument in get_args(annotation) for word in _literals(argument)}


def _located(path: Path, info: ValidationInfo) -> Path:
    # The loader's context is the file's `Source`. A job has none, and takes paths as they come.
    if not info.context:
        return path
    located = Path(os.path.normpath(info.context.location.parent / path.expanduser()))
    info.context.written_paths[located] = path
    return located


def _existing(path: Path, info: ValidationInfo) -> Path:
    path = _located(path, info)
    if not info.context or path.exists():
        return path
    if path.is_symlink():
        raise InputError(f"{path} is a broken link", "If DataLad keeps it, fetch it with `datalad get`.")
    siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = nearest(path.name, siblings) if siblings else ""
    raise InputError(f"{path} does not exist", f"Paths are relative to the study file. {hint}".strip())


def _file(path: Path, info: ValidationInfo) -> Path:
    path = _existing(path, info)
    if info.context and path.is_dir():
        raise InputError(f"{path} is a folder", "Name a file.")
    return path


def _folder(path: Path, info: ValidationInfo) -> Path:
    path = _existing(path, info)
    if info.context and not path.is_dir():
        raise InputError(f"{path} is not a folder", "Name the folder that holds the data.")
    return path


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


File = Annotated[Path, AfterValidator(_file)]
Folder = Annotated[Path, AfterValidator(_folder)]
Pattern = Annotated[Path, AfterValidator(_located)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[list[Name], BeforeValidator(as_list, json_schema_input_type=str | int | list[str | int])]
