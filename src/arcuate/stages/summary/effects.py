"""Reads any analysis's tests into one form."""

from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.planning.effects import EffectTable
from arcuate.tables.glossary import terms
from arcuate.tables.results import read_result

KEYS = ["analysis", "seed", "target", "within"]
"""Together they name one test, under every variant."""
NUMBERS = ["n", "estimate", "low", "high", "t", "df", "p", "p_corrected", "p_fdr", "d"]
KEY_COLUMNS = {
    "analysis": "The analysis: its key in the study file, and its name or number there",
    "seed": "The seed, the source of a path, the region, the network, or a peak's x, y and z in mm",
    "target": "The other end, if there is one",
    "within": "The condition, session or group, where the analysis has a test for each",
    **terms("effect", "n"),
}


def read_effects(table: EffectTable, file: Path | None = None) -> pd.DataFrame:
    """The `KEYS`, `effect`, `NUMBERS`, a `name` for a figure, and whether each test `passes`.

    `file` is another table of the same form, such as that of the held-out tests.
    """
    rows = read_result(file or table.file)
    for column, cell in table.rows.items():
        rows = rows[rows[column] == cell]
    rows = rows.assign(**{ours: rows[theirs] for ours, theirs in table.columns.items()})
    if table.image:
        rows = _as_tests_of_peaks(rows, table)
    text = rows.reindex(columns=["seed", "target", "effect", "seed_label", "target_label", *table.within])
    text = text.astype("string").fillna("")
    effects = rows.reindex(columns=NUMBERS).astype(float)
    effects = effects.assign(analysis=table.analysis, seed=text["seed"], target=text["target"])
    effects["within"], effects["effect"] = _joined(text[table.within], ", "), text["effect"]
    ends = {
        end: text[f"{end}_label"].where(text[f"{end}_label"] != "", text[end]) for end in ("seed", "target")
    }
    effects["name"] = _joined(
        pd.concat([_joined(pd.DataFrame(ends), " – "), effects["within"]], axis=1), ", "
    )
    return effects.assign(passes=passes(effects, table.alpha)).reset_index(drop=True)


def passes(effects: pd.DataFrame, alpha: float) -> pd.Series:
    """By the corrected p or, for an estimate that has no test, by its interval."""
    by_interval = effects["t"].isna() & (effects["low"] * effects["high"] > 0)
    return (effects["p_corrected"] < alpha) | by_interval


def _as_tests_of_peaks(peaks: pd.DataFrame, table: EffectTable) -> pd.DataFrame:
    places = [", ".join(f"{mm:g}" for mm in place) for place in peaks[["x", "y", "z"]].to_numpy(float)]
    labels = peaks.reindex(columns=["label"])["label"].fillna("").astype(str)
    return peaks.assign(
        seed=places,
        target="",
        seed_label=[f"{label} ({place})".strip() for label, place in zip(labels, places, strict=True)],
        estimate=peaks.get("estimate", peaks.get("effect")),
        effect=table.effect,
        n=table.subjects or np.nan,
    )


def _joined(parts: pd.DataFrame, separator: str) -> pd.Series:
    return pd.Series([separator.join(filter(None, row)) for row in parts.to_numpy()], parts.index, object)
