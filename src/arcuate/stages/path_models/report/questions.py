"""The further questions of a path model: what the search found, defined effects, and rivals."""

from typing import Any

import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.report.section import Section
from arcuate.report.sizes import minus
from arcuate.stages.path_models.report.layout import Placement
from arcuate.stages.path_models.report.model import ALPHA, Tables, add_diagrams

_MOST_NAMED = 8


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
        section.findings.append(
            " ".join(filter(None, [_verdicts(named, summary), _differences(tables, question)]))
        )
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


def _verdicts(proposals: pd.DataFrame, summary: dict[str, Any]) -> str:
    confirmed = proposals[proposals["confirmed"].eq(True)]
    where = f"over {summary['halvings']} random halvings" if summary["halvings"] else "in other data"
    if confirmed.empty:
        return f"Of {counted(len(proposals), 'proposal')}, none was confirmed {where}."
    held = some(confirmed["connection"], _MOST_NAMED)
    verdict = f"Of {counted(len(proposals), 'proposal')}, {len(confirmed)} held {where}: {held}."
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
        return f"No such connection shows a clear effect of {asked} (smallest corrected {smallest})."
    names = (
        f"{row.source} – {row.target} (corrected {p_value(row.p_corrected)})" for row in passed.itertuples()
    )
    return f"There is an effect of {asked} on {some(names, 3)}."


def add_defined(section: Section, defined: pd.DataFrame) -> None:
    section.ask(f"How large {'is' if len(defined) == 1 else 'are'} {some(defined['name'], 4)}?")
    sentences = (
        f"{row.name} is {cell(row.estimate)} (95% CI {cell(row.low)} to {cell(row.high)}; "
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
            sentences.append(f"'{row.model}' is equivalent: no data can tell it from the model.")
            continue
        verdict = "does worse" if row.difference > 0 else "does better"
        if row.p_corrected > ALPHA:
            verdict = "is not clearly different"
        size = f"deviance {row.difference:+.3g}, 95% CI {cell(row.ci_low)} to {cell(row.ci_high)}"
        sentences.append(f"'{row.model}' {verdict} ({size}; corrected {p_value(row.p_corrected)}).")
    section.findings.append(" ".join(sentences))
    section.methods += (
        " Rival models were ranked by their deviance in each person, as fitted without that person."
    )
    section.add_table(rivals, "The models, best first. A positive difference favours the model as written.")
