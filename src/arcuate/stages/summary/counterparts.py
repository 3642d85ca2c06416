"""Ties claims to the answers and figures of a report, and lists a paper's figures with their counterparts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from arcuate.report.section import Section
from arcuate.stages.summary.scorecard import NO_CLAIM, Rows


def anchors(sections: Sequence[Section]) -> dict[str, tuple[str, str]]:
    """For each `folder` and `folder#figure`: its place on the page, and that of the answer that holds it."""
    places: dict[str, tuple[str, str]] = {}
    for number, section in enumerate(sections, start=1):
        for place, analysis in enumerate(section.analyses(), start=1):
            answer = f"section-{number}-{place}"
            places.setdefault(section.folder, (answer, answer))
            for block in (analysis.picture, *analysis.details):
                if block and block["kind"] == "figure":
                    places[f"{section.folder}#{block['name']}"] = (f"{answer}-{block['name']}", answer)
    return places


def linked(claims: Rows, sections: Sequence[Section]) -> list[dict[str, Any]]:
    """Each claim with the `anchor` of its counterpart and of that `answer`. Both are empty if it has none."""
    places = anchors(sections) | {"": ("", "")}
    return [
        {**claim, **dict(zip(("anchor", "answer"), places.get(claim["counterpart"], ("", "")), strict=True))}
        for claim in claims
    ]


def paper_figures(claims: Rows) -> list[dict[str, Any]]:
    """A row for each figure and table that the claims name. A row with no claim describes its figure."""
    by_figure: dict[str, list[Mapping[str, Any]]] = {}
    for claim in (claim for claim in claims if claim["figure"]):
        by_figure.setdefault(claim["figure"], []).append(claim)
    rows = []
    for name in sorted(by_figure, key=_in_numeric_order):
        checked = [claim for claim in by_figure[name] if claim["verdict"] != NO_CLAIM]
        described = [claim for claim in by_figure[name] if claim["verdict"] == NO_CLAIM]
        topics = dict.fromkeys(claim["topic"] or claim["claim"] for claim in checked)
        shown = [claim for claim in (*described, *checked) if claim["anchor"]]
        rows.append(
            {
                "name": name,
                "shows": described[0]["claim"] if described else "; ".join(topics),
                "note": " ".join(claim["note"] for claim in described),
                "anchor": shown[0]["anchor"] if shown else "",
                "source": shown[0]["evidence"] if shown else "",
                "claims": checked,
            }
        )
    return rows


def _in_numeric_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(6), name)
