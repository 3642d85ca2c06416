"""When each module is busy, from the trace that pyactr prints for one trial."""

import re
from collections.abc import Iterator
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.text import read_text

_EVENT = re.compile(r"""\s*\((?:np\.float64\()?(\d+(?:\.\d+)?)\)?, '([^']+)', ['"](.*)""")
_STARTS = ("RULE SELECTED", "START RETRIEVAL", "COMMAND", "PREPARATION TO SHIFT VISUAL ATTENTION STARTED")
_ENDS = ("RULE FIRED", "RULE STOPPED FROM FIRING", "RETRIEVED", "MOVEMENT FINISHED", "ENCODED VIS OBJECT")


def busy_times(file: Path) -> Iterator[tuple[str, float, float]]:
    """Module, onset and duration. A module is named after its buffer, and rules are `procedural`.

    A goal or imaginal buffer is busy from being cleared until it has its new chunk.
    """
    started: dict[str, list[float]] = {}
    cleared: dict[str, float] = {}
    for time, module, action in _events(file):
        if action.startswith(_STARTS):
            started.setdefault(module, []).append(time)
        elif action == "CLEARED":
            cleared[module] = time
        elif action.startswith(_ENDS) and started.get(module):
            onset = started[module].pop(0)
            yield module, onset, time - onset
        elif action.startswith("CREATED A CHUNK") and time > cleared.get(module, time):
            yield module, cleared[module], time - cleared[module]
    if unfinished := [module for module, onsets in started.items() if onsets]:
        cause = f"the {unfinished[0]} module starts at {started[unfinished[0]][0]:g} s, and does not finish"
        raise InputError(cause, "Let the simulation run to its end, or give a timeline `table`.", file)


def _events(file: Path) -> Iterator[tuple[float, str, str]]:
    """Whatever else was printed is passed over."""
    events = [match for line in read_text(file).splitlines() if (match := _EVENT.match(line))]
    if not events:
        fix = "Save what pyactr prints. For other programs, list the busy times in a timeline `table`."
        raise InputError("this has no line like (0.05, 'retrieval', 'START RETRIEVAL')", fix, file)
    times = [float(event[1]) for event in events]
    if times != sorted(times):
        raise InputError(
            "the clock starts again in this trace", "Save each trial in a file of its own.", file
        )
    for time, event in zip(times, events, strict=True):
        yield time, event[2].replace("PROCEDURAL", "procedural"), event[3].rstrip("'\") \t")
