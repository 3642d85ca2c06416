"""Tests on a fitted PET design: whole maps, correlation with a seed, and an order of conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.errors import InputError
from arcuate.core.stats import family_wise_p, one_sided_p, t_threshold
from arcuate.groups.clusters import Clusters
from arcuate.groups.inference import group_test
from arcuate.groups.maps import with_one_df
from arcuate.groups.question import Question
from arcuate.stages.activation.pet.ancova import AncovaFit
from arcuate.stages.activation.pet.design import difference
from arcuate.stages.activation.pet.permutation import Null, permute_f, permute_t
from arcuate.stages.activation.pet.subjects import SubjectValues, over_subjects, subject_values


@dataclass(frozen=True)
class Omnibus:
    """Observed against expected voxels above a threshold (Friston et al. 1991, section 4c)."""

    threshold: float
    voxels: int
    expected: float
    observed: int
    chi2: float
    p_nominal: float
    p_calibrated: float
    threshold_corrected: float


def omnibus(statistic: Floats, threshold: float, p: float, null: Null) -> Omnibus:
    """The 1991 chi-square, which takes voxels as independent, beside its permutation p.

    Only an excess of voxels is evidence, so a shortfall has a nominal p of 1.
    """
    voxels, observed = statistic.size, int((statistic > threshold).sum())
    expected = voxels * p
    chi2 = (observed - expected) ** 2 / (expected * (1 - p))
    nominal = float(special.chdtrc(1, chi2)) if observed > expected else 1.0
    corrected = float(np.quantile(null.maximum, 0.95, method="higher"))
    return Omnibus(threshold, voxels, expected, observed, chi2, nominal, null.p_count, corrected)


@dataclass(frozen=True)
class ContrastTest:
    """A t map with its null distributions, and the omnibus test of each direction."""

    effect: Floats
    se: Floats
    t: Floats
    df: float
    p: Floats
    """One-tailed, in the direction of t."""
    p_cluster: Floats
    null_increase: Null
    null_decrease: Null
    increase: Omnibus
    decrease: Omnibus

    def p_corrected(self, t: Floats) -> Floats:
        """Corrected for all voxels and for looking in both directions."""
        return family_wise_p(np.abs(t), np.maximum(self.null_increase.maximum, self.null_decrease.maximum))

    def p_corrected_one_tailed(self, t: Floats) -> Floats:
        """Corrected for all voxels, in the direction of each t."""
        return np.where(t >= 0, self.null_increase.p_corrected(t), self.null_decrease.p_corrected(-t))


def infer_contrast(fit: AncovaFit, vector: Floats, p: float, orders: Integers) -> ContrastTest:
    """SPM{t} of a contrast with subjects as fixed effects, thresholded at the one-tailed `p`."""
    t, threshold = fit.t(vector), t_threshold(p, fit.design.df)
    up, down = permute_t(fit, vector, threshold, orders)
    return ContrastTest(
        effect=fit.effect(vector),
        se=fit.standard_error(vector),
        t=t,
        df=fit.design.df,
        p=one_sided_p(abs(t), fit.design.df),
        p_cluster=np.full(len(t), np.nan),
        null_increase=up,
        null_decrease=down,
        increase=omnibus(t, threshold, p, up),
        decrease=omnibus(-t, threshold, p, down),
    )


def infer_over_subjects(
    values: SubjectValues,
    scans: Floats,
    mask: Flags,
    p: float,
    permutations: int,
    random: np.random.Generator,
) -> ContrastTest:
    """The group model on each subject's contrast of scans × voxels, thresholded at the one-tailed `p`."""
    # Whether any two of several groups differ has no direction.
    directions = 1 if len(values.question.contrasts) > 1 else 2
    blocks = (values.rows @ part for part in np.array_split(scans, 1 + scans.shape[1] // 8192, axis=1))
    clusters = Clusters(mask, directions * p)
    test = group_test(
        values.question, values.subjects, blocks, resamples=permutations, random=random, clusters=clusters
    )
    if np.isnan(test.t).all():
        raise InputError(
            "Too few subjects have usable scans for this test", "See excluded.tsv for the others."
        )
    test, nulls = with_one_df(test), []
    assert test.null
    for sign, maximum in zip((1, -1), test.null.extremes, strict=True):
        beyond = [resample[sign * t > test.height] for resample, _, t in test.null.beyond]
        counts = np.bincount(np.concatenate(beyond), minlength=len(maximum)) if beyond else None
        nulls.append(Null(maximum, counts))
    t, (up, down) = np.nan_to_num(test.t), nulls
    return ContrastTest(
        effect=test.estimate,
        se=test.se,
        t=t,
        df=test.typical_df,
        p=test.p / directions,
        p_cluster=test.p_cluster,
        null_increase=up,
        null_decrease=down,
        increase=omnibus(t, test.height, p, up),
        decrease=omnibus(-t, test.height, p, down),
    )


def infer_conditions(fit: AncovaFit, p: float, orders: Integers) -> tuple[Null, Omnibus]:
    """The null distribution of the omnibus F map, and its count of voxels above `p`."""
    threshold = float(special.fdtri(fit.design.df_conditions, fit.design.df, 1 - p))
    null = permute_f(fit, threshold, orders)
    return null, omnibus(fit.f, threshold, p, null)


def conjunction(t_maps: Sequence[Floats], null_maxima: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The smallest t of several contrasts, and its corrected p that at least one effect is absent.

    Each contrast gives a t for each voxel, and the largest t of each permutation. The p is the largest of the
    contrasts' own, which holds however they correlate (Nichols et al. 2005).
    """
    p = [family_wise_p(t, maxima) for t, maxima in zip(t_maps, null_maxima, strict=True)]
    return np.min(t_maps, axis=0), np.max(p, axis=0)


def seed_correlation(means: Floats, seed: Floats) -> tuple[Floats, Floats]:
    """SPM{r} (Friston 1991): r between each voxel's adjusted means and the seed's, and its t on k − 2 df.

    `means` are k conditions × voxels, and `seed` has one value for each condition.
    """
    centred, reference = means - means.mean(axis=0), seed - seed.mean()
    length = np.linalg.norm(centred, axis=0) * np.linalg.norm(reference)
    r = np.clip(reference @ centred / np.where(length > 0, length, np.inf), -1, 1)
    return r, r * np.sqrt((len(seed) - 2) / np.maximum(1 - r**2, 1e-12))


def order_steps(fit: AncovaFit, levels: Mapping[str, Sequence[str]], random_effects: bool) -> pd.DataFrame:
    """Test that one series' flow rises through `levels`, each a set of conditions to average.

    There is a row for each step, with its one-tailed p. The order holds only if every step does, so its p
    is the largest of theirs (an intersection-union test, Berger 1982), with no correction.
    """
    rows = []
    for lower, higher in pairwise(levels):
        weights = difference(levels[higher], levels[lower])
        if random_effects:
            values = subject_values(fit.design, over_subjects(fit.design, weights, Question()))
            row = group_test(values.question, values.subjects, values.rows @ fit.values).row()
            effect, se, df = row["estimate"], row["se"], row["df"]
        else:
            vector = fit.design.contrast(weights)
            effect, se, df = fit.effect(vector).item(), fit.standard_error(vector).item(), fit.design.df
        t = effect / se
        rows.append((f"{lower} < {higher}", effect, se, t, df, float(one_sided_p(t, df))))
    return pd.DataFrame(rows, columns=["step", "difference", "se", "t", "df", "p"])
