"""The parameter table of a stacked path model: x = Bx + e, with Cov(e) = Ψ, in each group."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from numbers import Real

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.errors import InputError, nearest
from arcuate.paths.limits import MAX_PARAMETERS, MAX_REGIONS
from arcuate.paths.syntax import Modifier, Term, canonical, parse, regions_of

Residuals = str | float | Mapping[str, float | str]
FIXED = -1


@dataclass(frozen=True, eq=False)
class Stage:
    """An earlier model whose path estimates a later model holds fixed."""

    model: Model
    values: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Each term is a cell of B or Ψ. Cells that share a number in `index` share a parameter."""

    regions: tuple[str, ...]
    groups: tuple[str, ...]
    terms: tuple[Term, ...]
    index: Integers  # group × term; FIXED where the cell is not estimated
    value: Floats  # group × term; the fixed value, a requested start, or NaN
    stages: tuple[Stage, ...] = ()

    @cached_property
    def is_path(self) -> Flags:
        return np.array([term.is_path for term in self.terms])

    @cached_property
    def row(self) -> Integers:
        return np.array([self.regions.index(term.target) for term in self.terms])

    @cached_property
    def column(self) -> Integers:
        return np.array([self.regions.index(term.source) for term in self.terms])

    @property
    def estimated(self) -> dict[tuple[bool, str, str], int]:
        """The place of each term that is free in some group."""
        free = (self.index != FIXED).any(axis=0)
        return {term.key: place for place, term in enumerate(self.terms) if free[place]}

    @property
    def labelled(self) -> dict[str, list[tuple[int, int]]]:
        """The group and term of each cell that has a label."""
        places: dict[str, list[tuple[int, int]]] = {}
        for place, term in enumerate(self.terms):
            for group, label in enumerate(_by_group(term, term.labels, self.groups)):
                if isinstance(label, str):
                    places.setdefault(label, []).append((group, place))
        return places

    @property
    def n_free(self) -> int:
        return int(self.index.max()) + 1

    @property
    def df(self) -> int:
        size = len(self.regions)
        return len(self.groups) * size * (size + 1) // 2 - self.n_free

    @property
    def is_variance(self) -> Flags:
        return ~self.is_path & (self.row == self.column)

    @property
    def comparable(self) -> list[int]:
        """The paths that are estimated in every group and not already tied across all of them."""
        differs = (self.index != self.index[0]).any(axis=0)
        return np.flatnonzero(self.is_path & (self.index != FIXED).all(axis=0) & differs).tolist()

    @property
    def tied_across_groups(self) -> list[int]:
        """The estimated paths that one label makes the same in all of several groups."""
        same = (self.index == self.index[0]).all(axis=0) & (self.index[0] != FIXED)
        return np.flatnonzero(self.is_path & same).tolist() if len(self.groups) > 1 else []

    @property
    def treats_groups_alike(self) -> bool:
        """Whether the text would read the same after relabelling the groups, ties across groups aside."""
        not_inherited = np.ones(len(self.terms), bool)
        for stage in self.stages:
            not_inherited[self.inherited(stage)[0]] = False
        patterns = [(row[:, None] == row) & (row != FIXED) for row in self.index]
        fixed = np.where(self.index == FIXED, self.value, 0)[:, not_inherited]
        return all((pattern == patterns[0]).all() for pattern in patterns) and bool((fixed == fixed[0]).all())

    def label(self, term: int) -> str:
        source, target = self.terms[term].source, self.terms[term].target
        if self.is_path[term]:
            return f"{source} → {target}"
        return f"residual variance of {target}" if source == target else f"{source} ↔ {target}"

    def tied_means(self, values: Floats) -> Floats:
        """`values` (group × term), with the terms of each parameter replaced by their mean."""
        slots = self.index.ravel() + 1
        return (np.bincount(slots, values.ravel()) / np.maximum(np.bincount(slots), 1))[self.index + 1]

    def inherited(self, stage: Stage) -> tuple[list[int], list[int]]:
        """The places, here and in the earlier model, of the paths held at that model's estimates."""
        earlier = {term.key: place for place, term in enumerate(stage.model.terms) if term.is_path}
        here = [
            place
            for place, term in enumerate(self.terms)
            if term.key in earlier and term.modifiers == () and (self.index[:, place] == FIXED).all()
        ]
        return here, [earlier[self.terms[place].key] for place in here]

    def find_paths(self, text: str) -> list[int]:
        """The places of the paths that `text` names, which must be comparable between groups."""
        comparable = {str(self.terms[place]): place for place in self.comparable}
        names = [str(term) for term in parse(text)]
        for name in names:
            if name not in comparable:
                raise InputError(
                    f"'{name}' is not a path that is free in each group", nearest(name, comparable)
                )
        return [comparable[name] for name in names]

    def equate(self, terms: Iterable[int]) -> Model:
        """The model with these terms equal across groups."""
        index = self.index.copy()
        for term in terms:
            index[np.isin(index, index[:, term])] = index[0, term]
        return replace(self, index=_renumber(index))

    def alone(self, group: int) -> Model:
        """The model of one group, with the paths of earlier stages as constants."""
        index, value = _renumber(self.index[[group]]), self.value[[group]]
        return replace(self, groups=(self.groups[group],), index=index, value=value, stages=())

    def without(self, dropped: Flags) -> Model:
        """The model with these terms fixed at 0."""
        index = _renumber(np.where(dropped, FIXED, self.index))
        return replace(self, index=index, value=np.where(dropped, 0, self.value))

    def with_terms(self, added: Sequence[Term]) -> Model:
        """The model with further terms among its regions, free in each group. A fixed term is freed."""
        places = {term.key: place for place, term in enumerate(self.terms)}
        new = [term for term in added if term.key not in places]
        places |= {term.key: len(self.terms) + offset for offset, term in enumerate(new)}
        padding = ((0, 0), (0, len(new)))
        index, value = np.pad(self.index, padding, constant_values=FIXED), np.pad(self.value, padding)
        for term in added:
            index[:, places[term.key]] = index.max() + 1 + np.arange(len(self.groups))
        return replace(self, terms=(*self.terms, *new), index=_renumber(index), value=value)


def build(
    terms: Sequence[Term],
    groups: Sequence[str],
    residuals: Residuals = "free",
    stages: Sequence[Stage] = (),
    regions: Sequence[str] = (),
) -> Model:
    """The table for `terms`, completed with the paths of earlier `stages` and the default (co)variances.

    Every region gets a residual variance, and regions that receive no path covary freely. As in lavaan,
    one label on a term ties it across groups as well. `regions` adds regions that no term mentions.
    """
    written = {term.key: term for term in terms}
    held = _held_paths(stages, written)
    table = [*(Term(*key) for key in held), *terms]
    names = list(dict.fromkeys([*regions, *regions_of(table)]))
    if not 2 <= len(names) <= MAX_REGIONS:
        raise InputError(f"the model has {len(names)} region(s)", f"Use between 2 and {MAX_REGIONS}.")
    receivers = {term.target for term in table if term.is_path}
    defaults = [Term(False, name, name) for name in names]
    defaults += [Term(False, *pair) for pair in combinations([n for n in names if n not in receivers], 2)]
    table += [term for term in defaults if term.key not in written]
    variances = _variance_modifiers(residuals, names, receivers)

    numbers: dict[Hashable, int] = {}
    fixed_labels = _fixed_labels(terms, groups)
    index = np.full((len(groups), len(table)), FIXED)
    value = np.full(index.shape, np.nan)
    for place, term in enumerate(table):
        default = variances[term.target] if term.target == term.source else ()
        modifiers = _by_group(term, held.get(term.key) or term.modifiers or default, groups)
        starts = _by_group(term, term.starts, groups)
        for group, (modifier, start) in enumerate(zip(modifiers, starts, strict=True)):
            if isinstance(fixed := fixed_labels.get(modifier, modifier), float):
                value[group, place] = fixed
            else:
                index[group, place] = numbers.setdefault(modifier or (group, place), len(numbers))
                value[group, place] = np.nan if start is None else start
    return _checked(Model(tuple(names), tuple(groups), tuple(table), _renumber(index), value, tuple(stages)))


def _fixed_labels(terms: Sequence[Term], groups: Sequence[str]) -> dict[Modifier, float]:
    """A label on a fixed term fixes all terms that have it."""
    return {
        label: modifier
        for term in terms
        for label, modifier in zip(
            *(_by_group(term, each, groups) for each in (term.labels, term.modifiers)), strict=True
        )
        if label and isinstance(modifier, float)
    }


def _renumber(index: Integers) -> Integers:
    """Number each group's own parameters together and shared ones last, which keeps the Hessian sparse."""
    numbers = np.unique(index[index != FIXED])
    present = np.array([np.isin(numbers, row) for row in index])
    order = np.lexsort((present.argmax(axis=0), present.sum(axis=0) > 1))
    lookup = np.full(index.max() + 2, FIXED)
    lookup[numbers[order]] = np.arange(len(numbers))
    return lookup[index]


def _held_paths(
    stages: Sequence[Stage], written: Mapping[tuple[bool, str, str], Term]
) -> dict[tuple[bool, str, str], tuple[Modifier, ...]]:
    held: dict[tuple[bool, str, str], tuple[Modifier, ...]] = {}
    for stage in stages:
        for term, estimates in zip(stage.model.terms, stage.values.T, strict=True):
            if term.is_path and term.key not in written:
                if term.key in held:
                    raise InputError(f"two earlier models both fix '{term}'", "Leave it in one of them.")
                held[term.key] = tuple(estimates.tolist())
    return held


def _by_group(term: Term, modifiers: tuple[Modifier, ...], groups: Sequence[str]) -> tuple[Modifier, ...]:
    if len(modifiers) <= 1:
        return (modifiers or (None,)) * len(groups)
    if len(modifiers) != len(groups):
        raise InputError(
            f"'{term}' lists {len(modifiers)} values for {len(groups)} group(s)",
            f"Give one for each of: {', '.join(groups)}.",
        )
    return modifiers


def _variance_modifiers(
    residuals: Residuals, regions: Sequence[str], receivers: set[str]
) -> dict[str, tuple[Modifier, ...]]:
    given = residuals if isinstance(residuals, Mapping) else {"default": residuals}
    settings = {canonical(name): setting for name, setting in given.items()}
    for name, setting in settings.items():
        if name != "default" and name not in regions:
            raise InputError(f"residuals names '{name}', which is not in the model", nearest(name, regions))
        if setting not in ("free", "equal") and not (isinstance(setting, Real) and np.isfinite(setting)):
            raise InputError(f"residuals cannot be '{setting}'", "Use free, equal or a variance.")
    modifiers: dict[str, tuple[Modifier, ...]] = {}
    for name in regions:
        setting = settings.get(name, settings.get("default", "free"))
        if not isinstance(setting, str):
            modifiers[name] = (float(setting),)
        elif setting == "equal" and (name in receivers or name in settings):
            modifiers[name] = (f"variance of {name}",)
        else:
            modifiers[name] = ()
    return modifiers


def _checked(model: Model) -> Model:
    if model.n_free > MAX_PARAMETERS:
        raise InputError(
            f"the model has {model.n_free} free parameters, and the limit is {MAX_PARAMETERS}",
            "Fit it in stages, or use fewer regions.",
        )
    if len(negative := np.argwhere(model.is_variance & (model.index == FIXED) & (model.value <= 0))):
        group, term = negative[0]
        raise InputError(
            f"negative variance: the {model.label(term)} is fixed at {model.value[group, term]:g} "
            f"in group '{model.groups[group]}'",
            "A variance must be above 0.",
        )
    return model


def embed(inner: Model, outer: Model) -> Model:
    """`inner` on the terms of `outer`, with absent terms fixed at 0. Refuses models that are not nested."""
    places = {term.key: place for place, term in enumerate(outer.terms)}
    index, value = np.full(outer.index.shape, FIXED), np.zeros(outer.value.shape)
    for place, term in enumerate(inner.terms):
        if term.key in places:
            index[:, places[term.key]] = inner.index[:, place]
            value[:, places[term.key]] = inner.value[:, place]
        elif (inner.index[:, place] != FIXED).any() or inner.value[:, place].any():
            raise _not_nested(f"only the smaller model has {inner.label(place)}")
    if len(clashes := np.argwhere((outer.index == FIXED) & ((index != FIXED) | (value != outer.value)))):
        group, place = clashes[0]
        raise _not_nested(f"the larger model fixes {outer.label(place)} in group '{outer.groups[group]}'")
    for number in range(outer.n_free):
        tied = outer.index == number
        if len(set(index[tied])) > 1 or (index[tied][0] == FIXED and len(set(value[tied])) > 1):
            raise _not_nested(f"only the larger model ties {outer.label(np.argwhere(tied)[0, 1])}")
    if inner.n_free == outer.n_free:
        raise _not_nested("they are the same model")
    return replace(outer, index=_renumber(index), value=value)


def _not_nested(evidence: str) -> InputError:
    return InputError(
        f"the models are not nested: {evidence}",
        "The smaller model must follow from the larger by fixing or tying parameters. "
        "Compare other models as `rivals`.",
    )
