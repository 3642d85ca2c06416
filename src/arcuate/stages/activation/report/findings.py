"""What the sections on maps, regions and PET say and draw alike."""

from collections.abc import Mapping

import pandas as pd

from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.report.maps import MapAnswer, across
from arcuate.report.people import asked
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.report.subjects import Panel, add_subjects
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
        "slope over time" if settings.slope else None,
        None if effect == "mean" else effect,
        f"given {', '.join(question.adjusted_for)}" if question.adjusted_for else None,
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
        "slope over time" if settings.slope else None,
        settings.split and f"split {settings.split}",
    ]
    contrast = minus(settings.contrast + (f" ({', '.join(filter(None, parts))})" if any(parts) else ""))
    if one_sided and len(question.contrasts) == 1 and not (question.is_mean or question.predictor):
        weights = question.contrasts[0]
        more, less = (listed(name for name in weights if sign * weights[name] > 0) for sign in (1, -1))
        return f"Where is the response to {contrast} greater in {more} than in {less}{question.given}?"
    return asked(question, f"the response to {contrast}", f"{plain} to {contrast}")


def entry_answer(settings: Activation, question: Question, subjects: int, units: str) -> MapAnswer:
    measure = f"the response to {minus(settings.contrast)}" if settings.contrast else "the subjects' map"
    if settings.conjunction:
        measure = f"the conjunction of {listed(settings.conjunction)}"
    elif settings.sessions:
        measure += f" in the sessions {minus(settings.sessions)}"
    elif settings.slope:
        measure = f"the change over time of {measure}"
    return MapAnswer(across(subjects), measure, units, question, subjects)


def warn_if_few(section: Section, name: str, permutations: int, tails: int) -> None:
    """With few subjects, all their sign flips are listed, and flipping everyone mirrors the data."""
    if (ways := permutations // tails) < 1 / ALPHA:
        section.warnings.append(f"With so few subjects, no corrected p of '{name}' can be below 1/{ways}.")


def add_subjects_figure(
    section: Section,
    name: str,
    question: Question,
    tables: Mapping[str, pd.DataFrame],
    label: str,
    where: str,
) -> None:
    """A panel for each of the first `tables`, which have each subject's `effect` and perhaps `baseline`."""
    panels = [
        Panel(title, question, table["effect"], label, table.get("baseline"))
        for title, table in list(tables.items())[:MOST_PANELS]
    ]
    add_subjects(section, panels, f"{name}_subjects", f"{name}: each subject's value {where}")
