"""Finds the data of each group that a path model or a component analysis compares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

from arcuate.core.dataset import REST, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.paths.limits import MAX_GROUPS, MIN_OBSERVATIONS, MIN_VOLUMES
from arcuate.paths.syntax import factors_of, lag_of, parts_of
from arcuate.planning.balance import require_same_tr
from arcuate.planning.plan import Plan
from arcuate.stages.path_models.settings import Compare, Condition, Group, GroupedData
from arcuate.stages.path_models.sources import DataSource, GroupFile, GroupVolumes
from arcuate.stages.path_models.volumes import RunVolumes, no_volumes
from arcuate.stages.regions.plan_series import region_series
from arcuate.stages.regions.selections import data_name, without_selecting_drifts
from arcuate.timeseries.settings import Cleaning, Method

ALL = "all"


def from_files(groups: Mapping[str, Group], regions: Sequence[str] | None, missing: str) -> DataSource:
    """Reads the files, so that a fault in one is reported with its name before any job starts."""
    # These load pandas, which `arcuate check` does without unless a study has such files.
    from arcuate.paths.data import available_regions, places
    from arcuate.paths.prepare import prepare
    from arcuate.stages.path_models.groups import read_group

    files = {
        name: GroupFile(file, group.n)
        for name, group in groups.items()
        if (file := group.matrix or group.table)
    }
    for name, group in files.items():
        try:
            data = read_group(group, regions)
            present = available_regions(data, name)
            wanted = [
                part
                for one in regions or ()
                for part in ([one] if one in present or group.n else factors_of(one))
            ]
            places(wanted, present, name)
            if missing == "refuse":
                prepare({name: data}, regions or present)
        except InputError as error:
            raise InputError(error.cause, error.fix, error.file or group.file) from None
    return DataSource(files=files)


def regions_in_data(plan: Plan, source: DataSource) -> list[str]:
    """Every region that the data hold, whether or not a model uses it."""
    if not source.files:
        return list(plan.regions)
    from arcuate.stages.path_models.groups import file_regions

    return file_regions(next(iter(source.files.values())))


def from_study(plan: Plan, settings: GroupedData, compare: Compare, regions: Sequence[str]) -> DataSource:
    """Each compared group's volumes, and their cleaning. `regions` may hold lags and conditions."""
    _check_comparison(plan, compare)
    volumes = _compared_volumes(plan, compare, measured_regions(plan, regions))
    _require_same_tr(volumes, settings.exploratory)
    cleaning = _cleaning(plan, settings, compare, regions)
    inputs, gates = _conditions_as_terms(plan, compare, regions)
    source = DataSource(
        volumes=volumes,
        cleaning=cleaning,
        settle_s=plan.study.connectivity.settle_s if settings.settle_s is None else settings.settle_s,
        may_delay=settings.settle_s is None
        and cleaning.task_responses != "keep"
        and plan.dataset.kind != "pet",
        inputs=inputs,
        gates=gates,
        families=plan.dataset.families,
    )
    _require_volumes(source)
    if _has_lags(regions):
        _check_lags(plan, source)
    return source


def _check_comparison(plan: Plan, compare: Compare) -> None:
    for first, second in combinations(compare.splits, 2):
        if shared := plan.overlap(first, second):
            raise InputError(
                f"The splits '{first}' and '{second}' share volumes of {shared[0]}", "Compare separate data."
            )
    groups = sorted(set(plan.dataset.groups.values()))
    for group in compare.groups:
        if group not in groups:
            raise InputError(f"The data have no group '{group}'", nearest(group, groups))


def _compared_volumes(plan: Plan, compare: Compare, regions: Sequence[str]) -> dict[str, GroupVolumes]:
    """A group of the model for each combination of split, group of subjects and condition."""
    volumes = {}
    conditions: Mapping[str, Condition | None] = compare.conditions or {"": None}
    for split, group, label in product(compare.tested_splits, compare.groups or [""], conditions):
        split_label = split if compare.splits else ""
        volumes[_joined(split_label, group, label)] = replace(
            _group_volumes(plan, regions, split, group, conditions[label]),
            condition=_joined(split_label, label),
        )
    if len(volumes) > MAX_GROUPS:
        raise InputError(f"This compares {len(volumes)} groups", f"The limit is {MAX_GROUPS}.")
    return volumes


def _joined(*labels: str | None) -> str:
    return "/".join(filter(None, labels)) or ALL


def _require_same_tr(volumes: Mapping[str, GroupVolumes], exploratory: bool) -> None:
    by_condition: dict[str, dict[str, list[Segment]]] = {}
    for group in volumes.values():
        by_condition.setdefault(group.condition, {"": []})[""] += group.segments
    require_same_tr(by_condition, exploratory)


def _cleaning(plan: Plan, settings: GroupedData, compare: Compare, regions: Sequence[str]) -> Cleaning:
    cleaning = settings.cleaning or plan.study.connectivity.cleaning
    if not plan.dataset.has_images:
        cleaning = cleaning.for_tables()
    if _has_lags(regions) and not (settings.cleaning and "low_pass_hz" in settings.cleaning.model_fields_set):
        # The filter would itself make each region's past predict its present.
        cleaning = cleaning.model_copy(update={"low_pass_hz": None})
    if cleaning.task_responses == "keep":
        return cleaning
    return without_selecting_drifts(plan, cleaning, measured_regions(plan, regions), compare.tested_splits)


def _conditions_as_terms(
    plan: Plan, compare: Compare, variables: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The conditions that are sources of paths, and those that occur only in interactions."""
    conditions = _conditions_in(plan, variables)
    if conditions and compare.conditions:
        cause = f"The condition '{conditions[0]}' is a term of the model, so the model needs whole runs"
        raise InputError(cause, "Remove `compare.conditions`.")
    inputs = {lag_of(name)[0] for name in variables}.intersection(conditions)
    return tuple(sorted(inputs)), tuple(name for name in conditions if name not in inputs)


def _has_lags(variables: Sequence[str]) -> bool:
    return any(lag_of(name)[1] for name in variables)


def measured_regions(plan: Plan, variables: Sequence[str]) -> list[str]:
    """The regions behind a model's variables, without their lags, interactions and conditions."""
    conditions = _conditions_in(plan, variables)
    return [name for name in parts_of(variables, plan.regions) if name not in conditions]


def _conditions_in(plan: Plan, variables: Sequence[str]) -> list[str]:
    named = [name for name in parts_of(variables, plan.regions) if name not in plan.regions]
    return [
        name
        for name in named
        if name in plan.conditions(None) and name != REST and plan.dataset.kind != "pet"
    ]


def _check_lags(plan: Plan, source: DataSource) -> None:
    if source.is_pet:
        raise InputError("Lags need time series, and these are PET scans", "Remove lag(…) from the model.")
    trs_s = sorted({round(segment.tr_s, 3) for segment in source.by_segment()})
    if len(trs_s) > 1:
        plan.warn(
            f"A lag is one volume, and the runs have TRs of {trs_s[0]:g} to {trs_s[-1]:g} s. Lagged paths "
            "are weaker at a longer TR, so compare like with like, or add the TR to `covariates`."
        )
    if source.cleaning.cutoffs_hz(trs_s[0])[0]:
        plan.warn("Lagged paths of low-pass filtered series mostly show the filter. Set `low_pass_hz: null`.")


def _require_volumes(source: DataSource) -> None:
    """Refuse a group with too few volumes. Events are read only until one run has enough."""
    methods: list[Method] = ["steady", "delayed"] if source.may_delay else ["steady"]
    groups_of = source.by_segment()
    for name, group in source.volumes.items():
        if any(one.events and not one.events.exists() for one in group.segments[:1]):
            continue  # the phantom has yet to write them
        counts = (
            RunVolumes(segment, source.settle_s, method).of_groups(groups_of[segment])[0][name].sum()
            for segment, method in product(group.segments, methods)
        )
        if source.is_pet and (total := sum(counts)) < MIN_OBSERVATIONS:
            raise InputError(f"Group '{name}' has {total} scans", f"At least {MIN_OBSERVATIONS} are needed.")
        if not source.is_pet and not any(count >= MIN_VOLUMES for count in counts):
            raise no_volumes(name, source)


def _group_volumes(
    plan: Plan, regions: Sequence[str], split: str | None, group: str, condition: Condition | None
) -> GroupVolumes:
    during, without = (condition.during, condition.without) if condition else ([], [])
    valid = plan.conditions(split)
    for name in (*during, *without):
        if name not in valid:
            raise InputError(f"There is no condition '{name}' in {data_name(split)}", nearest(name, valid))
    holding = {run.key for run in plan.dataset.runs if not during or set(during) & set(run.conditions)}
    segments = [
        segment
        for subject, subject_segments in region_series(plan, regions, split).items()
        for segment in subject_segments
        if segment.run in holding and (not group or plan.dataset.groups.get(subject) == group)
    ]
    if not segments:
        raise InputError(f"The group '{group}' has no runs in {data_name(split, during)}", "Widen the split.")
    lacking = {run.key: run.lacks for run in plan.dataset.runs}
    if lacked := [name for name in regions if all(name in lacking[one.run] for one in segments)]:
        whose = f" of the group '{group}'" if group else ""
        raise InputError(
            f"'{lacked[0]}' is missing or constant in every run{whose} in {data_name(split, during)}",
            "Leave it out of this analysis.",
        )
    return GroupVolumes(segments, during, without)
