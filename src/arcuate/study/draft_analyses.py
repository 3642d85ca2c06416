"""The splits and analyses that a drafted study file proposes for its data."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from arcuate.core.dataset import REST, Dataset, Run
from arcuate.paths.limits import MIN_HALVED
from arcuate.planning.plan import Plan
from arcuate.stages.preprocess.checks import THINNEST_SLAB_MM, thickness_mm
from arcuate.study.draft_people import People
from arcuate.study.draft_text import comment, flow
from arcuate.tables.fmriprep import has_motion

_SHORTEST_HALVED_S = 200
_MOST_TERMS = 20
_FEWEST_FOR_CONNECTOME = 12
_FEWEST_FOR_HALVES = 30
_MOST_REGIONS = 500
_BASELINES = (REST, "baseline", "control", "fixation")
_Entries = dict[str, dict[str, Any]]


def analyses(plan: Plan, people: People, label_table: str | None) -> list[str]:
    dataset = plan.dataset
    if dataset.maps:
        lines = [
            "# The mean of the subjects' maps. Add `predictor` for a slope.",
            "activation:",
            "  mean: {}",
        ]
        return lines + people.offered(f"people: {flow(people.question)}")
    splits = _splits(dataset)
    lines = _preprocess(plan) if dataset.has_images else []
    connectome = _connectome(dataset, people, label_table)
    halves = {
        f"people_{half}": {"random_half": half} for half in ("first", "second") if "splits" in connectome
    }
    lines += _section(
        "splits", splits | halves, "Independent parts of the data: propose in one, and test in another."
    )
    maps = _maps(dataset, splits)
    if maps:
        about = "A contrast is arithmetic on conditions, such as `a - b` or `(a + b) / 2 - rest`."
        name, keys = next(iter(maps.items()))
        lines += _section("activation", maps, about)[:-1]
        line = f"{flow(f'{name}_people')}: {flow(keys | people.question)}"
        if dataset.has_images or all(run.keeps_mean for run in dataset.runs):
            lines += people.offered(line)
        elif people.question:
            lines.append(f"  # {line}  # add `units`, as these series have lost their mean")
        lines.append("")
    if dataset.has_images:
        return lines + _next_steps(dataset, splits, maps)
    if connectome:
        lines += _section("connectomes", {"all": connectome}, "Every edge between the regions.")
    return lines + _connections(dataset, people)


def _connectome(dataset: Dataset, people: People, label_table: str | None) -> dict[str, Any]:
    """A test of all edges, for a cohort. A large one proposes edges in a random half of its people."""
    if len(dataset.subjects) < _FEWEST_FOR_CONNECTOME or not 3 <= len(dataset.columns) <= _MOST_REGIONS:
        return {}
    keys: dict[str, Any] = {"label_table": label_table} if label_table else {}
    if people.is_compared:
        keys |= people.question
        if min(Counter(dataset.groups.values()).values()) >= _FEWEST_FOR_HALVES:
            keys["splits"] = ["people_first", "people_second"]
    return keys or {"correlation": "full"}


def _section(key: str, entries: _Entries, about: str) -> list[str]:
    lines = [f"  {flow(name)}: {flow(keys)}" for name, keys in entries.items()]
    return [*comment(about), f"{key}:", *lines, ""] if lines else []


def _preprocess(plan: Plan) -> list[str]:
    """Only what the defaults would refuse."""
    kind, runs = plan.dataset.kind, plan.dataset.runs
    if kind == "fmriprep":
        if all(run.confounds and has_motion(run.confounds) for run in runs):
            return []
        line = "confounds: []  # NO MOTION IS REMOVED: fetch the tables of confounds, and delete this line"
    elif min(map(thickness_mm, runs)) < THINNEST_SLAB_MM:
        line = "space: native  # these images cover too little of the brain to register to MNI space"
    elif kind == "pet":
        return ["# preprocess: {space: given}  # if the scans are in MNI space already", ""]
    else:
        return []
    return ["preprocess:", f"  {line}", ""]


def _splits(dataset: Dataset) -> _Entries:
    """The first division that exists: by task, run, session, half of a run, or subject."""
    runs = dataset.runs
    tasks = list(dict.fromkeys(run.task for run in runs))
    if len(tasks) > 1:
        return {task: {"task": task} for task in tasks}
    numbers = {run.number or "1" for run in runs}
    if all(map(str.isdecimal, numbers)) and len({int(number) % 2 for number in numbers}) == 2:
        return {parity: {"runs": parity} for parity in ("odd", "even")}
    sessions = list(dict.fromkeys(run.session for run in runs if run.session))
    if len(sessions) > 1:
        return {f"ses-{session}": {"session": session} for session in sessions}
    if all(run.volumes * run.tr_s >= _SHORTEST_HALVED_S and run.volumes >= 40 for run in runs):
        return {half: {"half": half} for half in ("first", "second")}
    subjects = dataset.subjects
    if len(subjects) >= 8:
        return {"propose": {"subjects": subjects[::2]}, "test": {"subjects": subjects[1::2]}}
    return {}


def _maps(dataset: Dataset, splits: _Entries) -> _Entries:
    """A map for each task with conditions to compare. Half of a run may lack one, so halves are not used."""
    by_task: dict[str, list[Run]] = defaultdict(list)
    for run in dataset.runs:
        by_task[run.task].append(run)
    whole_runs = [name for name, keys in splits.items() if "runs" in keys or "session" in keys]
    maps = {}
    for task, runs in by_task.items():
        common = [name for name in runs[0].conditions if all(name in run.conditions for run in runs)]
        if len(common) > 1:
            split = task if task in splits else next(iter(whole_runs), None)
            maps[task] = ({"split": split} if split else {}) | {"contrast": _contrast(common)}
    return maps


def _contrast(conditions: list[str]) -> str:
    """All other conditions against a baseline, or else the first against the second."""
    baseline = next((name for usual in _BASELINES for name in conditions if name.lower() == usual), None)
    others = sorted(name for name in conditions if name != baseline)
    if baseline is None or len(others) > _MOST_TERMS:
        return f"{others[0]} - {baseline or others[1]}"
    mean = f"({' + '.join(others)}) / {len(others)}" if len(others) > 1 else others[0]
    return f"{mean} - {baseline}"


def _connections(dataset: Dataset, people: People) -> list[str]:
    lacking = {name for run in dataset.runs for name in run.lacks}
    regions = sorted(dataset.columns, key=lambda name: name in lacking)
    if len(regions) < 2:
        return []
    pair = {"seed": regions[0], "target": regions[1]}
    return [
        "# An example between the first two regions: replace it with your hypothesis.",
        "# Add `split` to test on one part of the data.",
        "connections:",
        f"  - {flow(pair)}",
        *people.offered(f"- {flow(pair | people.question)}"),
        "",
        *(
            f"# {line}"
            for line in (_search(regions) if len(dataset.subjects) >= MIN_HALVED else path_model(regions)[1:])
        ),
    ]


def _search(regions: list[str]) -> list[str]:
    return [
        "path_models:  # connections proposed in half of the people, and tested in the rest",
        "  found:",
        f"    regions: {flow(regions[:6])}",
        f"    search: {flow({'halvings': 50, 'allowed': 'all'})}",
    ]


def path_model(regions: list[str]) -> list[str]:
    names = [name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`" for name in regions[:3]]
    return [
        "# An example among the first regions: replace it with your model. `b ~ a` is a path from a to b.",
        "path_models:",
        "  example:",
        f"    model: {flow([f'{target} ~ {source}' for source, target in pairwise(names)])}",
    ]


def _next_steps(dataset: Dataset, splits: _Entries, maps: _Entries) -> list[str]:
    first = next(iter(maps), None)
    used = maps[first].get("split") if first else None
    test = next((name for name in reversed(splits) if name != used), None)
    active = [f"    activation: {flow({'map': first, 't': 3})}"] if first else []
    lines = [
        "regions:",
        "  broca:",
        "    within: {sphere: [-48, 20, 12], radius: 18}",
        *active,
        "  wernicke:",
        "    within: {sphere: [-54, -44, 12], radius: 18}",
        *active,
    ]
    if dataset.kind != "pet":
        lines += [
            "connections:",
            f"  - {flow({'seed': 'broca', 'target': 'wernicke'} | ({'split': test} if test else {}))}",
        ]
    return [
        "# Next, name your regions and what to test between them. For example:",
        *(f"# {line}" for line in lines),
    ]
