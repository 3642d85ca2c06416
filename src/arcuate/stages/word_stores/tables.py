"""Sweeps as tidy tables, and the published values to set beside them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.errors import InputError
from arcuate.stages.word_stores.sweep import EndStates, Sweep, features, polynomial_fit, predict_order
from arcuate.tables.tables import read_table

_STATES_KEPT = 40
COLUMNS = {
    "reading": "`main` is the network as set; the others each change one thing that the paper leaves open",
    "input": "Whether the input word is `present` or `absent`",
    "modulation": "M, the weight of extrinsic input against feedback",
    "entropy": "Information entropy S of the end state in nats, the mean over noise seeds",
    "entropy_low": "Its 2.5th percentile over noise seeds",
    "entropy_high": "Its 97.5th percentile over noise seeds",
    "entropy_fit": "The polynomial fitted to the mean entropy",
    "metabolic_rate": "R, the standard deviation of activity over units, the mean over noise seeds",
    "metabolic_rate_low": "Its 2.5th percentile over noise seeds",
    "metabolic_rate_high": "Its 97.5th percentile over noise seeds",
    "dominant_word": "The word with the largest mean prominence",
    "entropy_first": "Entropy without input at the lowest modulation",
    "entropy_last": "Entropy without input at the highest modulation",
    "entropy_rising": "The share of steps in modulation over which fitted entropy without input rises",
    "peak_modulation": "Where fitted entropy with input is largest",
    "peak_modulation_unfitted": "Where mean entropy with input is largest",
    "trough_modulation": "Where fitted entropy with input is smallest after its peak",
    "rise_and_fall": "The smaller of fitted entropy's rise to that peak and its fall from it, in nats",
    "rate_rising": "The share of steps in modulation over which R with input rises",
    "first_word_loss": "The fall of word 1's prominence without input, over the sweep",
    "first_word": "The dominant word with input at the lowest modulation",
    "last_word": "The dominant word with input at the highest modulation",
    "feedback_gain": "Half the largest eigenvalue of the connections; below 1 there is only one attractor",
    "order": "The predicted order of flow, lowest first; `none` if the input word never dominates",
    "task": "The kind of task: intrinsic, control or extrinsic",
    "repeat": "The noise seed, from 1",
    "word": "A stored word, numbered by falling eigenvalue",
    "prominence": "The word's share of the prominence of all words",
}


def read_published(file: Path) -> pd.DataFrame:
    """The columns label and modulation."""
    table = read_table(file, text=["label"], numbers=["modulation"])
    if not table["modulation"].between(0, 1).all():
        raise InputError("column 'modulation' has a value outside 0 to 1", "Give M as a fraction.", file)
    return table[["label", "modulation"]]


def _by_input(sweep: Sweep) -> list[tuple[str, EndStates]]:
    return [("absent", sweep.without_input), ("present", sweep.with_input)]


def curve_table(sweep: Sweep, fit_order: int) -> pd.DataFrame:
    """Entropy and metabolic rate at each modulation, without and with input: means and 95% ranges."""
    parts = []
    for label, curves in _by_input(sweep):
        part = pd.DataFrame({"input": label, "modulation": sweep.modulation})
        for name, values in (("entropy", curves.entropy), ("metabolic_rate", curves.metabolic_rate)):
            part[name] = values.mean(axis=1)
            part[f"{name}_low"], part[f"{name}_high"] = np.quantile(values, [0.025, 0.975], axis=1)
        part["entropy_fit"] = polynomial_fit(sweep.modulation, curves.entropy, fit_order)
        parts.append(part.assign(dominant_word=curves.dominant_word))
    return pd.concat(parts)


def feature_table(sweep: Sweep, fit_order: int) -> pd.DataFrame:
    order = " < ".join(predict_order(sweep)["task"]) or "none"
    return pd.DataFrame([{**features(sweep, fit_order), "order": order}])


def end_state_table(sweep: Sweep, near: Sequence[float]) -> pd.DataFrame:
    """The prominence of the first two words and the input word (or the third), for the first few seeds."""
    steps = sorted({int(np.abs(sweep.modulation - value).argmin()) for value in near})
    rows = [
        (label, sweep.modulation[step], repeat, word, shares[word - 1])
        for label, curves in _by_input(sweep)
        for step in steps
        for repeat, shares in enumerate(curves.prominence[step, :_STATES_KEPT], start=1)
        for word in (1, 2, max(sweep.network.input_word, 3))
    ]
    return pd.DataFrame(rows, columns=["input", "modulation", "repeat", "word", "prominence"])
