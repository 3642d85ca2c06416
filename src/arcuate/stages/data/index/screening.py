"""Which runs are too short or too damaged to use, and what the user hears of the others."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

from arcuate.core.dataset import Exclusion, Run
from arcuate.core.words import counted, some
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.screen import STEP_WINDOW
from arcuate.tables.events import open_events

_SHORT_SHARE, _FAR_SHORTER_SHARE = 1 / 2, 1 / 3
_ENOUGH_S = 100.0


def without_short_runs(
    runs: Sequence[Run], findings: Findings, usable_volumes: Mapping[str, int] | None = None
) -> tuple[list[Run], list[Exclusion]]:
    """Leave out each run that is far shorter than the others of its task, as an aborted scan is."""
    volumes = usable_volumes or {run.key: run.volumes for run in runs}
    lengths_s = defaultdict(list)
    for run in runs:
        lengths_s[run.task].append(volumes[run.key] * run.tr_s)
    usual_s = {task: median(lengths) for task, lengths in lengths_s.items()}
    kept, excluded = [], []
    for run in runs:
        length_s, usual = volumes[run.key] * run.tr_s, usual_s[run.task]
        if length_s < min(_FAR_SHORTER_SHARE * usual, _ENOUGH_S):
            has = counted(volumes[run.key], "usable volume")
            reason = f"It has {has}, where the other runs have {usual / run.tr_s:.0f}"
            excluded.append(Exclusion(run.subject, run.key, reason))
            continue
        kept.append(run)
        if length_s < _SHORT_SHARE * usual:
            findings.warn("Some runs are under half as long as the others, and so are noisier", run.file)
    warn_of_losses(excluded, findings)
    return kept, excluded


def warn_of_losses(excluded: Sequence[Exclusion], findings: Findings) -> None:
    if excluded:
        reasons = some((f"{one.run} ({one.reason[0].lower()}{one.reason[1:]})" for one in excluded), 3)
        findings.warn(f"Left out: {reasons}")


def without_task_steps(run: Run) -> Run:
    """A step where a long block starts or ends may be the response to it."""
    if not (run.artefacts.steps and run.events):
        return run
    events = open_events(run.events)
    edges_s = [
        edge
        for onset, duration in zip(events.onsets, events.durations, strict=True)
        if duration >= STEP_WINDOW * run.tr_s / 2
        for edge in (onset, onset + duration)
    ]
    steps = tuple(
        step
        for step in run.artefacts.steps
        if not any(-run.tr_s <= run.sampled_s(step) - edge <= 2 * run.tr_s + 6 for edge in edges_s)
    )
    return replace(run, artefacts=replace(run.artefacts, steps=steps))


def warn_of_artefacts(runs: Sequence[Run], findings: Findings) -> None:
    """Rows count from 1, below the header."""
    remedies = {
        "fillers": "Rows that repeat or hold one value are censored",
        "spikes": "Rows at which most regions spike are censored",
        "steps": "All regions jump to a new level, as where runs were joined. The jump is regressed out",
    }
    for kind, remedy in remedies.items():
        places = [
            f"{run.file.name} ({_rows(rows)})" for run in runs if (rows := getattr(run.artefacts, kind))
        ]
        if places:
            findings.warn(f"{remedy}, in {counted(len(places), 'run')}: {some(places, 3)}")


def _rows(volumes: Sequence[int]) -> str:
    if len(volumes) > 2 and volumes[-1] - volumes[0] + 1 == len(volumes):
        return f"rows {volumes[0] + 1} to {volumes[-1] + 1}"
    return f"row{'s' * (len(volumes) > 1)} {some((str(volume + 1) for volume in volumes), 4)}"
