"""Which data selected each region, and whether an analysis uses them again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, get_args

from arcuate.core.dataset import Segment, shared_runs
from arcuate.core.errors import InputError, nearest
from arcuate.planning.plan import Plan, Selection
from arcuate.stages.regions.settings import ByCorrelation
from arcuate.timeseries.designs import WHOLE_RUN
from arcuate.timeseries.settings import Cleaning

Statistic = Literal["activation", "correlation"]
Standing = Literal["circular", "dependent", "partialled", "independent"]
"""From worst to best."""
_FIXED = "fixed beforehand"
_OTHER_SPLIT = "Test it on a split that shares no volumes with that one"


@dataclass(frozen=True)
class Use:
    """How an analysis uses its regions, as far as their selection can bias it."""

    regions: Sequence[str]
    split: str | None
    conditions: Sequence[str] = ()
    biased_by: Sequence[Statistic] = ("correlation",)
    """Selection by correlation biases covariances. Selection by activation biases responses, and the
    covariances of series that still hold them."""
    partial: Sequence[str] | None = None
    """The regions that are partialled out; None if the analysis has no `partial` key."""
    exploratory: bool = False


@dataclass(frozen=True)
class _Dependence:
    standing: Standing
    reason: str = ""
    remedy: str = ""


def check_independence(plan: Plan, analysis: str, use: Use) -> Standing:
    """The worst dependence between an analysis and the choice of its regions (Kriegeskorte et al. 2009).

    A circular analysis is refused unless it is exploratory. That, and a weaker dependence, draw a warning.
    `analysis` opens the message, as in "The path model 'language'".
    """
    worst = min(
        _dependences(plan, use),
        key=lambda one: get_args(Standing).index(one.standing),
        default=_Dependence("independent"),
    )
    if worst.standing == "circular" and not use.exploratory:
        fix = f"{worst.remedy}, or add `exploratory: true` to run it with that label."
        raise InputError(f"{analysis} is circular: {worst.reason}", fix)
    if worst.standing == "circular":
        plan.warn(f"{analysis} is exploratory, and its p values are not valid: {worst.reason}.")
    if worst.standing == "dependent":
        plan.warn(f"{analysis} is not fully independent: {worst.reason}. {worst.remedy}.")
    return worst.standing


def _dependences(plan: Plan, use: Use) -> Iterator[_Dependence]:
    def selected(region: str, statistic: Statistic) -> list[Selection]:
        biases = statistic in use.biased_by
        return selected_on(plan, region, use.split, statistic, use.conditions) if biases else []

    for region in use.regions:
        for selection in selected(region, "activation"):
            reason = f"'{region}' was selected by its activation in {data_name(selection.split)}"
            remedy = f"{_OTHER_SPLIT}, define the region by anatomy"
            yield _Dependence("circular", f"{reason}, {_same_volumes(use)}", remedy)
        if (chosen_by := correlation_selector(plan, region)) and selected(region, "correlation"):
            yield _by_correlation(plan, use, region, chosen_by)
        for seed in earlier_seeds(plan, region):
            if seed not in use.regions and selected(seed, "correlation"):
                yield _through_seed(plan, use, region, seed)


def _same_volumes(use: Use) -> str:
    return f"and the test on {data_name(use.split, use.conditions)} uses the same volumes"


def _by_correlation(plan: Plan, use: Use, region: str, chosen_by: ByCorrelation) -> _Dependence:
    reason = (
        f"'{region}' was selected by its correlation with '{chosen_by.seed}' in "
        f"{selecting_data(plan, region)}, {_same_volumes(use)}"
    )
    needed = plan.study.regions[region].seeds
    if use.partial is None or set(needed) & set(use.regions):
        return _Dependence("circular", reason, _OTHER_SPLIT)
    if set(needed) <= set(use.partial):
        return _Dependence("partialled")
    return _Dependence("circular", reason, f"{_OTHER_SPLIT}, add `partial: [{', '.join(needed)}]`")


def _through_seed(plan: Plan, use: Use, region: str, seed: str) -> _Dependence:
    """The weaker dependence: a region resembles its seed, and that seed was selected on the tested data."""
    if seed in (use.partial or ()):
        return _Dependence("partialled")
    reason = (
        f"'{region}' was found from '{seed}', which was itself selected by correlation in "
        f"{selecting_data(plan, seed)}, the data of this test"
    )
    if use.partial is None:
        return _Dependence("dependent", reason, _OTHER_SPLIT)
    return _Dependence("dependent", reason, f"Add `partial: [{seed}]` to remove what runs through '{seed}'")


def segments_with(
    plan: Plan, split: str | None, conditions: Sequence[str] | None
) -> dict[str, list[Segment]]:
    """Each subject's segments of a split, from the runs that hold any of the conditions."""
    segments = plan.segments(split)
    if not conditions or WHOLE_RUN in conditions:
        return segments
    holding = {run.key for run in plan.dataset.runs if set(run.conditions) & set(conditions)}
    chosen = {subject: [part for part in parts if part.run in holding] for subject, parts in segments.items()}
    return {subject: parts for subject, parts in chosen.items() if parts}


def check_conditions(plan: Plan, split: str | None, conditions: Iterable[str]) -> None:
    valid = [*plan.conditions(split), WHOLE_RUN]
    for name in conditions:
        if name not in valid:
            raise InputError(f"There is no condition '{name}' in {data_name(split)}", nearest(name, valid))


def selected_on(
    plan: Plan,
    region: str,
    split: str | None,
    statistic: Statistic,
    conditions: Sequence[str] | None = None,
) -> list[Selection]:
    """The region's selections by this statistic that used any volume of the split.

    Conditions separate data only where they lie in different runs: within a run the filter joins them.
    """
    tested = _flat(segments_with(plan, split, conditions))
    chosen_by = correlation_selector(plan, region)
    selecting = chosen_by.condition if chosen_by and statistic == "correlation" else None
    return [
        selection
        for selection in plan.region(region).selections
        if selection.statistic == statistic
        and shared_runs(tested, _flat(segments_with(plan, selection.split, selecting)))
    ]


def earlier_seeds(plan: Plan, region: str) -> tuple[str, ...]:
    """The regions whose series took part in selecting this one, however many steps back."""
    direct = plan.study.regions[region].seeds if region in plan.study.regions else []
    return tuple(dict.fromkeys([*direct, *(seed for name in direct for seed in earlier_seeds(plan, name))]))


def ways_selected(plan: Plan, region: str) -> list[str]:
    """Such as "activation in the split 'blocks'". A region that was fixed beforehand has none."""
    return [
        f"correlation with {selection.seed} in {selecting_data(plan, region)}"
        if selection.statistic == "correlation"
        else f"activation in {data_name(selection.split)}"
        for selection in plan.region(region).selections
    ]


def describe_selections(plan: Plan, regions: Iterable[str]) -> str:
    """Such as "broca: activation in the split 'blocks'; wernicke: fixed beforehand"."""
    return "; ".join(f"{name}: {' and '.join(ways_selected(plan, name)) or _FIXED}" for name in regions)


def how_chosen(plan: Plan, region: str) -> str:
    """Such as "selected by activation in the split 'blocks'", to follow "was" in a report."""
    ways = ways_selected(plan, region)
    return f"selected by {' and by '.join(ways)}" if ways else _FIXED


def data_name(split: str | None, conditions: Sequence[str] = ()) -> str:
    name = "all the data" if split is None else f"the split '{split}'"
    return f"{name} ({', '.join(conditions)})" if conditions else name


def correlation_selector(plan: Plan, region: str) -> ByCorrelation | None:
    declared = plan.study.regions.get(region)
    return declared.correlation if declared else None


def selecting_data(plan: Plan, region: str) -> str:
    chosen_by = correlation_selector(plan, region)
    return data_name(chosen_by.split, chosen_by.condition) if chosen_by else ""


def _flat(segments: dict[str, list[Segment]]) -> list[Segment]:
    return [segment for parts in segments.values() for segment in parts]


def without_selecting_drifts(
    plan: Plan, cleaning: Cleaning, regions: list[str], splits: Sequence[str | None]
) -> Cleaning:
    """Filter out the drifts of each activation map that selected a region in these same volumes.

    Such a map favours noise that resembles the response less those drifts. Removing the response alone
    would leave the regions a slow wave in common.
    """
    cutoffs_hz = [cleaning.slowest_hz]
    for region, split in product(regions, splits):
        by = plan.study.regions[region].activation if selected_on(plan, region, split, "activation") else None
        if by and (period_s := getattr(plan.study.activation[by.map], "high_pass_s", None)):
            cutoffs_hz.append(1 / period_s)
    usable = [hz for hz in cutoffs_hz if not cleaning.low_pass_hz or hz < cleaning.low_pass_hz]
    if max(usable) == cleaning.slowest_hz:
        return cleaning
    return cleaning.model_copy(update={"high_pass_hz": max(usable)})
