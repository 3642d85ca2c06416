"""Verdicts: each claim beside the number that the workflow obtained."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from arcuate.core.errors import InputError, nearest
from arcuate.stages.summary.claims import Claim
from arcuate.stages.summary.scorecard import NO_CLAIM

COLUMNS = {
    "study": "Name of the study",
    "claim": "What is claimed",
    "published": "The published value",
    "obtained": "The value that the workflow computed",
    "tolerance": "The largest difference that counts as agreement, and the bound of the paper's conclusion",
    "evidence": "published data, model run or simulated scans",
    "verdict": "reproduced, same conclusion, fitted, implied, differs, not checkable or no claim",
    "note": "Whether the number is a fit, whether a planted effect was recovered, and why a result differs",
    "recovered": "For simulated scans: yes if the planted effect was found, no if not",
    "topic": "The finding that the claim belongs to",
    "figure": "The paper's own figure or table",
    "counterpart": "The folder of the results, and any figure in it, that answers the claim",
}


def judge(study: str, claims: Iterable[Claim], read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """One row for each claim. `read` gives a result table by its name."""
    rows = []
    for claim in claims:
        try:
            obtained = _look_up(claim, read(claim.table)) if claim.table else None
            rows.append({"study": study, **_row(claim, obtained)})
        except InputError as error:
            raise InputError(f"The claim '{claim.claim}': {error.cause}", error.fix, error.file) from None
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)


def _look_up(claim: Claim, table: pd.DataFrame) -> float | str | None:
    for column in (*claim.filters, claim.column):
        if column not in table:
            raise InputError(f"{claim.table} has no column '{column}'", nearest(column, table.columns))
    for column, wanted in claim.filters.items():
        if pd.api.types.is_numeric_dtype(table[column]) and not pd.api.types.is_bool_dtype(table[column]):
            table = table[np.isclose(table[column], pd.to_numeric(wanted, errors="coerce"), atol=0)]
        else:
            table = table[table[column].fillna("").astype(str) == wanted]
    if len(table) > 1:
        raise InputError(f"{len(table)} rows of {claim.table} match", "Narrow `where` to one row.")
    if table.empty:
        return None
    value = table[claim.column].iloc[0]
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return "none" if pd.isna(value) else value if isinstance(value, str) else float(value)


def _verdict(claim: Claim, agreement: str | None) -> str:
    if claim.describes_figure:
        return NO_CLAIM
    if not claim.table or claim.evidence == "simulated scans":
        return "not checkable"
    if agreement is None:
        return "differs"
    if claim.is_fit or claim.is_implied:
        return "fitted" if claim.is_fit else "implied"
    return "reproduced" if agreement == "value" else "same conclusion"


def _row(claim: Claim, obtained: float | str | None) -> dict[str, str]:
    agreement = None if obtained is None else claim.agreement(obtained)
    verdict, recovered, notes = _verdict(claim, agreement), "", []
    if claim.table and claim.evidence == "simulated scans":
        recovered = "yes" if agreement else "no"
        notes.append(f"The planted truth was {'recovered' if agreement else 'not recovered'}.")
    if claim.is_fit:
        notes.append("A fit: the model was fitted or tuned to this number.")
    if claim.table and obtained is None:
        notes.append(f"{claim.table} has no such row.")
    notes.append(claim.note)
    if verdict in ("differs", "same conclusion") or recovered == "no":
        notes.append(claim.if_differs)
    return {
        "claim": claim.claim,
        "published": claim.published,
        "obtained": f"{obtained:.5g}" if isinstance(obtained, float) else obtained or "",
        "tolerance": claim.criterion,
        "evidence": claim.evidence,
        "verdict": verdict,
        "note": " ".join(filter(None, notes)),
        "recovered": recovered,
        "topic": claim.topic,
        "figure": claim.figure,
        "counterpart": claim.counterpart,
    }
