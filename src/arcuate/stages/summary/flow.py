"""How many people each step of exclusion leaves, for each analysis."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from arcuate.core.dataset import Cohort

COLUMNS = {
    "analysis": "The analysis, or `study` if none tests subjects",
    "step": "`start`, then `data`, `exclude`, `include`, `quality`, `selection` and `model`, and "
    "last `analysed`",
    "reason": "Why these people were left out. Each person counts once, at the first step that removes them",
    "removed": "How many",
    "remaining": "How many are left",
}
WHOLE_STUDY = "study"
_ORDER = ("exclude", "include", "quality", "selection", "model")


def flow_table(cohort: Cohort, samples: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """`samples` are those of the report's sections, by analysis."""
    gone: dict[str, tuple[str, str]] = {}
    # Whoever loses some runs at one step and the rest at a later one leaves at the later.
    for exclusion in sorted(cohort.excluded, key=lambda each: -_ORDER.index(each.step)):
        if exclusion.subject not in cohort.subjects:
            gone.setdefault(exclusion.subject, (exclusion.step, exclusion.reason))
    rows = []
    for analysis, sample in (samples or {WHOLE_STUDY: {"subjects": cohort.subjects, "reasons": {}}}).items():
        tested, losses = set(sample["subjects"]), list(gone.values())
        for subject in (subject for subject in cohort.subjects if subject not in tested):
            reason = sample["reasons"].get(subject)
            losses.append(
                ("model", reason)
                if reason
                else ("selection", "Not in its split or groups, or listed under the exclusions")
            )
        rows += [(analysis, *step) for step in _steps(losses, len(tested), cohort.without_data)]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _steps(
    losses: Sequence[tuple[str, str]], tested: int, without_data: int
) -> list[tuple[str, str, int, int]]:
    remaining = tested + len(losses)
    steps = [
        (
            "start",
            "In the table of participants" if without_data else "With data",
            0,
            remaining + without_data,
        )
    ]
    if without_data:
        steps.append(("data", "No data", without_data, remaining))
    for step in _ORDER:
        for reason, count in _reasons([reason for at, reason in losses if at == step], step).items():
            remaining -= count
            steps.append((step, reason[:1].upper() + reason[1:], count, remaining))
    return [*steps, ("analysed", "", 0, remaining)]


def _reasons(reasons: Sequence[str], step: str) -> dict[str, int]:
    """Reasons of quality that differ only in their numbers count together."""
    by_wording: dict[str, list[str]] = {}
    for reason in reasons:
        by_wording.setdefault(re.sub(r"[\d.]+", "", reason) if step == "quality" else reason, []).append(
            reason
        )
    return {each[0] + ", or the like" * (len(set(each)) > 1): len(each) for each in by_wording.values()}
