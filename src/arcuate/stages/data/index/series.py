"""The runs of a study that starts from region time series."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.arrays import Flags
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
from arcuate.stages.data.index.participants import tr_by_subject
from arcuate.stages.data.index.region_names import names_for_columns
from arcuate.stages.data.index.screening import (
    warn_of_artefacts,
    warn_of_losses,
    without_short_runs,
    without_task_steps,
)
from arcuate.stages.data.index.timing import table_timing
from arcuate.stages.data.patterns import Companions, Match
from arcuate.stages.data.screen import why_too_censored
from arcuate.stages.data.settings import Data, EventColumn
from arcuate.tables.cells import folded
from arcuate.tables.events import open_events
from arcuate.tables.fmriprep import check_confounds, read_dummy_volumes, read_outliers
from arcuate.tables.series import (
    NoHeader,
    column_values,
    common_header,
    is_clock,
    open_series,
)
from arcuate.tables.tables import open_table

_POSITION = re.compile(r"(?:V|X|Var|col(?:umn)?|roi|region|parcel|node)?[ _.]?(\d+)", re.IGNORECASE)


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
    quality: Path | None = None
    """XCP-D's table of quality measures, which counts the dummy volumes."""
    design: Path | None = None
    """The regressors that XCP-D removed."""


def index_pattern(
    pattern: Path, data: Data, findings: Findings, most_censored: float, label_table: Path | None
) -> Dataset:
    events = Companions(data.events) if isinstance(data.events, Path) else None
    confounds = Companions(data.confounds.table) if data.confounds and data.confounds.table else None
    matches, excluded = _chosen_matches(pattern, data, findings, events, confounds)
    files, around = [], Surroundings()
    for path, entities in matches:
        with findings.at("timeseries"):
            table = confounds.of(entities) if confounds else None
            if confounds and not table:
                raise InputError("This run has no table of confounds", f"Check {confounds.pattern}.", path)
            outliers, quality, design = (
                around.table_of_run(path, name) for name in ("outliers", "qc", "design")
            )
            if outliers and not data.confounds:
                table = around.table_of_run(path, "motion")
            onsets = events.of(entities) if events else None
            files.append(
                SeriesFile(path, entities, around.sidecar(path), onsets, table, outliers, 0, quality, design)
            )
    dataset = index_series(files, data, findings, most_censored, label_table)
    return replace(dataset, excluded=excluded + dataset.excluded)


def _chosen_matches(
    pattern: Path, data: Data, findings: Findings, events: Companions | None, confounds: Companions | None
) -> tuple[list[Match], list[Exclusion]]:
    matches = find_matches(pattern, data)
    # `sub-{subject}.tsv` also matches `sub-01_events.tsv`, which is no run.
    others = {each.of(entities) for each in (events, confounds) if each for _, entities in matches}
    others |= set(data.people_files)
    matches = [match for match in matches if match.path not in others] or matches
    in_use = {file for file in others if file} | {file for file, _ in matches}
    matches = selected(matches, data)
    audit_matches(pattern, matches, in_use, findings)
    if events:
        with findings.at("events"):
            _audit_events(events, in_use, findings)
    return choose(matches, data, findings)


def _audit_events(events: Companions, in_use: set[Path], findings: Findings) -> None:
    if in_use.isdisjoint(events.files):
        example = (
            f"{events.files[0].name} fits the path, but its labels are no run's." if events.files else ""
        )
        fix = example or "Paths are relative to the study file."
        raise InputError("No run has such a file", fix, events.pattern)
    for file in events.files:
        if file not in in_use:
            with suppress(InputError):  # the path may also match tables that hold no events
                open_events(file)
                findings.warn("Some events files match no run", file)


def index_series(
    files: list[SeriesFile],
    data: Data,
    findings: Findings,
    most_censored: float,
    label_table: Path | None = None,
) -> Dataset:
    if not files:
        return Dataset()
    reader = ContentReader(data, _columns(files, data) or _names(files[0].path, data, label_table), findings)
    sessions = {file.entities["ses"] for file in files if "ses" in file.entities}
    trs_s = tr_by_subject(data, list(dict.fromkeys(file.entities["sub"] for file in files)), sessions)
    runs, contents, censored = [], [], {}
    for file in files:
        with findings.at("timeseries"):
            content = reader.read(file.path)
            marks = _censored(file, content, data)
            run = _run(file, content, len(marks), trs_s.get(file.entities["sub"], data.tr_s), data, findings)
            runs.append(without_task_steps(replace(run, is_censored=bool(marks.any()))))
            contents.append(content)
            censored[run.key] = marks
    with findings.at("timeseries"):
        refuse_copies(reader.copies.pairs)
    if not runs:
        return Dataset()
    _doubt_positions(runs, contents, findings)
    regions = _regions(runs, contents, data)
    live, constant = _with_lacking_regions(runs, contents, regions, findings)
    kept, damaged = _sound_runs(live, censored, most_censored, findings)
    warn_of_artefacts(kept, findings)
    if not isinstance(data.events, EventColumn):
        kept = with_conditions(kept, findings, "events", data.conditions)
    lost = {exclusion.run for exclusion in damaged}
    screened_out = [run for run in live if run.key in lost]
    return Dataset(
        "timeseries", kept, columns=regions, excluded=constant + damaged, screened_out=screened_out
    )


def _with_lacking_regions(
    runs: list[Run], contents: list[Content], regions: list[str], findings: Findings
) -> tuple[list[Run], list[Exclusion]]:
    """Each run with the regions that it lacks. One that lacks them all is left out."""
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
    return kept, excluded


def _sound_runs(
    runs: list[Run], censored: dict[str, Flags], most_censored: float, findings: Findings
) -> tuple[list[Run], list[Exclusion]]:
    """Without those that are mostly censored, or far shorter than the others."""
    reasons = {run.key: why_too_censored(censored[run.key], most_censored) for run in runs}
    if all(reasons.values()):
        fix = (
            "A column `censored` has 1 for a volume to leave out, and `censor` has 1 for one to keep. "
            "`preprocess: {censor: {most: 0.9}}` allows more."
        )
        raise InputError(f"Every run is mostly censored: {reasons[runs[0].key].lower()}", fix, runs[0].file)
    excluded = [Exclusion(run.subject, run.key, reasons[run.key]) for run in runs if reasons[run.key]]
    warn_of_losses(excluded, findings)
    usable = {key: int((~marks).sum()) for key, marks in censored.items()}
    kept, short = without_short_runs([run for run in runs if not reasons[run.key]], findings, usable)
    return kept, excluded + short


def _doubt_positions(runs: list[Run], contents: list[Content], findings: Findings) -> None:
    """A program that drops an empty region and numbers the rest gives each later one its neighbour's name."""
    widest = max(len(content.header) for content in contents)
    for run, content in zip(runs, contents, strict=True):
        if len(content.header) == widest:
            continue
        numbers = [int(match[1]) if (match := _POSITION.fullmatch(name)) else -1 for name in content.header]
        if numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            cause = f"This table has {len(numbers)} columns and others {widest}, named only by their position"
            fix = "Export the tables with an empty column for each missing region, or `exclude` this one."
            findings.doubt("numbered_regions", cause, fix, run.file)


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


def _names(file: Path, data: Data, label_table: Path | None) -> list[str]:
    """The names of the regions, if the tables have no header."""
    try:
        if not (is_cifti(file) or data.other_columns):
            open_series(file, (), data.rows == "regions")
    except NoHeader as error:
        names = names_for_columns(error.width, label_table)
        if is_clock(column_values(open_series(file, names, data.rows == "regions"), names)).any():
            cause = "This table has no header, and one of its columns looks like the time"
            raise InputError(cause, "Remove that column, or give the table a header.", file) from None
        return names
    except InputError:
        pass  # reported when each table is read
    return []


def _censored(file: SeriesFile, content: Content, data: Data) -> Flags:
    """For each volume of the run, whether its files or the screen leave it out."""
    censored = np.isin(np.arange(content.volumes), [*content.blank, *content.artefacts.censored])
    if file.outliers:
        outliers = np.array(read_outliers(file.outliers, content.volumes))
        if len(outliers) > content.volumes:
            censored, rows = outliers.copy(), censored
            censored[~outliers] = rows
        censored |= outliers
    if file.confounds:
        asked = data.confounds.columns if data.confounds else []
        censored |= check_confounds(file.confounds, asked, len(censored))
    return censored


def _dummy_volumes(file: SeriesFile, volumes: int, data: Data) -> int:
    """How many volumes XCP-D dropped from the start of a run that has events."""
    if not file.events or data.start_time_s is not None:
        return 0
    if file.quality and (recorded := read_dummy_volumes(file.quality)) is not None:
        return recorded
    if file.outliers and not file.raw_volumes:
        cause = "XCP-D may have dropped dummy volumes, and neither its linc_qc table nor the raw run is here"
        fix = "Write `start_time_s` under `data`: the seconds that it dropped, or 0."
        raise InputError(cause, fix, file.path)
    return max(file.raw_volumes - volumes, 0)


def _removed_regressors(file: SeriesFile, content: Content, data: Data) -> int | None:
    if data.removed_regressors is not None:
        return data.removed_regressors
    if file.design:
        return len(open_table(file.design, []).positions)
    return None if file.outliers or content.is_band_passed else 0


def _run(
    file: SeriesFile, content: Content, volumes: int, tr_s: float | None, data: Data, findings: Findings
) -> Run:
    sidecar = {"RepetitionTime": content.tr_s} | file.sidecar
    timing = table_timing(file.path, sidecar, tr_s, data, findings, has_events=bool(file.events))
    return new_run(
        file.entities,
        file=file.path,
        volumes=volumes,
        tr_s=timing.tr_s,
        start_time_s=timing.start_time_s + _dummy_volumes(file, volumes, data) * timing.tr_s,
        events=file.events,
        conditions=content.conditions,
        confounds=file.confounds,
        outliers=file.outliers,
        keeps_mean=content.keeps_mean,
        artefacts=content.artefacts,
        removed_regressors=_removed_regressors(file, content, data),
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
