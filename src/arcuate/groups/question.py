"""A question about people, with what is known of each: all that a group job needs to build its model."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.words import listed
from arcuate.groups.design import Design
from arcuate.groups.motion import MOTION, MotionFile, mean_displacement
from arcuate.groups.visits import Weights

BASELINE = "its baseline"


@dataclass(frozen=True, kw_only=True)
class Question:
    """`Question()` asks for the mean of everyone."""

    effect: str = "mean"
    """What is tested, as result tables name it."""
    contrasts: list[dict[str, float]] = field(default_factory=list)
    """The weight of each group: none without groups, and one for each pair if any two may differ."""
    predictor: str | None = None
    covariates: list[str] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    """The group of each subject who is in one that the contrasts name."""
    numbers: dict[str, dict[str, float]] = field(default_factory=dict)
    """Numeric columns, by name and then by subject."""
    categories: dict[str, dict[str, str]] = field(default_factory=dict)
    """Categorical columns, likewise."""
    motion: dict[str, list[MotionFile]] = field(default_factory=dict)
    """Where each subject's `mean_fd` is found, unless the participants table gives it."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Those who lack something that the model needs, with the reason."""
    families: dict[str, str] = field(default_factory=dict)
    """The family of each subject who has a relative."""
    exploratory: bool = False
    """Whether nothing that it finds may be called confirmed."""
    caveats: list[str] = field(default_factory=list)
    """What its answers must say about the people in it."""
    described: dict[str, dict[str, float]] = field(default_factory=dict)
    """Properties of the runs, such as their length, that a report compares between the people."""
    censoring: dict[str, list[MotionFile]] = field(default_factory=dict)
    """Where the censored volumes of each subject's runs are marked, for the same purpose."""
    traits: dict[str, dict[str, str]] = field(default_factory=dict)
    """Categories that describe the people, such as sex and site, whether or not the model has them."""
    site: str | None = None
    """Which of the traits names the sites of a study that has several."""
    motion_name: str = MOTION
    """The number that is head motion."""
    by_session: dict[str, dict[str, Weights]] = field(default_factory=dict)
    """The numbers that vary between sessions: by name, subject and session."""
    changes: list[str] = field(default_factory=list)
    """The numbers that are changes within a subject. A mean is estimated where they are 0."""
    baseline: str | None = None
    """The visit at which each tested value is a further covariate of its own change."""
    times: dict[str, dict[str, float]] = field(default_factory=dict)
    """For a slope over visits, the time of each subject's visits."""

    @property
    def is_mean(self) -> bool:
        """Whether the effect is an average, of everyone or of some groups, and so no difference or slope."""
        weights = [weight for contrast in self.contrasts for weight in contrast.values()]
        return self.predictor is None and all(weight > 0 for weight in weights)

    @property
    def is_plain(self) -> bool:
        """Whether it asks only for everyone's mean, as one subject can answer alone."""
        return not (self.contrasts or self.predictor or self.covariates)

    @property
    def adjusted_for(self) -> list[str]:
        """The covariates as results name them. Numbers that count as categories are `factor(name)`."""
        coded = [name for name, cells in self.categories.items() if all(map(_is_number, cells.values()))]
        names = {name: f"factor({name})" for name in coded} | {
            name: f"change in {name}" for name in self.changes
        }
        return [names.get(name, name) for name in self.covariates] + [BASELINE] * bool(self.baseline)

    @property
    def given(self) -> str:
        """Such as ", given age and sex", or nothing."""
        return f", given {listed(self.adjusted_for)}" if self.adjusted_for else ""

    @property
    def group_names(self) -> list[str]:
        return list(dict.fromkeys(name for contrast in self.contrasts for name in contrast))

    @cached_property
    def numeric(self) -> dict[str, dict[str, float]]:
        """`numbers`, with the motion that had yet to be measured when the study was planned."""
        if not self.motion:
            return self.numbers
        return self.numbers | {
            MOTION: {name: mean_displacement(parts) for name, parts in self.motion.items()}
        }

    def pair_name(self, pair: int) -> str:
        """Such as `a - b`, for `GroupTest.pair` of a question about several groups."""
        reverse, place = divmod(pair, len(self.contrasts))
        first, second = self.contrasts[place]
        return f"{second} - {first}" if reverse else f"{first} - {second}"

    def for_pair(self, pair: int) -> "Question":
        """The same question about the two groups of `pair_name` alone."""
        reverse, place = divmod(pair, len(self.contrasts))
        weights = {name: -weight if reverse else weight for name, weight in self.contrasts[place].items()}
        groups = {subject: group for subject, group in self.groups.items() if group in weights}
        return replace(self, effect=self.pair_name(pair), contrasts=[weights], groups=groups)

    def among(self, subjects: Iterable[str]) -> list[str]:
        """Those of these subjects who take part."""
        chosen = (subject for subject in subjects if subject not in self.left_out)
        return [subject for subject in chosen if not self.contrasts or subject in self.groups]

    def over(self, weights_of: Callable[[str], Weights]) -> "Question":
        """The question about a sum of sessions, of which `weights_of` gives a subject's weights.

        A number that varies between sessions takes the same weights, so a change goes with its change.
        """
        numbers, changes = dict(self.numbers), []
        left_out = dict(self.left_out)
        for name, subjects in self.by_session.items():
            numbers[name] = {}
            for subject, values in subjects.items():
                weights = weights_of(subject)
                if weights and weights.keys() <= values.keys():
                    numbers[name][subject] = sum(weight * values[visit] for visit, weight in weights.items())
                    changes += [name] * (abs(sum(weights.values())) < 1e-9)
                elif name in (self.predictor, *self.covariates):
                    left_out.setdefault(subject, f"no {name}")
        return replace(self, numbers=numbers, changes=list(dict.fromkeys(changes)), left_out=left_out)

    def with_baselines(self, baselines: Mapping[str, float]) -> "Question":
        """The question about one value, whose baseline is then a covariate like any other."""
        if not self.baseline:
            return self
        numbers, covariates = self.numbers | {BASELINE: dict(baselines)}, [*self.covariates, BASELINE]
        lacking = {subject: "no baseline" for subject, value in baselines.items() if math.isnan(value)}
        left_out = lacking | self.left_out
        return replace(self, baseline=None, numbers=numbers, covariates=covariates, left_out=left_out)

    def design(self, subjects: Sequence[str]) -> Design:
        """The model of these subjects, all of whom must take part."""
        names = self.group_names
        groups = [names.index(self.groups[subject]) if names else 0 for subject in subjects]
        weights = [[contrast.get(name, 0.0) for name in names] for contrast in self.contrasts] or [[1.0]]
        changes = [name for name in self.covariates if name in self.changes]
        covariates = [self._regressors(name, subjects) for name in dict.fromkeys(changes + self.covariates)]
        return Design(
            groups=np.array(groups, int),
            weights=np.array(weights),
            predictor=self._regressors(self.predictor, subjects)[:, 0] if self.predictor else None,
            covariates=np.hstack([np.empty((len(subjects), 0)), *covariates]),
            families=self._family_numbers(subjects),
            changes=len(changes),
        )

    def before_measuring(self, subjects: Sequence[str]) -> "Question":
        """For a planner: values unrelated to all else stand in for motion that a job has yet to measure."""
        if not self.motion:
            return self
        unrelated = {subject: math.sin(place**2) for place, subject in enumerate(subjects)}
        return replace(self, motion={}, numbers=self.numbers | {MOTION: unrelated})

    def _family_numbers(self, subjects: Sequence[str]) -> Integers | None:
        numbers: dict[object, int] = {}
        labels = [self.families.get(subject, (subject,)) for subject in subjects]
        families = np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)
        return families if len(numbers) < len(subjects) else None

    def _regressors(self, name: str, subjects: Sequence[str]) -> Floats:
        """Subjects × 1 for a number, or × an indicator of each category but the first."""
        if name not in self.categories:
            return np.array([self.numeric[name][subject] for subject in subjects], float)[:, None]
        labels = np.array([self.categories[name][subject] for subject in subjects], str)
        return np.equal(labels[:, None], np.unique(labels)[1:]).astype(float)


def _is_number(cell: str) -> bool:
    return cell.lstrip("-").replace(".", "", 1).isdecimal()
