"""Fit one stacked path model, after a search for further paths if the study asks for one."""

from dataclasses import replace
from typing import Any

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.paths.analysis import fit
from arcuate.paths.result import Result
from arcuate.paths.stepwise import STEP_COLUMNS, Search
from arcuate.paths.stepwise import search as search_paths
from arcuate.paths.syntax import Term, parse, regions_of, written
from arcuate.stages.path_models.files import TABLES, write_tables
from arcuate.stages.path_models.groups import by_family, read_groups
from arcuate.stages.path_models.people import subject_tests
from arcuate.stages.path_models.sources import DataSource, Earlier, SearchPlan
from arcuate.stages.path_models.volumes import block_method
from arcuate.tables.plain import read_json, write_json
from arcuate.tables.results import read_result

SEARCH_TEST = "paths found by the search"
_QUICK: dict[str, Any] = {"resamples": 0, "each_path": False, "cross_check": False}


def main(
    out: Outputs,
    text: str,
    source: DataSource,
    options: dict[str, Any],
    questions: dict[str, Any],
    fix: list[Earlier],
    question: Question,
    search: SearchPlan | None,
    seed: int,
) -> None:
    stages = [refit(earlier) for earlier in fix]
    found = Search(text, "", pd.DataFrame(columns=STEP_COLUMNS))
    if search and (allowed := allowed_paths(search)):
        groups, _ = read_groups(search.source or source, regions(f"{text}\n{allowed}", stages))
        resamples = questions["resamples"]
        found = search_paths(
            text, groups, allowed, alpha=search.alpha, fix=stages, resamples=resamples, seed=seed, **options
        )
    if search and search.source and found.added:
        text = found.model
        questions["nested"][SEARCH_TEST] = {"drop": found.added}

    groups, notes = read_groups(source, regions(text, stages))
    result = fit(text, by_family(groups, source), fix=stages, seed=seed, **options, **questions)
    if source.families:  # each person's own paths, which the group model tests with their relatives in mind
        result = replace(result, subjects=fit(text, groups, fix=stages, **_QUICK, **options).subjects)
    conditions = {name: group.condition for name, group in source.volumes.items()}
    estimates = result.subjects.iloc[:0] if source.is_pet else result.subjects
    tables = {
        "search": found.steps,
        "subject_tests": subject_tests(estimates, conditions, question, questions["resamples"], seed),
    }
    tables |= {name: getattr(result, name) for name in TABLES if name not in tables}
    diagnoses = [*notes, *result.diagnoses.itertuples(index=False)]
    tables["diagnoses"] = pd.DataFrame(diagnoses, columns=result.diagnoses.columns)
    write_tables(tables, out["summary"].parent)
    summary = {
        "model": text,
        "pooled": result.is_pooled,
        "search": search and ("tested" if search.source else "suggested"),
        "data": describe(source),
        "conditions": conditions,
        "staged": bool(fix),
        **options,
        "resamples": questions["resamples"],
    }
    write_json(summary, out["summary"])


def regions(text: str, stages: list[Result]) -> list[str]:
    earlier = [region for stage in stages for region in stage.variances["region"]]
    return list(dict.fromkeys([*regions_of(parse(text)), *earlier]))


def refit(earlier: Earlier) -> Result:
    """An earlier model's estimates. They are computed again because each resample must repeat that step."""
    summary, stages = read_json(earlier.summary), [refit(stage) for stage in earlier.fix]
    groups, _ = read_groups(earlier.source, regions(summary["model"], stages))
    groups = by_family(groups, earlier.source)
    return fit(summary["model"], groups, fix=stages, pool=summary["pooled"], **_QUICK, **earlier.options)


def allowed_paths(search: SearchPlan) -> str | None:
    if search.connections is None:
        return search.allowed
    table = read_result(search.connections)
    confirmed = table["confirmed"].eq(True)
    if "test" in table:  # a difference between conditions does not show that there is a connection
        confirmed &= table["test"].isin(["one_sample", "single_subject"])
    pairs = table.loc[confirmed, ["seed", "target"]].to_numpy()
    return "\n".join(
        written(Term(True, *ends)) for seed, target in pairs for ends in ((target, seed), (seed, target))
    )


def describe(source: DataSource) -> dict[str, Any]:
    if source.files:
        return {"form": "tables" if all(group.n is None for group in source.files.values()) else "matrices"}
    if source.is_pet:
        return {"form": "pet"}
    return {
        "form": "series",
        "tr_s": sorted({segment.tr_s for segment in source.by_segment()}),
        "cleaning": source.cleaning.model_dump(),
        "events": any(segment.events for segment in source.by_segment()),
        "settle_s": source.settle_s,
        "blocks": block_method(source) if any(group.during for group in source.volumes.values()) else None,
    }


if __name__ == "__main__":
    run(main)
