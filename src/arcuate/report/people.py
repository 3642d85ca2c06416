"""The people behind a group test: who they are, who was left out, and their values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from arcuate.core.arrays import Floats, generator
from arcuate.core.words import cell, counted, listed, p_value
from arcuate.groups.inference import group_test
from arcuate.groups.motion import MOTION, censored_share
from arcuate.groups.question import Question
from arcuate.report.section import Section
from arcuate.report.style import COLOURS, GREY, MOST_VECTOR_MARKS

_CENSORED = "share censored"
_NUISANCES = {
    MOTION: "Head motion",
    "minutes": "The length of the scans",
    _CENSORED: "The share of censored volumes",
}
_IMBALANCE_P = 0.05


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
    given = f", given {listed(question.adjusted_for)}" if question.covariates else ""
    return f"{plain}{given}?{' (Exploratory: not a test.)' if question.exploratory else ''}"


def model_sentence(question: Question) -> str:
    """What was tested over subjects, and how, for a section's methods."""
    if question.predictor:
        in_groups = question.effect.removeprefix(question.predictor).removeprefix(": ")
        tested = f"The slope on {question.predictor}" + (f" ({in_groups})" if in_groups else "")
    elif len(question.contrasts) > 1:
        tested = f"The largest difference among {listed(question.group_names)}"
    else:
        tested = f"The contrast of groups {question.effect}" if question.contrasts else "The mean"
    given = f", given {listed(question.adjusted_for)}," if question.covariates else ""
    pairs = " Its p allowed for all pairs of groups (Tamhane's T2)." if len(question.contrasts) > 1 else ""
    return (
        f"{tested}{given} was tested over subjects by least squares, with standard errors that allow unequal "
        f"variances (HC2; MacKinnon and White 1985) and Satterthwaite's degrees of freedom.{pairs}"
        + (" Errors and resamples took each family as one unit." if question.families else "")
    )


def add_people(
    section: Section, question: Question, subjects: Sequence[str], lost: Mapping[str, str] | None = None
) -> None:
    """Say who was left out, and how those who remain compare. `lost` gives the stage's own reasons.

    A table that the section already has is not repeated, so call this for each of its questions.
    """
    reasons = {**question.left_out, **(lost or {})}
    subjects = [subject for subject in question.among(subjects) if subject not in reasons]
    tables = {}
    for caveat in question.caveats:
        section.warn(caveat)
    if reasons:
        caption = f"Left out of the test of {question.effect}: {counted(len(reasons), 'subject')}."
        tables[caption] = pd.DataFrame(sorted(reasons.items()), columns=["Subject", "Reason"])
    if subjects and (question.contrasts or question.predictor or question.covariates):
        table, p = _comparison(question, subjects)
        caption = f"The subjects in the test of {question.effect}: mean (SD), or counts."
        if not question.is_mean:
            caption += " Each p tests the same effect on that variable."
        tables[caption] = table
        for name, meaning in _NUISANCES.items():
            if p.get(name, 1) < _IMBALANCE_P and name not in question.covariates:
                cause = f"{meaning} goes with the effect '{question.effect}' ({p_value(p[name])})"
                remedy = f" With `{MOTION}` in `covariates`, the test is made at equal motion."
                section.warn(
                    f"{cause}, and can by itself change what is measured.{remedy * (name == MOTION)}"
                )
    for caption, table in tables.items():
        section.add_table(table, caption, folded=len(table) > 15)
        if section.blocks[-1] in section.blocks[:-1]:
            section.blocks.pop()


def _comparison(question: Question, subjects: list[str]) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row for each variable and a column for each group, and the p of the same effect on each variable."""
    members = {
        name: [one for one in subjects if question.groups[one] == name] for name in question.group_names
    }
    columns = {f"{name} (n = {len(own)})": own for name, own in (members or {"Everyone": subjects}).items()}
    unadjusted, rows, p = replace(question, covariates=[]), {}, {}
    censored = {subject: censored_share(parts) for subject, parts in question.censoring.items()}
    variables = (
        question.described | question.numeric | ({_CENSORED: censored} if any(censored.values()) else {})
    )
    for name, known in variables.items():
        series = pd.Series(known, dtype=float)
        rows[name] = [_mean_and_sd(series.reindex(own)) for own in columns.values()]
        if not question.is_mean and name != question.predictor:
            test = group_test(unadjusted, subjects, series.reindex(subjects).to_numpy())
            is_exact = np.isnan(test.p[0]) and abs(test.estimate[0]) > 1e-6  # it differs, with no spread
            p[name] = 0.0 if is_exact else test.p[0]
    for name, labels in question.categories.items():
        counts = [Counter(labels[subject] for subject in own) for own in columns.values()]
        rows[name] = [", ".join(f"{label}: {own[label]}" for label in sorted(own)) for own in counts]
        if not question.is_mean:
            indicators = pd.get_dummies([labels[subject] for subject in subjects], dtype=float).to_numpy()
            # The category that differs most, corrected for their number. Of two, each mirrors the other.
            tested = indicators[:, 1:] if indicators.shape[1] == 2 else indicators
            p[name] = pd.Series(group_test(unadjusted, subjects, tested).p_corrected).min()
    table = pd.DataFrame([[name, *row] for name, row in rows.items()], columns=["Variable", *columns])
    if p:
        table["p"] = table["Variable"].map(p)
    return table, p


def _mean_and_sd(values: pd.Series) -> str:
    return f"{cell(values.mean())} ({cell(values.std())})" if values.count() > 1 else cell(values.mean())


def draw_effect(axes: Axes, question: Question, subjects: Sequence[str], values: Floats, label: str) -> None:
    """A point for each subject, at the average of the covariates, with each group's mean or line."""
    by_subject = dict(zip(subjects, values, strict=True))
    shown = [subject for subject in question.among(subjects) if np.isfinite(by_subject[subject])]
    axes.set_ylabel(f"{label}, adjusted" if question.covariates else label)
    if len(shown) < 2:
        axes.plot(np.zeros(len(shown)), [by_subject[subject] for subject in shown], "o")
        return
    design = question.design(shown)
    adjusted = design.adjusted(np.array([by_subject[subject] for subject in shown], float))
    names = question.group_names or ["everyone"]
    size = np.clip(1500 / len(shown), 5, 20)
    for place, name in enumerate(names):
        own, colour = design.groups == place, COLOURS[place % len(COLOURS)]
        if not own.any():
            continue
        if design.predictor is None:
            x = place + generator(0, "jitter").uniform(-0.2, 0.2, own.sum())
            axes.hlines(adjusted[own].mean(), place - 0.32, place + 0.32, color="black", zorder=3)
        else:
            x = design.predictor[own]
            if np.ptp(x):
                ends = np.array([x.min(), x.max()])
                axes.plot(ends, np.polyval(np.polyfit(x, adjusted[own], 1), ends), color=colour)
        points = axes.scatter(x, adjusted[own], s=size, color=colour, alpha=0.6, linewidths=0, label=name)
        points.set_rasterized(len(shown) > MOST_VECTOR_MARKS)
    if design.predictor is None:
        sizes = np.bincount(design.groups, minlength=len(names))
        axes.set_xticks(range(len(names)), [f"{name}\nn = {n}" for name, n in zip(names, sizes, strict=True)])
        axes.set_xlim(-0.6, len(names) - 0.4)
        if question.is_mean:
            axes.axhline(0, color=GREY, linewidth=0.8)
    else:
        axes.set_xlabel(question.predictor or "")
        if len(names) > 1:
            axes.legend()
