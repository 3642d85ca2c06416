"""Which of the data's labels a typed name means."""

from collections.abc import Collection

from arcuate.core.errors import InputError, nearest

_WORDS = {"sub": "subject", "ses": "session"}


def same_label(first: str, second: str) -> bool:
    """Whether two labels are equal as text, or as numbers."""
    return first == second or (
        first.isdecimal() and second.isdecimal() and first.lstrip("0") == second.lstrip("0")
    )


def labels_named(entity: str, name: str, labels: Collection[str]) -> set[str]:
    """The labels that a name means. `01`, `sub-01` and, failing an exact match, `1` mean subject 01."""
    bare = name.removeprefix(f"{entity}-")
    exact = {label for label in (name, bare) if label in labels}
    return exact or {label for label in labels if same_label(label, bare)}


def known_labels(entity: str, name: str, labels: Collection[str]) -> set[str]:
    """As `labels_named`, but a name that means no label is an error."""
    if named := labels_named(entity, name, labels):
        return named
    choices = sorted(label for label in labels if label)
    raise InputError(f"The data have no {_WORDS.get(entity, entity)} '{name}'", nearest(name, choices))
