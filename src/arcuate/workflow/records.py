"""What each finished job leaves behind about itself. Paths are relative to the results folder."""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

STATE = Path(".arcuate")
STAGING = STATE / "staging"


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
    requested_mb: int


def record_file(study: str, key: str) -> Path:
    return Path(study, ".jobs", f"{key}.json") if study else STATE / f"{key}.json"


def read_record(file: Path) -> Record:
    stored = json.loads(file.read_text(encoding="utf-8"))
    return Record(**{field.name: stored[field.name] for field in fields(Record)})


def read_records(folder: Path) -> dict[str, Record]:
    """The records in a study's folder, by job key."""
    return {file.stem: read_record(file) for file in sorted((folder / ".jobs").glob("*.json"))}


def remove_unplanned(study: str, planned: Collection[str]) -> None:
    """Delete what jobs wrote that are no longer in the study's plan. A user's own files are left alone."""
    stale = [file for file in Path(study, ".jobs").glob("*.json") if file.stem not in planned]
    if not stale:
        return
    records = read_records(Path(study))
    kept = {file for key, record in records.items() if key in planned for file in record.files}
    for file in stale:
        record = records[file.stem]
        for path in map(Path, {*record.files, record.log} - kept):
            if path.parts[0] == study and ".." not in path.parts:
                path.unlink(missing_ok=True)
                _remove_empty_folders(path)
        file.unlink()


def _remove_empty_folders(path: Path) -> None:
    with suppress(OSError):
        for folder in path.parents:
            folder.rmdir()
