"""The names of template spaces, as BIDS writes them after `space-`, and the terms for places in them."""

import re

NEAR_MM = 10
"""How far from a region of the atlas a place is still named after it."""
OUTSIDE_ATLAS = "outside the atlas"


def is_adult_mni(space: str) -> bool:
    """Whether adult MNI coordinates hold there. They do not in MNIInfant or MNIPediatricAsym."""
    return re.fullmatch(r"MNI(152\w*|305|Colin27)?|ICBM452\w*|IXI549Space", space) is not None


def is_own_to_each_run(space: str) -> bool:
    """Whether each run stays where the head lay during it, as with fMRIPrep's `--output-spaces func`."""
    return space in ("", "func", "run", "bold", "boldref", "sbref", "orig", "native", "scanner")


def is_template(space: str) -> bool:
    """Whether all subjects share it."""
    of_subject = re.fullmatch(r"T[12]w|anat|ACPC|individual|fsnative|subject|session", space)
    return not (of_subject or is_own_to_each_run(space))
