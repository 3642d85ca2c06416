"""What is known to be absent from a phantom, so that a report can mark a finding as false."""

from itertools import permutations

from arcuate.planning.plan import Absent
from arcuate.stages.phantom.settings import Phantom


def absent_effects(phantom: Phantom) -> dict[tuple[str, str], Absent]:
    """`coupling` if no chain of paths joins two regions, and `change` if none of its paths ever changes."""
    absent: dict[tuple[str, str], Absent] = {}
    for seed, target in () if phantom.driven_by else permutations(phantom.regions, 2):
        joined = {seed}
        for _ in phantom.paths:
            for path in phantom.paths:
                if joined & {path.source, path.target}:
                    joined |= {path.source, path.target}
        paths = [path for path in phantom.paths if path.source in joined]
        if target not in joined:
            absent[seed, target] = "coupling"
        elif not any(path.condition or path.group or path.session for path in paths):
            absent[seed, target] = "change"
    return absent
