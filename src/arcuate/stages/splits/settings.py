"""Settings of splits: named parts of the data."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import MATRICES, RUNS
from arcuate.core.settings import Name, Names, Settings

Parity = Literal["odd", "even"]


class Split(Settings):
    """A part of the data. A split holds what meets all of its keys."""

    task: Names | None = None
    """These tasks."""
    session: Names | None = None
    """These sessions."""
    runs: Parity | Names | None = Field(None, union_mode="left_to_right")
    """`odd` or `even` run numbers, or these runs. A run with no number is run 1."""
    subjects: Parity | Names | None = Field(None, union_mode="left_to_right")
    """`odd` or `even` subjects, by the number in the label or else by sorted order, or these subjects."""
    group: Names | None = None
    """The subjects of these groups."""
    random_half: Literal["first", "second"] | None = None
    """One of two halves of the subjects, drawn with the study's `seed`."""
    balance: Names | None = None
    """Columns of the participants table whose categories the random halves share evenly, as they do the
    groups. By default `site`, if there is one."""
    half: Literal["first", "second"] | None = None
    """One half of each run. Each half is filtered and modelled alone, so nothing leaks across."""
    gap_s: float = Field(30.0, ge=0)
    """Time left out between the halves, which outlasts the haemodynamic response."""

    @model_validator(mode="after")
    def _balance_of_halves(self) -> Self:
        if self.balance is not None and self.random_half is None:
            raise InputError("`balance` is for random halves", "Add `random_half: first`, or remove it.")
        return self


class SplitKeys(Settings):
    splits: Annotated[dict[Name, Split], RUNS | MATRICES] = {}
    """Named parts of the data. A hypothesis proposed in one is tested in another."""
