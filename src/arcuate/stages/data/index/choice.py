"""Which runs a study uses."""

import re
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from arcuate.core.dataset import Exclusion, Run
from arcuate.core.errors import InputError, nearest
from arcuate.core.labels import known_labels, labels_named
from arcuate.stages.data.bids import RUN_ENTITIES, Entities, run_key
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.inclusion import unmet_rules
from arcuate.stages.data.settings import Data

T = TypeVar("T")
_OWN_ENTITIES = attrgetter("entities")


def new_run(entities: Entities, **facts: Any) -> Run:
    """The run that these parts of a file name stand for."""
    labels: dict[str, Any] = {"session": entities.get("ses"), "number": entities.get("run")}
    return Run(key=run_key(entities), subject=entities["sub"], task=entities["task"], **labels, **facts)


def choose(
    items: Sequence[T], data: Data, findings: Findings, entities_of: Callable[[T], Entities] = _OWN_ENTITIES
) -> tuple[list[T], list[Exclusion]]:
    """What `subjects`, `sessions`, `tasks`, `exclude` and `include` leave. The rest is never opened."""
    described = [entities_of(item) for item in items]
    labels = {key: {each[key] for each in described if key in each} for key in RUN_ENTITIES}
    wanted: dict[str, set[str]] = {}
    for key, entity in {"subjects": "sub", "sessions": "ses", "tasks": "task"}.items():
        for name in getattr(data, key) or []:
            with findings.at(key):
                named = known_labels(entity, name, labels[entity])
                wanted.setdefault(entity, set()).update(named)
    rules = []
    for name, reason in data.exclude.items():
        with findings.at("exclude", name):
            rules.append((_exclusion_rule(name, labels, described), reason))
    kept, excluded = [], []
    for item, entities in zip(items, described, strict=True):
        if _meets(entities, wanted):
            rule, reason = next((entry for entry in rules if _meets(entities, entry[0])), ({}, ""))
            if rule:
                run = "" if set(rule) == {"sub"} else run_key(entities)
                excluded.append(Exclusion(entities["sub"], run, reason, step="exclude"))
            else:
                kept.append(item)
    with findings.at("include"):
        unmet = unmet_rules([entities_of(item) for item in kept], data)
        kept = [item for item in kept if run_key(entities_of(item)) not in unmet]
        excluded += unmet.values()
    if not kept:
        raise InputError("No run is left", "Loosen `subjects`, `sessions`, `tasks`, `include` or `exclude`.")
    return kept, list(dict.fromkeys(excluded))


def _meets(entities: Entities, wanted: dict[str, set[str]]) -> bool:
    return all(entities.get(entity) in labels for entity, labels in wanted.items())


def _exclusion_rule(name: str, labels: dict[str, set[str]], described: list[Entities]) -> dict[str, set[str]]:
    """A subject, or any part of a run's file name: `sub-03_run-2`, `ses-pilot`."""
    parts = re.split(rf"(?:^|_)({'|'.join(RUN_ENTITIES)})-", name)
    if parts[0] or labels_named("sub", name, labels["sub"]):
        return {"sub": known_labels("sub", name, labels["sub"])}
    rule = {
        key: known_labels(key, label, labels[key])
        for key, label in zip(parts[1::2], parts[2::2], strict=True)
    }
    if not any(_meets(entities, rule) for entities in described):
        raise InputError(f"The data have no run '{name}'", nearest(name, map(run_key, described)))
    return rule


def selected(items: Sequence[T], data: Data, entities_of: Callable[[T], Entities] = _OWN_ENTITIES) -> list[T]:
    """Apply `select`. A run in which no file has the entity has nothing to choose from, and stays."""
    pairs = [(item, entities_of(item)) for item in items]
    for key, name in data.select.items():
        labels = {each[key] for _, each in pairs if key in each}
        if not labels:
            keys = sorted({key for _, each in pairs for key in each})
            raise InputError(f"No file has '{key}-' in its name, as `select` asks", nearest(key, keys))
        if not (wanted := labels_named(key, name, labels)):
            raise InputError(f"No file has {key}-{name}, as `select` asks", nearest(name, sorted(labels)))
        choosing = {run_key(each) for _, each in pairs if key in each}
        pairs = [
            (item, each) for item, each in pairs if each.get(key) in wanted or run_key(each) not in choosing
        ]
    return [item for item, _ in pairs]
