"""The region time series in XCP-D's output folder."""

from collections import Counter
from dataclasses import replace

from arcuate.core.dataset import Dataset, Exclusion
from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.images.headers import read_header
from arcuate.stages.data.bids import BidsFile, BidsFolder, Entities, acquisition, natural_order, run_key
from arcuate.stages.data.index.choice import choose, selected
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.series import SeriesFile, index_series
from arcuate.stages.data.index.timing import with_raw_timing
from arcuate.stages.data.settings import Data


def output_folder(folder: BidsFolder) -> BidsFolder:
    """The folder itself, or XCP-D's within it: `xcp_d`, or `xcp_d-<hash>` in the multiverse layout."""
    inner = sorted(path for path in folder.root.glob("xcp_d*") if path.is_dir())
    if not inner or (folder.root / "fmriprep").is_dir() or any(folder.root.glob("sub-*/")):
        return folder
    if len(inner) > 1:
        cause = f"This holds several outputs of XCP-D: {some(path.name for path in inner)}"
        raise InputError(cause, "Name one of them.", folder.root)
    return BidsFolder(inner[0])


def find_tables(folder: BidsFolder) -> list[BidsFile]:
    """The tables of parcels. XCP-D has called the atlas both `atlas-` and `seg-`."""
    return [file for file in folder.find("timeseries", (".tsv",)) if file.entities.keys() & {"seg", "atlas"}]


def index_xcpd(
    folder: BidsFolder,
    raw: BidsFolder,
    tables: list[BidsFile],
    data: Data,
    findings: Findings,
    most_censored: float,
) -> Dataset:
    tables = selected(_without_joined_runs(tables), data, _under_both_names)
    tables, excluded = choose(tables, data, findings)
    counts = Counter(map(_atlas, tables))
    atlas = min(counts, key=lambda name: (-counts[name], natural_order(name)))
    if others := sorted(counts.keys() - {atlas}, key=natural_order):
        findings.warn(f"The tables of {atlas} are used; `select` can pick {' or '.join(others)} instead")
    used = {run_key(file.entities): file for file in tables if _atlas(file) == atlas}
    lost = {run_key(file.entities): file.entities["sub"] for file in tables}
    excluded += [
        Exclusion(subject, key, f"It has no table of {atlas}")
        for key, subject in lost.items()
        if key not in used
    ]
    images = {acquisition(image.entities): image for image in raw.find("bold")} if raw is not folder else {}
    files = []
    for file in used.values():
        with findings.at("bids"):
            acquired = raw.metadata_of_run(file) if raw is not folder else {}
            sidecar = with_raw_timing(folder.metadata_of_run(file) | folder.metadata(file), acquired)
            motion, outliers = folder.table_of_run(file, "motion"), folder.table_of_run(file, "outliers")
            events, image = raw.events(file), images.get(acquisition(file.entities))
            volumes = 0
            if events and image and data.start_time_s is None:
                volumes = read_header(image.path, data.orientation).volumes
            quality, design = (folder.table_of_run(file, suffix) for suffix in ("qc", "design"))
            files.append(
                SeriesFile(
                    file.path, file.entities, sidecar, events, motion, outliers, volumes, quality, design
                )
            )
    dataset = index_series(files, data, findings, most_censored)
    return replace(dataset, excluded=excluded + dataset.excluded)


def _under_both_names(file: BidsFile) -> Entities:
    atlas = file.entities.get("seg") or file.entities["atlas"]
    return {"seg": atlas, "atlas": atlas} | file.entities


def _atlas(file: BidsFile) -> str:
    """The parts of a table's name that do not name its run."""
    keys = ("space", "cohort", "res", "den", "seg", "atlas", "desc", "rec", "echo", "hash")
    return "_".join(f"{key}-{label}" for key, label in file.entities.items() if key in keys)


def _without_joined_runs(tables: list[BidsFile]) -> list[BidsFile]:
    """`--combine-runs` adds a table with no `run-` or `dir-`, which holds the others' volumes again."""

    def joined_name(file: BidsFile) -> str:
        return run_key({key: label for key, label in file.entities.items() if key not in ("run", "dir")})

    parts = {joined_name(file) for file in tables if file.entities.keys() & {"run", "dir"}}
    return [file for file in tables if run_key(file.entities) not in parts]
