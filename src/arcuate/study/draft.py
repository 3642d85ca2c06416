"""A first study file for some data, which runs as it is."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcuate.core.errors import InputError, Problems
from arcuate.core.validation import explain
from arcuate.core.words import some
from arcuate.core.yaml_source import Source
from arcuate.images.headers import NoOrientation, Orientation
from arcuate.paths.limits import MAX_GROUPS
from arcuate.planning.plan import Plan
from arcuate.stages.data.bids import BidsFolder
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.participants import add_participants
from arcuate.stages.data.index.timing import NoRepetitionTime
from arcuate.stages.data.index.xcpd import find_tables
from arcuate.stages.data.plan import index_data
from arcuate.stages.data.survey import survey_tables
from arcuate.study.draft_analyses import analyses, path_model
from arcuate.study.draft_people import People
from arcuate.study.draft_series import label_table, map_keys, series_keys
from arcuate.study.draft_text import comment, flow
from arcuate.study.schema import Study
from arcuate.tables.matrices import read_matrix

_ASK_TR = "Give the seconds between volumes with `--tr`."
_ASK_ORIENTATION = "Add `--orientation neurological` if x runs from left to right, or else `radiological`."


def draft_study(
    data: Path,
    folder: Path,
    *,
    tr: float | None = None,
    orientation: Orientation | None = None,
    n: Sequence[int] = (),
) -> str:
    """The text of a study file that will lie in `folder`. `n` is the sample size behind each matrix."""
    if not data.exists():
        raise InputError("This does not exist", "Name a BIDS folder, a folder of tables or one table.", data)
    data, folder = Path(os.path.normpath(data.absolute())), Path(os.path.normpath(folder.absolute()))
    keys = _bids_keys(data)
    notes: list[str] = []
    body: list[str] = []
    if not keys:
        survey = survey_tables(data)
        if survey.scans:
            keys = {"scans": survey.scans[0]}
        elif survey.matrices and len(survey.matrices) >= sum(map(len, survey.series.values())):
            body = _matrix_model(survey.matrices, n, folder)
        elif survey.series or not (keys := map_keys(survey)):
            keys, notes = series_keys(survey, tr)
    if keys:
        given = {"tr": tr, "orientation": orientation}
        keys |= {key: value for key, value in given.items() if value is not None and key not in keys}
        plan = _indexed(keys)
        people, labels = People(plan), label_table(data, plan.dataset.columns)
        body = [*_data_section(keys, notes, plan, folder), *people.data_keys(), ""]
        body += analyses(plan, people, _relative(labels, folder) if labels else None)
    lines = [
        "# A first draft, which runs as it is. Paths are relative to this file.",
        "# `arcuate check` validates it and shows the plan; `arcuate run` runs it.",
        f"name: {flow((data.name if data.is_dir() else data.stem) or 'study')}",
        "",
        *body,
    ]
    return "\n".join(lines).rstrip() + "\n"


def _bids_keys(data: Path) -> dict[str, Any]:
    """Raw data go with their derivatives where those lie in their usual place."""
    if not data.is_dir():
        return {}
    layout = BidsFolder(data)
    bold = layout.find("bold")
    if find_tables(layout) or (bold and all("desc" in file.entities for file in bold)):
        raw = next((parent.parent for parent in (data, data.parent) if parent.name == "derivatives"), None)
        return {"bids": raw, "derivatives": data} if raw and BidsFolder(raw).find("bold") else {"bids": data}
    if not bold:
        return {"bids": data} if layout.find("pet") else {}
    for derivatives in sorted(data.glob("derivatives/fmriprep*")):
        if BidsFolder(derivatives).find("bold"):
            return {"bids": data, "derivatives": derivatives}
    return {"bids": data}


def _indexed(keys: dict[str, Any]) -> Plan:
    """The data as a study will see them. What is missing is asked for by its flag."""
    source = Source(Path("arcuate init"))
    try:
        study = Study.model_validate({"name": "draft", "data": keys}, context=source)
    except ValidationError as error:
        raise Problems(explain(error, Study, source)) from None
    plan, findings = Plan(study, source), Findings()
    assert study.data is not None
    with findings.at():
        plan.dataset = index_data(plan, study.data, findings)
        if findings.are_only_doubts:
            add_participants(plan.dataset, study.data, {}, findings)
    for _, problem in findings.problems:
        if isinstance(problem, NoRepetitionTime | NoOrientation):
            ask = _ASK_TR if isinstance(problem, NoRepetitionTime) else _ASK_ORIENTATION
            raise InputError(problem.cause, ask, problem.file)
    if not findings.are_only_doubts:
        raise Problems(error for _, error in findings.errors())
    # Only the user can settle a doubt, and that takes a study file to write in.
    for _, doubt in findings.errors():
        plan.warn(f"SETTLE THIS FIRST. {Path(doubt.file or '').name}: {doubt.cause}. {doubt.fix}")
    plan.warnings += findings.warnings()
    return plan


def _data_section(keys: dict[str, Any], notes: list[str], plan: Plan, folder: Path) -> list[str]:
    dataset = plan.dataset
    lines = comment(f"Subjects: {len(dataset.subjects)}.")
    for task in dict.fromkeys(run.task for run in dataset.runs):
        runs = [run for run in dataset.runs if run.task == task]
        conditions = list(dict.fromkeys(name for run in runs for name in run.conditions))
        steps = ", ".join(f"{tr:g}" for tr in sorted({run.tr_s for run in runs}))
        size = f"{len(runs)} run(s), TR {steps} s"
        if runs[0].is_pet:
            size = f"{sum(run.volumes for run in runs)} scans"
        lines += comment(f"Task {task}: {size}. Conditions: {some(conditions)}.")
    if dataset.columns:
        lines += comment(f"Regions: {some(dataset.columns)}.")
    left_out = [f"Left out: {row.run}. {row.reason}." for row in dataset.excluded[:10]]
    for note in notes + plan.warnings + left_out:
        lines += comment(note)
    lines.append("data:")
    for key, value in keys.items():
        lines.append(f"  {key}: {flow(_with_relative_paths(value, folder))}")
    return [*lines, f"  # exclude: {flow({dataset.subjects[0]: 'the reason'})}"]


def _with_relative_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _with_relative_paths(item, folder) for key, item in value.items()}
    return _relative(value, folder) if isinstance(value, Path) else value


def _matrix_model(files: list[Path], n: Sequence[int], folder: Path) -> list[str]:
    if len(files) > MAX_GROUPS:
        cause = f"There are {len(files)} matrices, but a path model compares at most {MAX_GROUPS} groups"
        raise InputError(cause, "Name one matrix, or a folder that holds only the groups to compare.")
    if len(n) not in (1, len(files)):
        raise InputError(
            "A matrix does not record how many subjects lie behind it",
            f"Give `--n` one number, or one for each of: {some([file.name for file in files])}.",
        )
    matrices = [read_matrix(file, gaps=True) for file in files]
    common = [
        name
        for name in matrices[0]
        if all(name in matrix and matrix[name].notna().all() for matrix in matrices)
    ]
    if len(common) < 2:
        raise InputError(
            "These matrices do not share two regions", "Name one matrix, or a folder of matching ones."
        )
    stems = [file.stem for file in files]
    names = stems if len(set(stems)) == len(stems) else [_relative(file, folder) for file in files]
    groups = [
        f"      {flow(name)}: {flow({'matrix': _relative(file, folder), 'n': size})}"
        for name, file, size in zip(names, files, list(n) * (len(files) // len(n)), strict=True)
    ]
    return [*comment(f"Regions: {some(list(matrices[0]))}."), *path_model(common), "    groups:", *groups]


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()
