"""The pairs of regions that a search may connect. It needs no data, so a planner can count them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

from arcuate.paths.syntax import Term, factors_of, lag_of, parse, regions_of, require_plain

ALL = "all"


@dataclass(frozen=True, order=True)
class Candidate:
    """Two regions in the order of their names, and the paths between them that are allowed."""

    first: str
    second: str
    forward: bool
    backward: bool


def allowed_terms(allowed: str, written: Sequence[Term]) -> list[Term]:
    """`all` is every path between the model's regions, and from each lag that it names to each region."""
    if allowed.strip() != ALL:
        terms = parse(allowed)
        require_plain(terms, "allowed")
        return terms
    names = [name for name in regions_of(list(written)) if len(factors_of(name)) == 1]
    return [Term(True, target, source) for target, source in permutations(names, 2) if not lag_of(target)[1]]


def candidates_of(allowed: Sequence[Term], written: Sequence[Term]) -> list[Candidate]:
    """A pair that the model joins already, in either direction or by a fixed value, is settled."""
    settled = {frozenset([term.source, term.target]) for term in written}
    paths = {(term.source, term.target) for term in allowed if term.is_path}
    pairs = {tuple(sorted([term.source, term.target])) for term in allowed if term.source != term.target}
    return sorted(
        Candidate(first, second, (first, second) in paths, (second, first) in paths)
        for first, second in pairs
        if frozenset([first, second]) not in settled
    )
