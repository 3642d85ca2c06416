"""The files that a study's path pattern names, audited so that each person and run counts once."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from arcuate.core.dataset import Dataset
from arcuate.core.errors import InputError
from arcuate.images.headers import read_header
from arcuate.stages.data.bids import run_key
from arcuate.stages.data.index.choice import choose, selected
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.patterns import PLACEHOLDERS, Match, matching, passed_over
from arcuate.stages.data.settings import Data

# Another entity inside a label, as `_run-2` or `_session1`.
_SWALLOWED = re.compile(rf"[_\-. ](?P<key>{'|'.join(PLACEHOLDERS)}|sess|scan|visit)(-\w|_?\d)", re.IGNORECASE)


def find_matches(pattern: Path, data: Data) -> list[Match]:
    """Without `{subject}` there is one subject, and without `{task}` one task."""
    implied = {"sub": "01", "task": data.tasks[0] if data.tasks else "task"}
    if not (matches := [Match(file, implied | labels) for file, labels in matching(pattern)]):
        fix = "Start from the study file's folder, and put {subject}, {task} or the like where names vary."
        raise InputError("No file matches this", fix, pattern)
    return matches


def audit_matches(pattern: Path, matches: list[Match], others: Collection[Path], findings: Findings) -> None:
    """`others` are files that the study uses in another way, and so does not miss."""
    by_run: dict[str, Path] = {}
    for file, entities in matches:
        if (first := by_run.setdefault(run_key(entities), file)) != file:
            raise InputError(
                f"{first.name} and {file.name} would count as the same run",
                "Write out the part of the name that tells them apart, or choose with `select`. "
                "If they are different runs, put {run} or {session} there, and if regions, {region}.",
                pattern,
            )
    for entity in ("sub", "ses", "run"):
        _audit_labels(entity, {entities[entity]: file for file, entities in matches if entity in entities})
    for file in passed_over(pattern, matches):
        if file not in others:
            findings.warn(
                "The path leaves out files that look like further runs; check its fixed parts", file
            )


def _audit_labels(entity: str, files: dict[str, Path]) -> None:
    stems: dict[str, list[str]] = defaultdict(list)
    for label, file in files.items():
        swallowed = _SWALLOWED.search(label)
        stem = label[: swallowed.start()] if swallowed else label
        stems[stem].append(label)
        if len(stems[stem]) > 1:
            first = stems[stem][0]
            key = (swallowed or _SWALLOWED.search(first) or {"key": ""})["key"].lower()
            placeholder = key if key in PLACEHOLDERS else "session"
            fix = f"Add that part of the names to the path, with {{{placeholder}}}."
            raise InputError(
                f"'{first}' and '{label}' would count as two labels of {entity}-{stem}", fix, file
            )


def index_maps(pattern: Path, data: Data, findings: Findings) -> Dataset:
    """Each subject's contrast image. They must share one grid, as the images of one analysis do."""
    matches = selected(find_matches(pattern, data), data)
    audit_matches(pattern, matches, (), findings)
    matches, excluded = choose(matches, data, findings)
    maps: dict[str, Path] = {}
    first = None
    for file, entities in matches:
        with findings.at("maps"):
            if (other := maps.setdefault(entities["sub"], file)) != file:
                fix = "Give each subject one map: choose with `tasks`, `sessions` or `select`."
                raise InputError(f"{other.name} is the same subject's", fix, file)
            header = read_header(file, data.orientation)
            if header.volumes > 1:
                raise InputError(
                    f"This image has {header.volumes} volumes", "Give one map in each file.", file
                )
            findings.doubt_header(header.doubt, file)
            first = first or header
            if header.shape != first.shape or not np.allclose(header.affine, first.affine, atol=1e-2):
                cause = f"This map is not on the grid of {first.voxels.name}"
                raise InputError(cause, "Resample the maps to one grid in MNI space.", file)
    return Dataset("maps", maps=maps, excluded=excluded)
