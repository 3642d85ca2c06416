"""What each finished job leaves behind about itself. Paths are relative to the results folder."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

STATE = Path(".arcuate")
STAGING = STATE / "staging"
OWNER = STATE / "owner.json"
"""Says which run may write to the results folder."""
RUN_VARIABLE = "ARCUATE_RUN"
"""The environment variable that tells a job which run started it."""


@dataclass(frozen=True)
class Record:
    rule: str
    files: list[str]
    log: str
    excluded: list[dict[str, str]]
    checksums: dict[str, str]
    """SHA-256 of each raw input."""
    versions: dict[str, str]
    seconds: float
    cpu_seconds: float
    peak_mb: int
    """The most resident memory at one time, of the job and the programs that it started."""
    requested_mb: int
    interpreter: str = ""
    fingerprint: dict[str, str] = field(default_factory=dict)
    """Digests of all that the files depend on. Empty where the files cannot be vouched for."""
    digests: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file as the job wrote it. Releases 1 and 2 recorded none."""


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def record_file(study: str, key: str) -> Path:
    return Path(study, ".jobs", f"{key}.json") if study else STATE / f"{key}.json"


def read_record(file: Path) -> Record | None:
    """None if the record is missing or damaged: its job then counts as never run."""
    try:
        stored = json.loads(file.read_bytes())
        return Record(**{each.name: stored[each.name] for each in fields(Record) if each.name in stored})
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return None


def read_records(folder: Path) -> dict[str, Record]:
    """The records in a study's folder, by job key."""
    files = sorted((folder / ".jobs").glob("*.json"))
    return {file.stem: record for file in files if (record := read_record(file))}


def write_record(record: Record, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_suffix(".partial")
    partial.write_text(json.dumps(asdict(record)), encoding="utf-8")
    partial.replace(file)


def is_result_path(path: str | Path) -> bool:
    """Whether a path from a record stays inside the results folder."""
    return not Path(path).is_absolute() and ".." not in Path(path).parts


def remove_result(path: Path) -> None:
    """Delete a file that a job wrote, and the folders that this leaves empty."""
    if not is_result_path(path):
        return
    path.unlink(missing_ok=True)
    for folder in path.parents[:-1]:
        try:
            folder.rmdir()
        except OSError:
            return
