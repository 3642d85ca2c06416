"""Which volumes of a run belong to each group of a path model. The events alone decide it."""

from collections.abc import Iterable, Mapping
from itertools import permutations

import numpy as np

from arcuate.core.arrays import Flags, Integers
from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.stages.path_models.sources import DataSource, GroupVolumes
from arcuate.timeseries.blocks import segment_timeline, steady_blocks
from arcuate.timeseries.designs import DELAY_S, SHORTEST_BLOCK_S, TaskDesign, condition_blocks
from arcuate.timeseries.settings import Connectivity, Method


def block_method(source: DataSource) -> Method:
    """Steady blocks, unless settling would leave little of them and they may be taken late instead."""
    if not source.conditions or not source.may_delay:
        return "steady"
    design = TaskDesign.of(source.by_segment(), Connectivity(settle_s=source.settle_s, min_block_s=0))
    return "steady" if design.method_for(source.conditions) == "steady" else "delayed"


class RunVolumes:
    """The conditions of one segment, as flags over its volumes."""

    def __init__(self, segment: Segment, settle_s: float, method: Method) -> None:
        self.size = segment.stop - segment.start
        self.scans = segment.scans[segment.start : segment.stop]
        events = [] if segment.is_pet else segment_timeline(segment)
        settings = Connectivity(settle_s=settle_s, min_block_s=0)
        self._usable = condition_blocks(events, segment.task, self.size, segment.tr_s, method, settings)
        times_s = np.arange(self.size) * segment.tr_s
        # The whole of each block, and the times at which its response is seen.
        self._whole = steady_blocks(events, times_s, 0) if events else self._usable
        delays_s = (0, settle_s) if method == "steady" else (DELAY_S,)
        self._seen = [steady_blocks(events, times_s - delay_s, 0) for delay_s in delays_s if events]

    def _flags(self, blocks: Mapping[str, list[Integers]], conditions: Iterable[str]) -> Flags:
        if self.scans:
            return np.isin(self.scans, list(conditions))
        flags = np.zeros(self.size, bool)
        for name in conditions:
            for block in blocks.get(name, []):
                flags[block] = True
        return flags

    def _affected_by(self, conditions: list[str]) -> Flags:
        return np.any([self._flags(blocks, conditions) for blocks in self._seen or [self._whole]], axis=0)

    def of_groups(self, groups: Mapping[str, GroupVolumes]) -> tuple[dict[str, Flags], list[tuple[str, str]]]:
        """Each group's volumes, and the pairs of groups in which the first gave up volumes to the second.

        No volume serves two groups. A condition that lies within another keeps its volumes.
        """
        if not any(group.during for group in groups.values()):
            return dict.fromkeys(groups, np.ones(self.size, bool)), []
        spans, chosen, overlaps = {}, {}, []
        for name, group in groups.items():
            spans[name] = self._flags(self._whole, group.during) & ~self._flags(self._whole, group.without)
            chosen[name] = self._flags(self._usable, group.during) & ~self._affected_by(group.without)
        for name, other in permutations(groups, 2):
            lies_within = not (spans[name] & ~spans[other]).any() and (spans[other] & ~spans[name]).any()
            if (spans[name] & spans[other]).any() and not lies_within:
                chosen[name] &= ~self._affected_by(groups[other].during)
                overlaps.append((name, other))
        return chosen, overlaps

    def by_condition(self, conditions: list[str], chosen: Flags) -> list[Flags]:
        """A group's conditions are centred apart: a difference in their means is not a covariance."""
        kinds = np.zeros(self.size, int)
        for number, name in enumerate(conditions):
            kinds[self._flags(self._usable, [name])] = number
        return [chosen & (kinds == kind) for kind in np.unique(kinds[chosen])]


def no_volumes(group: str, source: DataSource) -> InputError:
    shortest = (
        f"last {SHORTEST_BLOCK_S:g} s" if source.may_delay else f"outlast `settle_s` ({source.settle_s:g} s)"
    )
    return InputError(
        f"Group '{group}' has no volumes left",
        f"Its blocks must {shortest}, and lie outside the other conditions. For single trials, model whole "
        "runs, or compare the conditions under `connections`.",
    )
