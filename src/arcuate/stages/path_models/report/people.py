"""The part of a path model's section that tests the subjects' own paths."""

from dataclasses import replace
from textwrap import fill

import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.report.people import add_people, asked, model_sentence
from arcuate.report.section import Section
from arcuate.report.sizes import ruled_out
from arcuate.report.subjects import Panel, add_subjects
from arcuate.stages.path_models.people import KEYS, by_subject

ALPHA = 0.05
MOST_SHOWN = 3


def answers_question(tables: dict[str, pd.DataFrame], question: Question) -> bool:
    """Whether the subjects' own paths give an answer that the stacked model cannot."""
    return bool(len(tables["subject_tests"]) and (question.predictor or question.adjusted_for))


def add_subject_tests(
    section: Section,
    model: str,
    tables: dict[str, pd.DataFrame],
    conditions: dict[str, str],
    question: Question,
    subjects: list[str],
) -> None:
    """`subjects` are all whom the model was planned for, including those who were lost."""
    tests = tables["subject_tests"].sort_values("p", kind="stable")
    if not len(tests):
        return
    names = tests["source"] + " → " + tests["target"]
    if tests["condition"].nunique() > 1:
        names += ", " + tests["condition"]
    if is_main := answers_question(tables, question):
        section.ask(asked(question, "any path", "Which paths differ from zero"), picture="subjects")
        section.findings.append(_finding(tests.set_axis(list(names)), question))
    section.methods += (
        f" The model was also fitted to each subject alone. {model_sentence(question)} "
        "The family-wise error over the paths was controlled by the largest t of each resample."
    )
    values = by_subject(tables["subjects"], conditions).dropna(how="all")
    lost = {name: "no usable run, or no fit" for name in question.among(subjects) if name not in values.index}
    add_people(section, f"path_models/{model}", question, subjects, lost)
    if not question.is_mean:
        caption = f"Each subject's own estimate, for the paths with the smallest p for {question.effect}."
        panels = _panels(values, tests.head(MOST_SHOWN), list(names), question)
        add_subjects(section, panels, "subjects", caption)
    table = pd.DataFrame({"path": names})
    if tests["effect"].nunique() > 1:
        table["pair"] = tests["effect"]
    table["n"], table["estimate"] = tests["n"], tests["estimate"]
    table["95% interval"] = tests["ci_low"].map(cell) + " to " + tests["ci_high"].map(cell)
    table["t"], table["p"], table["corrected p"] = tests["t"], tests["p"], tests["p_corrected"]
    what = "Whether their mean differs from 0" if question.is_mean else f"The effect '{question.effect}'"
    caption = f"Each subject's own paths. {what}, with correction over all these rows."
    section.add_table(table, caption, folded=not is_main or len(tests) > 12)


def _finding(tests: pd.DataFrame, question: Question) -> str:
    effect = f"slope on {question.effect}" if question.predictor else f"effect of '{question.effect}'"
    scope = f"{tests['n'].max()} subjects; {counted(len(tests), 'test')}, with family-wise correction"
    passed = tests[tests["p_corrected"] <= ALPHA]
    if not len(passed):
        answer = f"No path shows a clear {effect}{question.given} ({scope})."
        return answer + ruled_out(tests["ci_low"], tests["ci_high"])
    shown = [
        f"{cell(row['estimate'])} for {name} (95% CI {cell(row['ci_low'])} to {cell(row['ci_high'])}; "
        f"corrected {p_value(row['p_corrected'])})"
        for name, row in passed.head(MOST_SHOWN).iterrows()
    ]
    answer = f"There is a clear {effect} for {some(passed.index, MOST_SHOWN)}{question.given} ({scope})."
    return f"{answer} The {'estimates are' if len(shown) > 1 else 'estimate is'} {listed(shown)}."


def _panels(values: pd.DataFrame, tests: pd.DataFrame, names: list[str], question: Question) -> list[Panel]:
    if len(question.contrasts) == 1:  # in the order, and so the colours, of the other figures
        question = replace(question, contrasts=[dict(reversed(question.contrasts[0].items()))])
    return [
        Panel(
            fill(name, 30),
            question,
            values[key],
            "Path coefficient",
            values.get((question.baseline, *key[1:])),
        )
        for key, name in zip(tests[KEYS].itertuples(index=False, name=None), names, strict=False)
    ]
