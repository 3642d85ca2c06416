"""Whether something other than the effect divides the people or the runs that a test compares.

What can be adjusted for becomes a covariate. What no method can tell from the effect is refused, as a
circular test is, unless the analysis is marked as exploratory.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.words import counted, listed, some
from arcuate.groups.contrast import Contrast
from arcuate.groups.question import Question
from arcuate.planning.columns import TR, is_place
from arcuate.planning.plan import Plan

EXPLORATORY = "To see it without a verdict, write `exploratory: true`."
_SOME_Z, _CLEAR_Z, _WHOLE_SHARE = 2.0, 3.0, 0.9
_FEWEST_DF, _LEAST_DF_SHARE = 4.0, 0.6
_SAME_TR = 0.05


@dataclass(frozen=True)
class Imbalance:
    """How far a property of the subjects goes with an effect."""

    z: float
    share: float
    """The part of the property's range that the effect's estimate takes up. 1 is total confounding."""

    @property
    def is_total(self) -> bool:
        return self.share > _WHOLE_SHARE

    @property
    def is_worth_adjusting(self) -> bool:
        return self.z > _SOME_Z or self.is_total

    @property
    def is_clear(self) -> bool:
        return self.z > _CLEAR_Z or self.is_total


def trs_s(plan: Plan, subjects: Iterable[str], split: str | None) -> dict[str, float]:
    segments = plan.segments(split) if plan.prepared else {}
    return {
        name: round(fmean(one.tr_s for one in segments[name]), 3) for name in subjects if name in segments
    }


def acquisition(
    plan: Plan, subjects: Sequence[str], split: str | None, of_coupling: bool
) -> dict[str, Mapping[str, str | float]]:
    """What biases a measure if it goes with the effect: sites and scanners, and for coupling the TR."""
    rows = plan.dataset.participants
    places = [name for name in plan.dataset.participant_columns if is_place(name)]
    properties: dict[str, Mapping[str, str | float]] = {
        name: {subject: rows.get(subject, {}).get(name, "") for subject in subjects} for name in places
    }
    trs = trs_s(plan, subjects, split) if of_coupling else {}
    if trs and max(trs.values()) > (1 + _SAME_TR) * min(trs.values()):
        properties[TR] = trs
    return properties


def imbalance(values: Mapping[str, str | float], question: Question, subjects: Sequence[str]) -> Imbalance:
    """Of the property that the model leaves unadjusted. Categories are judged by the least balanced."""
    taking_part = question.among(subjects)
    column = np.array([values[subject] for subject in taking_part])
    is_text = column.dtype.kind == "U"
    columns = np.equal(column[:, None], np.unique(column)).astype(float) if is_text else column[:, None]
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    z = share = 0.0
    for contrast in contrasts_of(question, taking_part) if columns.size else []:
        weights = contrast.estimator
        shift = np.abs(weights @ columns)
        z = max(z, (shift / columns.std(axis=0, ddof=1)).max() / np.linalg.norm(weights))
        share = max(share, (shift / np.ptp(columns, axis=0)).max() / (np.abs(weights).sum() / 2))
    return Imbalance(float(z), float(share) if len(taking_part) >= 8 else 0.0)


def contrasts_of(question: Question, subjects: Sequence[str]) -> list[Contrast]:
    return question.before_measuring(subjects).design(subjects).contrasts()


def why_few_carry_it(question: Question, subjects: Sequence[str]) -> str:
    """A group's size says little where covariates leave only a few of its members to be compared."""
    subjects = question.among(subjects)

    def is_graded(name: str | None) -> bool:
        values = question.numbers.get(name or "", {})
        return (
            name is not None
            and name not in question.categories
            and len({values.get(one, one) for one in subjects}) > 2
        )

    # Satterthwaite's degrees of freedom allow well enough for people who are extreme on a graded variable.
    coarse = replace(question, covariates=[name for name in question.covariates if not is_graded(name)])
    for contrast, plain in zip(
        contrasts_of(question, subjects), contrasts_of(coarse, subjects), strict=False
    ):
        is_thin = plain.planned_df < min(_FEWEST_DF, _LEAST_DF_SHARE * plain.residual_df)
        if contrast.has_lone_carrier or (is_thin and not is_graded(question.predictor)):
            carriers = _heaviest(subjects, contrast.estimator)
            who = f"{counted(len(carriers), 'subject')} ({some(carriers, 5)})"
            return f"The effect '{question.effect}' rests on {who}"
    return ""


def _heaviest(subjects: Sequence[str], weights: Floats) -> list[str]:
    return [
        name for name, weight in zip(subjects, weights**2, strict=True) if weight > 0.3 * (weights**2).max()
    ]


def losses(plan: Plan, question: Question, subjects: Sequence[str]) -> list[str]:
    """Each site or group that loses most of its people for want of a value, while the rest do not."""
    left_out = {subject for subject in subjects if question.left_out.get(subject, "no group") != "no group"}
    if not left_out:
        return []
    considered = [*question.among(subjects), *left_out]
    labels = {**acquisition(plan, considered, None, of_coupling=False), "group": plan.dataset.groups}
    emptied = []
    for name, values in labels.items():
        members = defaultdict(list)
        for subject in considered:
            members[values.get(subject, "")].append(subject in left_out)
        for level, is_lost in members.items():
            if level and sum(is_lost) > len(is_lost) / 2 and len(members) > 1:
                emptied.append(f"{'all' if all(is_lost) else 'most'} of {name} {level}")
    reasons = listed(dict.fromkeys(question.left_out[subject] for subject in sorted(left_out)))
    removes = f" That removes {listed(emptied)}." if emptied else ""
    count = f"{len(left_out):,} of {len(considered):,} subjects"
    return [
        f"{count} are left out, as the data give {reasons} for them ({some(sorted(left_out), 10)}).{removes}"
    ]


def require_same_tr(cells: Mapping[str, Mapping[str, Sequence[Segment]]], exploratory: bool) -> None:
    """For a difference within subjects. `cells` holds each subject's segments of each thing compared."""
    means = {
        name: fmean(segment.tr_s for segments in subjects.values() for segment in segments)
        for name, subjects in cells.items()
        if any(subjects.values())
    }
    slow, fast = (choose(means, key=means.__getitem__, default="") for choose in (max, min))
    if means and means[slow] > (1 + _SAME_TR) * means[fast] and not exploratory:
        cause = f"'{slow}' has a mean TR of {means[slow]:.3g} s and '{fast}' of {means[fast]:.3g} s"
        raise InputError(
            f"{cause}, which by itself changes coupling", f"Compare runs of one TR. {EXPLORATORY}"
        )
