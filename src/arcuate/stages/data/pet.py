"""PET scans as they are given: rows of a table or BIDS files, each a weighted sum of frames."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import isfinite
from pathlib import Path
from typing import Any

from arcuate.core.dataset import REST
from arcuate.core.errors import InputError
from arcuate.images.headers import Header, Orientation, read_header
from arcuate.stages.data.bids import entities_of
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.pet_likeness import Likeness
from arcuate.tables.cells import folded, is_missing
from arcuate.tables.events import open_events

Span = tuple[float, float]
ALWAYS = (-float("inf"), float("inf"))
_MOST_UNCOVERED = 0.05
_ROUNDING_S = 1.0
_BECQUEREL = {"bq": 1.0, "ci": 3.7e10}
_PREFIXES = {
    "": 1.0,
    "G": 1e9,
    "M": 1e6,
    "k": 1e3,
    "K": 1e3,
    "m": 1e-3,
    "u": 1e-6,
    "µ": 1e-6,
    "μ": 1e-6,
    "n": 1e-9,
}
_MILLILITRES = {"ml": 1.0, "cc": 1.0, "cm3": 1.0, "cm^3": 1.0, "cm³": 1.0, "l": 1e3}


@dataclass(frozen=True)
class Scan:
    """One measurement of flow: the frames of a file from `first` on, summed with these weights."""

    file: Path
    condition: str
    first: int = 0
    weights: tuple[float, ...] = (1.0,)


@dataclass
class ScanIndex:
    """Collects each subject's scans, and what a reader should know about them."""

    findings: Findings
    orientation: Orientation | None = None
    window_s: Span | None = None
    scans: dict[str, list[Scan]] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    headers: dict[Path, Header] = field(default_factory=dict)
    dynamic: bool = False
    unit: str = ""
    covered_s: dict[Path, Span] = field(default_factory=dict)
    """The part of `window_s` that each dynamic scan has frames for."""
    from_injection: bool = False
    since_injection_s: dict[Path, Span] = field(default_factory=dict)
    """When each scan that is summed whole, or over the window, starts and ends after its injection."""
    likeness: Likeness = field(default_factory=Likeness)

    def header(self, file: Path) -> Header:
        if file not in self.headers:
            self.headers[file] = read_header(file, self.orientation)
            self.findings.doubt_header(self.headers[file].doubt, file)
        return self.headers[file]

    def add(self, subject: str, metadata: Mapping[str, Any], scan: Scan) -> None:
        """Add a scan, in the common unit."""
        file = scan.file
        self.likeness.add(subject, file, entities_of(file.name), metadata)
        factor = self._to_common_unit(file, metadata.get("Units"))
        weights = tuple(factor * weight for weight in scan.weights)
        self.scans.setdefault(subject, []).append(replace(scan, weights=weights))

    def _to_common_unit(self, file: Path, unit: Any) -> float:
        """The factor that takes a scan to the unit of the first one that states any."""
        if not isinstance(unit, str) or is_missing(unit):
            return 1.0
        self.unit = self.unit or unit
        of_scan, common = _becquerel_per_ml(unit), _becquerel_per_ml(self.unit)
        if of_scan and common:
            return of_scan / common
        if folded(unit) != folded(self.unit):
            cause = f"This scan is in {unit}, but others are in {self.unit}"
            raise InputError(cause, "Convert the scans to one unit, and set `Units` in their sidecars.", file)
        return 1.0

    def add_frames(
        self, subject: str, file: Path, metadata: Mapping[str, Any], spans: Mapping[str, Sequence[Span]]
    ) -> None:
        """One scan for each condition: the mean of the frames over its spans, inside the window."""
        frames = self._frames(file, metadata)
        window = self._window(file, metadata)
        seconds = {
            name: [_overlap(frame, window, condition_spans) for frame in frames]
            for name, condition_spans in spans.items()
        }
        if not any(map(any, seconds.values())):
            where = "`window_s`" if window != ALWAYS else "an event"
            cause = f"No frame lies in {where}; the frames span {frames[0][0]:g} to {frames[-1][1]:g} s"
            fix = "Give the window on the clock of `FrameTimesStart`, and onsets from the first frame."
            raise InputError(cause, fix, file)
        start, end = max(window[0], frames[0][0]), min(window[1], frames[-1][1])
        injection_s = injection_start_s(metadata)
        if window != ALWAYS and self.window_s:
            shift = window[0] - self.window_s[0]
            self.covered_s[file] = (start - shift, end - shift)
        if injection_s is not None and self.header(file).volumes > 1:
            self.since_injection_s[file] = (start - injection_s, end - injection_s)
        for condition, shares in seconds.items():
            if used := [index for index, share in enumerate(shares) if share]:
                weights = [share / sum(shares) for share in shares[used[0] : used[-1] + 1]]
                self.add(subject, metadata, Scan(file, condition, used[0], tuple(weights)))

    def _window(self, file: Path, metadata: Mapping[str, Any]) -> Span:
        """On the clock of the scan's frames."""
        if not self.window_s or self.header(file).volumes == 1:
            return ALWAYS
        if (zero_s := injection_start_s(metadata) if self.from_injection else 0) is None:
            raise InputError("Its sidecar has no InjectionStart", "Add it, or remove `window_from`.", file)
        return self.window_s[0] + zero_s, self.window_s[1] + zero_s

    def has_frames_in_window(self, file: Path, metadata: Mapping[str, Any]) -> bool:
        window = self._window(file, metadata)
        return any(_overlap(frame, window, [ALWAYS]) for frame in self._frames(file, metadata))

    def require_alike(self) -> None:
        """A tracer's level changes with time, so scans that are summed over different times differ."""
        self.likeness.audit(self.findings)
        self._require_one_window()
        if _are_unlike(self.since_injection_s.values()):
            ordered = sorted(self.since_injection_s.items(), key=lambda entry: entry[1])
            (file, span), (other, other_span) = ordered[0], ordered[-1]
            cause = (
                f"By its InjectionStart this scan is summed from {span[0]:g} to {span[1]:g} s after the "
                f"injection, but {other.name} from {other_span[0]:g} to {other_span[1]:g} s"
            )
            fix = "Under `data`, write a `window_s` that all scans cover, and `window_from: injection`."
            self.findings.doubt("alike_scans", cause, fix, file)

    def _require_one_window(self) -> None:
        if _are_unlike(self.covered_s.values()):
            starts, ends = zip(*self.covered_s.values(), strict=True)
            file, (start, end) = min(self.covered_s.items(), key=lambda entry: entry[1][1] - entry[1][0])
            cause = f"Its frames cover only {start:g} to {end:g} s of `window_s`, unlike those of other scans"
            fix = "Leave it out with `exclude`."
            if max(starts) < min(ends):
                fix = f"Write `window_s: [{max(starts):g}, {min(ends):g}]`, which all cover, or `exclude` it."
            raise InputError(cause, fix, file)
        for file, covered in self.covered_s.items():
            if covered != self.window_s:
                self.findings.warn("The frames cover only part of `window_s`", file)

    def _frames(self, file: Path, metadata: Mapping[str, Any]) -> list[Span]:
        count = self.header(file).volumes
        starts, durations = (metadata.get(key) for key in ("FrameTimesStart", "FrameDuration"))
        if count == 1:
            return [(0.0, 1.0)]
        self.dynamic = True
        if starts is None and durations is None and self.window_s is None:
            fix = "Give `FrameTimesStart` and `FrameDuration` in its JSON sidecar."
            self.findings.doubt("equal_frames", "This dynamic scan has no frame times", fix, file)
            return [(float(index), index + 1.0) for index in range(count)]
        if not (_are_times(starts, count) and _are_times(durations, count) and min(durations or [0]) > 0):
            raise InputError(
                f"This dynamic scan has {count} frames, but not a start and a duration for each",
                f"List {count} values in seconds under `FrameTimesStart` and "
                "`FrameDuration` in its JSON sidecar.",
                file,
            )
        frames = [
            (start, start + length) for start, length in zip(starts or [], durations or [], strict=True)
        ]
        for (start, end), (following, _) in pairwise(frames):
            if end - following > max(_ROUNDING_S, 0.01 * (end - start)):
                cause = f"Its frames overlap: one ends at {end:g} s, and the next starts at {following:g} s"
                fix = "Give each frame's length, and not its end, under `FrameDuration`, in seconds."
                raise InputError(cause, fix, file)
        return frames

    def add_bids(
        self, file: Path, entities: Mapping[str, str], metadata: Mapping[str, Any], events: Path | None
    ) -> None:
        """An image's events name its conditions. Without any, its task does, or else its session."""
        name = entities.get("task") or entities.get("ses") or REST
        spans: dict[str, list[Span]] = {}
        if events and "trial_type" in (rows := open_events(events)).table.positions:
            starts = metadata.get("FrameTimesStart")
            # Onsets count from the first stored frame, and frames from `TimeZero`.
            zero = starts[0] if isinstance(starts, list) and _are_times(starts[:1], 1) else 0
            for onset, duration, condition in zip(rows.onsets, rows.durations, rows.conditions, strict=True):
                spans.setdefault(condition, []).append((zero + onset, zero + onset + duration))
        if len(spans) == 1 and REST not in spans and self.header(file).volumes > 1:
            spans |= _rest_around(next(iter(spans.values())), self._frames(file, metadata))
        if len(spans) < 2:
            spans = {next(iter(spans), name): [ALWAYS]}
        elif self.header(file).volumes == 1:
            fix = f"Keep one `trial_type` in {events}, or list the scans in a table under `scans`."
            raise InputError("This scan has one frame, but its events have several conditions", fix, file)
        else:
            self.findings.warn(
                "Where one dynamic scan has several conditions, each is the sum of the frames during its "
                "events. Tracer kinetics are not modelled, so differences between them include those of time"
            )
        self.add_frames(entities["sub"], file, metadata, spans)


def injection_start_s(metadata: Mapping[str, Any]) -> float | None:
    return value if _are_times([value := metadata.get("InjectionStart")], 1) else None


def _rest_around(spans: Sequence[Span], frames: Sequence[Span]) -> dict[str, list[Span]]:
    """The frames that the one condition of a scan leaves free. An event with no duration names it whole."""
    free = [frame for frame in frames if not _overlap(frame, ALWAYS, spans)]
    return {REST: free} if 0 < len(free) < len(frames) else {}


def _are_unlike(spans: Collection[Span]) -> bool:
    if not spans:
        return False
    starts, ends = zip(*spans, strict=True)
    return max(starts) - min(starts) + max(ends) - min(ends) > _MOST_UNCOVERED * (max(ends) - min(starts))


def _becquerel_per_ml(unit: str) -> float | None:
    """The size of a unit of activity concentration such as kBq/mL or nCi/cc. None for any other unit."""
    parts = re.fullmatch(r"(.?)(bq|ci)/?(.+)", unit.replace(" ", ""), re.IGNORECASE)
    if not parts or parts[1] not in _PREFIXES or parts[3].lower() not in _MILLILITRES:
        return None
    return _PREFIXES[parts[1]] * _BECQUEREL[parts[2].lower()] / _MILLILITRES[parts[3].lower()]


def _are_times(values: Any, count: int) -> bool:
    numbers = isinstance(values, list) and all(isinstance(value, int | float) for value in values)
    return numbers and len(values) == count and all(map(isfinite, values))


def _overlap(frame: Span, window: Span, spans: Sequence[Span]) -> float:
    """The seconds of a frame that lie in the window and in any of the spans."""
    reached, end, total = max(frame[0], window[0]), min(frame[1], window[1]), 0.0
    for start, stop in sorted(spans):
        if (gained := min(stop, end) - max(start, reached)) > 0:
            total, reached = total + gained, min(stop, end)
    return total
