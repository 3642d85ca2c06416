"""When each module is busy, from the trace that pyactr or Lisp ACT-R prints for one trial."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from arcuate.core.errors import InputError
from arcuate.core.text import read_text

_PYACTR_LINE = re.compile(r"""\s*\((?:np\.float64\()?(\d+(?:\.\d+)?)\)?, '([^']+)', ['"](.*)""")
_PYACTR_STARTS = (
    "RULE SELECTED",
    "START RETRIEVAL",
    "COMMAND",
    "PREPARATION TO SHIFT VISUAL ATTENTION STARTED",
)
_PYACTR_ENDS = (
    "RULE FIRED",
    "RULE STOPPED FROM FIRING",
    "RETRIEVED",
    "MOVEMENT FINISHED",
    "ENCODED VIS OBJECT",
)

_LISP_LINE = re.compile(r"\s*(\d+\.\d{3})\s+(\S+)\s+(\S.*)")
# For each of our modules, the event with which it starts and that with which it ends.
_LISP_EVENTS = {
    "procedural": ("PROCEDURAL PRODUCTION-SELECTED .*", "PROCEDURAL PRODUCTION-FIRED .*"),
    "retrieval": ("DECLARATIVE START-RETRIEVAL", "DECLARATIVE (RETRIEVED-CHUNK .*|RETRIEVAL-FAILURE)"),
    "imaginal": ("PROCEDURAL MODULE-(MOD-)?REQUEST IMAGINAL", "IMAGINAL (SET|MOD)-BUFFER-CHUNK.*"),
    "visual": ("VISION MOVE-ATTENTION.*", "VISION ENCODING-COMPLETE.*"),
    "aural": ("AUDIO ATTEND-SOUND.*", "AUDIO (SET-BUFFER-CHUNK AURAL .*|ATTEND-SOUND-FAILURE.*)"),
    "manual": ("PROCEDURAL MODULE-REQUEST MANUAL", "MOTOR FINISH-MOVEMENT.*"),
    "vocal": ("PROCEDURAL MODULE-REQUEST VOCAL", "SPEECH FINISH-MOVEMENT.*"),
}


class _Event(NamedTuple):
    time_s: float
    source: str
    action: str


class _Change(NamedTuple):
    """A module starts a piece of work, or ends one."""

    time_s: float
    module: str
    starts: bool


def busy_times(file: Path) -> Iterator[tuple[str, float, float]]:
    """Module, onset and duration, in seconds. A module is named after its buffer, and rules are `procedural`.

    An end with no start is work that no rule asked for, such as noticing that the screen has changed.
    """
    lines = read_text(file).splitlines()
    if events := _events(lines, _PYACTR_LINE, file):
        changes = _pyactr_changes(events)
    elif events := _events(lines, _LISP_LINE, file):
        changes = _lisp_changes(events, file)
    else:
        raise InputError(
            "this has no line like (0.05, 'retrieval', 'START RETRIEVAL') or "
            "`0.050 DECLARATIVE START-RETRIEVAL`",
            "Save what pyactr or ACT-R prints. For other programs, list the busy times in a `table`.",
            file,
        )
    onsets_s: dict[str, list[float]] = {}
    for time_s, module, starts in changes:
        if starts:
            onsets_s.setdefault(module, []).append(time_s)
        elif onsets_s.get(module):
            onset_s = onsets_s[module].pop(0)
            yield module, onset_s, time_s - onset_s
    for module, unfinished_s in onsets_s.items():
        if unfinished_s:
            cause = f"the {module} module starts at {unfinished_s[0]:g} s, and does not finish"
            raise InputError(cause, "Let the simulation run to its end, or give a timeline `table`.", file)


def _events(lines: list[str], pattern: re.Pattern[str], file: Path) -> list[_Event]:
    """Whatever else was printed is passed over."""
    matches = filter(None, map(pattern.match, lines))
    events = [_Event(float(match[1]), match[2], match[3]) for match in matches]
    times_s = [event.time_s for event in events]
    if times_s != sorted(times_s):
        fix = "Save each trial in a file of its own."
        raise InputError("the clock starts again in this trace", fix, file)
    return events


def _pyactr_changes(events: list[_Event]) -> Iterator[_Change]:
    """A goal or imaginal buffer is busy from being cleared until it has its new chunk."""
    cleared_s: dict[str, float] = {}
    for time_s, source, action in events:
        module = source.replace("PROCEDURAL", "procedural")
        if action.startswith(_PYACTR_STARTS):
            yield _Change(time_s, module, starts=True)
        elif action.startswith(_PYACTR_ENDS):
            yield _Change(time_s, module, starts=False)
        elif action.rstrip("'\") \t") == "CLEARED":
            cleared_s[module] = time_s
        elif action.startswith("CREATED A CHUNK") and time_s > cleared_s.get(module, time_s):
            yield _Change(cleared_s[module], module, starts=True)
            yield _Change(time_s, module, starts=False)


def _lisp_changes(events: list[_Event], file: Path) -> Iterator[_Change]:
    """Time counts from the first line, since ACT-R's clock runs on from one trial to the next."""
    texts = [" ".join(f"{event.source} {event.action}".upper().split()) for event in events]
    if any(event.action.upper().startswith("PROCEDURAL ") for event in events):
        raise InputError("this is the trace of several models", "Run one model at a time.", file)
    if not any(text.startswith("PROCEDURAL PRODUCTION-SELECTED") for text in texts):
        raise InputError(
            "this trace has too little detail to say when each module starts and ends",
            "Put (sgp :trace-detail high) in the ACT-R model, and save its trace again.",
            file,
        )
    for event, text in zip(events, texts, strict=True):
        time_s = round(event.time_s - events[0].time_s, 3)
        for module, (start, end) in _LISP_EVENTS.items():
            if re.fullmatch(start, text):
                if module == "retrieval":  # a new request abandons any retrieval that is under way
                    yield _Change(time_s, module, starts=False)
                yield _Change(time_s, module, starts=True)
            elif re.fullmatch(end, text):
                yield _Change(time_s, module, starts=False)
