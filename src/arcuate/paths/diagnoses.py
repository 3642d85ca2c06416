"""What to inspect after a fit."""

from collections.abc import Iterable, Iterator

import numpy as np

from arcuate.paths import algebra
from arcuate.paths.calibration import Test
from arcuate.paths.data import Diagnosis
from arcuate.paths.fitting import Fit
from arcuate.paths.model import FIXED
from arcuate.paths.samples import Sample

# The smallest eigenvalue of the information's correlation matrix at which estimates still mean something.
BARELY_IDENTIFIED = 1e-3
# A fixed variance is named when the data's is this many times larger or smaller.
VARIANCE_RATIO = 1.5
TOLERATED_FAILURES = 0.02
SIZE_RATIO = 1.5


def of_fit(name: str, fit: Fit, sample: Sample) -> Iterator[Diagnosis]:
    model = fit.model
    for group, gain in zip(model.groups, algebra.loop_gain(model, fit.values), strict=True):
        if gain >= 1:
            looped = ", ".join(np.array(model.regions)[algebra.reach(model).diagonal()])
            evidence = f"with paths {name}, the loop through {looped} has a gain of {gain:.3g}"
            yield Diagnosis(
                "unstable loop", group, f"{evidence}, so activity would grow and total effects are undefined"
            )
    if weak := algebra.undetermined(model, fit.values, sample.n, BARELY_IDENTIFIED):
        yield Diagnosis(
            "barely identified", "", f"with paths {name}, the data hardly tell apart {', '.join(weak)}"
        )
    if fit.other_minima:
        excess = fit.other_minima[0]
        rival = "the nearest is worse" if excess > 0 else "one with an unstable loop is better"
        evidence = f"with paths {name}, other starts ended in {len(fit.other_minima)} other solution(s)"
        yield Diagnosis("local minima", "", f"{evidence}; {rival} by a chi-square of {abs(excess):.3g}")


def of_fixed_variances(fit: Fit, sample: Sample) -> Iterator[Diagnosis]:
    model = fit.model
    fixed = model.is_variance & (model.index == FIXED)
    observed = algebra.residual_covariance(model, fit.values, sample.covariances)[:, model.row, model.row]
    ratio = (observed[fixed] / fit.values[fixed]).mean() if fixed.any() else 1.0
    if not 1 / VARIANCE_RATIO < ratio < VARIANCE_RATIO:
        evidence = f"the residual variances in the data are on average {ratio:.2g} times the fixed ones"
        evidence += ", which distorts chi-square, nominal p and standard errors"
        yield Diagnosis("fixed variances misfit", "", evidence)


def of_unequal_groups(fit: Fit, sample: Sample) -> Iterator[Diagnosis]:
    """Chi-square allows for a group's own variability only through that group's free residual variances."""
    variances = fit.model.index[:, fit.model.is_variance]
    is_exchanged = bool(fit.model.stages) or not sample.has_unequal_groups
    if is_exchanged and sample.n.max() > SIZE_RATIO * sample.n.min() and (variances[0] == variances[1]).any():
        evidence = "with fixed or equal residual variances, the test finds too many differences if the "
        yield Diagnosis("unequal groups", "", f"{evidence}smaller group varies more; set `residuals` to free")


def of_resamples(tests: Iterable[Test], drawn: int, converged: int) -> Iterator[Diagnosis]:
    worst = max((test.unconverged / len(test.null) for test in tests if len(test.null)), default=0.0)
    if worst > TOLERATED_FAILURES:
        evidence = (
            f"up to {worst:.0%} of a test's resamples did not converge; they count with the best fit reached"
        )
        yield Diagnosis("no convergence", "", evidence)
    if drawn - converged > TOLERATED_FAILURES * drawn:
        evidence = f"{drawn - converged} of {drawn} bootstrap fits did not converge, and are left out"
        yield Diagnosis("no convergence", "", evidence)
