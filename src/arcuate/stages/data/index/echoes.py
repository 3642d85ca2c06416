"""The echoes of raw multi-echo runs."""

from dataclasses import replace

from arcuate.core.dataset import Echo, Run
from arcuate.core.errors import InputError
from arcuate.images.headers import read_header
from arcuate.stages.data.bids import BidsFile, BidsFolder
from arcuate.stages.data.settings import Data

_LONGEST_ECHO_S = 0.5


def group_echoes(files: list[BidsFile]) -> list[list[BidsFile]]:
    """Each set of two or more images whose names differ only in `echo-`."""
    groups: dict[tuple[tuple[str, str], ...], list[BidsFile]] = {}
    for file in files:
        if "echo" in file.entities:
            name = tuple(pair for pair in file.entities.items() if pair[0] != "echo")
            groups.setdefault(name, []).append(file)
    return [group for group in groups.values() if len(group) > 1]


def with_echoes(run: Run, files: list[BidsFile], layout: BidsFolder, data: Data) -> Run:
    grid = read_header(run.file, data.orientation).grid
    echoes: dict[float, Echo] = {}
    for file in files:
        time_s = layout.metadata(file).get("EchoTime")
        if not isinstance(time_s, float) or not 0 < time_s < _LONGEST_ECHO_S or time_s in echoes:
            cause = "This echo needs an EchoTime of its own, in seconds"
            raise InputError(cause, "Set it in its sidecar, or write `combine_echoes: false`.", file.path)
        header = read_header(file.path, data.orientation)
        if header.volumes != run.volumes or not header.grid.matches(grid):
            cause = f"This echo differs from {run.file.name} in its grid or its number of volumes"
            raise InputError(cause, "Convert the run again.", file.path)
        echoes[time_s] = Echo(file.path, time_s)
    return replace(run, echoes=tuple(echoes[time_s] for time_s in sorted(echoes)))
