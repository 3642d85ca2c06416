"""fMRIPrep's confounds, and the regressors that nilearn's strategies take from them."""

from __future__ import annotations

import math
import shutil
import warnings
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from arcuate.core.errors import InputError, nearest
from arcuate.core.text import read_metadata, read_text
from arcuate.tables.cells import folded, read_sheet
from arcuate.tables.series import NoHeader, is_data, unnamed_table
from arcuate.tables.tables import Table, find_table, is_comment, open_table

if TYPE_CHECKING:
    import pandas as pd

    from arcuate.core.arrays import Flags

MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
_ALWAYS = (*MOTION, "framewise_displacement", "global_signal")
_UNSTEADY = "non_steady_state_outlier"
_MARKS = ("censored", "censor")
_MAY_BE_ABSENT = ("motionoutlier", "nonsteadystate", "cosine", "spikeregression")
"""Columns of which a run has as many as it needs, or none."""
_PRESETS = ("simple", "scrubbing", "compcor")
_PARTS: dict[str, dict[str, Any]] = {
    "motion": {"strategy": ["motion"], "motion": "basic"},
    "motion24": {"strategy": ["motion"], "motion": "full"},
    "wm_csf": {"strategy": ["wm_csf"], "wm_csf": "basic"},
    "high_pass": {"strategy": ["high_pass"]},
    "acompcor": {"strategy": ["high_pass", "compcor"], "compcor": "anat_combined", "n_compcor": 5},
    "tcompcor": {"strategy": ["high_pass", "compcor"], "compcor": "temporal", "n_compcor": 5},
}
_MODERN = {
    folded(name): name
    for name in ("csf", "white_matter", "std_dvars", "cosine", "a_comp_cor_", "t_comp_cor_", _UNSTEADY)
}
STRATEGIES = (*_PRESETS, *_PARTS)


def count_rows(file: Path) -> int:
    """The rows under the header, without parsing them."""
    return sum(bool(line.strip()) for line in read_text(file).split("\n")) - 1


def count_compcor(file: Path) -> int:
    """The regressors of the strategy `compcor`, counted without loading nilearn."""
    sidecar = file.with_suffix(".json")
    described = read_metadata(sidecar) if sidecar.exists() else {}
    count = 4 * len(MOTION)
    for name in read_text(file).partition("\n")[0].split():
        entry = described.get(name)
        if name.startswith("cosine") or (isinstance(entry, dict) and entry.get("Mask") == "combined"):
            count += 1
    return count


def has_motion(file: Path) -> bool:
    return set(MOTION) <= column_names(file)


def column_names(file: Path) -> set[str]:
    """Empty for a table with no header."""
    try:
        return set(open_confounds(file, []).positions)
    except NoHeader:
        return set()


def require_rows(file: Path, rows: int, volumes: int) -> None:
    if rows != volumes:
        raise InputError(f"It has {rows} rows for {volumes} volumes", "Use the confounds of this run.", file)


def read_outliers(file: Path, rows: int) -> list[bool]:
    """XCP-D's mark for each volume of a run whose table has `rows`: all volumes, or the unmarked ones."""
    table = open_table(file, ["framewise_displacement", "denoising"], optional=["denoising"])
    # `denoising` adds the short stretches that `--censor-between` removes.
    marks = table.numbers("denoising" if "denoising" in table.positions else "framewise_displacement")
    if not set(marks) <= {0, 1} or rows not in (len(marks), marks.count(0)):
        cause = (
            f"It marks {len(marks) - marks.count(0)} of {len(marks)} volumes, but its run's table has {rows}"
        )
        raise InputError(cause, "Use the outliers that XCP-D wrote for this run.", file)
    return [mark == 1 for mark in marks]


def read_dummy_volumes(file: Path) -> int | None:
    """From XCP-D's table of quality measures."""
    table = open_table(file, ["num_dummy_volumes"], optional=["num_dummy_volumes"])
    has_count = "num_dummy_volumes" in table.positions and table.rows
    return int(table.numbers("num_dummy_volumes")[0]) if has_count else None


def check_confounds(file: Path, asked: Sequence[str], volumes: int) -> Flags:
    """Refuse a table that does not fit its run. Returns the volumes that it marks as censored."""
    table = open_confounds(file, asked)
    require_rows(file, len(table.rows), volumes)
    for name in _regressors(table, asked):
        filled_column(table, name)  # refuses a gap after the first row
    return _marked(table)


def _marked(table: Table) -> Flags:
    """`censor` has the sense of AFNI and C-PAC, where 1 keeps a volume. In the others, 1 leaves it out."""
    censored = np.zeros(len(table.rows), bool)
    for name in table.positions:
        if folded(name).startswith("nonsteadystate") or name == "censored":
            censored |= np.array(table.numbers(name)) != 0
    if "censor" in table.positions:
        censored |= np.array(table.numbers("censor")) == 0
    return censored


def _regressors(table: Table, asked: Sequence[str]) -> list[str]:
    """The columns that are asked for by name. `*` stands for any text."""
    names = []
    for name in asked:
        if "*" in name:
            matches = [column for column in table.positions if fnmatchcase(folded(column), folded(name))]
            if not matches and not folded(name).startswith(_MAY_BE_ABSENT):
                raise InputError(
                    f"No column matches '{name}'", nearest(name, table.positions), table.sheet.file
                )
            names += matches
        elif name not in (*STRATEGIES, *_MARKS):
            names.append(name)
    return names


def open_confounds(file: Path, strategies: Sequence[str]) -> Table:
    """The table under today's column names and those asked for, which must be strategies or its columns."""
    sheet, asked = read_sheet(file), [name for name in strategies if name not in STRATEGIES]
    first = next((row for row in sheet.rows if not is_comment(row)), sheet.rows[0])
    if is_data(first) and set(asked).isdisjoint(first.cells):
        return unnamed_table(sheet, asked)
    table = find_table(sheet, [*_ALWAYS, *_MARKS], optional=[*_ALWAYS, *_MARKS])
    table.positions |= {_modern(name, table): position for name, position in table.positions.items()}
    spellings = {folded(name): position for name, position in table.positions.items()}
    for name in (name for name in asked if "*" not in name):
        if folded(name) not in spellings:
            fix = nearest(name, [*STRATEGIES, *table.positions])
            if folded(name).startswith(_MAY_BE_ABSENT):
                fix = f"Write `{name.rstrip('0123456789')}*` for as many as each run has."
            raise InputError(f"'{name}' is neither a strategy nor a column here", fix, file)
        table.positions.setdefault(name, spellings[folded(name)])
    return table


def _modern(name: str, table: Table) -> str:
    """Today's name for a column. Before version 1.2, fMRIPrep wrote `X`, `WhiteMatter` and `aCompCor00`."""
    if name in ("X", "Y", "Z") and "rot_x" in table.positions:
        return f"trans_{name.lower()}"
    stem = folded(name).rstrip("0123456789")
    return _MODERN[stem] + folded(name)[len(stem) :] if stem in _MODERN else name


def read_confounds(file: Path, strategies: Sequence[str]) -> pd.DataFrame:
    """One row for each volume. A strategy is one of `STRATEGIES`, or the name of a column.

    The columns are motion, `framewise_displacement` and `global_signal` where the file has them,
    `censored` (scrubbed or not yet steady), and each chosen regressor as `nuisance_<name>`.
    """
    import pandas as pd

    table = open_confounds(file, strategies)
    chosen, censored = _regressors(table, strategies), _marked(table)
    for strategy in strategies:
        if strategy in STRATEGIES:
            names, scrubbed = _nilearn_choice(table, strategy)
            chosen += names
            censored |= scrubbed
    columns = {name: filled_column(table, name) for name in _ALWAYS if name in table.positions}
    nuisance = {f"nuisance_{name}": filled_column(table, name) for name in chosen}
    return pd.DataFrame({**columns, "censored": censored.astype(int), **nuisance})


def filled_column(table: Table, name: str) -> list[float]:
    """Differences have no first value. No motion is assumed there; others take the second, as in nilearn."""
    first = Table(table.sheet, table.positions, table.rows[:1]).numbers(name, gaps=True)[0]
    rest = Table(table.sheet, table.positions, table.rows[1:]).numbers(name)
    if math.isnan(first):
        first = 0.0 if name == "framewise_displacement" or not rest else rest[0]
    return [first, *rest]


def _nilearn_choice(table: Table, strategy: str) -> tuple[list[str], Flags]:
    """The columns that a strategy regresses out, and the volumes that it censors."""
    import pandas as pd
    from nilearn.interfaces.fmriprep import load_confounds, load_confounds_strategy

    file = table.sheet.file
    # nilearn finds confounds from an image's name, so a plain copy is put beside an empty stand-in.
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        image = Path(folder, "sub-x_task-x_desc-preproc_bold.nii.gz")
        copy = Path(folder, "sub-x_task-x_desc-confounds_timeseries.tsv")
        image.touch()
        names = {_modern(name, table) for name in table.positions}
        values = pd.DataFrame(
            {name: table.numbers(name, gaps=True) for name in table.positions if name in names}
        )
        values.to_csv(copy, sep="\t", index=False, na_rep="n/a")
        if (sidecar := file.with_suffix(".json")).exists():
            shutil.copyfile(sidecar, copy.with_suffix(".json"))
        elif "compcor" in strategy:
            raise InputError(f"'{strategy}' needs {sidecar.name}", "Copy it from fMRIPrep's output.", file)
        try:
            if strategy in _PRESETS:
                regressors, kept = load_confounds_strategy(str(image), strategy, demean=False)
            else:
                regressors, kept = load_confounds(str(image), demean=False, **_PARTS[strategy])
        except (ValueError, KeyError) as error:
            cause = (
                f"The strategy '{strategy}' needs columns that are not here ({' '.join(str(error).split())})"
            )
            raise InputError(cause, "Choose another, or list the columns by name.", file) from None
    volumes = np.arange(len(table.rows))
    return list(regressors.columns), ~np.isin(volumes, volumes if kept is None else kept)
