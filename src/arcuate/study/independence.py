"""Whether the data that test a connection are independent of those that selected its regions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from arcuate.errors import InputError, nearest
from arcuate.study.dataset import Segment
from arcuate.study.plan import Plan, Selection
from arcuate.study.sections.connections import Connection
from arcuate.study.sections.regions import ByCorrelation
from arcuate.study.splits import shared_runs

WHOLE_RUN = "whole_run"


@dataclass(frozen=True)
class Independence:
    """The standing of one test, and why."""

    status: Literal["independent", "partialled", "dependent", "circular"]
    reason: str = ""
    remedy: str = ""


def segments_with(
    plan: Plan, split: str | None, conditions: Sequence[str] | None
) -> dict[str, list[Segment]]:
    """Each subject's segments of a split, from the runs that hold any of the conditions."""
    segments = plan.segments(split)
    if not conditions or WHOLE_RUN in conditions:
        return segments
    holding = {run.key for run in plan.dataset.runs if set(run.conditions) & set(conditions)}
    chosen = {subject: [one for one in found if one.run in holding] for subject, found in segments.items()}
    return {subject: found for subject, found in chosen.items() if found}


def check_conditions(plan: Plan, split: str | None, conditions: Iterable[str]) -> None:
    valid = [*plan.conditions(split), WHOLE_RUN]
    for name in conditions:
        if name not in valid:
            raise InputError(f"There is no condition '{name}' in {data_name(split)}", nearest(name, valid))


def selected_on(
    plan: Plan,
    region: str,
    split: str | None,
    statistic: Literal["activation", "correlation"],
    conditions: Sequence[str] | None = None,
) -> list[Selection]:
    """The region's selections by this statistic that used any volume of the split.

    Conditions separate data only where they lie in different runs: within a run the filter joins them.
    """
    tested = _flat(segments_with(plan, split, conditions))
    chosen_by = _correlation(plan, region)
    selecting = chosen_by.condition if chosen_by and statistic == "correlation" else None
    return [
        selection
        for selection in plan.region(region).selections
        if selection.statistic == statistic
        and shared_runs(tested, _flat(segments_with(plan, selection.split, selecting)))
    ]


def independence(plan: Plan, connection: Connection) -> Independence:
    """The worst dependence between a connection's test and the choice of its regions."""
    ends = (connection.seed, connection.target)
    found = [_direct(plan, connection, end) for end in ends]
    found += [_inherited(plan, connection, end, seed) for end in ends for seed in earlier_seeds(plan, end)]
    order = ("circular", "dependent", "partialled", "independent")
    return min(found, key=lambda one: order.index(one.status))


def earlier_seeds(plan: Plan, region: str) -> tuple[str, ...]:
    """The regions whose series took part in selecting this one, however many steps back."""
    if (chosen_by := _correlation(plan, region)) is None:
        return ()
    direct = (chosen_by.seed, *chosen_by.partial)
    return tuple(dict.fromkeys([*direct, *(seed for name in direct for seed in earlier_seeds(plan, name))]))


def describe_selections(plan: Plan, regions: Iterable[str]) -> str:
    """Such as "broca: activation in 'blocks'; premotor: correlation with broca in 'steady' (rest)"."""
    described = []
    for name in regions:
        ways = [
            f"correlation with {one.seed} in {_selecting_data(plan, name)}"
            if one.statistic == "correlation"
            else f"activation in {data_name(one.split)}"
            for one in plan.region(name).selections
        ]
        described.append(f"{name}: {' and '.join(ways) or 'fixed beforehand'}")
    return "; ".join(described)


def data_name(split: str | None, conditions: Sequence[str] = ()) -> str:
    name = "all the data" if split is None else f"the split '{split}'"
    return f"{name} ({', '.join(conditions)})" if conditions else name


def _direct(plan: Plan, connection: Connection, region: str) -> Independence:
    chosen_by = _correlation(plan, region)
    if not chosen_by or not selected_on(plan, region, connection.split, "correlation", connection.conditions):
        return Independence("independent")
    reason = (
        f"'{region}' was selected by its correlation with '{chosen_by.seed}' in "
        f"{_selecting_data(plan, region)}, and the test on "
        f"{data_name(connection.split, connection.conditions)} uses the same volumes"
    )
    needed = [chosen_by.seed, *chosen_by.partial]
    if set(needed) <= set(connection.partial):
        return Independence("partialled", f"{reason}, with '{chosen_by.seed}' partialled out")
    remedy = "Test it on a split that shares no volumes with that one"
    if not set(needed) & {connection.seed, connection.target}:
        remedy += f", add `partial: [{', '.join(needed)}]`"
    return Independence(
        "circular", reason, f"{remedy}, or add `exploratory: true` to run it with that label."
    )


def _inherited(plan: Plan, connection: Connection, region: str, seed: str) -> Independence:
    """The weaker dependence: a region resembles its seed, and that seed was selected on the tested data."""
    if seed in (connection.seed, connection.target) or not selected_on(
        plan, seed, connection.split, "correlation", connection.conditions
    ):
        return Independence("independent")
    reason = (
        f"'{region}' was found from '{seed}', which was itself selected by correlation in "
        f"{_selecting_data(plan, seed)}, the data of this test"
    )
    if seed in connection.partial:
        return Independence("partialled", f"{reason}, and '{seed}' is partialled out")
    return Independence("dependent", reason, f"Add `partial: [{seed}]` to remove what runs through '{seed}'.")


def _correlation(plan: Plan, region: str) -> ByCorrelation | None:
    declared = plan.study.regions.get(region)
    return declared.correlation if declared else None


def _selecting_data(plan: Plan, region: str) -> str:
    chosen_by = _correlation(plan, region)
    return data_name(chosen_by.split, chosen_by.condition) if chosen_by else ""


def _flat(segments: dict[str, list[Segment]]) -> list[Segment]:
    return [segment for found in segments.values() for segment in found]
