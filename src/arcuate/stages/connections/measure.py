"""Runs a subject's planned seeds over the prepared runs, and gathers the values of each connection."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arcuate.core.arrays import Integers
from arcuate.core.dataset import Exclusion
from arcuate.stages.connections.analyses import SeedAnalysis, SplitWork, condition_method
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.correlation import Request, SeedCorrelations
from arcuate.timeseries.designs import WHOLE_RUN
from arcuate.timeseries.recordings import Locations
from arcuate.timeseries.seed_maps import SubjectMap, seed_map, target_values
from arcuate.timeseries.settings import Connectivity
from arcuate.timeseries.single_subject import difference_error


@dataclass
class SubjectSeeds:
    """One subject's measurements, alike for the voxels of images and the columns of tables."""

    subject: str
    locations: Locations
    regions: Mapping[str, Integers]
    settings: Connectivity
    rows: list[dict[str, Any]] = field(default_factory=list)
    excluded: list[Exclusion] = field(default_factory=list)

    def measure(self, work: SplitWork) -> list[tuple[SeedAnalysis, SubjectMap]]:
        """The maps of one split. Each target's values go to `rows`, and what fails to `excluded`."""
        regions = dict(self._regions(work))
        requests = [
            (analysis, _request(analysis, condition))
            for analysis in work.analyses
            for condition in analysis.conditions
        ]
        correlations = self.locations.correlate(
            work.segments, [request for _, request in requests], regions, self.settings
        )
        self.excluded += [Exclusion(self.subject, run, reason) for run, reason in correlations.excluded]
        maps = []
        for analysis, request in requests:
            if all(len(self.regions[name]) for name in (analysis.seed, *analysis.partial)):
                try:
                    maps.append((analysis, seed_map(correlations, request)))
                except NoData as reason:
                    self._exclude(str(reason))
                else:
                    self._read_targets(correlations, *maps[-1])
        return maps

    def _regions(self, work: SplitWork) -> Iterator[tuple[str, Integers]]:
        """A voxel of the seed correlates with the seed by construction, so it is no part of a target."""
        for analysis in work.analyses:
            for name in (analysis.seed, *analysis.partial):
                yield name, self.regions[name]
            for target in analysis.targets:
                outside = np.setdiff1d(self.regions[target], self.regions[analysis.seed])
                yield self._outside_seed(target, analysis), outside

    def _outside_seed(self, target: str, analysis: SeedAnalysis) -> str:
        overlap = np.isin(self.regions[target], self.regions[analysis.seed]).any()
        return f"{target} outside {analysis.seed}" if overlap else target

    def _read_targets(
        self, correlations: SeedCorrelations, analysis: SeedAnalysis, subject_map: SubjectMap
    ) -> None:
        seed, grid, request = self.regions[analysis.seed], self.locations.grid, subject_map.request
        first = next((name for name in analysis.conditions if name != WHOLE_RUN), WHOLE_RUN)
        for target, number in analysis.targets.items():
            if not len(whole := self.regions[target]):
                continue  # reported when it was drawn
            name = self._outside_seed(target, analysis)
            try:
                values = target_values(correlations, subject_map, name)
            except NoData as reason:
                self._exclude(str(reason))
                continue
            if request.conditions[0] not in (first, WHOLE_RUN):
                values |= difference_error(correlations, request, _request(analysis, first), name)
            unstandardized = "slope" if request.method == "ppi" else "fisher"
            self.rows.append(
                {
                    "connection": number,
                    "subject": self.subject,
                    "session": analysis.session,
                    "condition": request.conditions[0],
                    "scale": "standardized" if subject_map.fit else unstandardized,
                    "distance_mm": np.nan if grid is None else grid.distance_mm(seed, whole).min(),
                    **values,
                }
            )

    def _exclude(self, reason: str) -> None:
        if (exclusion := Exclusion(self.subject, "", reason)) not in self.excluded:
            self.excluded.append(exclusion)


def _request(analysis: SeedAnalysis, condition: str) -> Request:
    return Request(
        analysis.seed, (condition,), tuple(analysis.partial), condition_method(condition, analysis.method)
    )
