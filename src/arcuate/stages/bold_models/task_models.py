"""The tables of a BOLD model: timelines, steps, latencies, curves and response parameters."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from arcuate.core.errors import InputError
from arcuate.images.coordinates import talairach_to_mni
from arcuate.stages.bold_models.schedule import START, TaskModel, TaskStep, session_condition
from arcuate.stages.bold_models.settings import Curves, Timeline
from arcuate.stages.bold_models.traces import busy_times
from arcuate.tables.tables import read_table

LONGEST_TRIAL_S = 180.0
_TIMELINE = ["condition", "trial_type", "session", "trial", "module", "onset", "duration"]


def _require(holds: pd.Series, column: pd.Series, wanted: str, file: Path) -> None:
    if not holds.all():
        raise InputError(f"column '{column.name}' has the value {column[~holds].iloc[0]:g}", wanted, file)


def _require_seconds(column: pd.Series, file: Path, fix: str = "Give times in seconds.") -> None:
    _require(column.abs() <= LONGEST_TRIAL_S, column, f"That looks like milliseconds. {fix}", file)


def _with_sessions(table: pd.DataFrame) -> pd.DataFrame:
    sessions = table["session"] if "session" in table else [""] * len(table)
    names = [session_condition(*cell) for cell in zip(table["condition"], sessions, strict=True)]
    return table.assign(trial_type=table["condition"], session=sessions, condition=names)


def read_timeline(file: Path) -> pd.DataFrame:
    """Condition, trial_type, session, module, onset and duration, and trial if the table has it."""
    labels = ["session", "trial"]
    text, numbers = ["condition", "module", *labels], ["onset", "duration"]
    table = read_table(file, text=text, numbers=numbers, optional=labels)
    _require(
        table["onset"] >= 0, table["onset"], "Count from the trial's first activity, at its event.", file
    )
    _require(table["duration"] >= 0, table["duration"], "A duration cannot be negative.", file)
    _require_seconds(table["onset"], file)
    _require_seconds(table["duration"], file)
    if not table["duration"].any():
        raise InputError("every duration is 0, so no module is ever busy", "Give a brief event 0.1 s.", file)
    return _with_sessions(table).filter(_TIMELINE)


def read_traces(files: Mapping[str, list[Path]]) -> pd.DataFrame:
    """A timeline with a trial for each file."""
    trials = []
    for condition, traces in files.items():
        for number, file in enumerate(traces, start=1):
            busy = pd.DataFrame(busy_times(file), columns=["module", "onset", "duration"])
            if busy.empty or busy["onset"].max() > LONGEST_TRIAL_S:
                cause = f"this is not the trace of one trial of up to {LONGEST_TRIAL_S:g} s"
                raise InputError(cause, "Simulate one trial, from its event.", file)
            trials.append(busy.assign(condition=condition, trial=str(number)))
    return _with_sessions(pd.concat(trials, ignore_index=True))[_TIMELINE]


def _listed(cell: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in cell.split(",") if name.strip())


def _duration(cell: str, file: Path) -> float | str:
    try:
        seconds = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return cell
    if not 0 <= seconds <= LONGEST_TRIAL_S:
        raise InputError(f"a step has the duration {cell}", "Give seconds, or the name of a duration.", file)
    return seconds


def read_task_model(file: Path, settings: Timeline) -> TaskModel:
    """The task model, with 0 for what is still to be fitted. A step with no `after` follows the last."""
    columns, gaps = ["step", "module", "duration", "after", "conditions"], ["after", "conditions"]
    steps, previous = [], START
    for row in read_table(file, text=columns, optional=["after"], gaps=gaps).to_dict("records"):
        after = _listed(row.get("after", "")) or (previous,)
        duration = _duration(row["duration"], file)
        steps.append(TaskStep(row["step"], row["module"], duration, after, _listed(row["conditions"])))
        previous = row["step"]
    durations_s = {name: 0.0 if value == "fit" else value for name, value in settings.durations.items()}
    if long := [name for name, seconds in durations_s.items() if seconds > LONGEST_TRIAL_S / 4]:
        raise InputError(f"The duration '{long[0]}' looks like milliseconds", "Give it in seconds.")
    rate = 0.0 if settings.learning_rate == "fit" else settings.learning_rate
    try:
        return TaskModel(steps, durations_s, settings.speeds_up, rate, settings.response)
    except InputError as error:
        raise InputError(error.cause, error.fix, file) from None


def read_source(settings: Timeline) -> pd.DataFrame | TaskModel:
    """A timeline, or the task model that gives one."""
    if settings.table:
        return read_timeline(settings.table)
    if settings.traces:
        return read_traces(settings.traces)
    assert settings.steps
    return read_task_model(settings.steps, settings)


def read_latencies(file: Path) -> pd.DataFrame:
    """Condition, practice (1 if absent), latency and any subject. Missed trials are dropped."""
    optional = ["subject", "practice"]
    text, numbers = ["condition", "subject"], ["latency", "practice"]
    table = read_table(file, text=text, numbers=numbers, optional=optional, gaps=["latency"])
    table = table.dropna(subset="latency").assign(practice=table.get("practice", 1.0))
    if table.empty:
        raise InputError("column 'latency' has no values", "Give the latencies in seconds.", file)
    _require(table["practice"] > 0, table["practice"], "Count practice from 1.", file)
    _require(table["latency"] > 0, table["latency"], "Leave missed trials empty, or write n/a.", file)
    _require_seconds(table["latency"], file)
    return table.filter([*text, *numbers])


def read_parameters(file: Path) -> pd.DataFrame:
    """One row for each module: scale, exponent and magnitude, and chi2 and df if the table has them."""
    numbers, optional = ["scale", "exponent", "magnitude"], ["chi2", "df"]
    table = read_table(file, text=["module"], numbers=numbers + optional, optional=optional, gaps=optional)
    for name in ("scale", "exponent"):
        _require(table[name] > 0, table[name], "It must be positive.", file)
    _require_seconds(table["scale"], file)
    _require_unique(table, ["module"], "Keep one row for each module.", file)
    return table.filter(["module", *numbers, *optional])


def _require_unique(table: pd.DataFrame, keys: list[str], fix: str, file: Path) -> None:
    if len(again := table[table.duplicated(keys)]):
        row = ", ".join(f"{key} {again[key].iloc[0]}" for key in keys)
        raise InputError(f"there is more than one row for {row}", fix, file)


def read_clusters(file: Path) -> pd.DataFrame:
    """Region and x, y, z in MNI mm, and any of voxels, max_f, mean_f and the Talairach coordinates."""
    mni, talairach = list("xyz"), [f"talairach_{axis}" for axis in "xyz"]
    facts = ["voxels", "max_f", "mean_f"]
    numbers = mni + talairach + facts
    table = read_table(file, text=["region"], numbers=numbers, optional=numbers, gaps=facts)
    if not set(mni) <= set(table):
        if not set(talairach) <= set(table):
            fix = "Give the columns x, y and z in MNI mm, or talairach_x, talairach_y and talairach_z."
            raise InputError("the clusters have no coordinates", fix, file)
        table[mni] = [talairach_to_mni(point) for point in table[talairach].to_numpy()]
    return table.filter(["region", *numbers])


def read_curves(file: Path, settings: Curves) -> pd.DataFrame:
    """Condition, trial_type, region, time in seconds and signal, and subject and se if the table has them."""
    table = _read_curve_columns(file, {str(key): name for key, name in settings.columns.items()})
    if absent := [key for key in ("condition", "region", "time", "signal") if key not in table]:
        raise InputError(f"no column is left for '{absent[0]}'", "Name it under `columns`.", file)
    table = _with_sessions(table).assign(time=(table["time"] * settings.time_unit_s).round(6))
    _require_seconds(table["time"], file, "Give times in seconds, or set `time_unit_s`.")
    if "se" in table:
        _require(~(table["se"] <= 0) | (table["signal"] == 0), table["se"], "It must be positive.", file)
    keys = [key for key in ("subject", "condition", "region", "time") if key in table]
    _require_unique(table, keys, "Average the trials, or name the subject column under `columns`.", file)
    return table.drop(columns="session")


def _read_curve_columns(file: Path, renamed: Mapping[str, str]) -> pd.DataFrame:
    """The columns of a table of curves under our names. `renamed` gives the file's name for some of them."""
    text, numbers = ["subject", "condition", "session", "region"], ["time", "signal", "se"]
    # A column that stands for another of ours cannot also stand for itself.
    available = [key for key in text + numbers if key in renamed or key not in renamed.values()]
    headers = {key: renamed.get(key, key) for key in available}

    def in_file(keys: list[str]) -> list[str]:
        return [headers[key] for key in keys if key in headers]

    optional = [key for key in ("subject", "session", "se") if key not in renamed]
    table = read_table(
        file, text=in_file(text), numbers=in_file(numbers), optional=optional, gaps=in_file(["signal", "se"])
    )
    return pd.DataFrame({key: table[header] for key, header in headers.items() if header in table})
