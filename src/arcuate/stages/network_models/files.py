"""The files of network models: descriptions, and tables of targets and of published weights."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from arcuate.core.errors import InputError, Problems, nearest
from arcuate.core.settings import as_list
from arcuate.core.validation import explain
from arcuate.core.yaml_source import read_source
from arcuate.stages.network_models.description import BUNDLED_NETWORK, Description, Measure
from arcuate.tables.tables import open_table

EVERYONE = "all"
"""The group of a table, or of a study, that names none."""
_SHORT_SIDES = {"l": "left", "lh": "left", "r": "right", "rh": "right"}


class Target(NamedTuple):
    group: str
    subject: str
    side: str
    region: str
    activity: float


class Weight(NamedTuple):
    group: str
    side: str
    source: str
    target: str
    weight: float


@dataclass(frozen=True)
class SimulatedRun:
    """Names a run in the table of a network's signals."""

    group: str
    subject: str
    session: str
    task: str
    run: int


def read_network(file: Path) -> Description:
    """A network file. One that says `based_on: bundled` lists only how it differs from that network."""
    source = read_source(file)
    values = dict(source.values)
    if (base := values.pop("based_on", None)) == "bundled":
        values = over_bundled(values)
    elif base is not None:
        error = InputError(f"There is no network '{base}' to build on", "Write `based_on: bundled`.")
        raise source.locate(error, ["based_on"])
    try:
        return Description.model_validate(values)
    except ValidationError as error:
        raise Problems(explain(error, Description, source)) from None


def with_pictures(description: Description, pictures: dict[str, str]) -> Description:
    """The same network, shown these pictures in place of its stimuli."""
    try:
        return Description.model_validate(dict(description) | {"words": [], "pictures": pictures})
    except ValidationError as error:
        raise InputError(f"`pictures`: {error.errors()[0]['ctx']['error']}") from None


def over_bundled(changes: dict[str, Any]) -> dict[str, Any]:
    """The keys of the bundled network with these changes.

    Mappings are merged key by key. A pathway is merged with the bundled one that has the same source and
    target, or else it is added.
    """
    bundled = read_source(BUNDLED_NETWORK).values
    network = _merged(bundled, changes)
    if isinstance(changes.get("pathways"), list):
        inherited = {_ends(pathway): pathway for pathway in bundled["pathways"]}
        # The changed pathways come first, so that an error's number for one is its place in the file.
        changed = [_merged(inherited.pop(_ends(pathway), {}), pathway) for pathway in changes["pathways"]]
        network["pathways"] = [*changed, *inherited.values()]
    return network


def _ends(pathway: Any) -> str:
    ends = [as_list(pathway.get(end)) for end in ("source", "target")] if isinstance(pathway, dict) else None
    return str(ends)


def _merged(base: Any, change: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    return base | {key: _merged(base.get(key), value) for key, value in change.items()}


def read_targets(file: Path, sides: list[str], regions: list[str]) -> list[Target]:
    """One activity for every side and region of each group, or of each subject."""
    optional = ["group", "subject", *(["side"] if len(sides) == 1 else [])]
    table = open_table(file, ["group", "subject", "side", "region", "activity"], optional)
    defaults = {"group": EVERYONE, "subject": "", "side": sides[0], "region": ""}
    labels = [
        table.labels(name) if name in table.positions else [default] * len(table.rows)
        for name, default in defaults.items()
    ]
    targets: dict[tuple[str, ...], Target] = {}
    for row, group, subject, side, region, activity in zip(
        table.rows, *labels, table.numbers("activity"), strict=True
    ):
        try:
            side = _spelt("side", _SHORT_SIDES.get(side.lower(), side), sides)
            place = side, _spelt("region", region, regions)
        except InputError as error:
            raise table.sheet.error(row, error.cause, error.fix) from None
        if (group, subject, *place) in targets:
            fix = "Keep one row, or tell them apart by `group` or `subject`."
            raise table.sheet.error(row, f"{' '.join(place)} is given twice for {subject or group}", fix)
        targets[group, subject, *place] = Target(group, subject, *place, activity)
    _check_complete(list(targets.values()), [(side, region) for side in sides for region in regions], file)
    return list(targets.values())


def _spelt(kind: str, name: str, valid: list[str]) -> str:
    for candidate in [name] if name in valid else valid:
        if candidate.casefold() == name.casefold():
            return candidate
    raise InputError(f"the network has no {kind} '{name}'", nearest(name, valid))


def _check_complete(targets: list[Target], places: list[tuple[str, str]], file: Path) -> None:
    if not targets:
        raise InputError("This table has a header but no rows", "Check that it was saved in full.", file)
    given = {target[:4] for target in targets}
    for group, subject in dict.fromkeys(target[:2] for target in targets):
        if missing := [" ".join(place) for place in places if (group, subject, *place) not in given]:
            whose = f"Subject {subject}" if subject else f"Group {group}"
            raise InputError(f"{whose} lacks {', '.join(missing)}", "Give every region on every side.", file)


def check_positive(targets: list[Target], description: Description, measure: Measure) -> None:
    """Activity is positive in every region. Of contrasts, only the reference's must be."""
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for group, _, side, region, activity in targets:
        totals[group, side, region] += activity
    for (group, side, region), total in totals.items():
        cause = f"The mean of {side} {region} in group {group} is not positive"
        if total <= 0 and measure == "activity":
            fix = "For contrasts, write `measure: contrast`. Otherwise take levels above a lower `baseline`."
            raise InputError(cause, fix)
        if total <= 0 and (side, region) == (description.sides[0], description.reference):
            raise InputError(cause, "All contrasts are divided by it, so give those of the task less rest.")


def read_published_weights(file: Path, description: Description, groups: Sequence[str]) -> list[Weight]:
    """A table of weights between regions, whose names must be those of the model."""
    regions = [*description.inputs, *description.regions]
    valid: dict[str, list[str]] = {
        "group": list(groups),
        "side": list(description.sides),
        "source": regions,
        "target": regions,
    }
    table = open_table(file, Weight._fields)
    labels = [table.labels(column) for column in valid]
    weights: dict[tuple[str, ...], Weight] = {}
    for row, weight, *names in zip(table.rows, table.numbers("weight"), *labels, strict=True):
        try:
            group, side, source, target = map(_spelt, valid, names, valid.values())
        except InputError as error:
            raise table.sheet.error(row, error.cause, error.fix) from None
        if (group, side, source, target) in weights:
            raise table.sheet.error(row, f"{side} {source} → {target} is given twice", "Keep one row.")
        weights[group, side, source, target] = Weight(group, side, source, target, weight)
    return list(weights.values())
