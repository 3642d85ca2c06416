"""Plans each subject's regions.

One job draws all of a subject's regions, seeds first. A region that the group's seed map selects must wait
for every subject's seed, so it and the regions that follow from it form a later step.
"""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.core.labels import known_labels, labels_named
from arcuate.planning.plan import AlreadyReported, Plan, RegionFiles, Selection
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.preprocess.plan import smoothing_mm
from arcuate.stages.regions.known_atlases import REFERENCES
from arcuate.stages.regions.plan_areas import atlas_name, for_subject, resolved_area
from arcuate.stages.regions.plan_closeness import is_fixed
from arcuate.stages.regions.plan_series import reading_cost
from arcuate.stages.regions.recipe import CLOSE_PAIRS, Recipe, mask_file_name, share_file_name
from arcuate.stages.regions.selections import check_conditions, describe_selections, segments_with
from arcuate.stages.regions.settings import Area, ByActivation, ByCorrelation, Region

Selector = TypeVar("Selector", ByActivation, ByCorrelation)


def plan_regions(plan: Plan) -> None:
    plan.regions.update({name: RegionFiles() for name in plan.dataset.columns})
    if not plan.study.regions:
        return
    subjects = list(plan.segments(None))
    if not plan.dataset.has_images:
        raise InputError(
            "These data have no voxels to draw regions in", "Remove `regions`: columns are regions."
        )
    _check_file_names(plan)

    regions: dict[str, Region] = {}
    steps: dict[str, int] = {}
    for name in _seeds_first(plan):
        with plan.at("regions", name):
            regions[name] = _resolved(plan, name)
            _check_selectors(plan, regions[name])
            steps[name] = _step(plan, regions[name], steps)

    tables: list[Path] = []
    for step in sorted(set(steps.values())):
        drawn_now = {name: regions[name] for name in steps if steps[name] == step}
        tables += [job["table"] for job in _plan_step(plan, step, drawn_now, subjects)]
    if len(steps) == len(plan.study.regions):
        _plan_figures(plan, _plan_summary(plan, tables))


def require_time_series(plan: Plan) -> None:
    if plan.dataset.kind == "pet":
        raise InputError(
            "Seed correlation needs time series, which PET scans are not",
            "Relate regions across scans with `path_models`.",
        )


def native_run(plan: Plan, subject: str | None = None) -> Path | None:
    """The background of pictures in native space: a run of this subject, or of the first."""
    runs = (segment.data for segment in plan.prepared.values() if subject in (None, segment.subject))
    return next(runs) if plan.space == "native" else None


def _check_file_names(plan: Plan) -> None:
    seen: dict[str, str] = {}
    for name in plan.study.regions:
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise InputError(f"The regions '{other}' and '{name}' differ only in case", "Rename one of them.")


def _seeds_first(plan: Plan) -> list[str]:
    regions = plan.study.regions
    try:
        order = TopologicalSorter({name: region.seeds for name, region in regions.items()}).static_order()
        return [name for name in order if name in regions]
    except CycleError as error:
        loop = " → ".join(error.args[1])
        raise InputError(
            f"These regions seed one another: {loop}", "Define one without `correlation`."
        ) from None


def _check_selectors(plan: Plan, region: Region) -> None:
    everyone = {*plan.dataset.subjects, *(exclusion.subject for exclusion in plan.dataset.excluded)}
    for selector in (region.activation, region.correlation):
        for subject in selector.subjects if selector else ():
            known_labels("sub", subject, everyone)
    if region.activation:
        subject_maps = plan.map(region.activation.map).subjects
        if not _by_group(plan, region.activation) and not subject_maps:
            raise InputError(f"'{region.activation.map}' has no maps of subjects", "Set `level: group`.")
    if region.correlation:
        require_time_series(plan)
        check_conditions(plan, region.correlation.split, region.correlation.condition)


def _step(plan: Plan, region: Region, steps: dict[str, int]) -> int:
    """The step in which a region is drawn, given the `steps` of its seeds."""
    if region.correlation is None:
        return 1
    for needed in region.seeds:
        if needed not in plan.study.regions:
            raise InputError(f"There is no region '{needed}'", nearest(needed, plan.study.regions))
        if needed not in steps:
            raise AlreadyReported
    return max(steps[needed] for needed in region.seeds) + _by_group(plan, region.correlation)


def _resolved(plan: Plan, name: str) -> Region:
    region = plan.study.regions[name]
    within = [resolved_area(plan, area) for area in region.within]
    if plan.space == "native" and any(area.side != "both" for area in within):
        plan.warn(f"In native space, the side of the region '{name}' is taken from the scanner's midline.")
    return region.model_copy(update={"within": within})


def _by_group(plan: Plan, selector: ByActivation | ByCorrelation) -> bool:
    """Whether the group's map selects the region, in place of each subject's own."""
    activation = plan.map(selector.map) if isinstance(selector, ByActivation) else None
    split = selector.split if isinstance(selector, ByCorrelation) else plan.map(selector.map).split
    plan.segments(split)
    keys = plan.study.splits[split] if split else None
    some_subjects = keys is not None and (keys.subjects, keys.group, keys.random_half) != (None, None, None)
    by_group = some_subjects or (activation is not None and not activation.subjects)
    if selector.level:
        by_group = selector.level == "group"
    if by_group and plan.space == "native" and len(plan.dataset.subjects) > 1:
        raise InputError(
            "A group's map cannot select a region in native space",
            "Register to MNI space, or select each subject's region from that subject's own runs.",
        )
    return by_group


def _plan_step(plan: Plan, step: int, regions: dict[str, Region], subjects: list[str]) -> list[Job]:
    recipes = {name: _recipes(plan, name, region) for name, region in regions.items()}
    needed = dict.fromkeys(seed for region in regions.values() for seed in region.seeds)
    whole = plan.segments(None)
    jobs = {}
    for subject in subjects:
        subject_recipes = {name: recipes[name][subject] for name in regions}
        jobs[subject] = plan.add(
            "regions_draw",
            {"subject": subject, "step": str(step)},
            reading_cost(plan, (part for recipe in subject_recipes.values() for part in recipe.segments)),
            subject=subject,
            brains=list(dict.fromkeys(segment.mask for segment in whole[subject])),
            recipes=subject_recipes,
            earlier={seed: plan.regions[seed].masks[subject] for seed in needed if seed not in regions},
            connectivity=plan.study.connectivity if needed else None,
            space=plan.space,
            adult_mni=in_adult_mni(plan),
        )
    for name, region in regions.items():
        masks = {subject: job.beside("table", mask_file_name(name)) for subject, job in jobs.items()}
        plan.regions[name] = RegionFiles(masks, _selections(plan, region))
    return list(jobs.values())


def _recipes(plan: Plan, name: str, region: Region) -> dict[str, Recipe]:
    """For each subject, the region with the maps or runs that select it."""
    subjects = plan.dataset.subjects
    t_maps: Mapping[str, Path | None] = {}
    seed_map, segments = None, {}
    if region.activation:
        maps = plan.map(region.activation.map)
        t_maps = dict.fromkeys(subjects, maps.group) if _by_group(plan, region.activation) else maps.subjects
    if region.correlation and _by_group(plan, region.correlation):
        seed_map = _group_map(plan, name, region)
    elif region.correlation:
        segments = segments_with(plan, region.correlation.split, region.correlation.condition)
    return {
        subject: Recipe(_personal(region, subject), t_maps.get(subject), seed_map, segments.get(subject, []))
        for subject in subjects
    }


def _group_map(plan: Plan, name: str, region: Region) -> Path:
    assert region.correlation
    segments = segments_with(plan, region.correlation.split, region.correlation.condition)
    return plan.add(
        "regions_group_map",
        {"name": name},
        reading_cost(plan, chain.from_iterable(segments.values())),
        segments=segments,
        masks={
            seed: {subject: plan.regions[seed].masks[subject] for subject in segments}
            for seed in region.seeds
        },
        selector=region.correlation,
        connectivity=plan.study.connectivity,
    )["map"]


def _personal(region: Region, subject: str) -> Region:
    within = [
        area.model_copy(
            update={
                key: for_subject(file, subject) for key in ("mask", "atlas") if (file := getattr(area, key))
            }
        )
        for area in region.within
    ]
    activation = region.activation and _overridden(region.activation, subject)
    correlation = region.correlation and _overridden(region.correlation, subject)
    return region.model_copy(update={"within": within, "activation": activation, "correlation": correlation})


def _overridden(selector: Selector, subject: str) -> Selector:
    changes: dict[str, Any] = {"subjects": {}}
    for name, override in selector.subjects.items():
        if labels_named("sub", name, [subject]):
            changes |= override.model_dump(exclude_none=True)
    return selector.model_copy(update=changes)


def _selections(plan: Plan, region: Region) -> tuple[Selection, ...]:
    selections = []
    if region.activation:
        selections.append(Selection("activation", plan.map(region.activation.map).split))
    if region.correlation:
        selections.append(Selection("correlation", region.correlation.split, region.correlation.seed))
    return tuple(selections)


def _plan_summary(plan: Plan, tables: list[Path]) -> Job:
    regions = plan.study.regions
    return plan.add(
        "regions_summary",
        {},
        Cost(0.1 + 0.01 * len(tables) * len(regions), 200 + 20 * plan.volume_mb),
        tables=tables,
        masks={name: list(plan.regions[name].masks.values()) for name in regions},
        varying=[name for name, region in regions.items() if not is_fixed(region)],
        fwhm_mm=smoothing_mm(plan),
        space=plan.space,
    )


def _plan_figures(plan: Plan, summary: Job) -> None:
    regions = plan.study.regions
    areas = [area for region in regions.values() for area in region.within]
    atlases = sorted({atlas_name(area.atlas) for area in areas if area.atlas})
    figures = plan.add(
        "regions_figures",
        {},
        Cost(1, 250 + 30 * plan.volume_mb),
        table=summary["table"],
        close_pairs=summary.beside("table", CLOSE_PAIRS),
        tested=[],
        shares={name: summary.beside("table", f"group/{share_file_name(name)}") for name in regions},
        native_run=native_run(plan),
        definitions={name: _definition(plan, name) for name in regions},
        references=[REFERENCES[name] for name in atlases if name in REFERENCES],
    )
    plan.sections.append(figures["section"])


def _definition(plan: Plan, name: str) -> str:
    """The region in words, for the methods."""
    region = plan.study.regions[name]
    parts = [" or ".join(map(_area_in_words, region.within)) or "the brain"]
    for chosen_by in (region.activation, region.correlation):
        if chosen_by is None:
            continue
        whose = "the group's" if _by_group(plan, chosen_by) else "each subject's"
        if isinstance(chosen_by, ByActivation):
            rule = f"t > {chosen_by.t:g} in {whose} map '{chosen_by.map}'"
        else:
            rule = f"p < {chosen_by.p:g} in {whose} seed map, {chosen_by.min_distance_mm:g} mm or more away"
        exceptions = [
            f"subject {subject}: {key} = {value:g}"
            for subject, override in chosen_by.subjects.items()
            for key, value in override.model_dump(exclude_none=True).items()
        ]
        parts.append(f"{rule}, in clusters of {chosen_by.min_cluster} or more")
        parts[-1] += f" ({'; '.join(exceptions)})" if exceptions else ""
    return f"{describe_selections(plan, [name])}; within {', with '.join(parts)}"


def _area_in_words(area: Area) -> str:
    side = "" if area.side == "both" else f" on the {area.side}"
    if image := area.mask or area.atlas:
        labels = f"labels {', '.join(map(str, area.labels))} of " if area.labels else ""
        above = "" if area.threshold is None else f" above {area.threshold:g}"
        return f"{labels}{image.name}{above}{side}"
    centre = ", ".join(f"{value:.0f}" for value in area.sphere or area.box or ())
    if area.size:
        return f"a box of {' × '.join(f'{edge:g}' for edge in area.size)} mm at ({centre}){side}"
    return f"{area.radius:g} mm of ({centre}){side}"
