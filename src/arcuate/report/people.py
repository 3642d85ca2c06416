"""The people behind a group test: who they are, who was left out, and their values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value
from arcuate.groups.inference import group_test
from arcuate.groups.motion import censored_share
from arcuate.groups.question import Question
from arcuate.report.section import Section

_CENSORED = "share censored"
_NUISANCES = {
    "minutes": "The length of the scans",
    _CENSORED: "The share of censored volumes",
}
_IMBALANCE_P = 0.05
_ROUNDING = 1e-6
_AT_RANDOM = (
    "The change is adjusted for its baseline, which suits groups that were assigned at random. People who "
    "differed before also differ after this adjustment, even if no one changed."
)
_SLOPES = " Each subject's rate of change was the least-squares slope over their own visits, if they had two."


def asked(question: Question, measure: str, plain: str) -> str:
    """A question in words, such as "Does the coupling differ between a and b, given age?".

    `plain` is what to ask of the mean, without its question mark.
    """
    between = f"between {listed(question.group_names)}"
    if question.predictor and question.contrasts:
        plain = f"Does the slope of {measure} on {question.predictor} differ {between}"
    elif question.predictor:
        plain = f"Does {measure} go with {question.predictor}"
    elif not question.is_mean:
        plain = f"Does {measure} differ {between}"
    elif question.group_names:
        plain += f" in {listed(question.group_names)}"
    return f"{plain}{question.given}?{' (Exploratory: not a test.)' if question.exploratory else ''}"


def model_sentence(question: Question) -> str:
    """What was tested over subjects, and how, for a section's methods."""
    if question.predictor:
        in_groups = question.effect.removeprefix(question.predictor).removeprefix(": ")
        tested = f"The slope on {question.predictor}" + (f" ({in_groups})" if in_groups else "")
    elif len(question.contrasts) > 1:
        tested = f"The largest difference among {listed(question.group_names)}"
    else:
        tested = f"The contrast of groups {question.effect}" if question.contrasts else "The mean"
    given = f"{question.given}," if question.given else ""
    pairs = " Its p allowed for all pairs of groups (Tamhane's T2)." if len(question.contrasts) > 1 else ""
    return (
        f"{tested}{given} was tested over subjects by least squares, with standard errors that allow unequal "
        f"variances (HC2; MacKinnon and White 1985) and Satterthwaite's degrees of freedom.{pairs}"
        + (" Errors and resamples took each family as one unit." if question.families else "")
        + (_SLOPES if question.times else "")
    )


def add_people(
    section: Section,
    analysis: str,
    question: Question,
    subjects: Sequence[str],
    lost: Mapping[str, str] | None = None,
) -> None:
    """Say who was left out, and how those who remain compare. `lost` gives the stage's own reasons.

    `analysis` is its name in `flow.tsv`, or empty if it is no test of the study's subjects. A table that
    the section already has is not repeated, so call this for each of its questions.
    """
    reasons = {**(lost or {}), **question.left_out}
    subjects = [subject for subject in question.among(subjects) if subject not in reasons]
    groups = Counter(question.groups[subject] for subject in subjects if question.groups)
    if analysis:
        section.add_sample(analysis, subjects, reasons, {name: groups[name] for name in question.group_names})
    tables = {}
    add_caveats(section, question)
    if reasons:
        caption = f"Left out of the test of {question.effect}: {counted(len(reasons), 'subject')}."
        tables[caption] = pd.DataFrame(sorted(reasons.items()), columns=["Subject", "Reason"])
    if subjects and (question.described or question.traits or not question.is_plain):
        table, p = _comparison(question, subjects)
        caption = f"The subjects in the test of {question.effect}: mean (SD), or counts."
        if not question.is_mean:
            caption += " Each p tests the same effect on that variable."
        if len(table):
            tables[caption] = table
        _warn_of_nuisances(section, question, subjects, p)
    for caption, table in tables.items():
        section.add_table(table, caption, folded=len(table) > 15)
        if section.blocks[-1] in section.blocks[:-1]:
            section.blocks.pop()


def add_caveats(section: Section, question: Question) -> None:
    """What every answer to this question must say about its people."""
    for caveat in question.caveats + [_AT_RANDOM] * bool(question.baseline):
        section.warn(caveat)


def _warn_of_nuisances(
    section: Section, question: Question, subjects: list[str], p: Mapping[str, float]
) -> None:
    """Not of an imbalance that the covariates remove, as `site` does for scans of each site's own length."""
    motion, adjusted = question.motion_name, replace(question, baseline=None)
    for name, meaning in {motion: "Head motion", **_NUISANCES}.items():
        if not p.get(name, 1) < _IMBALANCE_P or name in question.covariates:
            continue
        values = _amounts(question)[name].reindex(subjects)
        test = group_test(adjusted, subjects, values.to_numpy())
        if not (abs(test.estimate[0]) < _ROUNDING or test.p[0] >= _IMBALANCE_P):
            cause = f"{meaning} goes with the effect '{question.effect}' ({p_value(p[name])})"
            remedy = f" With `{motion}` in `covariates`, the test is made at equal motion."
            section.warn(f"{cause}, and can by itself change what is measured.{remedy * (name == motion)}")


def _comparison(question: Question, subjects: list[str]) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each variable and a column for each group, and the p of the same effect on each variable."""
    groups = {
        name: [one for one in subjects if question.groups[one] == name] for name in question.group_names
    }
    columns = {
        f"{name} (n = {len(members)})": members
        for name, members in (groups or {"Everyone": subjects}).items()
    }
    unadjusted, rows, p = replace(question, covariates=[], baseline=None), {}, {}
    for name, values in _amounts(question).items():
        rows[name] = [_mean_and_sd(values.reindex(members)) for members in columns.values()]
        if name not in (question.predictor, f"change in {question.predictor}"):
            p[name] = _p_of_amount(unadjusted, values.reindex(subjects))
    for name, cells in (question.traits | question.categories).items():
        labels = pd.Series(cells, dtype=object).reindex(subjects).fillna("n/a")
        rows[name] = [_counts(labels[members]) for members in columns.values()]
        p[name] = _p_of_category(unadjusted, labels)
    table = pd.DataFrame([[name, *row] for name, row in rows.items()], columns=["Variable", *columns])
    return (table, {}) if question.is_mean or not p else (table.assign(p=table["Variable"].map(p)), p)


def _amounts(question: Question) -> dict[str, pd.Series]:
    """The numbers that describe the subjects, under the names of their rows."""
    censored = {subject: censored_share(parts) for subject, parts in question.censoring.items()}
    amounts = (
        question.described | question.numeric | ({_CENSORED: censored} if any(censored.values()) else {})
    )
    return {
        f"change in {name}" if name in question.changes else name: pd.Series(values, dtype=float)
        for name, values in amounts.items()
    }


def _p_of_amount(question: Question, values: pd.Series) -> float:
    test = group_test(question, list(values.index), values.to_numpy())
    is_exact = np.isnan(test.p[0]) and abs(test.estimate[0]) > _ROUNDING  # it differs, with no spread
    return 0.0 if is_exact else float(test.p[0])


def _p_of_category(question: Question, labels: pd.Series) -> float:
    """Of the category that differs most, corrected for their number. Of two, each mirrors the other."""
    indicators = pd.get_dummies(labels, dtype=float).to_numpy()
    tested = indicators[:, 1:] if indicators.shape[1] == 2 else indicators
    return float(pd.Series(group_test(question, list(labels.index), tested).p_corrected).min())


def _counts(labels: pd.Series) -> str:
    return ", ".join(f"{label}: {count}" for label, count in sorted(Counter(labels).items()))


def _mean_and_sd(values: pd.Series) -> str:
    return f"{cell(values.mean())} ({cell(values.std())})" if values.count() > 1 else cell(values.mean())
