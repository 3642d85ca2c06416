"""The programs that only images need, which cannot be installed on every machine."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from arcuate.core.errors import InputError, Problems

if TYPE_CHECKING:
    from arcuate.planning.plan import Plan

_NEEDS = {
    "preprocess_run": ("niimath", "Preparing images"),
    "preprocess_anatomy": ("picsl-greedy", "Nonlinear registration"),
}


def require_programs(plans: Iterable["Plan"]) -> None:
    """Refuse a study that needs a missing program. No weaker method takes its place."""
    problems = []
    for plan in plans:
        for rule in sorted(_NEEDS.keys() & {job.rule for job in plan.jobs.values()}):
            package, purpose = _NEEDS[rule]
            if find_spec(package.replace("-", "_")) is None:
                cause = f"{purpose} needs {package}, which is not installed"
                fix = f"Install it with `pip install {package}`, or run with `--sdm conda`."
                problems.append(plan.source.locate(InputError(cause, fix), ["preprocess"]))
    if problems:
        raise Problems(problems)
