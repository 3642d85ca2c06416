"""Fit one stacked path model, after a search for further paths if the study asks for one."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from arcuate.core.jobs import safe_name
from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.paths.analysis import fit
from arcuate.paths.candidates import ALL
from arcuate.paths.data import Data
from arcuate.paths.discovery import Search
from arcuate.paths.discovery import search as search_paths
from arcuate.paths.lavaan import refit_script
from arcuate.paths.result import Result
from arcuate.paths.syntax import Term, parse, regions_of, written
from arcuate.stages.path_models.files import TABLES, write_tables
from arcuate.stages.path_models.groups import by_family, read_groups
from arcuate.stages.path_models.people import partial_correlations, subject_tests
from arcuate.stages.path_models.sources import DataSource, Earlier, SearchPlan
from arcuate.stages.path_models.volumes import block_method
from arcuate.tables.plain import read_json, write_json
from arcuate.tables.results import read_result, write_result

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
    """Read each group's data, and write every table of `TABLES`, the summary and a script for lavaan.

    `text` is the model. `options` decide its estimates and `questions` ask for further tests; both are
    arguments of `arcuate.paths.fit`. `question` is what the group model asks of each subject's own paths.
    """
    stages = [refit(earlier) for earlier in fix]
    outcome = Search.of_nothing(text)
    if search and (allowed := allowed_paths(search)):
        outcome = searched(text, allowed, search, source, stages, seed, options)
    is_tested = bool(search and (search.source or search.halvings))
    if is_tested and outcome.added:
        text = outcome.model

    groups, notes = read_groups(source, regions(text, stages))
    result = fit(text, by_family(groups, source), fix=stages, seed=seed, **options, **questions)
    if source.families:  # each person's own paths, which the group model tests with their relatives in mind
        result = replace(result, subjects=fit(text, groups, fix=stages, **_QUICK, **options).subjects)

    conditions = {name: group.condition for name, group in source.volumes.items()}
    by_subject = {
        "subject_tests": result.subjects.iloc[:0] if source.is_pet else result.subjects,
        "connection_tests": partial_correlations(groups, regions(text, stages), outcome.undirected),
    }
    tables = {"search": outcome.steps, "proposals": outcome.proposals}
    for name, estimates in by_subject.items():
        tables[name] = subject_tests(estimates, conditions, question, questions["resamples"], seed)
    tables |= {name: getattr(result, name) for name in TABLES if name not in tables}
    diagnoses = [*notes, *result.diagnoses.itertuples(index=False)]
    tables["diagnoses"] = pd.DataFrame(diagnoses, columns=result.diagnoses.columns)
    write_tables(tables, out["summary"].parent)
    write_refit(result, out["summary"].parent)
    summary = {
        "model": text,
        "pooled": result.is_pooled,
        "search": search and ("tested" if is_tested else "suggested"),
        "halvings": search.halvings if search else 0,
        "data": describe(source),
        "conditions": conditions,
        "staged": bool(fix),
        **options,
        "resamples": questions["resamples"],
    }
    write_json(summary, out["summary"])


def searched(
    text: str,
    allowed: str,
    search: SearchPlan,
    tested: DataSource,
    stages: list[Result],
    seed: int,
    options: dict[str, Any],
) -> Search:
    def data(source: DataSource) -> dict[str, Data]:
        names = regions(text if allowed == ALL else f"{text}\n{allowed}", stages)
        return by_family(read_groups(source, names)[0], source)

    return search_paths(
        text,
        data(search.source or tested),
        allowed,
        held_out=data(tested) if search.source else None,
        halvings=search.halvings,
        alpha=search.alpha,
        fix=stages,
        seed=seed,
        **options,
    )


def write_refit(result: Result, folder: Path) -> None:
    """Each group's matrix, and a script that fits the model to them in lavaan."""
    model, files = result._stage.model, []
    (folder / "matrices").mkdir()
    for number, (group, matrix) in enumerate(zip(model.groups, result._covariances, strict=True), start=1):
        files.append(f"matrices/{number}_{safe_name(group)}.tsv")
        table = pd.DataFrame(matrix, columns=list(model.regions))
        table.insert(0, " ", model.regions)
        write_result(
            table, folder / files[-1], dict.fromkeys(table, f"As analysed in {group}; groups.tsv has its n")
        )
    script = refit_script(result._fits, files, list(result.groups["n"]))
    (folder / "refit.R").write_text(script, encoding="utf-8")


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
    # A difference between conditions does not show that there is a connection.
    confirmed = table["confirmed"].eq(True) & table["test"].isin(["one_sample", "single_subject"])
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
        "blocks": block_method(source) if source.conditions else None,
    }


if __name__ == "__main__":
    run(main)
