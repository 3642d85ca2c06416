"""The search for further paths, and the model that it leaves."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.core.errors import InputError
from arcuate.paths import algebra, limits, proposals
from arcuate.paths.analysis import fit
from arcuate.paths.candidates import Candidate, allowed_terms, candidates_of
from arcuate.paths.data import Data, named_groups
from arcuate.paths.evidence import Evidence, Pair, evidence_of
from arcuate.paths.model import build
from arcuate.paths.prepare import prepare
from arcuate.paths.proposals import Half, Halving, Verdicts
from arcuate.paths.result import Result
from arcuate.paths.syntax import Term, lag_of, parse, regions_of, written

STEP_COLUMNS = ["source", "target", "candidates", "p_corrected", "added"]
PROPOSAL_COLUMNS = [
    "source",
    "target",
    "lag",
    "direction",
    "share",
    "estimate",
    "low",
    "high",
    "p_corrected",
    "confirmed",
]
UNDETERMINED = "undetermined"


@dataclass(frozen=True, eq=False)
class Search:
    """The outcome of `search`.

    Attributes:
        model: the model text with what was found. A connection with no direction is a covariance.
        added: what was found alone, in model syntax; empty if there is nothing.
        steps: a row for each proposal, under the names that the model text has.
        proposals: the same rows, with each one's direction, estimate and verdict.
    """

    model: str
    added: str
    steps: pd.DataFrame
    proposals: pd.DataFrame

    @classmethod
    def of_nothing(cls, model: str) -> Self:
        return cls(model, "", pd.DataFrame(columns=STEP_COLUMNS), pd.DataFrame(columns=PROPOSAL_COLUMNS))

    @property
    def undirected(self) -> pd.DataFrame:
        """The confirmed proposals whose direction is undetermined."""
        return self.proposals[
            self.proposals["confirmed"].eq(True) & self.proposals["direction"].eq(UNDETERMINED)
        ]


def search(
    model: str,
    groups: Mapping[str, Data],
    allowed: str,
    *,
    held_out: Mapping[str, Data] | None = None,
    halvings: int = 0,
    alpha: float = 0.05,
    fix: Sequence[Result] = (),
    seed: int = 0,
    **options: Any,
) -> Search:
    """Find which of the `allowed` pairs of regions are connected, beyond those that `model` joins.

    Args:
        model: lavaan syntax. "a ~~ a; b ~~ b" starts from no path.
        groups: the data that propose.
        allowed: paths in model syntax, or "all". A pair that is allowed one way only takes that direction.
        held_out: other data that test each proposal. Without them or `halvings`, nothing is confirmed.
        halvings: how often to divide the subjects of `groups` at random, to propose and to test.
        alpha: the chance of adding any false connection.
        options: those of `fit`. Of these, only `standardize` and `missing` bear on a search.
    """
    inspect.signature(fit).bind_partial(**options)  # a misspelt option is a TypeError, as it is for `fit`
    limits.require("halvings", halvings, 0, limits.MAX_HALVINGS)
    staged = [term for result in fix for term in result._stage.model.terms if term.is_path]
    terms = [*staged, *parse(model)]
    candidates = candidates_of(allowed_terms(allowed, terms), terms)
    if not candidates:
        return Search.of_nothing(model)
    regions = sorted({*regions_of(terms), *(name for one in candidates for name in (one.first, one.second))})
    pairs = [_pair(candidate, regions, terms) for candidate in candidates]

    def evidence(data: Mapping[str, Data]) -> Evidence:
        data = named_groups(data)
        prepared = prepare(data, regions, options.get("standardize", False), options.get("missing", "refuse"))
        limits.require_searchable(len(set(prepared.names)), len(pairs), len(regions))
        return evidence_of(prepared, list(data), pairs)

    proposing = evidence(groups)
    halves = _halvings(proposing, evidence(held_out) if held_out else None, halvings, seed)
    verdicts = (
        proposals.held_out_verdicts(halves, alpha) if halves else proposals.suggestions(proposing, alpha)
    )
    is_added = verdicts.p_corrected <= alpha
    is_open = np.array([one.forward and one.backward for one in candidates])
    table = _table(candidates, verdicts, proposals.directions(halves, is_added & is_open))
    table = table.assign(candidates=len(pairs), added=is_added, confirmed=is_added & bool(halves))
    table = table[table["share"] > 0].sort_values(
        ["p_corrected", "share"], ascending=[True, False], kind="stable"
    )
    added = [
        Term(row.direction != UNDETERMINED, row.target, row.source)
        for row in table[table["added"]].sort_index().itertuples()
    ]
    steps = table[STEP_COLUMNS].reset_index(drop=True)
    lags = [lag_of(source) for source in table["source"]]
    listed = table.assign(source=[name for name, _ in lags], lag=[lag for _, lag in lags])
    text = _enlarged(model, staged, added)
    return Search(
        text, "\n".join(map(written, added)), steps, listed[PROPOSAL_COLUMNS].reset_index(drop=True)
    )


def _pair(candidate: Candidate, regions: list[str], terms: Sequence[Term]) -> Pair:
    """Every test of a pair is given the lags that the model leads into either region."""
    ends = (candidate.first, candidate.second)
    lags = {term.source for term in terms if term.is_path and term.target in ends and lag_of(term.source)[1]}
    given = tuple(sorted(regions.index(name) for name in lags.difference(ends)))
    return Pair(regions.index(candidate.first), regions.index(candidate.second), given)


def _halvings(proposing: Evidence, testing: Evidence | None, count: int, seed: int) -> list[Halving]:
    if testing and count:
        raise InputError("a search has both held-out data and `halvings`", "Keep one.")
    if testing:
        return [(Half(proposing, proposing.everyone), Half(testing, testing.everyone))]
    if count:
        limits.require_halvable(len(proposing.strata))
    return proposals.random_halvings(proposing, count, generator(seed, "halvings"))


def _table(candidates: Sequence[Candidate], verdicts: Verdicts, signs: Floats) -> pd.DataFrame:
    rows = []
    for one, sign in zip(candidates, signs, strict=True):
        is_anatomy = one.forward != one.backward
        is_reversed = one.backward if is_anatomy else sign < 0
        ends = (one.second, one.first) if is_reversed else (one.first, one.second)
        rows.append((*ends, "anatomy" if is_anatomy else "data" if sign else UNDETERMINED))
    return pd.DataFrame(rows, columns=["source", "target", "direction"]).assign(**vars(verdicts))


def _enlarged(model: str, staged: list[Term], added: list[Term]) -> str:
    """The text with each found term that the model can identify.

    Regions that undirected connections join all covary, so that the model takes no side on their directions.
    A source of the written paths keeps its covariances with the others when it gains a path.
    """
    terms = [*staged, *parse(model)]
    receivers = {term.target for term in terms if term.is_path}
    sources = [name for name in regions_of([term for term in terms if term.is_path]) if name not in receivers]
    gained = {term.target for term in added if term.is_path}
    kept = [Term(False, *pair) for pair in combinations(sources, 2) if gained & set(pair)]
    undirected = [term for term in added if not term.is_path]
    lines = [model.rstrip()]
    for term in [
        *(term for term in added if term.is_path),
        *undirected,
        *kept,
        *_within_components(undirected),
    ]:
        is_joined = any({term.source, term.target} == {other.source, other.target} for other in terms)
        for form in () if is_joined else (term, Term(False, term.target, term.source)):
            if _stays_identified(terms, form):
                terms.append(form)
                lines.append(written(form))
                break
    return "\n".join(lines) + "\n"


def _stays_identified(terms: list[Term], new: Term) -> bool:
    """A model with no loop and no covariance beside a path is always identified (Brito and Pearl 2002)."""
    model = build([*terms, new], ["any"]) if len(regions_of([*terms, new])) > 1 else None
    return model is None or not algebra.reach(model).diagonal().any() or algebra.is_identified(model)


def _within_components(undirected: Sequence[Term]) -> list[Term]:
    components: list[set[str]] = []
    for term in undirected:
        ends = {term.source, term.target}
        touched = [component for component in components if component & ends]
        components = [*(one for one in components if one not in touched), ends.union(*touched)]
    return [Term(False, *pair) for component in components for pair in combinations(sorted(component), 2)]
