"""Checks a study's variants, and adds to its plan the jobs that only they need."""

import re
from collections.abc import Sequence

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import as_json, makers_of, safe_name
from arcuate.planning.effects import MAIN, EffectTable
from arcuate.planning.plan import Plan

_OF_THE_WHOLE_STUDY = ("name", "title", "description", "claims", "full_size", "variants")


def check_variant(name: str, main: Plan) -> None:
    if name.casefold() == MAIN:
        raise InputError(f"'{MAIN}' stands for the study as it is written", "Give the variant another name.")
    if sum(safe_name(other).casefold() == safe_name(name).casefold() for other in main.study.variants) > 1:
        raise InputError("Two variants differ only in the case of their names", "Rename one of them.")
    if fixed := [key for key in main.study.variants[name] if key.lower() in _OF_THE_WHOLE_STUDY]:
        raise InputError(f"A variant cannot change `{fixed[0]}`", "Remove it, or write a second study file.")
    if not main.effects:
        fix = "Variants compare activation, connections, connectomes and path models."
        raise InputError("The study has no estimate that a variant could change", fix)


def add_variants(main: Plan, variants: Sequence[Plan]) -> None:
    """A variant gets its estimates and what leads to them, but no figures of its own."""
    analyses = [table.analysis for table in main.effects]
    jobs = {job.identity: job for plan in variants for job in plan.jobs.values()}
    needed: set[str] = set()
    for plan in variants:
        assert plan.variant
        with main.at("variants", plan.variant):
            tables = plan.effects
            _refuse_new_analyses(tables, analyses)
            if [table.file for table in tables] == [table.file for table in main.effects]:
                raise InputError(
                    "This variant changes none of the study's estimates", "Correct or remove it."
                )
            main.variants[plan.variant] = tables
            waiting = list(makers_of(as_json(tables)))
            while waiting:
                if (identity := waiting.pop()) in jobs and identity not in needed:
                    needed.add(identity)
                    waiting += jobs[identity].parents
            said = set(map(_without_numbers, main.warnings))
            for warning in (warning for warning in plan.warnings if _without_numbers(warning) not in said):
                main.warn(f"In the variant '{plan.variant}': {warning}")
    main.jobs |= {job.key: job for identity, job in jobs.items() if identity in needed}


def _refuse_new_analyses(tables: Sequence[EffectTable], analyses: Sequence[str]) -> None:
    """A misspelt name would add an analysis, and leave the one that was meant as it is."""
    if new := [table.analysis for table in tables if table.analysis not in analyses]:
        raise InputError(f"The study itself has no analysis {new[0]}", nearest(new[0], analyses))


def _without_numbers(warning: str) -> str:
    """Other people bring other counts and labels into what is the same warning."""
    return re.sub(r"\(.*?\)|\d[\d,. ]*", "", warning)
