"""What can be found wrong with a path model or its search before any job starts."""

from itertools import product

import numpy as np

from arcuate.core.errors import InputError
from arcuate.paths import algebra, limits, nesting
from arcuate.paths.candidates import allowed_terms, candidates_of
from arcuate.paths.definitions import defined_values
from arcuate.paths.hints import hints
from arcuate.paths.model import Model, Stage, build
from arcuate.paths.syntax import Term, definitions_in, parse
from arcuate.planning.plan import Plan
from arcuate.stages.path_models.plan_sources import regions_in_data
from arcuate.stages.path_models.settings import CONNECTIONS, Compare, GroupedData, PathModel, PathSearch
from arcuate.stages.path_models.sources import DataSource
from arcuate.stages.regions.selections import Statistic, Use, check_independence, data_name


def check_selections(
    plan: Plan, analysis: str, settings: GroupedData, source: DataSource, regions: list[str]
) -> None:
    """Refuse regions that the tested data selected, where that would bias their covariances.

    Selection by activation does so only if the evoked responses stay in the series, as they do for a
    condition that is the source of a path. They do not when conditions are compared, since each condition is
    centred by itself.
    """
    biased_by: list[Statistic] = ["correlation"]
    keeps_responses = source.is_pet or source.inputs or source.cleaning.task_responses == "keep"
    if keeps_responses and not source.conditions:
        biased_by.append("activation")
    for split in settings.comparison.tested_splits:
        use = Use(regions, split, source.conditions, biased_by, exploratory=settings.exploratory)
        check_independence(plan, analysis, use)


def checked_model(settings: PathModel, groups: list[str], earlier: list[Model]) -> Model:
    """The parameter table, checked as far as it can be without data.

    The `earlier` models, which this one holds fixed, have no estimates yet, so all their values are set to 1.
    """
    held = [Stage(model, np.ones((len(groups), len(model.terms)))) for model in earlier]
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


def warn_of_slips(plan: Plan, name: str, settings: PathModel, model: Model, source: DataSource) -> None:
    for hint in hints(settings.text, model, regions_in_data(plan, source)):
        plan.warn(f"Path model '{name}': {hint}.")
    count = len(model.comparable)
    each_path = settings.each_path is True or (settings.each_path and count <= limits.AUTO_PATHS)
    if each_path and count / (settings.resamples + 1) > 0.05:
        plan.warn(
            f"Path model '{name}': with {settings.resamples} resamples, none of its {count} paths can pass "
            f"Holm's correction. Raise `resamples` to at least {20 * count}."
        )


def searchable_terms(plan: Plan, settings: PathModel) -> list[Term]:
    if settings.search is None:
        return []
    if settings.search.allowed != CONNECTIONS:
        return allowed_terms(settings.search.allowed, parse(settings.text))
    if not plan.study.connections:
        raise InputError(
            "The search allows the confirmed connections, but the study tests none", "Add `connections`."
        )
    return [Term(True, connection.target, connection.seed) for connection in plan.study.connections]


def searched_pairs(plan: Plan, settings: PathModel, source: DataSource, regions: list[str]) -> int:
    """How many pairs a search tries. One that is too large, or has too few people to halve, is refused."""
    if not settings.search:
        return 0
    pairs = len(candidates_of(searchable_terms(plan, settings), parse(settings.text)))
    limits.require_searchable(len(source.subjects), pairs, len(regions))
    if settings.search.halvings and not any(group.table for group in settings.groups.values()):
        limits.require_halvable(len({plan.dataset.first_relatives[name] for name in source.subjects}))
    if not pairs:
        plan.warn(
            "A search has nothing to try: the model joins every allowed pair. Test a loop under `nested`."
        )
    return pairs


def require_other_files(settings: PathModel, searched: DataSource) -> None:
    tested = {
        file.read_bytes() for group in settings.groups.values() if (file := group.matrix or group.table)
    }
    for group in searched.files.values():
        if group.file.read_bytes() in tested:
            raise InputError(
                f"Circular test: the search and the test both use the data of {group.file.name}",
                "Search in other data, or remove `search.groups` to get suggestions without a test.",
            )


def require_independent(plan: Plan, compare: Compare, search: PathSearch) -> None:
    choosers: list[tuple[str, str | None]] = [("the search", search.split)] if search.split else []
    if search.allowed == CONNECTIONS:
        choosers += [
            (f"the connection {one.seed}–{one.target}, which allows a path,", one.split)
            for one in plan.study.connections
            if not one.table and not one.exploratory
        ]
    for (chooser, split), tested in product(choosers, compare.tested_splits):
        if shared := plan.overlap(split, tested):
            raise InputError(
                f"Circular test: {chooser} uses {data_name(split)}, which shares volumes of "
                f"{shared[0]} with {data_name(tested)}, where the model is tested",
                "Use splits that share no volumes, or remove `search.split` for suggestions without a test.",
            )
