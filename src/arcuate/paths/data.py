"""The three forms of data that a group can have, and what is noticed about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.paths.limits import MAX_GROUPS
from arcuate.paths.syntax import canonical, factors_of, lag_of


@dataclass(frozen=True, eq=False)
class Matrix:
    """A correlation or covariance matrix (divisor n - 1) of `n` independent observations.

    Rows and columns are named by region. One triangle is enough; NaN marks a missing cell.
    """

    values: pd.DataFrame
    n: int


@dataclass(frozen=True, eq=False)
class Table:
    """One row for each subject and one column for each region.

    A `subject` column says who is who: a subject found in several groups is resampled as one person.
    Without it, every row is a different person.
    """

    values: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Series:
    """Time series: for each subject, a list of runs, with a row for each volume and a column for each region.

    Rows of NaN are volumes to leave out, such as censored ones or those of another condition.
    """

    runs: Mapping[str, Sequence[pd.DataFrame]]


Data = Matrix | Table | Series


class Diagnosis(NamedTuple):
    """Something that the reader of a result must know. `group` is empty if it concerns all groups."""

    diagnosis: str
    group: str
    evidence: str


def named_groups(groups: Mapping[str, Data]) -> dict[str, Data]:
    if not isinstance(groups, Mapping) or not 1 <= len(groups) <= MAX_GROUPS:
        raise InputError(
            f"`groups` must name 1 to {MAX_GROUPS} groups", "Pass, for example, {'rest': Table(…)}."
        )
    for name, data in groups.items():
        if not isinstance(data, Data) or not (
            isinstance(data, Series) or isinstance(data.values, pd.DataFrame)
        ):
            raise InputError(
                f"group '{name}' is not a Matrix, Table or Series of data frames",
                "Wrap it, as in Matrix(frame, n=17) or Table(frame).",
            )
    return {str(name): data for name, data in groups.items()}


def region_names(labels: Sequence[object] | pd.Index, group: str) -> list[str]:
    names = [canonical(label) for label in labels]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"duplicate regions in group '{group}': {', '.join(repeated)}", "Name each region once."
        )
    return names


def places(wanted: Sequence[str], names: Sequence[str], group: str) -> list[int]:
    for region in wanted:
        if region not in names:
            fix = "Lags need time series." if lag_of(region)[1] else nearest(region, names)
            raise InputError(f"group '{group}' has no region '{region}'", fix)
    return [names.index(region) for region in wanted]


def numbers(frame: pd.DataFrame, group: str) -> Floats:
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"group '{group}' holds text where a number belongs ({error})") from None
    if np.isinf(values).any():
        raise InputError(f"group '{group}' holds an infinite value", "Correct it, or mark it as missing.")
    return values


def columns(frame: pd.DataFrame, regions: Sequence[str], group: str) -> Floats:
    """An interaction that the data lack is the product of its two columns, as in lavaan."""
    names = region_names(frame.columns.tolist(), group)
    if any(name not in names and len(factors_of(name)) > 1 for name in regions):
        parts = [[name] if name in names else factors_of(name) for name in regions]
        return np.column_stack([columns(frame, part, group).prod(axis=1) for part in parts])
    chosen = places(regions, names, group)
    if len(chosen) == frame.shape[1]:  # selecting columns is the slow part
        return numbers(frame, group)[:, chosen]
    return numbers(frame.iloc[:, chosen], group)


def lagged_columns(run: pd.DataFrame, regions: Sequence[str], group: str) -> Floats:
    """As `columns`, with `lag(a)` made from `a`. It is NaN wherever the earlier volume is left out.

    An interaction `a:b` is the product of a, centred, and b, standardised.
    """
    names = region_names(run.columns.tolist(), group)
    for name in (name for name in regions if name not in names and len(factors_of(name)) > 1):
        first, second = (pd.Series(each) for each in lagged_columns(run, factors_of(name), group).T)
        product = (first - first.mean()) * (second - second.mean()) / (second.std() or 1)
        run, names = run.assign(**{name: product.to_numpy()}), [*names, name]
    wanted = [(name, 0) if name in names else lag_of(name) for name in regions]
    present = columns(run, [name for name, _ in wanted], group)
    for place, (_, lag) in enumerate(wanted):
        if lag:
            present[:, place] = np.append(np.full(lag, np.nan), present[:, place])[: len(present)]
    return present


def as_runs(runs: Sequence[pd.DataFrame] | pd.DataFrame) -> Sequence[pd.DataFrame]:
    """A subject's only run may be given without a list."""
    return [runs] if isinstance(runs, pd.DataFrame) else runs


def available_regions(data: Data, group: str) -> list[str]:
    """Every region that the data hold."""
    if isinstance(data, Series):
        frames = [run for runs in data.runs.values() for run in as_runs(runs)]
        return region_names(frames[0].columns, group) if frames else []
    return [name for name in region_names(data.values.columns, group) if name != "subject"]
