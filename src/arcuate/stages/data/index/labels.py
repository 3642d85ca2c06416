"""Labels that would count as two subjects, sessions, tasks or conditions, though they look like one."""

import re
from pathlib import Path

from arcuate.core.dataset import Dataset
from arcuate.stages.data.index.findings import Findings


def doubt_labels(dataset: Dataset, findings: Findings) -> None:
    if dataset.simulated:
        return

    def source(file: Path) -> Path | None:
        """PET scans are stacked by a job, into a file that the user has not seen."""
        return file if file.is_absolute() else None

    subjects = {run.subject: source(run.file) for run in dataset.runs} | dataset.maps
    sessions = {run.session: source(run.file) for run in dataset.runs if run.session}
    tasks = {run.task: source(run.file) for run in dataset.runs}
    conditions = {
        name: run.events or source(run.file)
        for run in dataset.runs
        if run.conditions != (run.task,)
        for name in run.conditions
    }
    findings.doubt_spellings(subjects, "subjects")
    findings.doubt_spellings(sessions, "sessions")
    findings.doubt_spellings(tasks, "tasks")
    findings.doubt_spellings(conditions, "conditions")
    numbered: dict[str, str] = {}
    for label, file in subjects.items():
        # `1` beside `01`, or `01 (1)` and `01_old` beside `01`.
        other = re.split(r"[_\-. (]", label)[0]
        if label.isdecimal():
            other = numbered.setdefault(label.lstrip("0"), label)
        if other != label and other in subjects:
            cause = f"'{other}' and '{label}' would count as two subjects"
            findings.doubt("distinct_names", cause, "If this is a copy, leave it out with `exclude`.", file)
