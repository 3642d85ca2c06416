"""Time series as a sample: pooled within-run covariances, an effective n, and subjects or blocks as units."""

from collections.abc import Sequence
from math import ceil, log

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.paths.units import Units, families_of

# For each subject, volume × region arrays in which volumes to leave out are NaN.
Runs = dict[str, list[Floats]]

# With fewer permutations than this, p cannot fall below 0.05.
MIN_ARRANGEMENTS = 41
# Neighbouring blocks are treated as independent, so they are long: this many times the correlation time.
BLOCK_CORRELATION_TIMES = 30
MIN_BLOCKS = 6
# To get that many they are shortened, but no further than this while there would still be half as many.
SHORTEST_BLOCK_TIMES = 8


def kept(run: Floats) -> Flags:
    """For each volume of a volume × region array, whether every region has a value."""
    return np.asarray(~np.isnan(run).any(axis=1))


def correlation_time(runs: Sequence[Floats]) -> float:
    """How many volumes are worth one independent observation of a covariance.

    Bartlett's formula, 1 + 2 Σ ρᵢ(k) ρⱼ(k), averaged over pairs of regions. Each lag is weighted by the
    share of volumes that have a partner at that lag, so gaps and the ends of runs count for nothing.
    """
    lags, size = ceil(2 * np.sqrt(max(kept(run).sum() for run in runs))), runs[0].shape[1]
    sums = np.zeros((lags + 1, size + 1))
    for run in runs:
        padded = np.column_stack([np.nan_to_num(run), kept(run)])
        length = len(run) + lags + 1
        power = np.abs(np.fft.rfft(padded, length, axis=0)) ** 2
        sums += np.fft.irfft(power, length, axis=0)[: lags + 1]
    ratios = (sums[1:] / sums[0])[sums[1:, -1] > 0.5]
    lagged, share = ratios[:, :-1], ratios[:, -1]
    products = (lagged.sum(axis=1) ** 2 - (lagged**2).sum(axis=1)) / (size * (size - 1))
    return max(1.0, 1 + 2 * float((products / share).sum()))


def samples(groups: Sequence[Runs], standardized: Flags, resample: str = "auto") -> tuple[Units, Units]:
    """The units to resample, and the subjects as units.

    These are the same if there are enough subjects to permute, or `resample` says so. Otherwise blocks of
    volumes are resampled.
    """
    groups = _levelled([_centred(runs) for runs in groups])
    times = [correlation_time([run for runs in group.values() for run in runs]) for group in groups]
    people = list(dict.fromkeys(subject for group in groups for subject in group))
    subjects = _subjects(groups, times, people, standardized)
    enough = (
        subjects.log_arrangements >= log(MIN_ARRANGEMENTS) if len(groups) > 1 else len(people) >= MIN_BLOCKS
    )
    if resample == "subjects" or (resample == "auto" and enough and subjects.independent_units >= 3):
        return subjects, subjects
    return _blocks(groups, times, people, standardized), subjects


def log_variances(groups: Sequence[Runs]) -> Floats:
    """For each subject in each group, the mean over regions of the log of the variance within runs."""
    variances = []
    for runs in (runs for group in groups for runs in group.values()):
        rows = [run[kept(run)] for run in runs]
        variances.append(
            np.average(
                [volumes.var(axis=0, ddof=1) for volumes in rows], 0, [len(volumes) for volumes in rows]
            )
        )
    return np.log(variances).mean(axis=1)


def _centred(group: Runs) -> Runs:
    return {
        subject: [np.where(kept(run)[:, None], run - run[kept(run)].mean(axis=0), np.nan) for run in runs]
        for subject, runs in group.items()
    }


def _levelled(groups: Sequence[Runs]) -> list[Runs]:
    """Give each subject the same overall variance. One factor for all regions changes no path."""
    by_subject: Runs = {}
    for group in groups:
        for subject, runs in group.items():
            by_subject.setdefault(subject, []).extend(runs)
    level = {
        name: np.log(np.nanstd(np.concatenate(runs), axis=0)).mean() for name, runs in by_subject.items()
    }
    mean = np.mean(list(level.values()))
    return [
        {subject: [run * np.exp(mean - level[subject]) for run in runs] for subject, runs in group.items()}
        for group in groups
    ]


def _subjects(groups: Sequence[Runs], times: list[float], people: list[str], standardized: Flags) -> Units:
    scatter, n = [], []
    for group, time in zip(groups, times, strict=True):
        df = np.array([sum(kept(run).sum() - 1 for run in runs) for runs in group.values()])
        volumes = [np.nan_to_num(np.concatenate(runs)) for runs in group.values()]
        scatter += [rows.T @ rows / count for rows, count in zip(volumes, df, strict=True)]
        n.append(1 + len(df) ** 2 / (time / df).sum())
    cluster = np.array([people.index(subject) for group in groups for subject in group])
    return Units(
        n=np.array(n),
        standardized=standardized,
        scatter=np.array(scatter),
        weight=np.ones(len(cluster)),
        group=np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
        cluster=cluster,
        families=families_of(cluster),
        unit="subjects",
    )


def _cut(run: Floats, length: float, time: float) -> list[Floats]:
    """A run's kept volumes in blocks. Gaps longer than the correlation `time` are the best places to cut."""
    volumes = np.flatnonzero(kept(run))
    stretches = np.split(volumes, np.flatnonzero(np.diff(volumes) > time + 1) + 1)
    return [run[part] for one in stretches for part in np.array_split(one, max(1, round(len(one) / length)))]


def _blocks(groups: Sequence[Runs], times: list[float], people: list[str], standardized: Flags) -> Units:
    fewest = min(sum(kept(run).sum() for runs in group.values() for run in runs) for group in groups)
    shortest = min(SHORTEST_BLOCK_TIMES * max(times), 2 * fewest / MIN_BLOCKS)
    length = max(1.0, shortest, min(BLOCK_CORRELATION_TIMES * max(times), fewest / MIN_BLOCKS))
    scatter, weight, labels, owners = [], [], [], []
    for label, group in enumerate(groups):
        for subject, run in ((name, run) for name, runs in group.items() for run in runs):
            for block in _cut(run, length, max(times)):
                scatter.append(block.T @ block)
                weight.append(len(block) * (1 - 1 / kept(run).sum()))
                labels.append(label)
                owners.append(people.index(subject))
    everyone_in_every_group = all(len(group) == len(people) for group in groups)
    family = np.array(owners) if everyone_in_every_group else np.zeros(len(owners), int)
    return Units(
        n=1 + np.bincount(labels, weight) / times,
        standardized=standardized,
        scatter=np.array(scatter),
        weight=np.array(weight),
        group=np.array(labels),
        cluster=np.arange(len(labels)),
        families=tuple(np.flatnonzero(family == one)[None] for one in np.unique(family)),
        unit="blocks of volumes",
    )
