"""The groups and covariates that a draft offers, from the table of participants."""

from collections import Counter
from typing import Any

from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.groups.motion import DISPLACEMENT, MOTION
from arcuate.groups.settings import GroupKeys
from arcuate.planning.plan import Plan
from arcuate.planning.questions import plan_question
from arcuate.study.draft_text import comment, flow
from arcuate.tables.cells import folded, is_number
from arcuate.tables.fmriprep import column_names

_GROUP_COLUMNS = ("group", "diagnosis", "dx", "dxgroup", "condition", "cohort", "treatment")
_COVARIATE_COLUMNS = ("site", "siteid", "age", "ageatscan", "sex", "gender")
_CONTROLS = ("control", "controls", "hc", "healthy", "td", "con", "ctl", "placebo", "sham")
_MOST_GROUPS = 6
_FEWEST_FOR_MOTION = 10


class People:
    """The groups and covariates of a draft.

    A column with a name such as `group` or `diagnosis` is compared. Any other is offered in a comment.
    """

    def __init__(self, plan: Plan) -> None:
        self.dataset = dataset = plan.dataset
        columns = [name for name in dataset.participant_columns if self._levels(name)]
        named = [name for name in columns if folded(name) in _GROUP_COLUMNS]
        columns.sort(key=lambda name: folded(name) in _COVARIATE_COLUMNS)
        self.column = next(iter(named + columns), None)
        self.is_compared = bool(named)
        self.question: dict[str, Any] = {}
        """The keys that ask an analysis about these people."""
        if self.column:
            dataset.groups = self._cells(self.column)
            levels = sorted(self._levels(self.column), key=lambda level: (level.lower() in _CONTROLS, level))
            self.question = {"groups": " - ".join(levels) if len(levels) == 2 else levels}
        for name in dataset.participant_columns:
            is_complete = len(self._cells(name)) == len(dataset.subjects)
            if folded(name) in _COVARIATE_COLUMNS and name != self.column and is_complete:
                covariates = [*self.question.get("covariates", []), name]
                if _is_answerable(plan, self.question | {"covariates": covariates}):
                    self.question["covariates"] = covariates
        self.is_compared &= _is_answerable(plan, self.question)
        if "covariates" in self.question and _has_motion(plan, self.question):
            self.question["covariates"].append(MOTION)  # it is the default only where none are written

    def _cells(self, column: str) -> dict[str, str]:
        return {subject: row[column] for subject, row in self.dataset.participants.items() if column in row}

    def _levels(self, column: str) -> list[str]:
        """The groups that a column would make. It makes none unless each has at least two people."""
        sizes = Counter(self._cells(column).values())
        is_number_only = all(map(is_number, sizes)) and folded(column) not in _GROUP_COLUMNS
        makes_groups = 2 <= len(sizes) <= _MOST_GROUPS and min(sizes.values()) > 1
        return list(sizes) if makes_groups and not is_number_only else []

    def data_keys(self) -> list[str]:
        if not self.dataset.participant_columns:
            return []
        about = (
            f"Columns for `groups`, `predictor` and `covariates`: {some(self.dataset.participant_columns)}."
        )
        lines = comment(about)
        if self.column:
            sizes = Counter(self.dataset.groups.values())
            line = f"groups: {flow(self.column)}"
            lines += comment(f"Groups: {some(f'{name} ({size})' for name, size in sizes.items())}.")
            lines.append(line if self.is_compared else f"# {line}")
        return [f"  {line}" for line in lines]

    def offered(self, line: str) -> list[str]:
        """A line that asks `question`, as a comment unless the draft compares the groups."""
        if not self.question:
            return []
        return [f"  {line}" if self.is_compared else f"  # {line}"]


def _has_motion(plan: Plan, keys: dict[str, Any]) -> bool:
    """Whether motion is known or will be measured, in a cohort that can afford one more covariate."""
    dataset = plan.dataset
    if MOTION in dataset.participant_columns:
        return _is_answerable(plan, keys | {"covariates": [*keys["covariates"], MOTION]})
    if len(dataset.subjects) < _FEWEST_FOR_MOTION:
        return False
    if dataset.kind == "bids":
        return not any(1 in run.shape for run in dataset.runs)
    tables = [run.confounds for run in dataset.runs]
    return bool(tables) and all(table and DISPLACEMENT in column_names(table) for table in tables)


def _is_answerable(plan: Plan, keys: dict[str, Any]) -> bool:
    """Whether `arcuate check` would pass these keys without a warning."""
    before = list(plan.warnings)
    try:
        plan_question(plan, GroupKeys(**keys), plan.dataset.subjects)
    except InputError:
        return False
    is_quiet, plan.warnings = plan.warnings == before, before
    return is_quiet
