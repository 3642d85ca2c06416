"""The keys with which any analysis asks a question about people."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS, ANY_DATA, COUPLING
from arcuate.core.settings import Name, Names, Settings


class GroupKeys(Settings):
    groups: Annotated[str | list[Name] | None, ANY_DATA] = None
    """Arithmetic on groups, such as `patients - controls`, or one group's name. A list of groups asks whether
    any two of them differ."""
    predictor: Annotated[Name | None, ANY_DATA] = None
    """A numeric column of the participants table, or `mean_fd`, whose slope is tested. With `groups`, the
    groups' slopes are compared."""
    covariates: Annotated[Names, ANY_DATA] = Field(default_factory=list)
    """Columns of the participants table to adjust for, `mean_fd` for motion, or `tr`. `factor(ward)` takes
    numbers as categories, and `numeric(visits)` as amounts. By default a difference between groups or a
    slope is adjusted for motion, and for any site or TR that goes with it; `[]` adjusts for nothing."""
    exploratory: Annotated[bool, ALWAYS] = False
    """Allows a test that is circular or confounded. It is labelled as exploratory, and confirms nothing."""

    @property
    def asks_about_people(self) -> bool:
        return self.groups is not None or bool(self.predictor or self.covariates)

    @model_validator(mode="after")
    def _each_named_once(self) -> Self:
        if isinstance(self.groups, list) and len(set(self.groups)) < max(len(self.groups), 2):
            raise InputError("A list of groups needs two or more, each named once", "Write `[a, b, c]`.")
        if self.predictor in self.covariates:
            raise InputError(
                f"'{self.predictor}' is both the predictor and a covariate", "Remove it from `covariates`."
            )
        return self


class BaselineKeys(GroupKeys):
    baseline: Annotated[Name | None, COUPLING] = None
    """For a change within subjects: a session or split. Each value's change is adjusted for its own level
    there. This suits groups that were assigned at random."""


class VisitKeys(BaselineKeys):
    slope: Annotated[dict[Name, float] | Name | None, COUPLING] = None
    """Test each subject's rate of change: the time of each session, such as `{pre: 0, post: 3, late: 12}`, or
    a column of the participants that gives each session's time. Two visits are enough to take part."""

    @model_validator(mode="after")
    def _two_times(self) -> Self:
        if isinstance(self.slope, dict) and len(set(self.slope.values())) < 2:
            raise InputError(
                "A slope needs two different times", "Write it like `{pre: 0, post: 3, late: 12}`."
            )
        return self
