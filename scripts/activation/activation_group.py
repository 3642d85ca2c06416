"""The group's map of a contrast, the peaks of every map, and the subjects behind the highest peaks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.dataset import Exclusion
from arcuate.core.script import Outputs, run
from arcuate.groups.comparability import on_another_scale, typical_size
from arcuate.groups.maps import XYZ, TestedMap, map_over_subjects
from arcuate.groups.question import Question
from arcuate.images.anatomy import with_labels
from arcuate.images.grids import Grid, transform
from arcuate.images.headers import Orientation
from arcuate.images.maps import Space, companion, grid_of
from arcuate.stages.activation.files import GROUP, copy_shared
from arcuate.stages.activation.group import COLUMNS, Effects, one_subject, peak_table
from arcuate.stages.activation.settings import Peaks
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
    """Reads each subject's map: a t map that was `fitted` here, or else a map of effects made elsewhere.

    Writes the group's images, the peaks of every map, and each subject's effect at the group's peaks.
    """
    t_files = subjects if fitted else {}
    for file in t_files.values():
        copy_shared([file, companion(file, "effect"), sidecar_of(file)], out["group"].parent)
    lost = _not_fitted(baselines) | _not_fitted(t_files)
    usable = [subject for subject in question.among(subjects) if subject not in lost]
    files = _effect_files(subjects) if fitted else subjects
    grid = grid_of(files[(usable or list(subjects))[0]], orientation)
    effects, starts = Effects(files, grid, orientation), Effects(_effect_files(baselines), grid)
    unlike = on_another_scale({name: typical_size(effects.of(name)) for name in usable if space == "mni"})
    lost |= unlike
    usable = [subject for subject in usable if subject not in unlike]

    group = TestedMap.empty(grid)
    if len(usable) == 1 and question.is_plain and (space == "mni" or len(subjects) == 1):
        group = one_subject(subjects[usable[0]], peaks.p)
    elif len(usable) > 1 and space == "mni":
        tested = map_over_subjects(
            question,
            usable,
            grid,
            effects.of,
            starts.of,
            p=peaks.p,
            permutations=permutations,
            random=generator(seed, "activation", "signs"),
            tails=tails,
            one_df=True,
        )
        group = _without_empty_kinds(tested, grid)
    group.write(out["group"], space, Subjects=usable, LeftOut=lost)

    group_peaks = peak_table(GROUP, group, peaks)
    table = pd.concat([group_peaks, *_subject_peaks(t_files, lost, peaks)])
    write_result(with_labels(table, adult_mni), out["peaks"], COLUMNS)
    at_peaks = _at_peaks(effects, usable, group_peaks)
    if baselines:
        at_peaks["baseline"] = _at_peaks(starts, usable, group_peaks)["effect"]
    write_result(with_labels(at_peaks, adult_mni), out["subjects"], COLUMNS)
    return [Exclusion(subject, "", f"left out of a group map: {cause}") for subject, cause in unlike.items()]


def _effect_files(t_files: dict[str, Path]) -> dict[str, Path]:
    return {subject: companion(file, "effect") for subject, file in t_files.items()}


def _not_fitted(t_files: dict[str, Path]) -> dict[str, str]:
    """Those whose map is empty, each with the cause."""
    return {name: cause for name, file in t_files.items() if (cause := read_sidecar(file).get("LeftOut"))}


def _without_empty_kinds(tested: TestedMap, grid: Grid) -> TestedMap:
    """Drops the kinds of value that no voxel has, such as the p of clusters at a lax threshold."""
    values = {kind: column for kind, column in tested.values.items() if np.isfinite(column).any()}
    return replace(tested, values=values) if values else TestedMap.empty(grid)


def _subject_peaks(t_files: dict[str, Path], lost: dict[str, str], peaks: Peaks) -> list[pd.DataFrame]:
    """The only subject of a study has no rows of their own, as the group's map is theirs."""
    return [
        peak_table(f"sub-{subject}", one_subject(file, peaks.p), peaks)
        for subject, file in t_files.items()
        if subject not in lost and len(t_files) > 1
    ]


def _at_peaks(effects: Effects, subjects: list[str], peaks: pd.DataFrame) -> pd.DataFrame:
    places = peaks[XYZ].to_numpy(float)
    at = tuple(transform(np.linalg.inv(effects.grid.affine), places.T).round().astype(int))
    rows = [
        (subject, *place, effect)
        for subject in subjects
        if len(places)
        for place, effect in zip(places, effects.of(subject)[at], strict=True)
    ]
    return pd.DataFrame(rows, columns=["subject", *XYZ, "effect"])


if __name__ == "__main__":
    run(main)
