"""Model text that is valid, and probably means something other than what its author wanted."""

import re
from collections.abc import Collection, Iterator

from arcuate.core.words import listed
from arcuate.paths.model import Model
from arcuate.paths.syntax import parse


def hints(text: str, model: Model, regions: Collection[str]) -> Iterator[str]:
    """A sentence for each likely slip, with its remedy. `regions` names every region of the data."""
    if tied := [model.label(term) for term in model.tied_across_groups]:
        yield (
            f"a label ties {listed(tied)} across the groups, as in lavaan, so that no difference there is "
            "tested. Remove the label, or give each group its own, as in c(k1, k2)*"
        )
    for term in parse(text):
        for modifier in term.modifiers if len(term.modifiers) == 1 else ():
            name = f"{modifier:g}" if isinstance(modifier, float) else modifier
            if name in regions and modifier not in (0, 1):
                effect = "labels that term" if isinstance(modifier, str) else f"fixes that term at {name}"
                yield (
                    f"in '{term}', {name}* {effect}, and does not bring in the region {name}. "
                    "Join sources with +, and write an interaction as a:b"
                )
    unquoted = re.sub(r"`[^`\n]+`", "", text)
    for name in regions:
        is_split = re.search(r"[#!+,;]", re.sub(r"\([^()]*\)", "", name))
        if is_split and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", unquoted):
            yield f"'{name}' is read as syntax, not as the region. Write `{name}` in backticks"
