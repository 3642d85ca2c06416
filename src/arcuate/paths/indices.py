"""Standard errors, fit indices and modification indices, as lavaan defines them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.paths import algebra
from arcuate.paths.fitting import Fit, saturated_deviance
from arcuate.paths.matrices import correlations
from arcuate.paths.model import FIXED, Model
from arcuate.paths.syntax import Term

CANDIDATES_PER_BATCH = 300
_ROUNDING = 1e-8
"""In chi-square. Otherwise the CFI of an exact fit could be one rounding error over another."""


def _inverse(information: Floats) -> Floats:
    scale = np.sqrt(np.outer(information.diagonal(), information.diagonal()))
    return np.linalg.pinv(information / scale, 1e-14, hermitian=True) / scale


def standard_errors(fit: Fit, n: Floats) -> Floats:
    """Group × term, from the expected information; NaN for fixed terms."""
    variances = _inverse(algebra.information(fit.model, fit.values, n)).diagonal()
    return np.sqrt(np.append(variances * n.sum() / (n - 1).sum(), np.nan))[fit.model.index]


def fit_indices(fit: Fit, covariances: Floats, n: Floats) -> dict[str, float]:
    """RMSEA and CFI are NaN where chi-square of fit is; SRMR, AIC and BIC need no log|S|."""
    model, size = fit.model, len(fit.model.regions)
    chi2 = fit.deviance - saturated_deviance(covariances, n)
    excess = np.where(chi2 - model.df < _ROUNDING, 0, chi2 - model.df)
    baseline = np.maximum(_baseline_excess(model, covariances, n), excess)
    sigma = algebra.implied(model, fit.values)
    spread = algebra.deviations(covariances)
    misfit = ((covariances - sigma) / (spread[:, :, None] * spread[:, None, :]))[:, *np.tril_indices(size)]
    minus_2_log_likelihood = n @ (size * np.log(2 * np.pi) + algebra.deviance(sigma, covariances))
    excess_per_df = excess / model.df if model.df else np.minimum(excess, 0)  # NaN stays NaN
    return {
        "rmsea": float(np.sqrt(len(n) * excess_per_df / (n - 1).sum())),
        "cfi": 1.0 if baseline == 0 else float(1 - excess / baseline),
        "srmr": float(np.average(np.sqrt((misfit**2).mean(axis=1)), weights=n)),
        "aic": float(minus_2_log_likelihood + 2 * model.n_free),
        "bic": float(minus_2_log_likelihood + np.log(n.sum()) * model.n_free),
    }


def _baseline_excess(model: Model, covariances: Floats, n: Floats) -> Floats:
    """Chi-square less df of the model without paths, in which only the sources covary."""
    size = len(model.regions)
    source = ~np.isin(np.arange(size), model.row[model.is_path])
    kept = np.outer(source, source) | np.eye(size, dtype=bool)
    correlation = correlations(covariances)
    chi2 = saturated_deviance(correlation * kept, n) - saturated_deviance(correlation, n)
    return chi2 - len(n) * (~kept).sum() / 2


def fixed_paths(model: Model) -> list[Term]:
    """Every path that is absent, or fixed in all groups."""
    estimated = model.estimated
    paths = (Term(True, target, source) for target, source in permutations(model.regions, 2))
    return [path for path in paths if path.key not in estimated]


def modifications(fit: Fit, candidates: Sequence[Term], covariances: Floats, n: Floats) -> Floats:
    """2 × group × candidate: the expected drop in chi-square if it were freed, and its expected change.

    NaN marks a candidate that would leave the model unidentified.
    """
    inverse = _inverse(algebra.information(fit.model, fit.values, n))
    batches = [
        _score_tests(fit, candidates[start : start + CANDIDATES_PER_BATCH], covariances, n, inverse)
        for start in range(0, max(len(candidates), 1), CANDIDATES_PER_BATCH)
    ]
    return np.concatenate(batches, axis=-1)


def _score_tests(
    fit: Fit, candidates: Sequence[Term], covariances: Floats, n: Floats, inverse: Floats
) -> Floats:
    wider = fit.model.with_terms(candidates)
    padding = ((0, 0), (0, len(wider.terms) - len(fit.model.terms)))
    wider = replace(wider, index=np.pad(fit.model.index, padding, constant_values=FIXED))
    values = np.pad(fit.values, padding)
    place = {term.key: number for number, term in enumerate(wider.terms)}
    chosen = np.array([place[term.key] for term in candidates], dtype=int)

    slope = algebra.score(wider, values, covariances, n)[:, chosen].T
    information = algebra.term_information(wider, values, n)
    candidate_information = information[:, chosen, chosen].T
    cross = (information[:, chosen] @ algebra.membership(wider)).swapaxes(0, 1)
    # What is left of each candidate's information once the free parameters have adjusted.
    adjusted = candidate_information - (cross @ inverse @ cross.mT).diagonal(axis1=1, axis2=2)
    adjusted = np.where(adjusted > 1e-9 * candidate_information, adjusted, np.nan)
    return np.array([slope**2 / adjusted, slope / adjusted]).mT
