"""Refuses each key that is written out and cannot apply to the study's kind of data."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from arcuate.core import scope
from arcuate.core.errors import InputError
from arcuate.core.scope import Scope
from arcuate.core.yaml_source import Keys
from arcuate.planning.plan import Plan
from arcuate.study.schema import Study

_SWITCHED_OFF: tuple[object, ...] = (None, False, [], {})


def refuse_unused_keys(plan: Plan, written: Study) -> bool:
    """Whether any key is refused. `written` is the study before a planner filled in its defaults."""
    if (kind := _kind_of_data(plan)) is None:
        return False
    fix = "Add a `data` section, or remove it." if kind is scope.NO_DATA else "Remove it."
    before = len(plan.problems)
    for keys, applies_to in _misplaced(written, kind, ()):
        if plan.source.values.get(str(keys[0])) != "none":
            with plan.at(*keys):
                raise InputError(f"`{keys[-1]}` is for {applies_to.noun}, not for {kind.noun}", fix)
    return len(plan.problems) > before


def scope_of(field: FieldInfo) -> Scope | None:
    """A key with none applies wherever the key above it does."""
    return next((mark for mark in field.metadata if isinstance(mark, Scope)), None)


def _misplaced(value: Any, kind: Scope, keys: Keys) -> Iterator[tuple[Keys, Scope]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _misplaced(item, kind, (*keys, key))
    elif isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            item, place, applies_to = getattr(value, name), (*keys, field.alias or name), scope_of(field)
            if name not in value.model_fields_set:
                continue
            if applies_to is None or kind.kinds <= applies_to.kinds:
                yield from _misplaced(item, kind, place)
            elif not _asks_nothing(item) and item != applies_to.harmless:
                yield place, applies_to


def _asks_nothing(value: Any) -> bool:
    return value in _SWITCHED_OFF or (isinstance(value, BaseModel) and not value.model_fields_set)


def _kind_of_data(plan: Plan) -> Scope | None:
    """None if the data could not be read."""
    data, dataset = plan.study.data, plan.dataset
    if data is None:
        return scope.NO_DATA
    if data.phantom:
        return scope.PET_PHANTOM if dataset.kind == "pet" else scope.FMRI_PHANTOM
    if data.matrices:
        return scope.MATRICES
    if not data.bids:
        return scope.TABLES if data.timeseries else scope.MAPS if data.maps else scope.PET_TABLE
    kinds = {
        "bids": scope.RAW_FMRI,
        "fmriprep": scope.FMRIPREP,
        "timeseries": scope.XCP_D,
        "pet": scope.BIDS_PET,
    }
    return kinds.get(dataset.kind)
