"""When a run's volumes and slices were sampled, from the study file, the sidecars and the header."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError
from arcuate.core.limits import LONGEST_TR_S, SHORTEST_TR_S
from arcuate.images.headers import Header
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.settings import Data

_ROUNDED_TR = 0.01
_TIMING_KEYS = ("RepetitionTime", "VolumeTiming", "SliceTiming")
_SET_TR = "Set RepetitionTime in its JSON sidecar, or `tr` under `data`, in seconds."


class NoRepetitionTime(InputError):
    """A run for which nothing gives a TR that can be trusted."""


@dataclass(frozen=True)
class Timing:
    """The fields of a run that say when it was sampled."""

    tr_s: float
    start_time_s: float
    slice_times_s: tuple[float, ...] = ()
    slice_axis: int = 2
    slice_corrected: bool = False


def read_timing(
    file: Path,
    header: Header,
    sidecar: Mapping[str, Any],
    data: Data,
    findings: Findings,
    *,
    has_events: bool,
    resampled: bool,
) -> Timing:
    """The study's `tr` wins over the sidecar, and that over the header. A resampled run has no slices."""
    stated, tr_s = _number(sidecar.get("RepetitionTime")), data.tr_s
    if "VolumeTiming" in sidecar and stated is None:
        stated = _even_step(sidecar["VolumeTiming"], header.volumes, file)
    if tr_s is None:
        tr_s = _recorded_tr(stated, header, file, findings)
    elif stated is not None and not _agree(stated, tr_s):
        findings.warn(f"The study's TR of {tr_s:g} s is used where the sidecar says {stated:g}", file)
    start_time_s = _start_time(file, sidecar, tr_s, data, findings, has_events)
    corrected = sidecar.get("SliceTimingCorrected") is True
    if corrected or resampled:
        return Timing(tr_s, start_time_s, slice_corrected=corrected)
    return Timing(tr_s, start_time_s, *_slices(sidecar, header, tr_s, file, findings))


def with_raw_timing(sidecar: dict[str, Any], raw: dict[str, Any]) -> dict[str, Any]:
    """Older versions of fMRIPrep record little or nothing, but correct slice timing if the raw run has it."""
    inherited = {key: value for key, value in raw.items() if key in _TIMING_KEYS}
    if "SliceTiming" in inherited:
        inherited["SliceTimingCorrected"] = True
    return inherited | sidecar


def _start_time(
    file: Path, sidecar: Mapping[str, Any], tr_s: float, data: Data, findings: Findings, has_events: bool
) -> float:
    """When the first stored volume was sampled, in seconds after its acquisition began.

    That beginning is time 0 of the events, whatever `VolumeTiming` starts at. A volume's slices are sampled
    over `SliceTiming`, so its time is their middle. Slice timing correction shifts them all to that middle,
    here and by default in fMRIPrep, whose later versions record it as `StartTime`.
    """
    if data.start_time_s is not None:
        return data.start_time_s
    if (stated := _number(sidecar.get("StartTime"))) is not None:
        if not 0 <= stated <= tr_s:
            findings.warn(
                "StartTime lies outside the first volume, but is used; `start_time_s` overrides it", file
            )
        return stated
    times = _numbers(sidecar.get("SliceTiming"))
    if times and 0 <= min(times) <= max(times) <= tr_s:
        return (min(times) + max(times)) / 2
    if has_events and ("SliceTiming" in sidecar or sidecar.get("SliceTimingCorrected") is True):
        cause = "Its slice timing was corrected, but no StartTime says to when"
        if "SliceTiming" in sidecar:
            cause = "Its SliceTiming does not give seconds within the TR"
        line = f"start_time_s: {tr_s / 2:g}"
        fix = f"Correct the sidecar, or write `{line}` under `data` for mid-volume, or 0 for its start."
        raise InputError(cause, fix, file)
    return 0.0


def table_timing(
    file: Path,
    sidecar: Mapping[str, Any],
    tr_s: float | None,
    data: Data,
    findings: Findings,
    *,
    has_events: bool,
) -> Timing:
    """A TR from the study wins over the sidecar's."""
    stated = _number(sidecar.get("RepetitionTime"))
    if stated is None and (rate_hz := _number(sidecar.get("SamplingFrequency"))):
        stated = round(1 / rate_hz, 6)
    if tr_s is None and stated is None:
        fix = "Add `tr`, the seconds between rows: a number, or `{column: NAME}` of `participants`."
        raise NoRepetitionTime("Neither the study nor a JSON sidecar gives this table's TR", fix, file)
    if tr_s is not None and stated is not None and not _agree(stated, tr_s):
        findings.warn(
            "The study's TR is used where a sidecar says otherwise; without `tr`, each table has its own",
            file,
        )
    step = stated if tr_s is None else tr_s
    if step is None or not SHORTEST_TR_S <= step <= LONGEST_TR_S:
        raise NoRepetitionTime(
            f"A TR of {step:g} is not plausible", "Give it in seconds, not milliseconds.", file
        )
    return Timing(step, _start_time(file, sidecar, step, data, findings, has_events))


def _recorded_tr(stated: float | None, header: Header, file: Path, findings: Findings) -> float:
    # Programs that do not know the TR write 0 or 1.
    is_recorded = header.timed and header.tr_s != 1 and SHORTEST_TR_S <= header.tr_s <= LONGEST_TR_S
    if stated is not None:
        if not SHORTEST_TR_S <= stated <= LONGEST_TR_S:
            unit = ", which looks like milliseconds" if stated > LONGEST_TR_S else ""
            raise NoRepetitionTime(f"The sidecar gives a TR of {stated:g}{unit}", _SET_TR, file)
        if is_recorded and not math.isclose(stated, header.tr_s, rel_tol=_ROUNDED_TR):
            cause = f"The sidecar gives a TR of {stated:g} s, but the image's header {header.tr_s:g} s"
            findings.doubt("sidecar_tr", cause, "Correct the sidecar, or give `tr` under `data`.", file)
        elif not math.isclose(stated, header.tr_s, rel_tol=_ROUNDED_TR):
            findings.warn("The sidecar's TR is used, as the image's header records no plausible one", file)
        return stated
    if not is_recorded:
        raise NoRepetitionTime(
            f"No sidecar gives the TR, and the header's value of {header.tr_s:g} cannot be trusted",
            _SET_TR,
            file,
        )
    findings.warn(f"No sidecar gives the TR, so the header's {header.tr_s:g} s is used", file)
    return header.tr_s


def _even_step(listed: Any, volumes: int, file: Path) -> float:
    times = _numbers(listed)
    if len(times) != volumes:
        raise InputError(f"VolumeTiming has {len(times)} times for {volumes} volumes", "Correct it.", file)
    step = (times[-1] - times[0]) / (volumes - 1)
    if any(abs(later - earlier - step) > 0.01 * step for earlier, later in pairwise(times)):
        raise InputError(
            "VolumeTiming spaces the volumes unevenly, but filters and noise models need one TR",
            "Leave such runs out with `tasks`, `select` or `exclude`.",
            file,
        )
    return round(step, 6)


def _slices(
    sidecar: Mapping[str, Any], header: Header, tr_s: float, file: Path, findings: Findings
) -> tuple[tuple[float, ...], int]:
    direction = str(sidecar.get("SliceEncodingDirection", ""))
    axis = {"i": 0, "j": 1, "k": 2}.get(direction[:1], 2 if header.slice_axis is None else header.slice_axis)
    if "SliceTiming" not in sidecar:
        return (), axis
    times = _numbers(sidecar["SliceTiming"])
    if len(times) != header.shape[axis] or not 0 <= min(times) <= max(times) <= tr_s:
        findings.warn("SliceTiming is ignored: it must give each slice a time in seconds within the TR", file)
        return (), axis
    return tuple(times[::-1] if direction.endswith("-") else times), axis


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-3)


def _number(value: Any) -> float | None:
    try:
        return number if math.isfinite(number := float(value)) and not isinstance(value, bool) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _numbers(listed: Any) -> list[float]:
    """The numbers of a list, or nothing if it holds anything else."""
    values = listed if isinstance(listed, list) else []
    numbers = [number for number in map(_number, values) if number is not None]
    return numbers if len(numbers) == len(values) else []
