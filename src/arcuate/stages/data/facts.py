"""Facts about the data, by which a study file settles what its files leave in doubt."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from arcuate.core.errors import InputError

Fact = Literal[
    "events_in_seconds",
    "runs_without_events",
    "distinct_names",
    "sidecar_tr",
    "sform",
    "native_atlas",
    "equal_frames",
    "one_subject",
    "clean_series",
    "numbered_regions",
    "additive_conditions",
    "alike_scans",
]
_MEANINGS: dict[Fact, str] = {
    "events_in_seconds": "the times are right as they stand",
    "runs_without_events": "nothing happened in those runs",
    "distinct_names": "they really differ",
    "sidecar_tr": "the sidecar is right",
    "sform": "the sform places the voxels rightly",
    "native_atlas": "it was drawn on these very scans",
    "equal_frames": "all frames are equally long",
    "one_subject": "they are all one person's",
    "clean_series": "the tables' spikes, steps and repeated rows are signal",
    "numbered_regions": "each number names the same region in all tables",
    "additive_conditions": "you mean what each condition adds to those around it",
    "alike_scans": "the scans can be compared all the same",
}
HEADER_FIX = "Look at it with `fslhd`, and copy the right form over the other with `fslorient`."


class Doubt(InputError):
    """Input that is probably a slip, but may be meant."""


def refuse_unless(fact: Fact, stated: Sequence[Fact], cause: str, fix: str, file: Path | None = None) -> None:
    """Raise a Doubt, with the line that settles it, unless the study has stated this fact."""
    if fact not in stated:
        line = f"facts: [{', '.join([*stated, fact])}]"
        raise Doubt(cause, f"{fix} If {_MEANINGS[fact]}, write `{line}` under `data`.", file)
