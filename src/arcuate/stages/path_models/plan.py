"""Plans path models and principal components."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.core.words import counted, some
from arcuate.groups.question import Question
from arcuate.groups.settings import BaselineKeys
from arcuate.paths import limits
from arcuate.paths.candidates import allowed_terms, candidates_of
from arcuate.paths.syntax import Term, canonical, definitions_in, lag_of, parse, regions_of
from arcuate.planning.effects import EffectTable, effect_table
from arcuate.planning.plan import AlreadyReported, Hypothesis, Plan
from arcuate.planning.questions import plan_question
from arcuate.stages.path_models.plan_sources import (
    from_files,
    from_study,
    known_regions,
    measured_regions,
    tested_splits,
)
from arcuate.stages.path_models.settings import (
    CONNECTIONS,
    Compare,
    Components,
    GroupedData,
    PathModel,
    PathSearch,
)
from arcuate.stages.path_models.sources import DataSource, Earlier, SearchPlan
from arcuate.stages.regions.plan_closeness import warn_if_close
from arcuate.stages.regions.selections import (
    Statistic,
    Use,
    check_independence,
    data_name,
    describe_selections,
)

if TYPE_CHECKING:
    from arcuate.paths.model import Model

# The options that decide a model's estimates, and those that only ask further questions.
_ESTIMATION = ("residuals", "missing", "resample", "starts")
_QUESTIONS = (
    "pool",
    "subsets",
    "nested",
    "rivals",
    "each_path",
    "power",
    "studentize",
    "resamples",
    "cross_check",
)
_RESULTS = ("paths", "pooled", "tests", "differences", "path_tests", "summary")


@dataclass(frozen=True)
class _Planned:
    earlier: Earlier
    model: "Model"
    regions: list[str]


def plan_path_models(plan: Plan) -> None:
    for name, components in plan.study.region_components.items():
        with plan.at("region_components", name):
            _plan_components(plan, name, components)
    planned: dict[str, _Planned] = {}
    for name, settings in plan.study.path_models.items():
        with plan.at("path_models", name):
            planned[name] = _plan_model(plan, name, settings, planned)


def _plan_components(plan: Plan, name: str, settings: Components) -> None:
    regions = list(dict.fromkeys(region for members in settings.sets.values() for region in members))
    if settings.groups:
        source = from_files(settings.groups, regions or None, settings.missing)
    else:
        regions = regions or _regions_of_all(plan, name)
        source = from_study(plan, settings, settings.compare or Compare(), regions)
        _check_selections(plan, f"The component analysis '{name}'", settings, source, regions)
    for members in (settings.sets or {"all": regions}).values():
        if members and len(set(members)) < max(len(members), settings.keep or 0, 2):
            fix = "Name at least two regions, each once, and no fewer than `keep`."
            raise InputError(f"Components cannot be found for the set {some(members, 5)}", fix)
    options = settings.model_dump(include={"keep", "threshold", "missing"})
    job = plan.add(
        "path_components",
        {"name": name},
        source=source,
        sets=settings.sets or {"all": regions},
        options=options,
    )
    figures = plan.add(
        "path_components_figures",
        {"name": name},
        name=name,
        loadings=job["loadings"],
        options=options,
        exploratory=settings.exploratory,
        source="tables" if settings.groups else "runs",
    )
    plan.sections.append(figures["section"])


def _regions_of_all(plan: Plan, name: str) -> list[str]:
    """Regions that some runs lack would cost those runs, so they join only when `sets` names them."""
    lacking = {region for run in plan.dataset.runs for region in run.lacks}
    if lacking:
        which = f"{counted(len(lacking), 'region')} that some runs lack ({some(sorted(lacking), 5)})"
        plan.warn(f"The component analysis '{name}' leaves out {which}.")
    return [region for region in plan.regions if region not in lacking]


def _plan_model(plan: Plan, name: str, settings: PathModel, planned: dict[str, _Planned]) -> _Planned:
    stages = [_earlier(plan, name, other, planned) for other in settings.fix]
    own = regions_of([*parse(settings.text), *_searchable(plan, settings)])
    regions = list(dict.fromkeys([*own, *(region for stage in stages for region in stage.regions)]))
    if settings.groups:
        source = from_files(settings.groups, regions, settings.missing)
    else:
        source = from_study(plan, settings, settings.compare or Compare(), regions)
        measured = measured_regions(plan, regions)
        _check_selections(plan, f"The path model '{name}'", settings, source, measured)
        _record_hypothesis(plan, name, settings, measured)
        paths = [term for term in parse(settings.text) if term.is_path and term.source in measured]
        warn_if_close(plan, [(term.source, term.target) for term in paths])
    model = _checked_model(settings, source.groups, stages)
    _warn_of_slips(plan, name, settings, model, source)
    pairs = _searched_pairs(plan, settings, source, regions)
    question = _question(plan, settings, source)
    options = settings.model_dump(include=set(_ESTIMATION)) | {"standardize": _standardizes(settings)}
    fix = [stage.earlier for stage in stages]
    job = plan.add(
        "path_model",
        {"name": name},
        _cost(settings, model, source, pairs, len(regions)),
        text=settings.text,
        source=source,
        options=options,
        questions=settings.model_dump(include=set(_QUESTIONS), exclude_none=True),
        fix=fix,
        question=question,
        search=_search(plan, settings, settings.search, regions) if settings.search else None,
        seed=plan.study.seed,
    )
    for table in _RESULTS:
        plan.shared[f"path_models/{name}/{table}"] = job[table]
    _offer_effects(plan, name, job, question, source)
    layout = _layout(plan, settings, model)
    figures = plan.add(
        "path_model_figures",
        {"name": name},
        Cost(1.5, 250),
        name=name,
        summary=job["summary"],
        question=question,
        subjects=source.subjects,
        exploratory=settings.exploratory,
        **layout,
    )
    plan.sections.append(figures["section"])
    return _Planned(Earlier(job["summary"], source, options, fix), model, regions)


def _offer_effects(plan: Plan, name: str, job: Job, question: Question, source: DataSource) -> None:
    """The paths of the whole groups, and the tests of the subjects' own."""
    columns, units = {"seed": "source", "low": "ci_low", "high": "ci_high"}, "path coefficient"
    paths = EffectTable(
        analysis=f"path_models/{name}/paths", file=job["paths"], units=units, within=["group"]
    )
    plan.effects.append(replace(paths, columns=columns))
    if not (source.files or source.is_pet):
        file = job.beside("summary", "subject_tests.tsv")
        tests = effect_table(f"path_models/{name}", file, question, source.subjects, units)
        plan.effects.append(replace(tests, columns=columns, within=["condition"], basis="named"))


def _earlier(plan: Plan, name: str, other: str, planned: dict[str, _Planned]) -> _Planned:
    if other in planned:
        return planned[other]
    names = list(plan.study.path_models)
    above = names[: names.index(name)]
    if other in above:
        raise AlreadyReported
    raise InputError(
        f"`fix` names '{other}', which is not a path model above this one", nearest(other, above)
    )


def _standardizes(settings: PathModel) -> bool:
    if settings.standardize is not None:
        return settings.standardize
    residuals = settings.residuals.values() if isinstance(settings.residuals, dict) else [settings.residuals]
    return not settings.groups and any(not isinstance(residual, str) for residual in residuals)


def _checked_model(settings: PathModel, groups: list[str], stages: list[_Planned]) -> "Model":
    """Everything about a model that can be known without data. Earlier estimates are stood in for."""
    import numpy as np

    from arcuate.paths import algebra, nesting
    from arcuate.paths.definitions import defined_values
    from arcuate.paths.model import Stage, build

    held = [Stage(stage.model, np.ones((len(groups), len(stage.model.terms)))) for stage in stages]
    model = build(parse(settings.text), groups, settings.residuals, held)
    algebra.require_identified(model)
    for text in settings.subsets.values():
        model.find_paths(text)
    for change in settings.nested.values():
        nesting.pair(model, change.model_dump(exclude_none=True), settings.residuals)
    for text in settings.rivals.values():
        nesting.rival_model(model, text, settings.residuals)
    if settings.rivals and any(group.matrix for group in settings.groups.values()):
        raise InputError(
            "`rivals` are compared on held-out people, and a matrix has none", "Compare their AIC."
        )
    defined_values(model, definitions_in(settings.text), np.ones(model.index.shape))
    if settings.power and not model.comparable:
        raise InputError("`power` needs paths that are compared between groups", "Remove it.")
    return model


def _warn_of_slips(plan: Plan, name: str, settings: PathModel, model: "Model", source: DataSource) -> None:
    from arcuate.paths.hints import hints

    for hint in hints(settings.text, model, known_regions(plan, source)):
        plan.warn(f"Path model '{name}': {hint}.")
    count = len(model.comparable)
    each_path = settings.each_path is True or (settings.each_path and count <= limits.AUTO_PATHS)
    if each_path and count / (settings.resamples + 1) > 0.05:
        plan.warn(
            f"Path model '{name}': with {settings.resamples} resamples, none of its {count} paths can pass "
            f"Holm's correction. Raise `resamples` to at least {20 * count}."
        )


def _searched_pairs(plan: Plan, settings: PathModel, source: DataSource, regions: list[str]) -> int:
    """How many pairs a search tries. One that is too large, or has too few people to halve, is refused."""
    if not settings.search:
        return 0
    pairs = len(candidates_of(_searchable(plan, settings), parse(settings.text)))
    limits.require_searchable(len(source.subjects), pairs, len(regions))
    if settings.search.halvings and not any(group.table for group in settings.groups.values()):
        limits.require_halvable(len({plan.dataset.first_relatives[name] for name in source.subjects}))
    if not pairs:
        plan.warn(
            "A search has nothing to try: the model joins every allowed pair. Test a loop under `nested`."
        )
    return pairs


def _question(plan: Plan, settings: PathModel, source: DataSource) -> Question:
    """What is asked of each subject's own paths. Two groups give the later less the earlier."""
    is_asked = bool(settings.predictor or settings.covariates or settings.baseline)
    if source.files or source.is_pet:
        if is_asked:
            raise InputError(
                "`predictor`, `covariates` and `baseline` need each subject's own paths, and so time series",
                "Remove them: a matrix, a table or PET scans give paths only for a whole group.",
            )
        return Question()
    compare = settings.compare or Compare()
    if settings.baseline and (
        compare.conditions or compare.splits[:1] != [settings.baseline] or not compare.splits[1:]
    ):
        fix = f"Under `compare`, write `splits: [{settings.baseline}, later]`, and no `conditions`."
        raise InputError("`baseline` adjusts a change from the first split", fix)
    sizes = Counter(plan.dataset.groups.get(subject) for subject in source.subjects)
    if not is_asked and any(sizes[name] < 2 for name in compare.groups):
        return Question(left_out=dict.fromkeys(source.subjects, "a group has only one subject"))
    groups = compare.groups if len(compare.groups) > 2 else " - ".join(reversed(compare.groups)) or None
    keys = BaselineKeys(
        groups=groups,
        **settings.model_dump(
            include={"predictor", "covariates", "baseline", "exploratory"}, exclude_unset=True
        ),
    )
    return plan_question(plan, keys, source.subjects, compare.split)


def _check_selections(
    plan: Plan, analysis: str, settings: GroupedData, source: DataSource, regions: list[str]
) -> None:
    """Selection by activation matters only where responses stay in: conditions are centred one by one."""
    conditions = list(dict.fromkeys(name for group in source.volumes.values() for name in group.during))
    biased_by: list[Statistic] = ["correlation"]
    if not conditions and (source.is_pet or source.cleaning.task_responses == "keep"):
        biased_by.append("activation")
    for split in tested_splits(settings.compare or Compare()):
        use = Use(regions, split, conditions, biased_by, exploratory=settings.exploratory)
        check_independence(plan, analysis, use)


def _record_hypothesis(plan: Plan, name: str, settings: PathModel, regions: list[str]) -> None:
    selections = describe_selections(plan, regions)
    if settings.search and settings.search.halvings:
        selections += "; further paths: search in random halves"
    if settings.search and settings.search.split:
        selections += f"; further paths: search in {data_name(settings.search.split)}"
    label = " (exploratory)" if settings.exploratory else ""
    for split in tested_splits(settings.compare or Compare()):
        plan.hypotheses.append(Hypothesis(f"Path model {name}{label}", split, selections))


def _searchable(plan: Plan, settings: PathModel) -> list[Term]:
    if settings.search is None:
        return []
    if settings.search.allowed != CONNECTIONS:
        return allowed_terms(settings.search.allowed, parse(settings.text))
    if not plan.study.connections:
        raise InputError(
            "The search allows the confirmed connections, but the study tests none", "Add `connections`."
        )
    return [Term(True, connection.target, connection.seed) for connection in plan.study.connections]


def _search(plan: Plan, settings: PathModel, search: PathSearch, regions: list[str]) -> SearchPlan:
    source = None
    if search.groups:
        source = from_files(search.groups, regions, settings.missing)
        _require_other_files(settings, source)
    elif search.split:
        if settings.groups or (settings.compare and settings.compare.splits):
            raise InputError(
                "`search.split` needs a model that uses `compare` with one `split`", "Use `search.groups`."
            )
        compare = (settings.compare or Compare()).model_copy(update={"split": search.split})
        source = from_study(plan, settings, compare, regions)
    if (source or search.halvings) and not settings.groups:
        _require_independent(plan, settings.compare or Compare(), search)
    if search.allowed != CONNECTIONS:
        return SearchPlan(search.allowed, None, source, search.alpha, search.halvings)
    if CONNECTIONS not in plan.shared:
        raise AlreadyReported
    return SearchPlan(None, plan.shared[CONNECTIONS], source, search.alpha, search.halvings)


def _require_other_files(settings: PathModel, searched: DataSource) -> None:
    tested = {
        file.read_bytes() for group in settings.groups.values() if (file := group.matrix or group.table)
    }
    for group in searched.files.values():
        if group.file.read_bytes() in tested:
            raise InputError(
                f"Circular test: the search and the test both use the data of {group.file.name}",
                "Search in other data, or remove `search.groups` to get suggestions without a test.",
            )


def _require_independent(plan: Plan, compare: Compare, search: PathSearch) -> None:
    choosers: list[tuple[str, str | None]] = [("the search", search.split)] if search.split else []
    if search.allowed == CONNECTIONS:
        choosers += [
            (f"the connection {one.seed}–{one.target}, which allows a path,", one.split)
            for one in plan.study.connections
            if not one.table and not one.exploratory
        ]
    for (chooser, split), tested in ((one, tested) for one in choosers for tested in tested_splits(compare)):
        if shared := plan.overlap(split, tested):
            raise InputError(
                f"Circular test: {chooser} uses {data_name(split)}, which shares volumes of "
                f"{shared[0]} with {data_name(tested)}, where the model is tested",
                "Use splits that share no volumes, or remove `search.split` for suggestions without a test.",
            )


def _layout(plan: Plan, settings: PathModel, model: "Model") -> dict[str, Any]:
    regions = list(dict.fromkeys(lag_of(name)[0] for name in model.regions))
    positions = {canonical(name): place for name, place in settings.positions.items()}
    for region in regions if positions else ():
        if region not in positions:
            raise InputError(f"`positions` has no place for '{region}'", "Place every region, or none.")
    centres = {}
    for region in regions if plan.space == "mni" and not positions else ():
        areas = plan.study.regions[region].within if region in plan.study.regions else None
        if areas and (centre := areas[0].sphere or areas[0].box):
            centres[region] = centre
    return {"positions": positions, "sides": settings.sides, "centres": centres}


def _cost(settings: PathModel, model: "Model", source: DataSource, pairs: int, size: int) -> Cost:
    """A fit costs about the cube of a group's parameters; the first job also compiles the fitting code.

    A tested search of `pairs` among `size` regions is taken to add about one term for each region.
    """
    search, groups = settings.search, len(model.groups)
    searched = len(source.subjects) * pairs * size
    if search and (search.split or search.groups or search.halvings):
        added = min(pairs, size)
    else:
        added, size = 0, len(model.regions)
    single_paths = len(model.comparable) + added * (groups > 1) if settings.each_path else 0
    fits = (5 if groups > 1 else 2) + len(settings.subsets) + 2 * len(settings.nested) + single_paths
    parameters = sum(term.is_path for term in model.terms) + size + added
    fit_s = 2e-5 + 2e-9 * groups * (parameters**3 + 10 * size**3)
    volumes = sum(one.stop - one.start for group in source.volumes.values() for one in group.segments)
    memory_mb = (
        380 + 1e-4 * groups * (len(model.terms) + 300) * model.n_free + 0.05 * size**2 + 5e-5 * volumes * size
    )
    search_s = 2e-4 * pairs + searched * (5e-8 + 5e-9 * (search.halvings if search else 0))
    return Cost(
        3 + settings.resamples * fits * fit_s + volumes / 20_000 + search_s, memory_mb + 1e-5 * searched
    )
