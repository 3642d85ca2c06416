"""Counts of claims by verdict. Simulated scans check a method and not a paper, so they are counted apart."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]

VERDICTS = {
    "reproduced": "Computed independently of the published value, and within its tolerance.",
    "same conclusion": "The value differs, or the paper gives none, but its test or its sign agrees.",
    "fitted": "It agrees, but was fitted to the published numbers: no evidence.",
    "implied": "It agrees, but follows by algebra from other numbers: no further evidence.",
    "differs": "Neither the value nor a conclusion agrees.",
    "not checkable": "The data are not public.",
}
NO_CLAIM = "no claim"
"""The verdict of a row that only says what one of the paper's figures shows."""
FINDINGS = {
    "Came back": ["Came back"],
    "In part": ["Came back in part"],
    "Did not come back": ["Did not come back"],
    "Fitted or implied": ["Fitted or implied, and differs in part", "Fitted or implied, so no evidence"],
    "Not checkable": ["Could not be checked"],
}
"""The columns in which findings are counted, and the standings that each holds."""
_RECOVERY = {"yes": "recovered", "no": "not recovered"}
_STANDINGS = (
    *(name for names in FINDINGS.values() for name in names),
    "Recovered in simulated scans",
    "Not all recovered in simulated scans",
)


def outcome(claim: Mapping[str, Any]) -> str:
    """A claim's verdict or, on simulated scans, whether the planted effect was recovered."""
    return _RECOVERY.get(claim["recovered"]) or claim["verdict"]


def tally(claims: Rows) -> Counter[str]:
    """The outcomes that occur, from the strongest evidence down."""
    counts = Counter(map(outcome, claims))
    return Counter({name: counts[name] for name in (*VERDICTS, *_RECOVERY.values()) if counts[name]})


def count_in_words(verdict: str, count: int) -> str:
    if verdict in _RECOVERY.values():
        return f"{count} {verdict} in simulation"
    return f"{count} differ" if verdict == "differs" and count > 1 else f"{count} {verdict}"


def standing(claims: Rows) -> str:
    """What became of one finding of a paper, from the claims that belong to it."""
    counts = tally(claims)
    if counts["recovered"] or counts["not recovered"]:
        return (
            "Not all recovered in simulated scans"
            if counts["not recovered"]
            else "Recovered in simulated scans"
        )
    if counts["reproduced"] or counts["same conclusion"]:
        return "Came back in part" if counts["differs"] else "Came back"
    if counts["fitted"] or counts["implied"]:
        return f"Fitted or implied, {'and differs in part' if counts['differs'] else 'so no evidence'}"
    return "Did not come back" if counts["differs"] else "Could not be checked"


def standings(claims: Rows) -> dict[str, dict[str, Rows]]:
    """The claims by standing, and then by topic. A claim without a topic is a topic of its own."""
    topics: dict[tuple[str, bool], list[Mapping[str, Any]]] = {}
    for claim in (claim for claim in claims if claim["verdict"] != NO_CLAIM):
        topics.setdefault((claim.get("topic") or claim["claim"], claim["recovered"] in _RECOVERY), []).append(
            claim
        )
    by_standing: dict[str, dict[str, Rows]] = {name: {} for name in _STANDINGS}
    for (topic, _), members in topics.items():
        by_standing[standing(members)][topic] = members
    return {name: members for name, members in by_standing.items() if members}


def findings(*studies: Rows) -> dict[str, int]:
    """How many findings of these studies stand in each column. A finding is a topic of claims."""
    counted = [standings(claims) for claims in studies]
    return {
        column: sum(len(topics.get(name, ())) for topics in counted for name in names)
        for column, names in FINDINGS.items()
    }


def main_answers(summary: Mapping[str, Any]) -> Rows:
    """A study's answers. The summary of an earlier release has findings, but no questions."""
    earlier = [
        {"question": "", "answer": text, "caveats": [], "anchor": "findings"} for text in summary["findings"]
    ]
    return [{"source": "", **answer} for answer in summary.get("analyses", earlier)]
