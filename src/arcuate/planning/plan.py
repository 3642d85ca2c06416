"""The plan of one study: its jobs, what each stage offers the next, and every problem found."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from arcuate.core.dataset import Dataset, Segment, shared_runs
from arcuate.core.errors import InputError, Problems, nearest
from arcuate.core.jobs import VARIANTS, Cost, Job, as_json, safe_name
from arcuate.core.yaml_source import Source
from arcuate.planning.effects import EffectTable

if TYPE_CHECKING:
    from arcuate.study.schema import Study

T = TypeVar("T")
Absent = Literal["coupling", "change"]
_SMALL = Cost()
_BATCHES = 16


class AlreadyReported(Exception):
    """Something cannot be planned because of a problem that has been recorded elsewhere."""


@dataclass(frozen=True)
class MapFiles:
    """An activation map, as later stages use it."""

    split: str | None
    group: Path
    """The t map of all subjects; with one subject, that subject's."""
    subjects: dict[str, Path]
    """Each subject's t map; empty where only a group map exists."""


@dataclass(frozen=True)
class Selection:
    """Which data and which statistic chose a region."""

    statistic: Literal["activation", "correlation"]
    split: str | None
    seed: str | None = None


@dataclass(frozen=True)
class RegionFiles:
    """A region of images, or a column of time series tables."""

    masks: dict[str, Path] = field(default_factory=dict)
    """Each subject's mask, on the grid of that subject's prepared runs."""
    selections: tuple[Selection, ...] = ()


@dataclass(frozen=True)
class Hypothesis:
    """A row of the table that says which data test what."""

    question: str
    tested_on: str | None
    selected_on: str = ""


@dataclass
class Plan:
    study: "Study"
    source: Source
    full_size: bool = False
    drivers: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """The planners of the models that can drive the phantom, by their key under `driven_by`."""
    variant: str | None = None
    """The name of the variant that this plans, if it is not the main analysis."""
    earlier: Sequence["Plan"] = ()
    """For a variant, the plans whose jobs it uses wherever its own would be the same."""
    variants: dict[str, list[EffectTable]] = field(default_factory=dict)
    """For the main analysis, where each variant leaves its estimates."""
    dataset: Dataset = field(default_factory=Dataset)
    space: Literal["mni", "native"] = "mni"
    """Where the prepared images lie. Maps in native space cannot be pooled over subjects."""
    prepared: dict[str, Segment] = field(default_factory=dict)
    """Each run, by key, whole and ready for analysis."""
    voxels: dict[str, int] = field(default_factory=dict)
    """The voxels of each prepared run or given map, or a table's regions, for estimates of cost."""
    masked_share: float = 1.0
    """The most of those voxels that a run's mask is expected to keep."""
    splits: dict[str, list[Segment]] = field(default_factory=dict)
    maps: dict[str, MapFiles] = field(default_factory=dict)
    regions: dict[str, RegionFiles] = field(default_factory=dict)
    shared: dict[str, Path] = field(default_factory=dict)
    """Other files that one stage offers another, such as `rounds/<name>`."""
    absent: dict[tuple[str, str], Absent] = field(default_factory=dict)
    """What a phantom lacks between each two regions. Only reports may use it."""
    hypotheses: list[Hypothesis] = field(default_factory=list)
    effects: list[EffectTable] = field(default_factory=list)
    jobs: dict[str, Job] = field(default_factory=dict)
    sections: list[Path] = field(default_factory=list)
    """The report's sections, in the order of the stages."""
    warnings: list[str] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)

    def add(
        self,
        rule: str,
        wildcards: Mapping[str, str | tuple[str, ...]],
        cost: Cost = _SMALL,
        /,
        **arguments: Any,
    ) -> Job:
        """Plan one run of a rule. Every path among the arguments becomes an input of the job.

        Wildcards are made safe for file names; a tuple becomes nested folders. Adding a job again is
        harmless if its arguments are the same.
        """
        job = Job(rule, self._safe(wildcards), as_json(arguments), cost)
        for other in self._earlier_jobs(rule, wildcards):
            if other.arguments == job.arguments:
                return other
        if self.jobs.setdefault(job.key, job).arguments != job.arguments:
            raise InputError(f"Two analyses would write the same files ({job.key})", "Rename one of them.")
        return job

    def add_to_batch(
        self,
        rule: str,
        wildcards: Mapping[str, str],
        subject: str,
        files: Mapping[str, str],
        cost: Cost,
        /,
        **arguments: Any,
    ) -> dict[str, Path]:
        """Plan a subject's share of a rule whose work is too small to be worth a job for each.

        `files` names the subject's outputs, from the folder of the batch's list. A subject's batch follows
        from their label alone, so a new subject moves no other.
        """
        batch = f"batch-{zlib.crc32(subject.encode(errors='surrogateescape')) % _BATCHES:02}"
        job = Job(rule, self._safe({**wildcards, "batch": batch}), {"subjects": {}}, Cost(0, 0))
        job, share = self.jobs.get(job.key, job), as_json({"files": dict(files), "arguments": arguments})
        for other in self._earlier_jobs(rule, {**wildcards, "batch": batch}):
            if other.arguments["subjects"].get(subject) == share:
                return {name: other.beside("batch", file) for name, file in files.items()}
        if subject not in job.arguments["subjects"]:
            total = Cost(job.cost.seconds + cost.seconds, max(job.cost.memory_mb, cost.memory_mb))
            self.jobs[job.key] = replace(job, cost=total)
        if job.arguments["subjects"].setdefault(subject, share) != share:
            raise InputError(f"Two analyses would write the same files ({job.key})", "Rename one of them.")
        return {name: job.beside("batch", file) for name, file in files.items()}

    def _earlier_jobs(self, rule: str, wildcards: Mapping[str, str | tuple[str, ...]]) -> list[Job]:
        keys = ((plan, Job(rule, plan._safe(wildcards), {}, _SMALL).key) for plan in self.earlier)
        return [plan.jobs[key] for plan, key in keys if key in plan.jobs]

    def _safe(self, wildcards: Mapping[str, str | tuple[str, ...]]) -> dict[str, str]:
        folder = (self.study.name, VARIANTS, self.variant) if self.variant else self.study.name
        return {
            name: "/".join(map(safe_name, [value] if isinstance(value, str) else value))
            for name, value in {"study": folder, **wildcards}.items()
        }

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Record an InputError against these keys of the study file, and go on to find the others."""
        try:
            yield
        except InputError as error:
            self.problems += [self.source.locate(each, keys) for each in Problems([error]).errors]
        except AlreadyReported:
            pass

    @property
    def volume_mb(self) -> float:
        """The largest prepared volume in single precision."""
        return 4e-6 * max(self.voxels.values(), default=0)

    @property
    def brain_voxels(self) -> float:
        """About how many values a map or a table of regions has."""
        return max(self.voxels.values(), default=0) * (1 if self.dataset.columns else 0.3)

    def warn(self, message: str) -> None:
        """Say something in the terminal and in the report that does not stop the study."""
        if message not in self.warnings:
            self.warnings.append(message)

    def require_readable_data(self) -> None:
        """Stay silent about what only follows from a fault in the data."""
        if self.study.data is not None and not self.dataset.subjects:
            raise AlreadyReported

    def segments(self, split: str | None) -> dict[str, list[Segment]]:
        """Each subject's segments of a split, or of all the data."""
        if not self.prepared:
            if self.dataset.maps:
                raise InputError("This needs scans or time series", "Contrast maps serve `activation` only.")
            if self.study.data is not None:
                raise AlreadyReported
            raise InputError("This needs scans or time series", "Add a `data` section.")
        if split is None:
            chosen = list(self.prepared.values())
        else:
            chosen = _named("split", split, self.splits, self.study.splits)
        by_subject: dict[str, list[Segment]] = {}
        for segment in chosen:
            by_subject.setdefault(segment.subject, []).append(segment)
        return by_subject

    def conditions(self, split: str | None) -> list[str]:
        """The conditions of the runs in a split."""
        keys = {segment.run for segments in self.segments(split).values() for segment in segments}
        runs = [run for run in self.dataset.runs if run.key in keys]
        return list(dict.fromkeys(condition for run in runs for condition in run.conditions))

    def overlap(self, first: str | None, second: str | None) -> list[str]:
        """The runs in which two splits share volumes. An empty list means that they are independent."""
        a, b = ([s for group in self.segments(name).values() for s in group] for name in (first, second))
        return shared_runs(a, b)

    def map(self, name: str) -> MapFiles:
        return _named("activation map", name, self.maps, self.study.activation)

    def region(self, name: str) -> RegionFiles:
        self.require_readable_data()
        return _named("region", name, self.regions, self.study.regions)


def _named(kind: str, name: str, planned: Mapping[str, T], declared: Mapping[str, Any]) -> T:
    if name in planned:
        return planned[name]
    if name in declared:
        raise AlreadyReported
    raise InputError(f"There is no {kind} '{name}'", nearest(name, {**planned, **declared}))
