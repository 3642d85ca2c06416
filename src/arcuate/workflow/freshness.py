"""Which results are out of date, judged by the records of the jobs that wrote them.

Snakemake follows only declared outputs, and trusts them wherever its own notes are lost or `--touch` has
been used. A record lists every file of its job, with a fingerprint of all that those files depend on.
"""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from arcuate.core.records import Record, read_record, record_file, remove_result, write_record
from arcuate.workflow.edits import Edits
from arcuate.workflow.tasks import EARLIER_STEPS, Task

NEVER_RUN = "it has not run"
FOLLOWS = f"{EARLIER_STEPS} changed"


def why_outdated(task: Task, dispensable: Collection[str]) -> str | None:
    """Why a job must run, or None. `dispensable` names the outputs that may stay deleted."""
    record = read_record(record_file(task.study, task.key))
    if record is None:
        return NEVER_RUN
    if not record.fingerprint:
        return "it was interrupted, or run by an earlier release"
    for part, digest in task.fingerprint.items():
        if record.fingerprint.get(part) != digest:
            return f"{part} changed"
    spared = {task.outputs[name] for name in dispensable}
    for file in record.files:
        if file not in spared and not os.path.exists(file):  # noqa: PTH110 (several times as fast as Path)
            return f"{file} was deleted"
    return None


def is_as_planned(task: Task) -> bool:
    record = read_record(record_file(task.study, task.key))
    return record is not None and record.fingerprint == task.fingerprint


def remove_unplanned(study: str, planned: Collection[str], edits: Edits) -> None:
    """Delete what jobs wrote that are no longer in the study's plan. A user's own files are left alone.

    Where a planned job once wrote a file of the same name, the gap makes that job run again.
    """
    for file in list(Path(study, ".jobs").glob("*.json")):
        if file.stem in planned:
            continue
        if record := read_record(file):
            _remove(record, [name for name in record.files if Path(name).parts[0] == study], edits)
            if Path(record.log).parts[0] == study:
                remove_result(Path(record.log))
        remove_result(file)


def hand_over(tasks: Iterable[Task], outdated: Iterable[Task], edits: Edits) -> None:
    """Take from each outdated job the files that the plan now expects of another.

    The job would otherwise delete them as its own leftovers, perhaps after the other has written them.
    """
    makers = {file: task for task in tasks for file in task.expected}
    for task in outdated:
        file = record_file(task.study, task.key)
        record = read_record(file)
        if record and (passed := [name for name in record.files if makers.get(name, task) is not task]):
            _remove(record, passed, edits)
            remaining = [name for name in record.files if name not in passed]
            write_record(replace(record, files=remaining, fingerprint={}), file)


def remove_results(tasks: Iterable[Task], edits: Edits) -> None:
    for task in tasks:
        if record := read_record(record_file(task.study, task.key)):
            _remove(record, record.files, edits)


def _remove(record: Record, files: list[str], edits: Edits) -> None:
    edits.keep(record, files)
    for file in files:
        remove_result(Path(file))
