"""The runs of a study that starts from region time series."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from arcuate.core.dataset import Dataset, Exclusion, Run
from arcuate.core.errors import InputError, nearest
from arcuate.core.words import some
from arcuate.stages.data.bids import Entities, Surroundings
from arcuate.stages.data.cifti import is_cifti
from arcuate.stages.data.index.choice import choose, new_run, selected
from arcuate.stages.data.index.conditions import with_conditions
from arcuate.stages.data.index.contents import Content, ContentReader
from arcuate.stages.data.index.copies import refuse_copies
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.matches import audit_matches, find_matches
from arcuate.stages.data.index.participants import participants_of
from arcuate.stages.data.patterns import Companions
from arcuate.stages.data.settings import Data, EventColumn, GroupTable, TrColumn
from arcuate.stages.data.timing import table_timing
from arcuate.tables.cells import folded
from arcuate.tables.events import open_events
from arcuate.tables.fmriprep import filled_column, open_confounds, read_outliers, require_rows
from arcuate.tables.series import (
    common_header,
)


@dataclass(frozen=True)
class SeriesFile:
    """A run's time series, and what goes with them."""

    path: Path
    entities: Entities
    sidecar: dict[str, Any]
    events: Path | None = None
    confounds: Path | None = None
    outliers: Path | None = None
    raw_volumes: int = 0
    """Those of the raw run, from whose start the events count. XCP-D drops dummy volumes there."""


def index_pattern(pattern: Path, data: Data, findings: Findings) -> Dataset:
    events = Companions(data.events) if isinstance(data.events, Path) else None
    confounds = Companions(data.confounds.table) if data.confounds and data.confounds.table else None
    found = find_matches(pattern, data)
    # `sub-{subject}.tsv` also matches `sub-01_events.tsv`, which is no run.
    others = {each.of(entities) for each in (events, confounds) if each for _, entities in found}
    others |= {data.participants, data.groups.table if isinstance(data.groups, GroupTable) else None}
    found = [match for match in found if match[0] not in others] or found
    known = {file for file in others if file} | {file for file, _ in found}
    found = selected(found, lambda match: match[1], data)
    audit_matches(pattern, found, known, findings)
    if events:
        with findings.at("events"):
            _audit_events(events, known, findings)
    found, excluded = choose(found, lambda match: match[1], data, findings)
    files, around = [], Surroundings()
    for path, entities in found:
        with findings.at("timeseries"):
            table = confounds.of(entities) if confounds else None
            if confounds and not table:
                raise InputError("This run has no table of confounds", f"Check {confounds.pattern}.", path)
            own = events.of(entities) if events else None
            outliers = around.table_of_run(path, "outliers")
            if outliers and not table and not data.confounds:
                table = around.table_of_run(path, "motion")
            files.append(SeriesFile(path, entities, around.sidecar(path), own, table, outliers))
    dataset = index_series(files, data, findings)
    return replace(dataset, excluded=excluded + dataset.excluded)


def _audit_events(events: Companions, known: set[Path], findings: Findings) -> None:
    if known.isdisjoint(events.files):
        example = (
            f"{events.files[0].name} fits the path, but its labels are no run's." if events.files else ""
        )
        fix = example or "Paths are relative to the study file."
        raise InputError("No run has such a file", fix, events.pattern)
    for file in events.files:
        if file not in known:
            with suppress(InputError):  # the path may also match tables that hold no events
                open_events(file)
                findings.warn("Some events files match no run", file)


def index_series(files: list[SeriesFile], data: Data, findings: Findings) -> Dataset:
    if not files:
        return Dataset()
    reader = ContentReader(data, _columns(files, data), findings)
    own_tr = _tr_by_subject(data, [file.entities["sub"] for file in files])
    runs, contents = [], []
    for file in files:
        with findings.at("timeseries"):
            content = reader.read(file.path)
            runs.append(_run(file, content, own_tr.get(file.entities["sub"], data.tr_s), data, findings))
            contents.append(content)
    with findings.at("timeseries"):
        refuse_copies(reader.copies.pairs)
    if not runs:
        return Dataset()
    regions = _regions(runs, contents, data)
    kept, excluded = [], []
    for run, content in zip(runs, contents, strict=True):
        usable = {folded(name) for name in set(content.regions).difference(content.flat)}
        lacks = tuple(name for name in regions if name in content.flat or folded(name) not in usable)
        if usable:
            kept.append(replace(run, lacks=lacks))
        else:
            excluded.append(
                Exclusion(run.subject, run.key, f"The series is constant or empty in {some(lacks)}")
            )
    if not kept:
        raise InputError(
            "In every run, all series are constant or empty", "Check `timeseries` and `columns`."
        )
    if lacking := [run for run in kept if run.lacks]:
        names = some(dict.fromkeys(name for run in lacking for name in run.lacks), 5)
        findings.warn(
            f"In {len(lacking):,} of {len(kept):,} runs a region is missing or constant ({names}). Only the "
            "analyses that use such a region lose those runs"
        )
    if not isinstance(data.events, EventColumn):
        kept = with_conditions(kept, findings, "events")
    return Dataset("timeseries", kept, columns=regions, excluded=excluded)


def _columns(files: list[SeriesFile], data: Data) -> list[str]:
    """The columns to look for: those of the study, or else a header of numbers that the tables share."""
    columns = data.columns or []
    if len(set(columns)) < len(columns):
        raise InputError("`columns` has a name twice", "Give each column its own.")
    labels: list[str] = []
    if data.rows != "regions" and not is_cifti(files[0].path):
        with suppress(InputError):  # reported when each table is read
            labels = common_header([file.path for file in files])
    if labels and columns and set(columns).isdisjoint(labels):
        raise InputError(
            f"The tables have the same first row ({some(labels, 5)}), so it is their header",
            "List its names under `columns`, or leave `columns` out.",
            files[0].path,
        )
    return columns or labels


def _tr_by_subject(data: Data, subjects: list[str]) -> dict[str, float]:
    if not isinstance(data.tr, TrColumn):
        return {}
    if not (table := participants_of(data, list(dict.fromkeys(subjects)))):
        raise InputError(
            f"There is no table with the column '{data.tr.column}'", "Name one under `participants`."
        )
    found = {}
    for subject, cell in table.column(data.tr.column).items():
        try:
            found[subject] = float(cell)
        except ValueError:
            raise InputError(
                f"The TR of {subject} is '{cell}'", "Give a number of seconds.", table.file
            ) from None
    return found


def _run(file: SeriesFile, content: Content, tr_s: float | None, data: Data, findings: Findings) -> Run:
    volumes = len(read_outliers(file.outliers, content.volumes)) if file.outliers else content.volumes
    if file.confounds:
        asked = data.confounds.columns if data.confounds else []
        table = open_confounds(file.confounds, asked)
        require_rows(file.confounds, len(table.rows), volumes)
        for name in (name for name in asked if name in table.positions):
            filled_column(table, name)  # refuses a gap after the first row
    sidecar = {"RepetitionTime": content.tr_s} | file.sidecar
    timing = table_timing(file.path, sidecar, tr_s, data, findings, has_events=bool(file.events))
    return new_run(
        file.entities,
        file=file.path,
        volumes=volumes,
        tr_s=timing.tr_s,
        start_time_s=timing.start_time_s + max(file.raw_volumes - volumes, 0) * timing.tr_s,
        events=file.events,
        conditions=content.conditions,
        confounds=file.confounds,
        outliers=file.outliers,
        keeps_mean=content.keeps_mean,
        needs_job=bool(content.needs_job or file.confounds or file.outliers or data.other_columns),
    )


def _regions(runs: list[Run], contents: list[Content], data: Data) -> list[str]:
    """The columns of all the tables, in the first spelling of each."""
    regions = dict.fromkeys(contents[0].regions)
    for run, content in zip(runs, contents, strict=True):
        if new := [name for name in content.regions if name not in regions]:
            spelt = {folded(name) for name in regions.keys() - content.regions}
            new = [name for name in new if folded(name) not in spelt]
            if len(new) == len(content.regions):
                cause = f"This table shares no column with {runs[0].file.name}"
                raise InputError(
                    cause, "Narrow the path to one atlas's tables, each with a header.", run.file
                )
            regions |= dict.fromkeys(new)
    wanted = [name for name in data.columns or regions if name not in data.other_columns]
    if absent := [name for name in wanted if name not in regions]:
        hint = nearest(absent[0], contents[0].header)
        raise InputError(f"There is no column {some(map(repr, absent))}", hint, runs[0].file)
    return wanted
