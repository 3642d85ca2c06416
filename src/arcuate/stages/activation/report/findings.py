"""What the sections on maps, regions and PET say and draw alike."""

from collections.abc import Mapping

import pandas as pd

from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.report.people import asked, draw_effect
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.report.style import new_figure
from arcuate.stages.activation.settings import Activation

ALPHA = 0.05
MOST_PANELS = 3


def entry_title(name: str, settings: Activation, question: Question) -> str:
    """Such as "words (words - rest; patients - controls; given age)"."""
    if settings.conjunction:
        return f"{name} ({' and '.join(settings.conjunction)})"
    effect = f"slope on {question.effect}" if question.predictor else question.effect
    parts = [
        settings.contrast,
        settings.sessions and f"sessions {settings.sessions}",
        None if effect == "mean" else effect,
        f"given {', '.join(question.adjusted_for)}" if question.covariates else None,
    ]
    return f"{name} ({minus('; '.join(filter(None, parts)))})" if any(parts) else name


def entry_question(
    name: str, settings: Activation, question: Question, plain: str, one_sided: bool = False
) -> str:
    """`plain` opens the question about a mean, such as "Which regions respond"."""
    if settings.conjunction:
        return f"Where are {listed(settings.conjunction)} active together?"
    if not settings.contrast:
        return asked(question, "the subjects' map", f"Where does the mean map ({name}) differ from zero")
    parts = [
        settings.sessions and f"sessions {settings.sessions}",
        settings.split and f"split {settings.split}",
    ]
    contrast = minus(settings.contrast + (f" ({', '.join(filter(None, parts))})" if any(parts) else ""))
    if one_sided and len(question.contrasts) == 1 and not (question.is_mean or question.predictor):
        weights = question.contrasts[0]
        more, less = (listed(name for name in weights if sign * weights[name] > 0) for sign in (1, -1))
        given = f", given {listed(question.adjusted_for)}" if question.covariates else ""
        return f"Where is the response to {contrast} greater in {more} than in {less}{given}?"
    return asked(question, f"the response to {contrast}", f"{plain} to {contrast}")


def whose(subjects: int) -> str:
    return f"across {subjects} subjects" if subjects > 1 else "in one person, not in a population"


def warn_if_few(section: Section, name: str, permutations: int, tails: int) -> None:
    """With few subjects, all their sign flips are listed, and flipping everyone mirrors the data."""
    if (ways := permutations // tails) < 1 / ALPHA:
        section.warnings.append(f"With so few subjects, no corrected p of '{name}' can be below 1/{ways}.")


def add_subjects_figure(
    section: Section, name: str, question: Question, values: Mapping[str, pd.Series], label: str, where: str
) -> None:
    """A panel for each of the first titles of `values`, whose series are indexed by subject."""
    if not (shown := list(values)[:MOST_PANELS]):
        return
    figure, axes = new_figure(1, len(shown), size=(3 * len(shown) + 0.5, 2.9), squeeze=False)
    for panel, title in zip(axes[0], shown, strict=True):
        draw_effect(panel, question, list(values[title].index), values[title].to_numpy(float), label)
        panel.set_title(title)
    section.add_figure(figure, f"{name}_subjects", f"{name}: each subject's value {where}")
