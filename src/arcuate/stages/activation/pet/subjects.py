"""Random effects in PET: each subject's contrast, freed of global flow, as the group model takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.groups.question import Question
from arcuate.stages.activation.pet.design import PetDesign, basis, cancels, lies_in

GLOBAL_FLOW = "global flow"
_SCANS_FOR_SLOPE = 5
Conditions = tuple[str, ...]


@dataclass(frozen=True)
class OverSubjects:
    """A contrast as a question about people."""

    question: Question
    weights: dict[str, dict[str, float]]
    """For each subject who takes part, the weights on their own conditions."""


def over_subjects(design: PetDesign, weights: Mapping[str, float], question: Question) -> OverSubjects:
    """Divide a contrast among the subjects who have its conditions.

    If different people have different conditions, as in `patient - control`, those people are the groups.
    Someone who has only some of their group's conditions is left out.
    """
    scanned = {
        subject: tuple(name for name in weights if design.scans_of(subject, name).any())
        for subject in question.among(design.subject_names)
    }
    sets = _condition_sets(scanned, weights)
    complete = {subject: names for subject, names in scanned.items() if names in sets}
    lacking = [subject for subject, names in scanned.items() if names and subject not in complete]
    question = replace(question, left_out=question.left_out | dict.fromkeys(lacking, "lacks a condition"))
    shares = {names: weights[names[0]] if len(sets) > 1 else 1.0 for names in sets}
    parts = {names: {name: weights[name] / shares[names] for name in names} for names in sets}
    if len(sets) > 1:
        question = _conditions_as_groups(question, complete, shares)
    _require_a_difference(question, list(parts.values()))
    return OverSubjects(question, {subject: parts[names] for subject, names in complete.items()})


def _condition_sets(scanned: Mapping[str, Conditions], weights: Mapping[str, float]) -> list[Conditions]:
    """The largest sets of conditions that anyone has. Together they must hold each condition once."""
    distinct = [names for names in dict.fromkeys(scanned.values()) if names]
    sets = [names for names in distinct if not any(set(names) < set(other) for other in distinct)]
    if sorted(name for names in sets for name in names) != sorted(weights):
        raise InputError(
            "No subjects have all the conditions of the contrast, and they do not fall into groups by them",
            "Compare conditions that the same people have.",
        )
    return sets


def _conditions_as_groups(
    question: Question, scanned: Mapping[str, Conditions], shares: Mapping[Conditions, float]
) -> Question:
    if question.contrasts:
        raise InputError("The conditions of the contrast are groups of people already", "Remove `groups`.")
    contrast = {", ".join(names): share for names, share in shares.items()}
    groups = {subject: ", ".join(names) for subject, names in scanned.items()}
    effect = question.predictor or " against ".join(contrast)
    return replace(question, effect=effect, contrasts=[contrast], groups=groups)


def _require_a_difference(question: Question, parts: Sequence[Mapping[str, float]]) -> None:
    between_people = question.predictor or (question.contrasts and all(map(cancels, question.contrasts)))
    within = set(map(cancels, parts))
    if within != {True} and not (within == {False} and between_people):
        raise InputError(
            "The contrast's weights must cancel within each subject, or else between groups",
            "PET has no implicit baseline: write a difference, such as `(a + b) / 2 - c`.",
        )


@dataclass(frozen=True)
class SubjectValues:
    """`rows @ scans`, with the scans as measured, gives each subject's value."""

    question: Question
    subjects: list[str]
    rows: Floats
    flows: Floats | None
    """Each subject's contrast of global flow, where that is a covariate of the question."""


def subject_values(design: PetDesign, over: OverSubjects) -> SubjectValues:
    """Under ANCOVA, a difference within subjects is adjusted here if they have scans to spare for the slope.

    Otherwise the same contrast of each subject's global flow is a covariate of the group model.
    """
    subjects = [
        subject
        for subject, weights in over.weights.items()
        if all(design.scans_of(subject, name).any() for name in weights)
    ]
    if len(subjects) < 2:
        raise InputError("Fewer than two subjects have the contrast's scans", "Check the scans.")
    rows = np.zeros((len(subjects), len(design.scale)))
    for row, subject in zip(rows, subjects, strict=True):
        for name, weight in over.weights[subject].items():
            scans = design.scans_of(subject, name)
            row[scans] = weight / scans.sum()
    if design.adjustment.global_ != "ancova":
        return SubjectValues(over.question, subjects, rows * design.scale, None)
    within = cancels(over.weights[subjects[0]])
    if not within or np.median(np.bincount(design.subjects)) < _SCANS_FOR_SLOPE:
        flows = (rows @ design.flows).round(8)
        return SubjectValues(given_flow(over, subjects, flows), subjects, rows * design.scale, flows)
    groups = np.array([over.question.groups.get(subject, "") for subject in subjects])
    for group in set(groups):
        members = np.array(subjects)[groups == group].tolist()
        rows[groups == group] = _jackknife(design, members, rows[groups == group])
    return SubjectValues(over.question, subjects, rows * design.scale, None)


def given_flow(over: OverSubjects, subjects: Sequence[str], flows: Floats) -> Question:
    """The question with global flow as a covariate. A change of flow is tested at no change of that."""
    question, is_change = over.question, cancels(over.weights[subjects[0]])
    return replace(
        question,
        covariates=[*question.covariates, GLOBAL_FLOW],
        numbers=question.numbers | {GLOBAL_FLOW: dict(zip(subjects, flows.tolist(), strict=True))},
        changes=[*question.changes, GLOBAL_FLOW] if is_change else question.changes,
    )


def _jackknife(design: PetDesign, subjects: Sequence[str], rows: Floats) -> Floats:
    """Each subject's contrast, less its share of global flow, as weights on the scans.

    The slope on global flow comes from what each subject's mean and contrast leave of their scans. Its error
    moves all contrasts alike, and would not show in their spread. So a subject's value is how much the sum of
    the adjusted contrasts changes when that subject joins, slope and all: the jackknife's pseudo-value.
    """
    membership = np.equal.outer(np.array(design.subject_names)[design.subjects], subjects).astype(float)
    flows = design.flows[:, None] / design.adjustment.global_flow
    flows = flows * membership if design.adjustment.slopes == "subject" else flows
    columns = np.hstack([flows, design.matrix[:, : len(design.conditions)]])
    taken = basis(np.hstack([membership, rows.T]))
    spare = columns - taken @ (taken.T @ columns)

    def total(included: Flags) -> Floats:
        model, summed = spare * membership[:, included].sum(axis=1, keepdims=True), rows[included].sum(axis=0)
        change = np.pad(summed @ flows, (0, len(design.conditions)))
        if not lies_in(change, basis(model.T)):
            raise InputError(
                "These scans are too few to remove global flow by ANCOVA and also test over subjects",
                "Choose `global: proportional`.",
            )
        return np.asarray(summed - change @ np.linalg.pinv(model, rcond=1e-8))

    everyone = total(np.ones(len(subjects), bool))
    return np.array([everyone - total(others) for others in ~np.eye(len(subjects), dtype=bool)])
