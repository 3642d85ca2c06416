"""Other models of the same regions: nested ones, from a description of how they differ, and rivals."""

from collections.abc import Mapping

import numpy as np

from arcuate.core.errors import InputError, nearest
from arcuate.paths.algebra import require_identified
from arcuate.paths.model import Model, Residuals, build, embed
from arcuate.paths.syntax import Term, parse, regions_of, require_plain

CHANGES = ("add", "drop", "model")


def pair(model: Model, change: Mapping[str, str], residuals: Residuals) -> tuple[Model, Model]:
    """The smaller and the larger model, on the same terms. `change` has one of CHANGES, and maybe `paths`."""
    kinds = [key for key in change if key != "paths"]
    if len(kinds) != 1 or kinds[0] not in CHANGES or change.get("paths", "free") not in ("free", "equal"):
        raise InputError(
            "a nested test needs one of `add`, `drop` and `model`", "`paths` may be free or equal."
        )
    terms = parse(change[kinds[0]])
    for region in regions_of(terms):
        if region not in model.regions:
            raise InputError(
                f"the models are not nested: only one has the region '{region}'",
                nearest(region, model.regions),
            )
    if kinds[0] == "model":
        other = build(terms, model.groups, residuals, model.stages, model.regions)
    else:
        require_plain(terms, kinds[0])
        other = _added(model, terms) if kinds[0] == "add" else _dropped(model, terms)
    models = [one.equate(one.comparable) if change.get("paths") == "equal" else one for one in (model, other)]
    inner, outer = sorted(models, key=lambda one: one.n_free)
    require_identified(outer)
    return embed(inner, outer), outer


def _added(model: Model, terms: list[Term]) -> Model:
    for term in terms:
        if term.key in model.estimated:
            raise InputError(f"'{term}' is already in the model", "Use `drop` to test it.")
    return model.with_terms(terms)


def _dropped(model: Model, terms: list[Term]) -> Model:
    droppable = {key: place for key, place in model.estimated.items() if not model.is_variance[place]}
    for term in terms:
        if term.key not in droppable:
            names = [str(model.terms[place]) for place in droppable.values()]
            raise InputError(
                f"'{term}' is not a path or covariance that the model estimates", nearest(str(term), names)
            )
    return model.without(np.isin(np.arange(len(model.terms)), [droppable[term.key] for term in terms]))


def rival_model(model: Model, text: str, residuals: Residuals) -> Model:
    terms = parse(text)
    if others := [name for name in regions_of(terms) if name not in model.regions]:
        raise InputError(
            f"only a rival has the region '{others[0]}'", "Rivals must describe the same regions."
        )
    require_identified(rival := build(terms, model.groups, residuals, model.stages, model.regions))
    return rival
