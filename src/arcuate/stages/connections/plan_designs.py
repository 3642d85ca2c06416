"""Chooses the conditions and the method of a seed correlation, and refuses what the design cannot answer."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, combinations, cycle, product
from typing import Any

import numpy as np

from arcuate.core.dataset import REST, Run, Segment
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import PENDING
from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.planning.plan import Plan
from arcuate.stages.connections.analyses import Comparison
from arcuate.stages.data.settings import EventColumn
from arcuate.stages.regions.selections import data_name
from arcuate.tables.events import coded_events
from arcuate.tables.series import open_series
from arcuate.timeseries.blocks import Event, segment_timeline
from arcuate.timeseries.cleaning import FEWEST_DF
from arcuate.timeseries.designs import SHORTEST_BLOCK_S, WHOLE_RUN, TaskDesign
from arcuate.timeseries.settings import Method

_SUBJECTS_READ = 12
"""Of subjects who have the same tasks and conditions, the events of so many speak for the rest."""


class Designs:
    """The task designs of a study's splits, each read once. The checks ask it, and it adds no jobs."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._read: dict[str | None, TaskDesign] = {}
        self._runs = {run.key: run for run in self.plan.dataset.runs}

    def of(self, split: str | None) -> TaskDesign:
        if split not in self._read:
            by_design = defaultdict(list)
            for segments in self.plan.segments(split).values():
                tasks = frozenset((part.task, *sorted(self._runs[part.run].conditions)) for part in segments)
                by_design[tasks].append(segments)
            subjects = chain.from_iterable(group[:_SUBJECTS_READ] for group in by_design.values())
            sample = list(chain.from_iterable(subjects))
            self._check_length(split)
            self._read[split] = TaskDesign.of(sample, self.plan.study.connectivity, self._timeline)
        return self._read[split]

    def choose(
        self, split: str | None, named: Sequence[str], method: Method | None
    ) -> tuple[list[str], Method]:
        """The conditions in the order of the results, and their method."""
        if self.plan.dataset.kind == "matrices":  # each task is a condition
            return list(dict.fromkeys(named)) or rest_first(self.plan.conditions(split)), "steady"
        design = self.of(split)
        if named:
            conditions, method = list(dict.fromkeys(named)), method or design.method_for(named)
            self._check_usable(split, conditions, method)
        else:
            method = method or "steady"
            usable = design.default_conditions(method)
            present = self.plan.conditions(split)
            conditions = rest_first([name for name in (*present, WHOLE_RUN) if name in usable])
            self._warn_of_unused(
                split, [name for name in present if name not in {*conditions, REST}], conditions
            )
        if self.keeps_responses(split, conditions, method):
            self.plan.warn(
                "With `task_responses: keep`, regions that respond to the same events correlate in whole "
                "runs, short blocks and trials, whether or not they are connected."
            )
        return conditions, method

    def keeps_responses(self, split: str | None, conditions: Sequence[str], method: Method) -> bool:
        """Whether the series that are correlated still hold the rise and fall of responses to events."""
        if self.plan.study.connectivity.cleaning.task_responses != "keep":
            return False
        return bool(self.of(split).timings) and (method != "steady" or WHOLE_RUN in conditions)

    def _check_usable(self, split: str | None, conditions: Sequence[str], method: Method) -> None:
        design, settings = self.of(split), self.plan.study.connectivity
        named = [name for name in conditions if name in design.covered]
        if method == "ppi" and named == [REST] and design.timings:
            raise InputError(
                f"There is no block of rest in {data_name(split)}, only the gaps between events",
                f"Use `{WHOLE_RUN}`, or compare it with a condition, as in `[rest, {min(design.timings)}]`.",
            )
        if method != "ppi" and (short := [name for name in named if not design.usable[method][name]]):
            needed_s = settings.settle_s + settings.min_block_s if method == "steady" else SHORTEST_BLOCK_S
            raise InputError(
                f"`method: {method}` needs blocks of {needed_s:g} s, and {listed(short)} has none",
                "Remove `method`, and one that suits the design is chosen.",
            )
        for pair in combinations(named, 2):
            if design.coincide(*pair):
                raise InputError(
                    f"The conditions {listed(pair)} always occur together, so they cannot be compared",
                    "Name one of them.",
                )

    def sessions(self, split: str | None, named: Sequence[str]) -> dict[str, dict[str, list[Segment]]]:
        """Each subject's segments, for each named session; with none named, all of them under ''."""
        segments = self.plan.segments(split)
        if not named:
            return {"": segments}
        by_session: dict[str, dict[str, list[Segment]]] = defaultdict(dict)
        for subject, parts in segments.items():
            for part in parts:
                if session := self._runs[part.run].session:
                    by_session[session].setdefault(subject, []).append(part)
        if unknown := [name for name in named if name not in by_session]:
            fix = (
                nearest(unknown[0], by_session)
                if by_session
                else "These data have no sessions: remove `sessions`."
            )
            raise InputError(f"There is no session '{unknown[0]}' in {data_name(split)}", fix)
        return {name: by_session[name] for name in named}

    def in_session(self, split: str | None, session: str) -> dict[str, list[Segment]]:
        """Each subject's segments of one session, or of all if that is ''."""
        return self.sessions(split, [session] if session else [])[session]

    def runs_of(self, split: str | None, comparison: Comparison) -> dict[str, dict[str, list[Segment]]]:
        """Each subject's segments that hold each cell of a comparison."""
        cells = {}
        for condition, session, _ in comparison.cells:
            segments = self.in_session(split, session)
            cells[" in session ".join(filter(None, [condition, session]))] = {
                subject: [run for run in runs if condition in (WHOLE_RUN, *self._runs[run.run].conditions)]
                for subject, runs in segments.items()
            }
        return cells

    def subjects_with(
        self, split: str | None, comparison: Comparison, question: Question | None = None
    ) -> list[str]:
        """Those who have enough cells of a comparison."""

        def cells_in(segments: list[Segment]) -> set[tuple[str, str]]:
            runs = [self._runs[segment.run] for segment in segments]
            return {
                cell
                for run in runs
                for cell in product((*run.conditions, WHOLE_RUN), (run.session or "", ""))
            }

        return [
            subject
            for subject, segments in self.plan.segments(split).items()
            if comparison.cells_of(subject, question or Question(), cells_in(segments))
        ]

    def _timeline(self, segment: Segment) -> list[Event]:
        """A segment's events. Where a job has yet to write them, the study's settings tell their timing."""
        data, run = self.plan.study.data, self._runs[segment.run]
        if data is None or segment.events is None or segment.events.parts[0] != PENDING:
            return segment_timeline(segment)
        if isinstance(data.events, EventColumn):
            table = open_series(run.file, [data.events.column], data.rows == "regions")
            events = [
                (volume * run.tr_s, data.events.duration_s, name)
                for volume, name in coded_events(table, data.events.column)
            ]
        else:
            events = _simulated_events(getattr(data.phantom, "tasks", {})[run.task], run)
        began_s = segment.start_time_s + segment.start * segment.tr_s
        return [(onset - began_s, duration, name) for onset, duration, name in events]

    def _check_length(self, split: str | None) -> None:
        settings = self.plan.study.connectivity
        segments = chain.from_iterable(self.plan.segments(split).values())
        seconds, tr_s = max(((part.stop - part.start) * part.tr_s, part.tr_s) for part in segments)
        if (
            seconds < settings.min_block_s
            or seconds / tr_s * settings.cleaning.passed_share(tr_s) <= FEWEST_DF
        ):
            raise InputError(
                f"The longest run in {data_name(split)} lasts {seconds:g} s: too short to correlate",
                "Check the TR, or widen the filter and lower `min_block_s` under `connectivity`.",
            )

    def _warn_of_unused(self, split: str | None, unused: Sequence[str], conditions: Sequence[str]) -> None:
        in_blocks = any(self.of(split).usable["delayed"][name] for name in unused)
        if len(unused) > 1 or in_blocks or (unused and WHOLE_RUN not in conditions):
            instead = "takes whole runs" if WHOLE_RUN in conditions else f"leaves out {listed(unused)}"
            first = [REST] if WHOLE_RUN in conditions else conditions[:1]
            example = ", ".join(unused[:2] if len(unused) > 1 else [*first, *unused])
            self.plan.warn(
                f"Without `conditions`, a seed correlation in {data_name(split)} {instead}, as the "
                f"events are short. To compare them, write `conditions: [{example}]`."
            )


def _simulated_events(task: Any, run: Run) -> list[Event]:
    """The events of a phantom's task, but for their jitter and order. A driving model's are trials."""
    names, start_s, duration_s, interval_s = run.conditions, 0.0, 1.0, 12.0
    if timing := task.blocks or task.trials:
        names, start_s, duration_s = timing.conditions, timing.start_s, timing.duration_s
        interval_s = duration_s if task.blocks else timing.interval_s
    onsets = np.arange(start_s, run.volumes * run.tr_s, interval_s).tolist()
    return [
        (onset, duration_s, name) for onset, name in zip(onsets, cycle(names), strict=False) if name != REST
    ]


def rest_first(conditions: Sequence[str]) -> list[str]:
    return sorted(dict.fromkeys(conditions), key=lambda name: name != REST)
