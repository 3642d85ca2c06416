"""Checks a question about people against the participants table, before any job starts."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from arcuate.core.errors import InputError, nearest
from arcuate.core.words import counted, listed
from arcuate.groups.motion import MOTION, MotionFile
from arcuate.groups.question import Question
from arcuate.groups.settings import BaselineKeys, GroupKeys, VisitKeys
from arcuate.groups.visits import Weights
from arcuate.planning import balance
from arcuate.planning.columns import (
    TR,
    column_cells,
    descriptions,
    holds_amounts,
    named_column,
    numbers_in,
)
from arcuate.planning.contrasts import parse_contrast
from arcuate.planning.motion import motion_files, name_of_motion
from arcuate.planning.plan import Plan
from arcuate.planning.visits import session_means, session_numbers, slope_times
from arcuate.tables.cells import matching_name

_NO_GROUP = "no group"
_FEWEST_FOR_MOTION = 6
_MOST_INFLATION = 10
"""The usual bound on a variance inflation factor."""


def plan_question(
    plan: Plan,
    keys: GroupKeys,
    subjects: Iterable[str],
    split: str | None = None,
    of_coupling: bool = True,
    visits: Mapping[str, Weights] | None = None,
) -> Question:
    """The question as a group job receives it. Motion and TR are those of the subjects' runs in `split`.

    Unless `covariates` are written, a difference or a slope is taken at equal motion, where that is known,
    and at equal site and TR, where those go with it. Numbers that vary between sessions are averaged over
    the split, unless `visits` gives each subject's weights on their sessions.
    """
    subjects = list(subjects)
    families = {name: plan.dataset.families[name] for name in subjects if name in plan.dataset.families}
    baseline = keys.baseline if isinstance(keys, BaselineKeys) else None
    times = slope_times(plan, keys.slope, subjects) if isinstance(keys, VisitKeys) and keys.slope else {}
    in_every_question: dict[str, Any] = {
        "families": families,
        "exploratory": keys.exploratory,
        "times": times,
    }
    if not (keys.asks_about_people or baseline):
        return Question(**in_every_question, **descriptions(plan, subjects))
    plan.require_readable_data()

    def given(covariates: Sequence[str]) -> Question:
        question = replace(_question(plan, keys, covariates, subjects, split), **in_every_question)
        return question.over(lambda subject: visits.get(subject, {})) if visits else question

    question = given(keys.covariates)
    if baseline and question.is_mean:
        cause = "A baseline adjusts a comparison of people, and this is a mean change"
        raise InputError(cause, "Remove `baseline`, or compare `groups`.")
    caveats_of(question, subjects)  # a fault of the question itself is an error
    properties = {} if question.is_mean else balance.acquisition(plan, subjects, split, of_coupling)
    is_open = "covariates" not in keys.model_fields_set
    if is_open and not question.is_mean:
        question = _with_default_covariates(plan, given, subjects, properties)
    caveats = _judge_balance(question, subjects, properties, is_open) + balance.losses(
        plan, question, subjects
    )
    for caveat in caveats:
        plan.warn(caveat)
    check_answerable(plan, question, subjects)
    question = replace(question, caveats=caveats, baseline=baseline, **descriptions(plan, subjects))
    return _with_runs_described(plan, question, subjects, split)


def _with_default_covariates(
    plan: Plan,
    given: Callable[[Sequence[str]], Question],
    subjects: list[str],
    properties: Mapping[str, Mapping[str, str | float]],
) -> Question:
    covariates: list[str] = []
    question = given(covariates)
    for name, values in properties.items():
        if balance.imbalance(values, question, subjects).is_worth_adjusting:
            adjusted = given([*covariates, name])
            if not (_why_unanswerable(adjusted, subjects) or balance.why_few_carry_it(adjusted, subjects)):
                question, covariates = adjusted, [*covariates, name]
    if question.predictor != question.motion_name and _has_motion(plan, question, subjects):
        adjusted = given([*covariates, f"numeric({question.motion_name})"])
        if obstacle := _why_unanswerable(adjusted, subjects):
            plan.warn(f"The test of '{question.effect}' could not be made at equal motion. {obstacle}.")
        else:
            question = adjusted
    return question


def _judge_balance(
    question: Question,
    subjects: list[str],
    properties: Mapping[str, Mapping[str, str | float]],
    is_open: bool,
) -> list[str]:
    """Refuse what cannot be calibrated, unless it is exploratory. Returns what the answers must say.

    If the covariates were left open, an imbalance remains only because it cannot be adjusted for.
    """
    caveats = []
    for name, values in properties.items():
        imbalance = balance.imbalance(values, question, subjects)
        if not imbalance.is_clear or name == question.predictor or _is_the_question(question, values):
            continue
        cause = f"The effect '{question.effect}' goes with {name}, which by itself changes what is measured"
        is_fixable = not (is_open or imbalance.is_total)
        if not question.exploratory and (name == TR or not is_fixable):
            fix = (
                f"Add `{name}` to `covariates`." if is_fixable else f"Compare people who share their {name}."
            )
            raise InputError(cause, f"{fix} {balance.EXPLORATORY}")
        caveats.append(f"{cause}.")
    return caveats


def _is_the_question(question: Question, values: Mapping[str, str | float]) -> bool:
    """Whether the groups are the sites themselves."""
    return bool(question.groups) and all(values[name] == group for name, group in question.groups.items())


def _with_runs_described(plan: Plan, question: Question, subjects: list[str], split: str | None) -> Question:
    if question.is_mean or not plan.prepared or plan.dataset.kind == "pet":
        return question
    segments = {name: runs for name, runs in plan.segments(split).items() if name in subjects}
    minutes = {
        name: sum((run.stop - run.start) * run.tr_s for run in runs) / 60 for name, runs in segments.items()
    }
    described = {TR: balance.trs_s(plan, segments, split), "minutes": minutes}
    censoring = {
        name: [MotionFile(run.confounds, run.start, run.stop) for run in runs if run.confounds]
        for name, runs in segments.items()
    }
    return replace(
        question,
        described=question.described
        | {name: values for name, values in described.items() if len(set(values.values())) > 1},
        censoring=censoring if any(censoring.values()) else {},
    )


def _why_unanswerable(question: Question, subjects: Sequence[str]) -> str:
    if (count := len(question.among(subjects))) < _FEWEST_FOR_MOTION:
        return f"A further slope cannot be estimated from {count} subjects"
    try:
        caveats_of(question, subjects)
    except InputError as error:
        return error.cause
    return ""


def _has_motion(plan: Plan, question: Question, subjects: Sequence[str]) -> bool:
    """Whether most subjects' motion is known, and differs among them."""
    taking_part = question.among(subjects)
    if listed_motion := question.numbers.get(question.motion_name):
        return 2 * len(listed_motion) > len(taking_part) and len(set(listed_motion.values())) > 1
    return plan.dataset.kind != "pet" and 2 * len(question.motion) > len(taking_part)


def _question(
    plan: Plan, keys: GroupKeys, covariates: Sequence[str], subjects: list[str], split: str | None
) -> Question:
    contrasts = _contrasts(plan, keys.groups)
    groups, left_out = _members(plan, contrasts, subjects) if contrasts else ({}, {})
    subjects = list(groups) if contrasts else subjects
    kinds = dict(map(named_column, covariates))
    used = ({keys.predictor: "predictor"} if keys.predictor else {}) | kinds
    motion_name = name_of_motion(plan, subjects, split)
    if motion_name != MOTION:
        motion_name = matching_name(motion_name, used) or motion_name
    numbers, categories, motion, by_session = {}, {}, {}, {}
    for name in dict.fromkeys([*used, motion_name]):
        if name == MOTION and name not in plan.dataset.participant_columns:
            motion = motion_files(plan, subjects, split, required=name in used)
            present = set(motion)
        elif name == TR and not matching_name(TR, plan.dataset.participant_columns):
            numbers[TR] = balance.trs_s(plan, subjects, split)
            present = set(numbers[TR])
        elif matching_name(name, plan.dataset.by_session):
            by_session[name] = session_numbers(plan, name, subjects, used.get(name, "numeric"))
            numbers[name] = session_means(plan, by_session[name], split)
            present = set(numbers[name])
        else:
            cells = column_cells(plan, name, subjects)
            present = set(cells)
            # Motion is reported whether or not it is in the model.
            if name not in used or holds_amounts(plan, name, cells, used[name]):
                numbers[name] = numbers_in(cells)
            else:
                categories[name] = cells
        if name in used:
            left_out = {subject: f"no {name}" for subject in subjects if subject not in present} | left_out

    return Question(
        effect=_effect(keys),
        contrasts=contrasts,
        predictor=keys.predictor,
        covariates=list(kinds),
        groups=groups,
        numbers=numbers,
        categories=categories,
        motion=motion,
        motion_name=motion_name,
        by_session=by_session,
        left_out=left_out,
    )


def _members(
    plan: Plan, contrasts: list[dict[str, float]], subjects: list[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The group of each subject whom the contrasts name, and the reason for those who are in no group."""
    named, groups = {name for contrast in contrasts for name in contrast}, plan.dataset.groups
    members = {subject: groups[subject] for subject in subjects if groups.get(subject) in named}
    return members, {subject: _NO_GROUP for subject in subjects if subject not in groups}


def check_answerable(plan: Plan, question: Question, subjects: Iterable[str]) -> None:
    subjects = list(subjects)
    for caveat in caveats_of(question, subjects):
        plan.warn(caveat)
    if not question.is_mean and (cause := balance.why_few_carry_it(question, subjects)):
        if not question.exploratory:
            fix = f"Their variance cannot be estimated, so p would be too small. {balance.EXPLORATORY}"
            raise InputError(cause, fix)
        plan.warn(f"{cause}, so its p can be too small.")


def caveats_of(question: Question, subjects: Iterable[str]) -> list[str]:
    """Refuse a model that these subjects cannot support, naming the part that is to blame."""
    caveats = []
    subjects = question.among(subjects)
    fewest = 3 if question.predictor else 2
    sizes = Counter(question.groups.get(subject) for subject in subjects)
    for group in question.group_names:
        if sizes[group] < fewest:
            cause = f"The group '{group}' has {sizes[group]} of these subjects"
            raise InputError(cause, f"A test needs at least {'three' if question.predictor else 'two'}.")
    if len(subjects) < fewest:
        cause = f"The model has only {counted(len(subjects), 'subject')} with all that it needs"
        raise InputError(cause, "Remove `predictor` or `covariates`, or fill in the participants table.")
    question = question.before_measuring(subjects)
    plain = replace(question, covariates=[]).design(subjects).contrasts()
    if not plain:
        within = " within each group" if question.contrasts else ""
        raise InputError(f"'{question.predictor}' does not vary{within}", "A slope needs different values.")
    for count, name in enumerate(question.covariates, start=1):
        design = replace(question, covariates=question.covariates[:count]).design(subjects)
        if design.matrix.shape[1] >= len(subjects):
            cause = (
                f"With '{name}', the model has {design.matrix.shape[1]} terms for {len(subjects)} subjects"
            )
            raise InputError(cause, "Use fewer covariates, or fewer categories.")
        if not (adjusted := design.contrasts()):
            raise InputError(
                f"The covariate '{name}' is confounded with the effect '{question.effect}'",
                "These subjects cannot tell the two apart. Remove it from `covariates`.",
            )
        pairs = zip(adjusted, plain, strict=True)
        inflation = max((one.estimator**2).sum() / (bare.estimator**2).sum() for one, bare in pairs)
        if inflation > _MOST_INFLATION:
            caveats.append(
                f"The covariate '{name}' is nearly confounded with the effect '{question.effect}', "
                f"whose standard error it makes {math.sqrt(inflation):.1f} times as large."
            )
        plain = adjusted
    return caveats


def _contrasts(plan: Plan, groups: str | Sequence[str] | None) -> list[dict[str, float]]:
    if groups is None:
        return []
    names = sorted(set(plan.dataset.groups.values()))
    if not names:
        raise InputError("The data have no groups", "Set `groups` under `data`.")
    if isinstance(groups, str):
        return [parse_contrast(groups, names, noun="group")]
    if unknown := [name for name in groups if name not in names]:
        raise InputError(f"'{unknown[0]}' is not a group of these data", nearest(unknown[0], names))
    return [{first: 1.0, second: -1.0} for first, second in itertools.combinations(groups, 2)]


def _effect(keys: GroupKeys) -> str:
    groups = f"any difference among {listed(keys.groups)}" if isinstance(keys.groups, list) else keys.groups
    if keys.predictor and groups:
        return f"{keys.predictor}: {groups}"
    return keys.predictor or groups or "mean"
