"""Automatic rounds (Hampson 2002, figure 1): propose regions in one split, test them in the other, swap.

A confirmed region seeds the next round. It was chosen for its correlation with an earlier seed, in the very
split that now tests it, so every earlier seed of its chain is partialled out. Each round may spend an equal
share of alpha, divided among its proposals by Holm's method, which bounds the search's family-wise error.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.dataset import Exclusion
from arcuate.core.stats import holm, one_sided_p
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.images.voxels import Voxels
from arcuate.stages.connections.analyses import Cell, Comparison, comparisons
from arcuate.stages.connections.inference import comparison_test, subject_values, value_table
from arcuate.stages.connections.settings import Rounds
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.correlation import Request, SeedCorrelations
from arcuate.timeseries.seed_maps import SubjectMap, seed_map, target_values, unscaled_z
from arcuate.timeseries.settings import Connectivity, Method

Seeds = Sequence[tuple[str, tuple[str, ...]]]
"""Each seed, with the regions that are partialled out."""
Measure = Callable[[str, str, Sequence[Request], Mapping[str, Integers]], SeedCorrelations | None]
"""A subject's correlations in a session for some requests, with frozen regions added to the subject's own."""


@dataclass(frozen=True)
class SearchSplit:
    """One of the two independent splits."""

    name: str
    subjects: Sequence[str]
    measure: Measure
    conditions: tuple[str, ...]
    """Those that are pooled, unless two are compared."""
    method: Method = "steady"
    question: Question = field(default_factory=Question)


@dataclass(frozen=True)
class Proposal:
    """A frozen region, and the seed map in which it stood out."""

    name: str
    seed: str
    given: tuple[str, ...]
    locations: Integers
    peak: int
    height: float
    """Signed: the test is one-sided, in this direction."""


@dataclass
class RegionSearch:
    """A search over locations that all subjects share: the voxels of `grid`, or the `columns` of tables."""

    splits: tuple[SearchSplit, SearchSplit]
    settings: Rounds
    connectivity: Connectivity
    free: Flags
    """Where a region may still be proposed."""
    grid: Voxels | None = None
    columns: Sequence[str] = ()
    frozen: dict[str, Integers] = field(default_factory=dict)
    excluded: list[Exclusion] = field(default_factory=list)
    tested: list[pd.DataFrame] = field(default_factory=list)
    """For each proposal in turn, the value and baseline of each subject who tested it."""

    @cached_property
    def comparison(self) -> Comparison:
        """The value that is searched on: the pooled conditions, under the name '', or a difference."""
        conditions, sessions = self.settings.difference or [""], list(self.settings.sessions or ())
        return comparisons(conditions, sessions, self.splits[0].question)[-1]

    def reserve(self, region: Integers) -> None:
        """Keep later proposals away from a region."""
        self.free = self.free & ~self._near(region)

    def run(self, seeds: Mapping[str, tuple[str, ...]]) -> list[dict[str, Any]]:
        """One row for each proposal. `seeds` gives each first seed the earlier seeds that selected it."""
        rows = []
        for number in range(1, self.settings.max_rounds + 1):
            proposing, testing = self.splits if number % 2 else self.splits[::-1]
            proposals = self._propose(number, proposing, seeds) if seeds else []
            if not proposals:
                break
            self.frozen.update({proposal.name: proposal.locations for proposal in proposals})
            seeds = {}
            for proposal, test in zip(proposals, self._test(testing, proposals), strict=True):
                where = {"round": number, "proposed_in": proposing.name, "tested_in": testing.name}
                rows.append({**where, **self._describe(proposal), **test})
                if test["outcome"] == "confirmed":
                    seeds[proposal.name] = (*proposal.given, proposal.seed)
                    self.reserve(proposal.locations)
        return rows

    def _propose(
        self, number: int, split: SearchSplit, seeds: Mapping[str, tuple[str, ...]]
    ) -> list[Proposal]:
        """The strongest regions over all of this round's seeds, each clear of those before it.

        Strength is the sum of t over a region. With few subjects, the highest single t is often noise.
        """
        peaks = []
        signs = (1,) if split.question.is_mean and not self.comparison.is_difference else (1, -1)
        for (seed, t, threshold), sign in product(self._group_maps(split, list(seeds.items())), signs):
            above = sign * t > threshold
            summits = above & self.grid.local_maxima(sign * t) if self.grid else above
            for peak in map(int, np.flatnonzero(summits & self.free)):
                mass = sign * float(t[self._grow(peak, above & self.free)].sum())
                peaks.append((mass, peak, float(t[peak]), seed, above))
        proposals: list[Proposal] = []
        free = self.free.copy()
        for _, peak, height, seed, above in sorted(peaks, key=lambda entry: (-entry[0], entry[1])):
            if free[peak] and len(region := self._grow(peak, above & free)):
                name = f"round{number}_{len(proposals) + 1}" if self.grid else self.columns[peak]
                proposals.append(Proposal(name, seed, seeds[seed], region, peak, height))
                if len(proposals) == self.settings.proposals:
                    break
                free &= ~self._near(region)
        return proposals

    def _group_maps(self, split: SearchSplit, seeds: Seeds) -> Iterator[tuple[str, Floats, float]]:
        """Each seed that has a map, with its t at each location and the t that proposes."""
        unscaled = self.comparison.is_unscaled(split.question, self.connectivity)
        terms: list[dict[str, list[Floats]]] = [defaultdict(list) for _ in seeds]
        starts: list[dict[str, Floats | float]] = [defaultdict(float) for _ in seeds]
        scales, question = np.ones(len(seeds)), self.comparison.asked(split.question)
        baseline = {(condition, session): weight for condition, session, weight in self.comparison.baseline}
        for subject, cell, index, correlations, subject_map in self._subject_maps(split, seeds):
            z = unscaled_z(subject_map.r, split.method) if unscaled else subject_map.z
            terms[index][subject].append(cell[2] * z)
            if cell[:2] in baseline:
                starts[index][subject] += baseline[cell[:2]] * z
            # For a lone subject, volumes count as independent: that is generous, but it only proposes.
            scales[index] = 1 if subject_map.fit else np.sqrt(correlations.volumes(subject_map.request))
        for (seed, _), by_subject, start, scale in zip(seeds, terms, starts, scales, strict=True):
            maps = {
                subject: np.sum(cells, axis=0)
                for subject, cells in by_subject.items()
                if len(cells) == len(self.comparison.cells)
            }
            if len(maps) > 1:
                baselines = np.array([start[subject] for subject in maps])
                test = group_test(question, list(maps), np.array(list(maps.values())), baselines=baselines)
                yield seed, test.t, test.threshold(self.settings.p)
            elif maps and not unscaled:
                yield seed, scale * next(iter(maps.values())), float(-special.ndtri(self.settings.p / 2))

    def _test(self, split: SearchSplit, proposals: list[Proposal]) -> list[dict[str, Any]]:
        values: list[list[dict[str, Any]]] = [[] for _ in proposals]
        seeds = [(proposal.seed, proposal.given) for proposal in proposals]
        for subject, cell, index, correlations, subject_map in self._subject_maps(split, seeds):
            try:
                measured = target_values(correlations, subject_map, proposals[index].name)
            except NoData as reason:
                self.excluded.append(Exclusion(subject, "", str(reason)))
            else:
                values[index].append(
                    {"subject": subject, "condition": cell[0], "session": cell[1], **measured}
                )
        unscaled = self.comparison.is_unscaled(split.question, self.connectivity)
        tests, p = [], []
        for proposal, rows in zip(proposals, values, strict=True):
            table = value_table(rows)
            test = comparison_test(table, self.comparison, split.question, unscaled)
            # The proposal fixes the sign, so the test is one-sided. Whether any groups differ has no sign.
            onward_p = one_sided_p(np.sign(proposal.height) * test["t"], test["df"])
            p.append(test["p"] if test.get("pair") else onward_p)
            tests.append(test)
            subjects = subject_values(table, self.comparison, split.question, unscaled)
            self.tested.append(subjects[["z", "baseline"]])
        familywise = np.minimum(1, holm(np.array(p)) * self.settings.max_rounds)
        return [
            {**test, "p_familywise": adjusted, "outcome": _outcome(adjusted, self.settings.alpha)}
            for test, adjusted in zip(tests, familywise, strict=True)
        ]

    def _subject_maps(
        self, split: SearchSplit, seeds: Seeds
    ) -> Iterator[tuple[str, Cell, int, SeedCorrelations, SubjectMap]]:
        """Every map that can be made: its subject, cell of the comparison, and place among the seeds."""
        for subject, cell in product(split.question.among(split.subjects), self.comparison.cells):
            condition, session, _ = cell
            conditions = (condition,) if condition else split.conditions
            requests = [Request(seed, conditions, given, split.method) for seed, given in seeds]
            if (correlations := split.measure(subject, session, requests, self.frozen)) is None:
                continue
            self.excluded += [Exclusion(subject, run, reason) for run, reason in correlations.excluded]
            for index, request in enumerate(requests):
                try:
                    yield subject, cell, index, correlations, seed_map(correlations, request)
                except NoData as reason:
                    self.excluded.append(Exclusion(subject, "", str(reason)))

    def _grow(self, peak: int, allowed: Flags) -> Integers:
        """The allowed voxels that touch the peak and lie within the radius; none if they are too few."""
        if self.grid is None:
            return np.array([peak])
        distance_mm = np.linalg.norm(self.grid.world_mm - self.grid.world_mm[peak], axis=1)
        labels = self.grid.clusters(allowed & (distance_mm <= self.settings.radius_mm))
        region = np.flatnonzero(labels == labels[peak])
        return region if len(region) >= self.settings.min_cluster else region[:0]

    def _near(self, region: Integers) -> Flags:
        near = np.isin(np.arange(len(self.free)), region)
        return near if self.grid is None else near | self.grid.near(region, self.settings.min_distance_mm)

    def _describe(self, proposal: Proposal) -> dict[str, Any]:
        x, y, z = self.grid.world_mm[proposal.peak] if self.grid else (np.nan,) * 3
        names = {"seed": proposal.seed, "target": proposal.name, "partial": ", ".join(proposal.given)}
        return {**names, "x": x, "y": y, "z": z, "voxels": len(proposal.locations), "peak": proposal.height}


def _outcome(p: float, alpha: float) -> str:
    return "untested" if np.isnan(p) else "confirmed" if p < alpha else "not confirmed"
