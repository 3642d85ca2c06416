"""Whether a run may write where it plans to: the folder is its study file's, and no user's file is there.

Paths are relative to the results folder, which is the working directory.
"""

import json
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from arcuate.core.errors import InputError, Problems
from arcuate.core.foreign import in_the_way, recorded_files, refusal
from arcuate.core.jobs import safe_name
from arcuate.core.records import checksum, read_record, read_records, record_file
from arcuate.core.yaml_source import read_source
from arcuate.workflow.folder import bundled_studies
from arcuate.workflow.tasks import USER, Task

if TYPE_CHECKING:
    from arcuate.planning.plan import Plan

_RESULT_ENDINGS = (".tsv", ".json", ".nii.gz", ".npy", ".npz", ".svg", ".pdf", "README")
_ANOTHER_FOLDER = "Change `name`, or choose another folder with `--results`."


@dataclass(frozen=True)
class Deed:
    """Records which study file a folder of results belongs to. Releases 1 and 2 wrote none."""

    study_file: list[str]
    """Its absolute path, and that from the results folder, so that either may be moved or copied."""
    logs: list[str]
    """A job that fails leaves a log and no record."""


def require_free(plans: dict[str, "Plan"], tasks: Collection[Task]) -> None:
    """Refuse a run that could replace another study's results, a study's input, or any foreign file."""
    index = read_record(record_file("", "index"))
    index_files = {*index.files, index.log} if index else set()
    index_outputs = [file for task in tasks if not task.study for file in _with_sidecars(task.expected)]
    foreign = in_the_way(index_outputs, index_files)
    problems: list[InputError] = []
    for study, plan in plans.items():
        jobs = [task for task in tasks if task.study == study]
        deed, recorded = _read_deed(study), recorded_files(Path(study))
        inputs = {file for task in jobs for file in task.inputs.get(USER, [])}
        if error := _another_owner(study, deed, plan.source.location, inputs):
            problems.append(plan.source.locate(error, ["name"]))
            continue
        outputs = [file for task in jobs for file in _with_sidecars(task.expected)]
        problems += _inputs_at_risk(
            [*inputs, *plan.source.written_paths], {*outputs, *recorded, *index_outputs}
        )
        foreign += in_the_way(outputs, recorded) + _in_new_folders(outputs, recorded)
        if deed or not recorded:
            foreign += in_the_way((task.log for task in jobs), recorded.union(deed.logs if deed else []))
    if problems or foreign:
        raise Problems([*problems, refusal(sorted(set(foreign)))])


def take_folder(study: str, study_file: Path, tasks: Iterable[Task]) -> None:
    """Note that a study's folder now belongs to this study file."""
    earlier = _read_deed(study)
    logs = {task.log for task in tasks if task.study == study}
    logs.update(filter(os.path.lexists, earlier.logs if earlier else []))
    deed, file = Deed(_addresses(study_file), sorted(logs)), _deed_file(study)
    if deed == earlier:
        return
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(".partial")
        partial.write_text(json.dumps(asdict(deed)), encoding="utf-8")
        partial.replace(file)
    except OSError as error:
        raise InputError(
            f"Cannot write results here: {error.strerror}", _ANOTHER_FOLDER, Path(study)
        ) from None


def _deed_file(study: str) -> Path:
    return Path(study, ".jobs", "deed")


def _read_deed(study: str) -> Deed | None:
    try:
        return Deed(**json.loads(_deed_file(study).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _addresses(study_file: Path) -> list[str]:
    if study_file in bundled_studies():  # it is the same study in any installation
        return [f"bundled:{study_file.name}"]
    return [str(study_file.resolve()), os.path.relpath(study_file.resolve())]


def _another_owner(study: str, deed: Deed | None, study_file: Path, inputs: set[str]) -> InputError | None:
    """An error if the folder is another study file's. A moved or renamed file is recognised by its data."""
    addresses = deed.study_file if deed else []
    if set(addresses) & set(_addresses(study_file)):
        return None
    folder = Path(study).absolute()
    for address in addresses:
        if address.startswith("bundled:") or _is_named(Path(address), study):
            return InputError(f"{folder} belongs to another study file, {address}", _ANOTHER_FOLDER)
    if not _reads_same_data(study, inputs):
        cause = f"{folder} belongs to another study file, which read other data"
        return InputError(cause, f"{_ANOTHER_FOLDER} To start afresh, move that folder away.")
    return None


def _is_named(study_file: Path, study: str) -> bool:
    try:
        name = read_source(study_file).values.get("name")
    except InputError:
        return False
    return safe_name(str(name)).casefold() == study.casefold()


def _reads_same_data(study: str, inputs: set[str]) -> bool:
    """Whether most inputs are those of the folder's results, by path or by content.

    An atlas in common is not enough, and subjects may have been added or dropped.
    """
    records = read_records(Path(study)).values()
    earlier = {file: digest for record in records for file, digest in record.checksums.items()}
    if not earlier:
        return True
    names, contents = {Path(file).name for file in earlier}, set(earlier.values())
    moved = [Path(file) for file in inputs - earlier.keys() if Path(file).name in names]
    shared = len(inputs & earlier.keys()) + sum(checksum(file) in contents for file in moved)
    return 2 * shared > min(len(inputs), len(earlier))


def _inputs_at_risk(inputs: Iterable[str | Path], results: Collection[str]) -> list[InputError]:
    here = Path.cwd()
    inside = sorted({file for file in map(Path, map(os.path.realpath, inputs)) if file.is_relative_to(here)})
    cause = "The study reads this file, and a result would replace it"
    fix = "Move it and give the study file its new path, or choose another folder with `--results`."
    return [InputError(cause, fix, file) for file in inside if str(file.relative_to(here)) in results]


def _with_sidecars(files: Sequence[str]) -> list[str]:
    return [*files, *(f"{file.removesuffix('.tsv')}.json" for file in files if file.endswith(".tsv"))]


def _in_new_folders(outputs: Iterable[str], recorded: Collection[str]) -> list[str]:
    """Files like results, in the folders of analyses that have written nothing yet.

    A job names its figures and maps only as it runs, so any of these files could be replaced.
    """
    used = {folder for file in recorded for folder in Path(file).parents}
    new = {folder for file in outputs if len((folder := Path(file).parent).parts) > 1} - used
    files = (file for folder in new for file in folder.rglob("*"))
    return [str(file) for file in files if file.name.endswith(_RESULT_ENDINGS)]
