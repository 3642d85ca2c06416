"""What went into a study's results and what was left out, gathered from the records of its jobs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from arcuate.core.records import Record

FORMAT_VERSION = 1
EXCLUDED_COLUMNS = {
    "subject": "The subject's label",
    "run": "The run that was left out; empty if the reason concerns the subject",
    "reason": "Why, and from which analysis if not from all",
}


def exclusions(planned: list[dict[str, str]], records: Sequence[Record]) -> list[dict[str, str]]:
    rows = [*planned, *(row for record in records for row in record.excluded)]
    distinct = {tuple(row[column] for column in EXCLUDED_COLUMNS) for row in rows}
    return [dict(zip(EXCLUDED_COLUMNS, row, strict=True)) for row in sorted(distinct)]


def provenance(settings: dict[str, Any], records: Sequence[Record]) -> dict[str, Any]:
    """Jobs may have run at different times, so a library can appear with several versions."""
    versions: dict[str, set[str]] = defaultdict(set)
    for record in records:
        for library, version in record.versions.items():
            versions[library].add(version)
    return {
        "format_version": FORMAT_VERSION,
        "seed": settings["seed"],
        "versions": {library: " and ".join(sorted(used)) for library, used in sorted(versions.items())},
        "settings": settings,
        "input_sha256": dict(sorted(item for record in records for item in record.checksums.items())),
    }
