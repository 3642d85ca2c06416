"""Effects as they read in an answer."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arcuate.core.words import cell, p_value

_USUAL_DF_SHARE = 0.6


def minus(label: object) -> str:
    """A contrast with a proper minus sign. An empty cell of a table gives no text."""
    return label.replace(" - ", " − ") if isinstance(label, str) else ""


def nearest_miss(tests: pd.DataFrame) -> str:
    """For an answer in which nothing passed. It names no place, as that would read as a finding."""
    p = tests["p_corrected"].min()
    return f" The smallest corrected p is {p:.2g}." if pd.notna(p) else ""


def ruled_out(low: ArrayLike, high: ArrayLike, units: str = "") -> str:
    """For a null answer: the size that none of its effects is likely to exceed, from their 95% intervals.

    That needs no correction, as the bound fails only if the interval of the one largest effect misses it.
    """
    reach = pd.Series(np.abs(np.hstack([low, high]).astype(float))).max()
    size = f"±{cell(reach)} {units}".replace(" %", "%").strip()
    return f" Effects beyond {size} are ruled out with 95% confidence." if pd.notna(reach) else ""


def evidence(row: Any, n: float | None = None) -> str:
    """Such as "95% CI 0.3 to 0.52; t(32) = 7.1, corrected p = 0.002", from a row of a result table."""
    low, high, n = row.get("low"), row.get("high"), n or row.get("n", 0)
    interval = f"95% CI {cell(low)} to {cell(high)}; " if pd.notna(low) else ""
    test = f"t({row['df']:.0f}) = {cell(row['t'])}, corrected {p_value(row['p_corrected'])}"
    return f"{interval}{test}{why_df(row['df'], n)}"


def why_df(df: float, n: float) -> str:
    """Why a test has far fewer or more degrees of freedom than it has people."""
    if n == 1 and pd.notna(df):
        return "; the degrees of freedom count this person's independent volumes"
    if df < _USUAL_DF_SHARE * (n - 2):
        return (
            f"; few degrees of freedom for {n:.0f} people, as a small or variable part of them carries "
            "the estimate"
        )
    return ""
