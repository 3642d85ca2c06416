"""From a user's groups to a checked sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import log
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.paths import matrices, samples, series, studentized, units
from arcuate.paths.data import Data, Diagnosis, Matrix, Series, Table, as_runs, columns, lagged_columns
from arcuate.paths.limits import MIN_OBSERVATIONS, MIN_VOLUMES

# Groups are said to differ in variance beyond this ratio, if the difference has p below this.
VARIANCE_RATIO = 1.1
VARIANCE_P = 0.01


@dataclass(frozen=True)
class Prepared:
    """`extremes` holds all groups' covariances again for each end of each missing cell's range."""

    sample: samples.Sample
    diagnoses: list[Diagnosis]
    extremes: list[Floats] = field(default_factory=list)
    subjects: units.Units | None = None
    """Time series: each subject's covariances in each group, whatever is resampled."""
    runs: list[series.Runs] = field(default_factory=list)
    """Time series: each group's usable runs."""

    @property
    def names(self) -> list[str]:
        """The subject of each unit of `subjects`."""
        return [name for group in self.runs for name in group]


def prepare(
    groups: Mapping[str, Data],
    regions: Sequence[str],
    standardize: bool = False,
    missing: str = "refuse",
    resample: str = "auto",
) -> Prepared:
    """Check the groups and choose how to resample them. A mixture of forms is resampled as matrices."""
    for name, value, choices in (
        ("missing", missing, ("refuse", "complete")),
        ("resample", resample, ("auto", "subjects", "blocks")),
    ):
        if value not in choices:
            raise InputError(f"`{name}` cannot be '{value}'", f"Choose from: {', '.join(choices)}.")
    flags = np.full(len(groups), standardize)
    notes: list[Diagnosis] = []
    tables = {name: data for name, data in groups.items() if isinstance(data, Table)}
    timed = {name: data for name, data in groups.items() if isinstance(data, Series)}
    if len(tables) == len(groups):
        prepared = Prepared(_from_tables(tables, regions, flags, notes), notes)
    elif len(timed) == len(groups):
        runs = [_runs(data, regions, name, notes) for name, data in timed.items()]
        sample, subjects = series.samples(runs, flags, resample)
        notes += _resampling_limits(sample, subjects) + _unequal_variance(runs, subjects, list(groups))
        prepared = Prepared(sample, notes, subjects=subjects, runs=runs)
    else:
        return _from_matrices(groups, regions, standardize, missing == "complete")
    for name, n, covariance in zip(groups, prepared.sample.n, prepared.sample.covariances, strict=True):
        _require_size(n, name)
        notes += matrices.definiteness(covariance, regions, name)
    return prepared


def _require_size(n: float, group: str) -> None:
    if not isinstance(n, Real) or not MIN_OBSERVATIONS <= n < np.inf:
        shown = f"{n:.3g}" if isinstance(n, Real) else repr(n)
        raise InputError(
            f"group '{group}' has n = {shown}", f"At least {MIN_OBSERVATIONS} observations are needed."
        )


def _from_matrices(
    groups: Mapping[str, Data], regions: Sequence[str], standardize: bool, complete: bool
) -> Prepared:
    checked, n = [], []
    for name, data in groups.items():
        if isinstance(data, Matrix):
            _require_size(data.n, name)
            checked.append(matrices.check(data, regions, name, complete))
            n.append(float(data.n))
        else:
            alone = prepare({name: data}, regions)
            checked.append(matrices.Checked(alone.sample.raw[0], [], alone.diagnoses))
            n.append(alone.sample.n[0])
    given = np.array([part.covariance for part in checked])
    flags = np.array([standardize or np.allclose(one.diagonal(), 1) for one in given])
    if flags.any() and not flags.all():
        names = list(groups)
        raise InputError(
            f"group '{names[flags.argmax()]}' holds correlations and '{names[flags.argmin()]}' covariances",
            "Set `standardize` to true to compare correlations.",
        )
    notes = [diagnosis for part in checked for diagnosis in part.diagnoses]
    extremes = []
    for place, part in enumerate(checked):
        for extreme in part.extremes:
            varied = np.where((np.arange(len(given)) == place)[:, None, None], extreme, given)
            extremes.append(matrices.correlations(varied) if standardize else varied)
    return Prepared(samples.Matrices(np.array(n), flags, given), notes, extremes)


def _from_tables(
    groups: Mapping[str, Table], regions: Sequence[str], flags: Flags, notes: list[Diagnosis]
) -> units.Units:
    tables, people = [], []
    for name, data in groups.items():
        values = columns(data.values, regions, name)
        named = "subject" in data.values
        rows = [f"row {row + 1}" for row in range(len(values))]
        labels = data.values["subject"].astype(str).tolist() if named else rows
        if repeated := [label for label, count in pd.Series(labels).value_counts().items() if count > 1]:
            raise InputError(
                f"subject {repeated[0]} has several rows in group '{name}'",
                "Repeats are not independent: average them into one row.",
            )
        whole = ~np.isnan(values).any(axis=1)
        if not whole.all():
            left_out = ", ".join(np.array(labels)[~whole])
            notes.append(Diagnosis("missing cells", name, f"left out for lack of a value: {left_out}"))
        _require_size(int(whole.sum()), name)
        if constant := _constant(values[whole], regions):
            raise InputError(f"{constant} is constant in group '{name}'", "Drop it from the model.")
        tables.append(values[whole])
        people += [label if named else f"{name}\n{label}" for label in np.array(labels)[whole]]
    return units.subjects(tables, pd.factorize(np.array(people))[0], flags)


def _constant(rows: Floats, regions: Sequence[str]) -> str:
    flat = np.ptp(rows, axis=0) <= 1e-12 * np.abs(rows).max(axis=0)
    return ", ".join(np.array(regions)[flat])


def _runs(data: Series, regions: Sequence[str], group: str, notes: list[Diagnosis]) -> series.Runs:
    usable: series.Runs = {}
    for subject, frames in data.runs.items():
        runs = [lagged_columns(frame, regions, group) for frame in as_runs(frames)]
        runs = [run for run in runs if series.kept(run).sum() >= MIN_VOLUMES]
        varying = [run for run in runs if not _constant(run[series.kept(run)], regions)]
        if varying:
            usable[str(subject)] = varying
        if len(varying) < max(len(runs), 1):
            what = f"{len(runs) - len(varying)} run(s) of subject" if varying else "subject"
            why = "a region is constant" if runs else f"no run has {MIN_VOLUMES} volumes with every region"
            notes.append(Diagnosis("excluded", group, f"{what} {subject}: {why}"))
    if not usable:
        raise InputError(
            f"group '{group}' has no usable run",
            f"A run needs {MIN_VOLUMES} volumes in which every region of the model varies.",
        )
    return usable


def _unequal_variance(runs: list[series.Runs], subjects: units.Units, groups: list[str]) -> list[Diagnosis]:
    """Measurement noise attenuates paths, and no resampling can tell that from a weaker influence."""
    if len(groups) < 2 or subjects.independent_units < 3:
        return []
    logs = series.log_variances(runs)[:, None]
    means = studentized.group_means(logs, subjects.group)[:, 0]
    # Summed over all pairs of k groups, z² is k/2 times a chi-square with k - 1 df.
    chi2 = studentized.squared_z(logs, subjects.group, subjects.cluster)[0] * 2 / len(groups)
    ratio = np.exp(np.ptp(means))
    if ratio < VARIANCE_RATIO or chdtrc(len(groups) - 1, chi2) > VARIANCE_P:
        return []
    evidence = (
        f"the series have {ratio:.3g} times the variance that they have in '{groups[means.argmin()]}'. "
        "If that is noise, from motion or the scanner, it attenuates the paths and can by itself make "
        "them differ"
    )
    return [Diagnosis("higher variance", groups[means.argmax()], evidence)]


def _resampling_limits(sample: units.Units, subjects: units.Units) -> list[Diagnosis]:
    people = subjects.cluster.max() + 1
    notes = []
    if sample.unit != "subjects" and people > 1:
        evidence = f"blocks are resampled, so the tests speak of these {people} subjects, not of a population"
        notes.append(Diagnosis("few subjects", "", evidence))
    if len(sample.n) > 1 and sample.log_arrangements < log(series.MIN_ARRANGEMENTS):
        notes.append(
            Diagnosis("few permutations", "", f"there are too few {sample.unit} for p to fall below 0.05")
        )
    return notes
