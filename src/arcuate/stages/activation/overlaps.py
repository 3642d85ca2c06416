"""Finds a contrast that has two meanings because its conditions overlap.

The model gives what each condition adds to the others. Elsewhere a condition means its volumes, whatever
else happens in them. The two agree unless blocks lie within other blocks.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from arcuate.stages.activation.design import RunTiming
from arcuate.stages.data.facts import Fact, refuse_unless
from arcuate.timeseries.designs import SHORTEST_BLOCK_S
from arcuate.timeseries.responses import condition_spans, coverage

_MOST_DIFFERENCE = 0.25


def refuse_ambiguous_contrast(
    text: str, weights: Mapping[str, float], runs: Sequence[RunTiming], facts: Sequence[Fact]
) -> None:
    """Only a difference is in doubt. A sum such as `a + b` says which additions it means."""
    if abs(sum(weights.values())) > 1e-9:
        return
    shared_s = _shared_seconds(runs)
    in_volumes: dict[str, float] = {}
    for (name, other), seconds in shared_s.items():
        share = seconds / shared_s[name, name]
        in_volumes[other] = in_volumes.get(other, 0) + weights.get(name, 0) * share
    limit = _MOST_DIFFERENCE * max(map(abs, weights.values()))
    if others := [name for name, weight in in_volumes.items() if abs(weight - weights.get(name, 0)) > limit]:
        cause = f"The blocks of '{text}' overlap those of '{others[0]}', so it has two readings"
        fix = f"To compare their volumes, as connections do, write `{_written(in_volumes)}`."
        refuse_unless("additive_conditions", facts, cause, fix)


def _written(weights: Mapping[str, float]) -> str:
    terms = []
    for name, weight in weights.items():
        if size := round(abs(weight), 2):
            terms += ["+" if weight > 0 else "-", name if size == 1 else f"{size:g} * {name}"]
    return " ".join(terms).removeprefix("+ ")


def _shared_seconds(runs: Sequence[RunTiming]) -> dict[tuple[str, str], float]:
    """The time in which each pair of conditions in blocks are both on."""
    shared_s: Counter[tuple[str, str]] = Counter()
    for run in runs:
        edges_s = np.arange(0, len(run.kept) * run.tr_s + 1)
        is_on = {
            name: coverage(spans, edges_s) > 0.5
            for name, spans in condition_spans(run.events).items()
            if np.median([end - start for start, end in spans]) >= SHORTEST_BLOCK_S
        }
        shared_s.update({(a, b): int((is_on[a] & is_on[b]).sum()) for a in is_on for b in is_on})
    return {pair: seconds for pair, seconds in shared_s.items() if seconds}
