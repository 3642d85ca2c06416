"""Which volumes speak for a condition, and which method of correlation a design allows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.dataset import REST, Segment
from arcuate.timeseries.blocks import Event, segment_timeline, steady_blocks
from arcuate.timeseries.responses import condition_spans
from arcuate.timeseries.settings import Connectivity, Method

WHOLE_RUN = "whole_run"
"""The condition that spans a run whatever its events."""
DELAY_S = 5.0
SHORTEST_BLOCK_S = 8.0
_LONGEST_GAP = 3
"""Between trials, a pause is rest only if it lasts this many times their usual spacing."""
_LEAST_SHARE = 0.25


def condition_blocks(
    events: Sequence[Event], task: str, n_volumes: int, tr_s: float, method: Method, settings: Connectivity
) -> dict[str, list[Integers]]:
    """The volumes of each block that a method can use. A run with no events is one block, of its task."""
    if not events:
        return {task: [np.arange(n_volumes)]}
    times_s = np.arange(n_volumes) * tr_s
    if method == "steady":
        blocks, lost_s = steady_blocks(events, times_s, settings.settle_s), settings.settle_s
    else:
        blocks, lost_s = steady_blocks(events, times_s - DELAY_S, 0), 0
    if REST in blocks:
        gap_s = _longest_trial_gap_s(events, times_s, tr_s)
        blocks[REST] = [block for block in blocks[REST] if len(block) * tr_s + lost_s > gap_s]
    fewest = settings.min_block_s / tr_s if method == "steady" else _fewest_volumes(tr_s)
    return {
        name: [block for block in candidates if len(block) >= fewest] for name, candidates in blocks.items()
    }


def _fewest_volumes(tr_s: float) -> float:
    return max(SHORTEST_BLOCK_S / tr_s, 2)


def _longest_trial_gap_s(events: Sequence[Event], times_s: Floats, tr_s: float) -> float:
    """The longest pause that is only a gap between trials; 0 if the run has blocks, or no trials."""
    onsets = sorted({onset for onset, _, condition in events if condition != REST})
    blocks = steady_blocks(events, times_s, 0)
    lengths = np.array([len(block) for name in blocks if name != REST for block in blocks[name]])
    if len(onsets) < 3 or 2 * lengths[lengths >= _fewest_volumes(tr_s)].sum() > lengths.sum():
        return 0.0
    return _LONGEST_GAP * float(np.median(np.diff(onsets)))


@dataclass
class TaskDesign:
    """How many volumes some segments hold of each condition, and how many each method can use."""

    volumes: int = 0
    covered: Counter[str] = field(default_factory=Counter)
    usable: dict[Method, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    timings: dict[str, list[object]] = field(default_factory=lambda: defaultdict(list))
    """For each condition that has events, their times in each run."""

    @classmethod
    def of(
        cls,
        segments: Iterable[Segment],
        settings: Connectivity,
        timeline: Callable[[Segment], list[Event]] = segment_timeline,
    ) -> "TaskDesign":
        design = cls()
        runs = Counter((tuple(timeline(one)), one.task, one.stop - one.start, one.tr_s) for one in segments)
        for run, repeats in runs.items():
            design.add(*run, settings, repeats)
        return design

    def add(
        self,
        events: Sequence[Event],
        task: str,
        n_volumes: int,
        tr_s: float,
        settings: Connectivity,
        repeats: int = 1,
    ) -> None:
        for name, spans in condition_spans(events).items():
            self.timings[name].append((self.volumes, spans))
        self.volumes += repeats * n_volumes
        whole = (
            steady_blocks(events, np.arange(n_volumes) * tr_s, 0) if events else {task: [range(n_volumes)]}
        )
        self.covered.update({name: repeats * sum(map(len, stretches)) for name, stretches in whole.items()})
        for method in ("steady", "delayed"):
            blocks = condition_blocks(events, task, n_volumes, tr_s, method, settings)
            self.usable[method].update(
                {name: repeats * sum(map(len, stretches)) for name, stretches in blocks.items()}
            )

    def coincide(self, first: str, second: str) -> bool:
        return first in self.timings and self.timings[first] == self.timings.get(second)

    def method_for(self, conditions: Iterable[str]) -> Method:
        """The first of steady blocks, delayed blocks and PPI that can use enough of every condition."""
        named = [name for name in conditions if name in self.covered]
        if all(self.usable["steady"][name] > _LEAST_SHARE * self.covered[name] for name in named):
            return "steady"
        if all(2 * self.usable["delayed"][name] > self.covered[name] for name in named):
            return "delayed"
        return "ppi"

    def default_conditions(self, method: Method = "steady") -> tuple[str, ...]:
        """The conditions that a method can use; or whole runs, if those hold too few of the volumes."""
        if method == "ppi":
            return tuple(self.covered)
        if self.usable[method].total() < _LEAST_SHARE * self.volumes:
            return (WHOLE_RUN,)
        return tuple(name for name, count in self.usable[method].items() if count > 0)
