"""A study at a glance, for `arcuate check` and for the head of the report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from arcuate.core.words import counted

if TYPE_CHECKING:
    from arcuate.planning.plan import Plan

_KINDS = {
    "bids": "fMRI scans",
    "fmriprep": "fMRI scans preprocessed by fMRIPrep",
    "timeseries": "region time series",
    "matrices": "a matrix of correlations for each",
    "pet": "PET scans",
}


@dataclass(frozen=True)
class Overview:
    name: str
    title: str
    description: str
    data: str
    simulated: bool
    reduced: dict[str, str]
    """Settings that run below their full size, each with both values."""
    splits: list[dict[str, str | int]]
    hypotheses: list[dict[str, str]]
    warnings: list[str]


def overview(plan: "Plan") -> Overview:
    study = plan.study
    return Overview(
        name=study.name,
        title=study.title or study.name,
        description=study.description or "",
        data=_data(plan),
        simulated=plan.dataset.simulated,
        reduced={} if plan.full_size else _reduced(plan.source.values, study.full_size),
        splits=[
            {
                "Split": name,
                "Subjects": len({segment.subject for segment in segments}),
                "Runs": len(segments),
                "Volumes": sum(segment.stop - segment.start for segment in segments),
                "Shares data with": ", ".join(
                    other for other in plan.splits if other != name and plan.overlap(name, other)
                ),
            }
            for name, segments in plan.splits.items()
        ],
        hypotheses=[
            {
                "Hypothesis": each.question,
                "Selected on": each.selected_on,
                "Tested on": each.tested_on or "all data",
            }
            for each in plan.hypotheses
        ],
        warnings=plan.warnings,
    )


def removable(plan: "Plan") -> list[str]:
    """Which of `events`, `censored` volumes and `confounds` the runs can have, for the methods to say."""
    segments, data = plan.prepared.values(), plan.study.data
    if plan.dataset.has_images:
        confounds = plan.study.preprocess.confounds
    else:
        confounds = data.confounds.columns if data and data.confounds else []
    present = {
        "events": any(segment.events for segment in segments),
        "censored": any(run.is_censored for run in plan.dataset.runs)
        or (plan.dataset.has_images and any(segment.confounds for segment in segments)),
        "confounds": bool(confounds),
    }
    return [name for name, is_there in present.items() if is_there]


def _data(plan: "Plan") -> str:
    dataset = plan.dataset
    if dataset.maps:
        return f"{counted(len(dataset.subjects), 'subject')}; contrast maps"
    if not dataset.runs:
        return "Tables named in the study file"
    scans = sum(len(run.scans) for run in dataset.runs)
    amount = counted(scans, "scan") if scans else counted(len(dataset.runs), "run")
    names = list(dict.fromkeys(run.task for run in dataset.runs))
    tasks = "" if scans or names == ["task"] else f" ({', '.join(names)})"  # `task` stands in for no name
    kind = f"{'simulated ' if dataset.simulated else ''}{_KINDS[dataset.kind]}"
    return f"{counted(len(dataset.subjects), 'subject')}, {amount}{tasks}; {kind}"


def _reduced(quick: object, full: dict[str, object], prefix: str = "") -> dict[str, str]:
    reduced: dict[str, str] = {}
    for key, value in full.items():
        ran = quick.get(key) if isinstance(quick, dict) else None
        if isinstance(value, dict) and ran is not None:
            reduced |= _reduced(ran, value, f"{prefix}{key}.")
        elif isinstance(value, dict):
            reduced[prefix + key] = "only at full size"
        elif ran != value:
            reduced[prefix + key] = f"{'the default' if ran is None else ran}, against {value}"
    return reduced
