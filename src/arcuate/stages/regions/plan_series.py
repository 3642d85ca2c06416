"""Plans the mean series of regions, for whichever stage asks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job
from arcuate.core.words import some
from arcuate.images.atlases import Atlas
from arcuate.planning.plan import Plan
from arcuate.stages.regions.plan_areas import plan_atlas as plan_atlas
from arcuate.stages.regions.recipe import series_file_name

_VOXELS_PER_SECOND = 6e7


def region_series(plan: Plan, regions: Sequence[str], split: str | None) -> dict[str, list[Segment]]:
    """Each subject's segments of a split, with a table of raw region means as their data.

    Jobs read them with `read_region_series`. One job for each subject extracts every
    region from every run, however many stages ask.
    """
    if plan.dataset.kind == "matrices":
        raise InputError(
            "This needs time series", "Subjects' matrices serve `connectomes` and `connections`."
        )
    for name in regions:
        plan.region(name)
    _list_losses(plan, regions, split)
    return _as_tables(plan.segments(split), _jobs(plan, split))


def atlas_series(plan: Plan, atlas: Atlas, split: str | None) -> dict[str, list[Segment]]:
    """As `region_series`, with a column for every region of an atlas that `plan_atlas` has checked."""
    whole = plan.segments(None)
    jobs = [
        plan.add(
            "regions_atlas",
            {"atlas": atlas.name, "subject": subject},
            replace(reading_cost(plan, whole[subject]), memory_mb=600),
            runs=_without_events(whole[subject]),
            atlas=atlas,
        )
        for subject in plan.segments(split)
    ]
    return _as_tables(plan.segments(split), jobs)


def _list_losses(plan: Plan, regions: Sequence[str], split: str | None) -> None:
    """A table that lacks a region is listed as excluded only once an analysis asks for that region."""
    keys = {segment.run for segments in plan.segments(split).values() for segment in segments}
    wanted, listed = set(regions), set(plan.dataset.excluded)
    for run in plan.dataset.runs:
        if run.key in keys and (lacking := [name for name in run.lacks if name in wanted]):
            reason = f"left out where {some(lacking)} is used: the series is missing or constant"
            if (exclusion := Exclusion(run.subject, run.key, reason)) not in listed:
                plan.dataset.excluded.append(exclusion)


def _without_events(segments: Iterable[Segment]) -> list[Segment]:
    """So that editing the events extracts no series again."""
    return [replace(segment, events=None) for segment in segments]


def _as_tables(segments: dict[str, list[Segment]], jobs: list[Job]) -> dict[str, list[Segment]]:
    return {
        subject: [
            replace(segment, data=job.beside("table", series_file_name(segment.run)), mask=None)
            for segment in runs
        ]
        for (subject, runs), job in zip(segments.items(), jobs, strict=True)
    }


def reading_cost(plan: Plan, segments: Iterable[Segment], passes: int = 1) -> Cost:
    """The cost of a job that reads these images, one at a time, and holds the voxels of their masks."""
    sizes = [plan.voxels[segment.run] * (segment.stop - segment.start) for segment in segments]
    return Cost(
        seconds=0.4 + passes * sum(sizes) / _VOXELS_PER_SECOND,
        memory_mb=200 + 30 * plan.volume_mb + 4e-6 * plan.masked_share * max(sizes, default=0),
    )


def _jobs(plan: Plan, split: str | None) -> list[Job]:
    """The job that writes each subject's tables."""
    if not plan.dataset.has_images:
        runs = _without_events(plan.prepared.values())
        job = plan.add(
            "regions_columns", {}, Cost(0.05 + 0.05 * len(runs), 250), runs=runs, columns=plan.dataset.columns
        )
        return [job] * len(plan.segments(split))
    whole = plan.segments(None)
    return [
        plan.add(
            "regions_series",
            {"subject": subject},
            reading_cost(plan, whole[subject]),
            runs=_without_events(whole[subject]),
            masks={name: region.masks[subject] for name, region in plan.regions.items()},
        )
        for subject in plan.segments(split)
    ]
