"""The group's map of a contrast, the peaks of every map, and the subjects behind the highest peaks."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.groups.fellows import on_another_scale, typical_size
from arcuate.groups.question import Question
from arcuate.images.anatomy import with_labels
from arcuate.images.grids import transform
from arcuate.images.headers import Orientation
from arcuate.images.maps import Space, companion, grid_of
from arcuate.stages.activation.files import copy_shared
from arcuate.stages.activation.group import Effects, one_subject, over_subjects
from arcuate.stages.activation.settings import Peaks
from arcuate.stages.activation.tables import COLUMNS, GROUP, TestedMap, peak_table
from arcuate.tables.plain import read_sidecar, sidecar_of
from arcuate.tables.results import write_result


def main(
    out: Outputs,
    subjects: dict[str, Path],
    baselines: dict[str, Path],
    fitted: bool,
    question: Question,
    tails: int,
    peaks: Peaks,
    permutations: int,
    seed: int,
    space: Space,
    adult_mni: bool = False,
    orientation: Orientation | None = None,
) -> list[Exclusion]:
    """`subjects` holds the t maps that were `fitted` here, or else maps of effects made elsewhere."""
    own_maps = subjects if fitted else {}
    for file in own_maps.values():
        copy_shared([file, companion(file, "effect"), sidecar_of(file)], out["group"].parent)
    fits = [*baselines.items(), *own_maps.items()]
    lost = {subject: cause for subject, file in fits if (cause := read_sidecar(file).get("LeftOut"))}
    usable = [subject for subject in question.among(subjects) if subject not in lost]
    files = {name: companion(subjects[name], "effect") if fitted else subjects[name] for name in usable}
    effects = Effects(files, grid_of(next(iter((files or subjects).values())), orientation), orientation)
    unlike = on_another_scale({name: typical_size(effects.of(name)) for name in usable if space == "mni"})
    lost |= unlike
    effects = effects.without(lost)
    usable = list(effects.files)
    starts = (
        Effects({name: companion(baselines[name], "effect") for name in usable}, effects.grid)
        if baselines
        else None
    )
    if len(usable) == 1 and question.is_plain and (space == "mni" or len(subjects) == 1):
        group = one_subject(subjects[usable[0]], peaks.p)
    elif len(usable) > 1 and space == "mni":
        random = generator(seed, "activation", "signs")
        group = over_subjects(effects, question, tails, peaks.p, permutations, random, starts)
    else:
        group = TestedMap.empty(effects.grid)
    group.write(out["group"], space, Subjects=usable, LeftOut=lost)

    tables = [peak_table(GROUP, group, peaks)]
    if len(own_maps) > 1:
        for subject in (subject for subject in own_maps if subject not in lost):
            tables.append(peak_table(f"sub-{subject}", one_subject(own_maps[subject], peaks.p), peaks))
    write_result(with_labels(pd.concat(tables), adult_mni), out["peaks"], COLUMNS)
    at_peaks = _at_peaks(effects, tables[0])
    if starts:
        at_peaks["baseline"] = _at_peaks(starts, tables[0])["effect"]
    write_result(with_labels(at_peaks, adult_mni), out["subjects"], COLUMNS)
    return [Exclusion(subject, "", f"left out of a group map: {cause}") for subject, cause in unlike.items()]


def _at_peaks(effects: Effects, peaks: pd.DataFrame) -> pd.DataFrame:
    places = peaks[["x", "y", "z"]]
    at = tuple(transform(np.linalg.inv(effects.grid.affine), places.to_numpy(float).T).round().astype(int))
    rows = [
        (subject, *place, effect)
        for subject in effects.files
        if len(places)
        for place, effect in zip(places.to_numpy(), effects.of(subject)[at], strict=True)
    ]
    return pd.DataFrame(rows, columns=["subject", "x", "y", "z", "effect"])


if __name__ == "__main__":
    run(main)
