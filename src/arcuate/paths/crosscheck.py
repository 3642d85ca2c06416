"""An independent refit by semopy, with the groups stacked as blocks of one matrix."""

import logging
import warnings
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from arcuate.core.arrays import Floats
from arcuate.paths import algebra
from arcuate.paths.fitting import Fit, saturated_deviance
from arcuate.paths.model import FIXED, Model

# Beyond this size semopy takes minutes.
MAX_PARAMETERS = 100
# semopy's optimiser stops this near a minimum: in standardized estimates, and in chi-square.
ESTIMATE_TOLERANCE = 0.01
CHI2_TOLERANCE = 0.01


class Agreement(NamedTuple):
    verdict: str
    largest_difference: float = np.nan
    chi2_excess: float = np.nan


def refit(fit: Fit, covariances: Floats, n: Floats) -> Agreement:
    """How far semopy's estimates, from its own starting values, lie from ours."""
    if obstacle := _obstacle(fit.model, covariances, n):
        return Agreement(f"not checked: {obstacle}")
    values = _semopy_values(fit.model, covariances)
    sigma = algebra.implied(fit.model, values)
    if not np.isfinite(sigma).all() or np.isnan(saturated_deviance(sigma, n)):
        return Agreement("not checked: semopy found no valid solution")
    excess = float((n - 1) @ algebra.deviance(sigma, covariances) - fit.deviance)
    gap = float(
        np.abs(algebra.standardized(fit.model, values) - algebra.standardized(fit.model, fit.values)).max()
    )
    if excess < -CHI2_TOLERANCE:
        return Agreement("differs: semopy found a better fit", gap, excess)
    if gap < ESTIMATE_TOLERANCE:
        return Agreement("agrees", gap, excess)
    reason = "semopy stopped at a worse fit" if excess > CHI2_TOLERANCE else "other estimates fit as well"
    return Agreement(f"differs: {reason}", gap, excess)


def _obstacle(model: Model, covariances: Floats, n: Floats) -> str:
    in_paths = {name for term in model.terms if term.is_path for name in (term.source, term.target)}
    if in_paths != set(model.regions):
        return "semopy needs a path at every region"
    if np.isnan(saturated_deviance(covariances, n)):
        return "semopy would replace a matrix that is not positive definite"
    if not 0 < model.n_free <= MAX_PARAMETERS:
        return f"semopy is run for 1 to {MAX_PARAMETERS} free parameters"
    shared = sum(len(set(row) - {FIXED}) for row in model.index.tolist()) > model.n_free
    return "semopy cannot weight tied groups of unequal size" if shared and np.ptp(n) > 0 else ""


def _semopy_values(model: Model, covariances: Floats) -> Floats:
    import semopy  # it takes seconds to load, and a fit may not ask for the check

    variance = np.exp(np.log(covariances.diagonal(axis1=1, axis2=2)).mean())
    units = np.where(model.is_path, 1, variance)
    names = [
        f"g{group}r{region}" for group in range(len(model.groups)) for region in range(len(model.regions))
    ]
    stacked = pd.DataFrame(block_diag(*covariances) / variance, index=names, columns=names)
    silenced = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            # By default semopy keeps regions without outputs apart, and mishandles their covariances.
            peer = semopy.Model(
                _description(model, model.value / units, names), mimic_lavaan=True, cov_diag=True
            )
            solution = peer.fit(cov=stacked, n_samples=100, options={"ftol": 1e-12, "maxiter": 1000}).x
    except np.linalg.LinAlgError:
        return np.full(model.index.shape, np.nan)
    finally:
        logging.disable(silenced)
    by_label = dict(
        zip((name for name, entry in peer.parameters.items() if entry.active), solution, strict=True)
    )
    estimates = np.array([*(by_label[f"p{number}"] for number in range(model.n_free)), np.nan])
    return np.where(model.index == FIXED, model.value, estimates[model.index] * units)


def _description(model: Model, fixed: Floats, names: list[str]) -> str:
    """Every cell is spelt out, since semopy would otherwise fill in covariances among the sources."""
    size, lines, written = len(model.regions), [], set()
    for (group, term), number in np.ndenumerate(model.index):
        target, source = names[group * size + model.row[term]], names[group * size + model.column[term]]
        modifier = f"{fixed[group, term]:.12f}" if number == FIXED else f"p{number}"
        lines.append(f"{target} {'~' if model.is_path[term] else '~~'} {modifier}*{source}")
        if not model.is_path[term]:
            written.add(frozenset((target, source)))
    sources = [name for place, name in enumerate(names) if place % size not in model.row[model.is_path]]
    lines += [f"{one} ~~ 0*{other}" for one, other in combinations(sources, 2) if {one, other} not in written]
    return "\n".join(lines)
