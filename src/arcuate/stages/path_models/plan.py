"""Plans path models and principal components."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.core.words import counted, listed, some
from arcuate.groups.question import Question
from arcuate.groups.settings import BaselineKeys
from arcuate.paths.model import Model
from arcuate.paths.syntax import canonical, lag_of, parse, regions_of
from arcuate.planning.effects import EffectTable, effect_table
from arcuate.planning.plan import AlreadyReported, Hypothesis, Plan
from arcuate.planning.questions import plan_question
from arcuate.stages.path_models import plan_checks as checks
from arcuate.stages.path_models.plan_sources import from_files, from_study, measured_regions
from arcuate.stages.path_models.settings import CONNECTIONS, Components, PathModel
from arcuate.stages.path_models.sources import DataSource, Earlier, Provenance, SearchPlan
from arcuate.stages.regions.plan_closeness import warn_if_close
from arcuate.stages.regions.selections import data_name, describe_selections, ways_selected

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
class _PlannedModel:
    """What a later model needs of one that it holds fixed."""

    fit: Earlier
    model: Model
    regions: list[str]


def plan_path_models(plan: Plan) -> None:
    for name, components in plan.study.region_components.items():
        with plan.at("region_components", name):
            _plan_components(plan, name, components)
    planned: dict[str, _PlannedModel] = {}
    for name, settings in plan.study.path_models.items():
        with plan.at("path_models", name):
            planned[name] = _plan_model(plan, name, settings, planned)


def _plan_components(plan: Plan, name: str, settings: Components) -> None:
    regions = list(dict.fromkeys(region for members in settings.sets.values() for region in members))
    if settings.groups:
        source = from_files(settings.groups, regions or None, settings.missing)
    else:
        regions = regions or _regions_of_all(plan, name)
        source = from_study(plan, settings, settings.comparison, regions)
        checks.check_selections(plan, f"The component analysis '{name}'", settings, source, regions)
    sets = settings.sets or {"all": regions}
    for members in sets.values():
        if members and len(set(members)) < max(len(members), settings.keep or 0, 2):
            fix = "Name at least two regions, each once, and no fewer than `keep`."
            raise InputError(f"Components cannot be found for the set {some(members, 5)}", fix)

    options = settings.model_dump(include={"keep", "threshold", "missing"})
    job = plan.add("path_components", {"name": name}, source=source, sets=sets, options=options)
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


def _plan_model(
    plan: Plan, name: str, settings: PathModel, planned: dict[str, _PlannedModel]
) -> _PlannedModel:
    """Find the data, check the model against them, decide what is asked, and add the fit and its figures."""
    stages = [_earlier(plan, name, other, planned) for other in settings.fix]
    regions = regions_of([*parse(settings.text), *checks.searchable_terms(plan, settings)])
    regions = list(dict.fromkeys([*regions, *(region for stage in stages for region in stage.regions)]))
    source = _data_source(plan, name, settings, regions)

    model = checks.checked_model(settings, source.groups, [stage.model for stage in stages])
    checks.warn_of_slips(plan, name, settings, model, source)
    pairs = checks.searched_pairs(plan, settings, source, regions)

    question = _question(plan, settings, source)
    search = _search(plan, settings, regions)
    options = settings.model_dump(include=set(_ESTIMATION)) | {"standardize": settings.standardizes}
    fix = [stage.fit for stage in stages]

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
        search=search,
        seed=plan.study.seed,
    )
    _offer_results(plan, name, job, question, source)
    figures = plan.add(
        "path_model_figures",
        {"name": name},
        Cost(1.5, 250),
        name=name,
        summary=job["summary"],
        question=question,
        subjects=source.subjects,
        exploratory=settings.exploratory,
        provenance=_provenance(plan, settings, source, search, regions),
        **_layout(plan, settings, model),
    )
    plan.sections.append(figures["section"])
    return _PlannedModel(Earlier(job["summary"], source, options, fix), model, regions)


def _earlier(plan: Plan, name: str, other: str, planned: dict[str, _PlannedModel]) -> _PlannedModel:
    if other in planned:
        return planned[other]
    names = list(plan.study.path_models)
    above = names[: names.index(name)]
    if other in above:
        raise AlreadyReported
    raise InputError(
        f"`fix` names '{other}', which is not a path model above this one", nearest(other, above)
    )


def _data_source(plan: Plan, name: str, settings: PathModel, regions: list[str]) -> DataSource:
    """The model's own files, or else the study's data, whose regions must allow an unbiased test."""
    if settings.groups:
        return from_files(settings.groups, regions, settings.missing)
    source = from_study(plan, settings, settings.comparison, regions)
    measured = measured_regions(plan, regions)
    checks.check_selections(plan, f"The path model '{name}'", settings, source, measured)
    _record_hypothesis(plan, name, settings, measured)
    paths = [term for term in parse(settings.text) if term.is_path and term.source in measured]
    warn_if_close(plan, [(term.source, term.target) for term in paths])
    return source


def _record_hypothesis(plan: Plan, name: str, settings: PathModel, regions: list[str]) -> None:
    selections = describe_selections(plan, regions)
    if settings.search and settings.search.halvings:
        selections += "; further paths: search in random halves"
    if settings.search and settings.search.split:
        selections += f"; further paths: search in {data_name(settings.search.split)}"
    label = " (exploratory)" if settings.exploratory else ""
    for split in settings.comparison.tested_splits:
        plan.hypotheses.append(Hypothesis(f"Path model {name}{label}", split, selections))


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
    compare = settings.comparison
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


def _search(plan: Plan, settings: PathModel, regions: list[str]) -> SearchPlan | None:
    """Which paths a search may add, and which data propose them. Those must not be the tested data."""
    search, source = settings.search, None
    if search is None:
        return None
    if search.groups:
        source = from_files(search.groups, regions, settings.missing)
        checks.require_other_files(settings, source)
    elif search.split:
        if settings.groups or settings.comparison.splits:
            raise InputError(
                "`search.split` needs a model that uses `compare` with one `split`", "Use `search.groups`."
            )
        compare = settings.comparison.model_copy(update={"split": search.split})
        source = from_study(plan, settings, compare, regions)
    if search.is_tested and not settings.groups:
        checks.require_independent(plan, settings.comparison, search)
    if search.allowed != CONNECTIONS:
        return SearchPlan(search.allowed, None, source, search.alpha, search.halvings)
    if CONNECTIONS not in plan.shared:
        raise AlreadyReported
    return SearchPlan(None, plan.shared[CONNECTIONS], source, search.alpha, search.halvings)


def _offer_results(plan: Plan, name: str, job: Job, question: Question, source: DataSource) -> None:
    """Hand the tables on to later stages, and list the estimates for variants and power."""
    for table in _RESULTS:
        plan.shared[f"path_models/{name}/{table}"] = job[table]
    columns, units = {"seed": "source", "low": "ci_low", "high": "ci_high"}, "path coefficient"
    paths = EffectTable(
        analysis=f"path_models/{name}/paths", file=job["paths"], units=units, within=["group"]
    )
    plan.effects.append(replace(paths, columns=columns))
    if not (source.files or source.is_pet):
        file = job.beside("summary", "subject_tests.tsv")
        tests = effect_table(f"path_models/{name}", file, question, source.subjects, units)
        plan.effects.append(replace(tests, columns=columns, within=["condition"], basis="named"))


def _provenance(
    plan: Plan, settings: PathModel, source: DataSource, search: SearchPlan | None, regions: list[str]
) -> Provenance:
    """Name the data that selected the regions, that proposed further paths, and that test the model."""
    selected: dict[str, list[str]] = defaultdict(list)
    for region in [] if source.files else measured_regions(plan, regions):
        for way in ways_selected(plan, region):
            selected[way].append(region)
    proposed_in = ""
    if settings.search and search and search.source:
        proposed_in = search.source.file_names or data_name(settings.search.split, source.conditions)
    splits = (data_name(split, source.conditions) for split in settings.comparison.tested_splits)
    return Provenance(dict(selected), proposed_in, source.file_names or listed(splits))


def _layout(plan: Plan, settings: PathModel, model: Model) -> dict[str, Any]:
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


def _cost(settings: PathModel, model: Model, source: DataSource, pairs: int, size: int) -> Cost:
    """A fit costs about the cube of a group's parameters; the first job also compiles the fitting code.

    A tested search of `pairs` among `size` regions is taken to add about one term for each region.
    """
    search, groups = settings.search, len(model.groups)
    searched = len(source.subjects) * pairs * size
    if search and search.is_tested:
        added = min(pairs, size)
    else:
        added, size = 0, len(model.regions)
    single_paths = len(model.comparable) + added * (groups > 1) if settings.each_path else 0
    fits = (5 if groups > 1 else 2) + len(settings.subsets) + 2 * len(settings.nested) + single_paths
    parameters = sum(term.is_path for term in model.terms) + size + added
    fit_s = 2e-5 + 2e-9 * groups * (parameters**3 + 10 * size**3)
    volumes = sum(part.stop - part.start for group in source.volumes.values() for part in group.segments)
    memory_mb = (
        380 + 1e-4 * groups * (len(model.terms) + 300) * model.n_free + 0.05 * size**2 + 5e-5 * volumes * size
    )
    search_s = 2e-4 * pairs + searched * (5e-8 + 5e-9 * (search.halvings if search else 0))
    return Cost(
        3 + settings.resamples * fits * fit_s + volumes / 20_000 + search_s, memory_mb + 1e-5 * searched
    )
