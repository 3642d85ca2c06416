"""The further parts of a path model's answer: its search, its defined effects, its rivals, and its data."""

from typing import Any

import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.stages.path_models.report.layout import Placement
from arcuate.stages.path_models.report.model import ALPHA, Tables, add_diagrams
from arcuate.stages.path_models.sources import Provenance

_MOST_NAMED = 8


def add_provenance(section: Section, provenance: Provenance, halvings: int, uses_search: bool) -> None:
    """Say beside the present answer which data proposed what, and which data tested it."""
    sentences = [
        f"The {'regions' if len(regions) > 1 else 'region'} {listed(regions)} "
        f"{'were' if len(regions) > 1 else 'was'} selected by {selection}."
        for selection, regions in provenance.selected_by.items()
    ]
    if uses_search and halvings:
        sentences.append(
            f"The search proposed connections in one half of the subjects and tested them in the other, for "
            f"{counted(halvings, 'random halving')} of {provenance.tested_in}."
        )
    elif uses_search and provenance.proposed_in:
        sentences.append(
            f"The search proposed connections in {provenance.proposed_in}, and tested them in "
            f"{provenance.tested_in}."
        )
    elif sentences:
        sentences.append(f"The model was fitted and tested in {provenance.tested_in}.")
    if sentences:
        section.add_to_answer(" ".join(sentences))


def add_search(
    section: Section, tables: Tables, summary: dict[str, Any], layout: Placement, question: Question
) -> None:
    proposals = tables["proposals"]
    named = proposals.assign(connection=[_name(row) for row in proposals.itertuples()])
    section.ask("Which further connections does a search find?")
    if summary["search"] != "tested":
        suggested = some(named["connection"], _MOST_NAMED) or "no further path"
        section.findings.append(f"A search of these same data suggests, untested, {suggested}.")
    else:
        section.findings += filter(None, [_verdicts(named), _differences(tables, question)])
    if named["confirmed"].any():
        add_diagrams(section, tables, summary, layout)
    if len(named):
        shown = ["connection", "direction", "share", "estimate", "low", "high", "p_corrected", "confirmed"]
        section.add_table(
            named[shown], "Each proposal, with its correlation given all other regions and its 95% interval."
        )
    if len(tests := tables["connection_tests"]):
        section.add_table(
            tests.drop(columns="se"),
            "Each subject's connections that have no direction, in Fisher's z.",
            folded=True,
        )


def _name(row: Any) -> str:
    earlier = f" ({counted(row.lag, 'volume')} earlier)" if row.lag else ""
    return f"{row.source}{earlier} {'–' if row.direction == 'undetermined' else '→'} {row.target}"


def _verdicts(proposals: pd.DataFrame) -> str:
    confirmed, proposed = (
        proposals[proposals["confirmed"].eq(True)],
        counted(len(proposals), "proposed connection"),
    )
    if proposals.empty:
        return "The search proposed no connection."
    if confirmed.empty:
        return f"Held-out data confirmed none of {proposed}."
    names = some(confirmed["connection"], _MOST_NAMED)
    verdict = f"Held-out data confirmed {len(confirmed)} of {proposed}: {names}."
    has_no_arrow = confirmed["direction"] == "undetermined"
    return f"{verdict} A dash means that the direction is undetermined." if has_no_arrow.any() else verdict


def _differences(tables: Tables, question: Question) -> str:
    """Whether the connections with no direction differ, which the stacked model does not ask."""
    tests = tables["connection_tests"]
    if question.is_mean:
        tests = tests[~tests["condition"].isin([*tables["groups"]["group"], "all"])]
    if tests.empty:
        return ""
    asked = minus(listed(tests["condition"].unique()) if question.is_mean else question.effect)
    passed = tests[tests["p_corrected"] <= ALPHA]
    if passed.empty:
        smallest = p_value(tests["p_corrected"].min())
        return f"No undirected connection shows a clear effect of {asked} (smallest corrected {smallest})."
    names = (
        f"{row.source} – {row.target} (corrected {p_value(row.p_corrected)})" for row in passed.itertuples()
    )
    return f"There is an effect of {asked} on {some(names, 3)}."


def add_defined(section: Section, defined: pd.DataFrame) -> None:
    section.ask(f"How large {'is' if len(defined) == 1 else 'are'} {some(defined['name'], 4)}?")
    sentences = (
        f"The effect '{row.name}' is {cell(row.estimate)} (95% CI {cell(row.low)} to {cell(row.high)}; "
        f"{p_value(row.p_calibrated)})."
        for row in defined.head(4).itertuples()
    )
    section.findings.append(" ".join(sentences))
    section.add_table(
        defined, "The effects that the model defines, with bootstrap intervals. Each p is uncorrected."
    )


def add_rivals(section: Section, rivals: pd.DataFrame) -> None:
    section.ask("Does a rival model predict held-out people better?")
    sentences = []
    for row in rivals[rivals["equivalent"] | rivals["p_corrected"].notna()].itertuples():
        if row.equivalent:
            sentences.append(f"The rival '{row.model}' is equivalent: no data can tell it from the model.")
            continue
        verdict = "worse than" if row.difference > 0 else "better than"
        if row.p_corrected > ALPHA:
            verdict = "neither clearly better nor worse than"
        size = f"deviance {row.difference:+.3g}, 95% CI {cell(row.ci_low)} to {cell(row.ci_high)}"
        sentences.append(
            f"The rival '{row.model}' predicts held-out people {verdict} the model "
            f"({size}; corrected {p_value(row.p_corrected)})."
        )
    section.findings.append(" ".join(sentences))
    section.methods += (
        " Rival models were ranked by their deviance in each person, as fitted without that person."
    )
    section.add_table(rivals, "The models, best first. A positive difference favours the model as written.")
