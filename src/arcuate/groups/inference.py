"""The test of a question, on one value or on many for each subject."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy import special

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.stats import family_wise_p, fdr, holm, one_sided_p, t_threshold, two_sided_p
from arcuate.groups.clusters import LARGEST_FORMING_P, Extents
from arcuate.groups.contrast import Contrast
from arcuate.groups.design import Design
from arcuate.groups.question import Question
from arcuate.groups.resampling import NullMaps, sign_flips

CONFIDENCE = 0.95
_WIDTH = 2048
"""Columns taken at once: enough for a fast matrix product, and few enough for the processor's cache."""
_Model = tuple[Design, list[Contrast]]


@dataclass(frozen=True)
class GroupTest:
    """Arrays have one value for each column. A column that cannot be tested has NaN for t and p."""

    subjects: list[str]
    n: Integers
    estimate: Floats
    se: Floats
    df: Floats
    scale: Floats
    """What divides an estimate to give Cohen's d: the residual SD, over the predictor's SD for a slope."""
    pair: Integers
    """Of several contrasts and then their negatives, that with the largest t, which is the one reported."""
    contrasts: int
    tails: int
    null: NullMaps | None
    clusters: Extents | None

    @cached_property
    def t(self) -> Floats:
        return self.estimate / self.se

    @property
    def d(self) -> Floats:
        return self.estimate / self.scale

    @cached_property
    def p(self) -> Floats:
        """Uncorrected for the columns. Several contrasts are allowed for as in Tamhane's (1979) T2."""
        return self._p(self.df)

    @cached_property
    def _cautious_p(self) -> Floats:
        """For corrections, which look far into the tail.

        Where a small group's variance is low by chance, t and df are both too high. So no column gets more
        degrees of freedom than is typical of those that have as many subjects.
        """
        df, tested = self.df.copy(), np.isfinite(self.df)
        for n in np.unique(self.n[tested]):
            same_size = tested & (self.n == n)
            df[same_size] = np.minimum(df[same_size], np.median(df[same_size]))
        return self._p(df)

    def _p(self, df: Floats) -> Floats:
        p = two_sided_p(self.t, df) if self.tails == 2 else one_sided_p(self.t, df)
        return np.asarray(p if self.contrasts == 1 else -special.expm1(self.contrasts * special.log1p(-p)))

    @cached_property
    def p_corrected(self) -> Floats:
        """Family-wise: by the largest t of each resample, or else by Holm's method."""
        if self.null is None:
            return holm(self._cautious_p)
        heights = np.abs(self.t) if self.tails == 2 else self.t
        return np.where(np.isnan(heights), np.nan, family_wise_p(heights, self.maxima))

    @cached_property
    def p_fdr(self) -> Floats:
        return fdr(self._cautious_p)

    @cached_property
    def p_cluster(self) -> Floats:
        """The family-wise p of the extent of each column's cluster or component; 1 outside any."""
        if self.clusters is None or self.null is None or not self.null.beyond:
            return np.full(len(self.t), np.nan)
        maps, columns, t = (np.concatenate(part) for part in zip(*self.null.beyond, strict=True))
        resampled = (maps > 0) & (np.abs(t) > self.height)
        # The observed map is taken in double precision, so that its clusters are those that users see.
        observed = np.flatnonzero((np.abs(self.t) if self.tails == 2 else self.t) > self.height)
        return self.clusters.extent_p(
            np.concatenate([np.zeros_like(observed), maps[resampled]]),
            np.concatenate([observed, columns[resampled]]),
            np.concatenate([self.t[observed], t[resampled]]) > 0,
            len(self.maxima),
            len(self.t),
        )

    @property
    def maxima(self) -> Floats:
        return self.null.maxima if self.null else np.empty(0)

    @cached_property
    def typical_df(self) -> float:
        tested = self.df[np.isfinite(self.df)]
        return round(float(np.median(tested)), 1) if len(tested) else np.nan

    @property
    def height(self) -> float:
        """The t that forms clusters."""
        return self.threshold(self.clusters.p) if self.clusters else np.nan

    def threshold(self, p: float) -> float:
        """The t that has this uncorrected p, at the typical degrees of freedom."""
        return t_threshold(_each(p, self.contrasts) / self.tails, self.typical_df)

    @property
    def low(self) -> Floats:
        return self.estimate - self._margin

    @property
    def high(self) -> Floats:
        return self.estimate + self._margin

    @cached_property
    def _margin(self) -> Floats:
        return np.asarray(-special.stdtrit(self.df, self._tail) * self.se)

    @property
    def _tail(self) -> float:
        return _each(1 - CONFIDENCE, self.contrasts) / 2

    def row(self, column: int = 0) -> dict[str, float]:
        """One column's test, with Cohen's d and its interval (Steiger and Fouladi 1997)."""
        row = {name: float(getattr(self, name)[column]) for name in ("estimate", "se", "low", "high", "t")}
        df, scale = float(self.df[column]), float(self.scale[column])
        # The noncentralities for which the observed t lies in either tail.
        d_low, d_high = special.nctdtrinc(df, [1 - self._tail, self._tail], row["t"]) * row["se"] / scale
        effect_size = {"d": row["estimate"] / scale, "d_low": float(d_low), "d_high": float(d_high)}
        return {"n": int(self.n[column]), **row, "df": df, "p": float(self.p[column]), **effect_size}


def group_test(
    question: Question,
    subjects: Sequence[str],
    values: Floats | Iterable[Floats],
    *,
    tails: int = 2,
    resamples: int = 0,
    random: np.random.Generator | None = None,
    clusters: Extents | None = None,
    baselines: Floats | Iterable[Floats] | None = None,
) -> GroupTest:
    """Test each column of `values`: subjects × columns, whole or as blocks of columns, or a single column.

    Rows follow `subjects`, and those who take no part in the question are dropped. A NaN drops a subject from
    that column only. For a difference within subjects, pass each subject's difference. One tail tests for a
    positive effect; whether any two groups differ always has two. A question with a baseline needs
    `baselines`, laid out as the values are.
    """
    taking_part = question.among(subjects)
    rows = np.isin(np.array(subjects, str), taking_part)
    design, contrasts = question.design(taking_part), max(len(question.contrasts), 1)
    tails = tails if contrasts == 1 else 2
    null, signs = None, np.empty((0, len(taking_part)), np.float32)
    if resamples:
        assert random is not None, "Resampling needs a seeded generator."
        families = np.arange(len(taking_part)) if design.families is None else design.families
        signs = sign_flips(len(set(families.tolist())), resamples, random)[:, families]
        null = NullMaps(np.full((2, len(signs)), -np.inf), tails, _floor(clusters, contrasts, tails))
    assert baselines is not None or not question.baseline, "This question needs baselines."
    starts = _in_blocks(baselines) if baselines is not None and question.baseline else repeat(None)
    models = _Models(design)
    results, columns_done = [np.empty((6, 0))], 0
    for block, start in zip(_in_blocks(values), starts, strict=False):
        fits = np.full((6, block.shape[1]), np.nan)
        for present, columns, model in models.of(block[rows], None if start is None else start[rows]):
            complete = block.take(columns, axis=1)[np.flatnonzero(rows)[present]].astype(float)
            fits[:, columns] = _fit(*model, complete)
            has_se = np.isfinite(fits[2, columns])
            if null and has_se.any():
                flips = signs.compress(present, axis=1)
                null.add(model[1], complete.compress(has_se, axis=1), flips, columns_done + columns[has_se])
        results.append(fits)
        columns_done += block.shape[1]
    n, estimate, se, df, scale, pair = np.hstack(results)
    n, pair = n.astype(int), pair.astype(int)
    return GroupTest(taking_part, n, estimate, se, df, scale, pair, contrasts, tails, null, clusters)


def _in_blocks(values: Floats | Iterable[Floats]) -> Iterable[Floats]:
    return [values if values.ndim == 2 else values[:, None]] if isinstance(values, np.ndarray) else values


def _floor(clusters: Extents | None, contrasts: int, tails: int) -> float | None:
    """The degrees of freedom are known only at the end, but no threshold of t is below the normal's."""
    if clusters is None or clusters.p > LARGEST_FORMING_P:
        return None
    return -float(special.ndtri(_each(clusters.p, contrasts) / tails))


@dataclass
class _Models:
    """The model of each set of subjects, built once."""

    design: Design
    built: dict[bytes, _Model] = field(default_factory=dict)

    def of(self, values: Floats, baselines: Floats | None) -> Iterator[tuple[Flags, Integers, _Model]]:
        """Subjects, the columns that share a model of them, and that model.

        A baseline is its column's own.
        """
        if baselines is None:
            for present, columns in _alike_in_gaps(np.isfinite(values)):
                if (key := present.tobytes()) not in self.built:
                    design = self.design.of(present)
                    self.built[key] = design, design.contrasts()
                yield present, columns, self.built[key]
        else:
            for column, present in enumerate(np.isfinite(values + baselines).T):
                design = self.design.of(present).given(baselines[present, column])
                yield present, np.array([column]), (design, design.contrasts())


def _alike_in_gaps(present: Flags) -> Iterator[tuple[Flags, Integers]]:
    """Sets of columns that the same subjects have, each with those subjects."""
    complete = present.all(axis=0)
    patterns: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(~complete):
        patterns.setdefault(present[:, column].tobytes(), []).append(int(column))
    for columns in (np.flatnonzero(complete), *map(np.array, patterns.values())):
        for first in range(0, len(columns), _WIDTH):
            yield present[:, columns[first]], columns[first : first + _WIDTH]


def _fit(design: Design, contrasts: Sequence[Contrast], values: Floats) -> Floats:
    """Rows of n, estimate, se, df, scale and pair, for subjects × columns with no gaps."""
    n, columns = values.shape
    estimate, se, df, scale = np.full((4, columns), np.nan)
    pair = np.zeros(columns, int)
    if contrasts:
        fits = np.array([contrast.estimate(values) for contrast in contrasts])
        if len(contrasts) > 1:
            fits = np.concatenate([fits, fits * np.array([-1, 1, 1, 1])[:, None]])
            pair = np.nan_to_num(fits[:, 0] / fits[:, 1]).argmax(axis=0)
        estimate, se, df, residual_sd = fits[pair, :, np.arange(columns)].T
        scale = residual_sd / design.unit
    elif n == 1 and design.predictor is None and design.weights.size == 1:
        estimate = design.weights[0] * values[0]
    return np.array([np.full(columns, n), estimate, se, df, scale, pair])


def _each(p: float, contrasts: int) -> float:
    """The level for each of several contrasts that keeps `p` for them all (Šidák)."""
    return p if contrasts == 1 else 1 - float((1 - p) ** (1 / contrasts))
