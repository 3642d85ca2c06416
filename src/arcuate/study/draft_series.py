"""The `data` keys of a draft for a folder of time series or maps, worked out from all its files."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError, Problems
from arcuate.images.headers import read_header
from arcuate.stages.data.index.contents import has_no_names
from arcuate.stages.data.index.people_tables import read_participants
from arcuate.stages.data.patterns import matching
from arcuate.stages.data.survey import Survey, has_named_rows, infer_companions, infer_pattern
from arcuate.tables.cells import folded, read_sheet
from arcuate.tables.fmriprep import has_motion, open_confounds
from arcuate.tables.series import NoHeader, common_header, looks_transposed, open_series, series_values
from arcuate.tables.tables import open_table

_EVENT_COLUMNS = ("event", "events", "trial_type")
_TR_COLUMNS = ("tr", "trs", "repetitiontime")
_TABLES_JUDGED = 9

Keys = dict[str, Any]


def series_keys(survey: Survey, tr: float | None) -> tuple[Keys, list[str]]:
    """The keys, and notes on what the user should look at."""
    if not survey.series:
        nothing = InputError(
            "There are no BIDS images, time series, contrast maps or matrices here",
            "For PET outside BIDS, write a table with the columns file, subject and condition.",
            survey.root,
        )
        raise Problems([nothing, *survey.refused[:5]])
    names, files = max(survey.series.items(), key=lambda entry: (len(entry[1]), len(entry[0])))
    pattern = infer_pattern(files, survey.root)
    used = [file for file, _ in matching(pattern)]
    keys: Keys = {"timeseries": pattern}
    notes = [] if "{task}" in str(pattern) else ["To name the task, add a line such as `tasks: listening`."]
    if others := sorted(set(files).difference(used)):
        notes.append(
            f"The path leaves out {len(others)} table(s), such as {others[0].relative_to(survey.root)}."
        )
    if names == (".dtseries",):
        if not survey.atlases:
            fix = "Put a .dlabel.nii file in this folder, or write a study with `timeseries` and `atlas`."
            raise InputError("Dense CIFTI runs need an atlas", fix, survey.root)
        keys["atlas"] = survey.atlases[0]
    elif names != (".ptseries",):
        keys |= _layout(used, survey, notes)
    events, _ = infer_companions(survey.events, pattern, survey.root)
    if events:
        keys["events"] = events
    elif coded := [name for name in names if name.lower() in _EVENT_COLUMNS]:
        keys["events"] = {"column": coded[0]}
    elif survey.events:
        notes.append(
            "The events files could not be matched to runs: add `events`, with a path like this one."
        )
    return keys | _confounds(survey, pattern, notes) | _participants(survey, pattern, tr), notes


def map_keys(survey: Survey) -> Keys:
    """One image for each subject, in a folder with no time series."""
    images = sorted(file for ending in ("nii", "nii.gz") for file in survey.root.rglob(f"[!.]*.{ending}"))
    if len(images) < 2 or "{subject}" not in str(pattern := infer_pattern(images, survey.root)):
        return {}
    if read_header(images[0], "neurological").volumes > 1:
        fix = "Put scans into BIDS folders, as sub-01/func/sub-01_task-rest_bold.nii.gz."
        raise InputError("These images are time series, but not in BIDS", fix, survey.root)
    return {"maps": pattern} | _participants(survey, pattern, tr=None, has_time=False)


def _layout(files: list[Path], survey: Survey, notes: list[str]) -> Keys:
    """Whether regions are rows. A note says so if the tables do not name their regions."""
    keys: Keys = {}
    if _has_regions_as_rows(files, survey):
        keys["rows"] = "regions"
        notes.append("Each row of the tables seems to be a region. If it is a volume, write `rows: volumes`.")
    try:
        open_series(files[0], [] if keys else common_header(files), transposed=bool(keys))
    except NoHeader:
        notes.append("The tables name no regions, so they are numbered. To name them, add `label_table`.")
    return keys


def _has_regions_as_rows(files: list[Path], survey: Survey) -> bool:
    """Tables differ in their volumes, not in their regions. If they are of one size, most must look so."""
    if has_named_rows(files[0]):
        return True
    if not has_no_names(files[0]):
        return False
    by_width = {survey.widths.get(file): file for file in files}
    if len(by_width) > 1 and len({len(read_sheet(file).rows) for file in by_width.values()}) == 1:
        return True
    judged = files[:_TABLES_JUDGED]
    named = ([f"column {number}" for number in range(survey.widths.get(file, 0))] for file in judged)
    votes = [
        looks_transposed(series_values(file, names)[1]) for file, names in zip(judged, named, strict=True)
    ]
    return 2 * sum(votes) > len(votes)


def _confounds(survey: Survey, pattern: Path, notes: list[str]) -> Keys:
    files = [file for file in survey.confounds if not file.name.endswith("_outliers.tsv")]
    table, is_complete = infer_companions(files, pattern, survey.root)
    if table is None or not is_complete:
        if files:
            notes.append(f"Not every run has a table like {files[0].name}, so `confounds` is not set.")
        return {}
    try:
        columns = open_confounds(matching(table)[0][0], []).positions
    except NoHeader as error:
        return {"confounds": {"table": table, "columns": [f"confound_{n + 1}" for n in range(error.width)]}}
    lacking = [file for file, _ in matching(table) if not has_motion(file)]
    if 0 < len(lacking) < len(matching(table)):
        notes.append(f"{lacking[0].name} lacks the motion that other tables have, so `confounds` is not set.")
        return {}
    if lacking:
        example = next(iter(columns))
        notes.append(f"To remove regressors, name them under `confounds`, as in `columns: [{example}]`.")
    return {"confounds": {"table": table}}


def _participants(survey: Survey, pattern: Path, tr: float | None, has_time: bool = True) -> Keys:
    """The first table with most of the subjects. Its TRs are used, unless `tr` is given and they agree."""
    subjects = list(dict.fromkeys(entities.get("sub", "01") for _, entities in matching(pattern)))
    for file in survey.participants:
        with suppress(InputError):
            table = read_participants(file, subjects)
            if 2 * len(table.rows) < len(subjects):
                continue
            for name in (name for name in table.columns if has_time and folded(name) in _TR_COLUMNS):
                steps = table.column(name)
                if len(steps) == len(subjects) and (tr is None or len(set(steps.values())) > 1):
                    return {"participants": file, "tr": {"column": name}}
            return {"participants": file}
    return {}


def label_table(data: Path, regions: list[str]) -> Path | None:
    """A table in the top folder that describes every region."""
    for file in sorted(data.glob("*.[ct]sv")) if regions else []:
        if re.search("region|label|dseg|atlas", file.name, re.IGNORECASE):
            with suppress(InputError):
                table = open_table(file, ["column", "name"], optional=["column", "name"])
                key = "column" if "column" in table.positions else "name"
                if key in table.positions and set(regions) <= set(table.cells(key)):
                    return file
    return None
