"""The report's section on one path model."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.groups.question import Question
from arcuate.paths.syntax import lag_of
from arcuate.report.section import Section
from arcuate.stages.path_models.files import read_tables
from arcuate.stages.path_models.report import methods
from arcuate.stages.path_models.report.layout import arrange
from arcuate.stages.path_models.report.model import (
    Tables,
    add_details,
    add_stacked,
    warn_of_diagnoses,
    warn_of_misfit,
)
from arcuate.stages.path_models.report.people import add_subject_tests, answers_question
from arcuate.stages.path_models.report.questions import add_defined, add_provenance, add_rivals, add_search
from arcuate.stages.path_models.sources import Provenance
from arcuate.tables.plain import read_json


def main(
    out: Outputs,
    name: str,
    summary: Path,
    question: Question,
    subjects: list[str],
    exploratory: bool,
    provenance: Provenance,
    positions: dict[str, tuple[float, float]],
    sides: tuple[str, str] | None,
    centres: dict[str, tuple[float, float, float]],
) -> None:
    """Read the result tables that lie beside `summary`, and write the section with its figures.

    `positions`, `sides` and `centres` (in world mm) place the regions in the diagrams.
    """
    tables, fitted = read_tables(summary.parent), read_json(summary)
    layout = arrange(*_drawn(tables), positions, sides, centres)
    section = Section(f"Path model: {name}", methods=methods.paragraph(tables, fitted))
    section.source = "tables" if fitted["data"]["form"] in ("tables", "matrices") else "runs"

    def qualify_answer() -> None:
        add_provenance(section, provenance, fitted["halvings"], tables["proposals"]["confirmed"].any())
        warn_of_misfit(section, tables)

    def add_subjects() -> None:
        add_subject_tests(section, name, tables, fitted["conditions"], question, subjects)
        if answers_question(tables, question):
            qualify_answer()

    if fitted["search"]:
        add_search(section, tables, fitted, layout, question)
        add_provenance(section, provenance, fitted["halvings"], uses_search=True)
    # With covariates, only the subjects' own paths answer the question as it was asked, so they come first.
    subjects_first = bool(question.adjusted_for) and not question.predictor
    if subjects_first:
        add_subjects()
    if len(tables["paths"]) or not fitted["search"]:
        add_stacked(section, tables, fitted, layout, question)
        qualify_answer()
        warn_of_diagnoses(section, tables, fitted)
        add_details(section, tables)
    if not subjects_first:
        add_subjects()
    if len(tables["defined"]):
        add_defined(section, tables["defined"])
        qualify_answer()
    if len(tables["rivals"]):
        add_rivals(section, tables["rivals"])
    if exploratory:
        section.findings = [f"Exploratory: {finding}" for finding in section.findings]
    section.save(out["section"])


def _drawn(tables: Tables) -> tuple[list[str], list[tuple[str, str]]]:
    """The regions of the diagrams, and the paths between different ones, all without their lags."""
    regions = list(dict.fromkeys(lag_of(name)[0] for name in tables["variances"]["region"]))
    confirmed = tables["proposals"][tables["proposals"]["confirmed"].eq(True)]
    pairs = [
        pair for table in (tables["paths"], confirmed) for pair in table[["source", "target"]].to_numpy()
    ]
    paths = dict.fromkeys((lag_of(source)[0], target) for source, target in pairs)
    return regions, [(source, target) for source, target in paths if source != target]


if __name__ == "__main__":
    run(main)
