"""The runs of a study that starts from each subject's matrix."""

from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arcuate.core.dataset import Dataset, Run
from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.stages.data.bids import Entities
from arcuate.stages.data.index.choice import choose, new_run, selected
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.matches import audit_matches, find_matches
from arcuate.stages.data.index.region_names import names_for_columns
from arcuate.stages.data.patterns import Match, entities_in
from arcuate.stages.data.settings import Data
from arcuate.tables.subject_matrices import Holds, read_matrices

_EVIDENCE = {
    "r": "its diagonal is 1 and no value is larger, as in a matrix of r",
    "z": "it has values beyond 1, or is CONN's, as only a matrix of Fisher's z can be",
}


class _Layer(NamedTuple):
    """One of the matrices in a file."""

    file: Path
    entities: Entities
    position: int


def index_matrices(pattern: Path, data: Data, findings: Findings, label_table: Path | None) -> Dataset:
    matches = [match for match in find_matches(pattern, data) if match.path not in data.people_files]
    matches = selected(matches, data)
    audit_matches(pattern, matches, data.people_files, findings)
    layers = [layer for match in matches for layer in _layers(match, "sub" in entities_in(pattern))]
    layers, excluded = choose(layers, data, findings)
    runs, names = [], {}
    revealed: dict[Holds, Path] = {}
    digests: dict[bytes, Run] = {}
    for file, entities, layer in layers:
        with findings.at("matrices"):
            saved = read_matrices(file)
            if len(saved.values) > 1 and "sub" in entities_in(pattern):
                raise InputError(
                    "This file has many subjects' matrices", "Remove {subject} from the path.", file
                )
            run = new_run(
                entities, file=file, volumes=1, tr_s=0.0, layer=layer, conditions=(entities["task"],)
            )
            _refuse_copy(run, digests.setdefault(sha256(saved.values[layer].tobytes()).digest(), run))
            runs.append(run)
            names[file] = saved.names or [""] * saved.values.shape[1]
            if saved.holds:
                revealed.setdefault(saved.holds, file)
    if not runs:
        return Dataset()
    with findings.at("values"):
        holds = _holds(data.values, revealed, runs[0].file)
        regions = _regions(names, label_table)
        return Dataset("matrices", runs, columns=regions, excluded=excluded, matrices_hold=holds)
    return Dataset()


def _layers(match: Match, names_subject: bool) -> list[_Layer]:
    """Each matrix of a file. CONN's subjects are numbered from 001, in its own order."""
    file, entities = match
    if names_subject or (count := len(read_matrices(file).values)) == 1:
        return [_Layer(file, entities, 0)]
    return [_Layer(file, entities | {"sub": f"{layer + 1:03}"}, layer) for layer in range(count)]


def _refuse_copy(run: Run, first: Run) -> None:
    if first is not run and np.nan_to_num(np.triu(read_matrices(run.file).values[run.layer], 1)).any():
        cause = f"The matrix of {run.key} is the same as that of {first.key}, in {first.file.name}"
        raise InputError(cause, "Export it again, or `exclude` one of them.", run.file)


def _holds(stated: Holds | None, revealed: dict[Holds, Path], first: Path) -> Holds:
    holds = stated or next(iter(revealed), None)
    if holds is None:
        cause = "The values do not show whether they are r or Fisher's z"
        raise InputError(cause, "Write `values: r` or `values: z` under `data`.", first)
    for kind, file in revealed.items():
        if kind != holds:
            claim = f"`values` says {holds}" if stated else f"{revealed[holds].name} holds {holds}"
            raise InputError(
                f"{claim}, but {_EVIDENCE[kind]}", f"Write `values: {kind}`, or give one kind.", file
            )
    return holds


def _regions(names: dict[Path, list[str]], label_table: Path | None) -> list[str]:
    """Named regions are matched by name. Without names, all matrices must have one size."""
    first, regions = next(iter(names.items()))
    for file, its_names in names.items():
        if not (all(regions) and all(its_names)) and its_names != regions:
            cause = (
                f"This matrix has {len(its_names)} regions and {first.name} has {len(regions)}, and not "
                "both name them"
            )
            raise InputError(cause, "Give every matrix the same regions, with n/a for a missing one.", file)
        if set(regions).isdisjoint(its_names):
            cause = f"This matrix shares no region with {first.name}, which has {some(regions, 3)}"
            raise InputError(cause, "Narrow the path to one atlas's matrices.", file)
    if not all(regions):
        return names_for_columns(len(regions), label_table)
    return list(dict.fromkeys(name for its_names in names.values() for name in its_names))
