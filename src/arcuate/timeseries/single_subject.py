"""What one subject's mean series of a seed and a target say, with errors that allow for autocorrelation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from arcuate.timeseries.autocorrelation import PairedBlock, pooled_correlation
from arcuate.timeseries.cleaning import residuals
from arcuate.timeseries.correlation import Request, SeedCorrelations


def region_values(correlations: SeedCorrelations, request: Request, target: str) -> dict[str, float]:
    """The two series' correlation and its degrees of freedom; or their PPI slope, with its error too."""
    pairs = list(correlations.with_target(request, target))
    if request.method == "ppi":
        slope = np.average(
            [one.seed @ series for one, series in pairs], weights=[one.weight for one, _ in pairs]
        )
        se, df = _standard_error(correlations, {request: 1}, target)
        return {"region_r": float(slope), "region_se": se, "effective_df": df}
    r, df = pooled_correlation(
        [PairedBlock(one.volumes, one.seed, series, one.n_regressors) for one, series in pairs]
    )
    return {"region_r": r, "region_se": np.nan, "effective_df": df}


def difference_error(
    correlations: SeedCorrelations, later: Request, first: Request, target: str
) -> dict[str, float]:
    """The standard error and df of a difference of Fisher's z or of slopes, if the two share a run."""
    a, b = ({one.run for one, _ in correlations.with_target(request, target)} for request in (later, first))
    if not a & b:
        return {}
    se, df = _standard_error(correlations, {later: 1, first: -1}, target)
    return {"difference_se": se, "difference_df": df}


def _standard_error(
    correlations: SeedCorrelations, contrast: Mapping[Request, float], target: str
) -> tuple[float, float]:
    """The error of a contrast is a sum over time of weights times noise, in each run.

    Its variance is that of a correlation of those two series (Bartlett 1935), at their own lengths.
    """
    runs: dict[str, list[PairedBlock]] = defaultdict(list)
    for request, sign in contrast.items():
        for run, term in _error_terms(correlations, request, target, sign):
            runs[run].append(term)
    variance = total_df = 0.0
    for terms in runs.values():
        volumes, places, counts = np.unique(
            np.concatenate([one.volumes for one in terms]), return_inverse=True, return_counts=True
        )
        weights = np.bincount(places, np.concatenate([one.first for one in terms])).astype(float)
        noise = np.bincount(places, np.concatenate([one.second for one in terms])) / counts
        n_regressors = sum(one.n_regressors for one in terms) / counts.mean()
        if weights.any() and noise.any():
            _, df = pooled_correlation([PairedBlock(volumes, weights, noise, n_regressors)])
            variance += float((weights @ weights) * (noise @ noise)) / df
            total_df += df
    return float(np.sqrt(variance)), total_df


def _error_terms(
    correlations: SeedCorrelations, request: Request, target: str, sign: float
) -> Iterator[tuple[str, PairedBlock]]:
    """For each stretch, weights and noise whose product is its part of the error of the slope or of z."""
    pairs = list(correlations.with_target(request, target))
    shares = np.array([stretch.weight for stretch, _ in pairs]) / sum(stretch.weight for stretch, _ in pairs)
    products = [np.inner([stretch.seed, series], [stretch.seed, series]) for stretch, series in pairs]
    (xx, xy), (_, yy) = np.average(products, axis=0, weights=shares)
    for share, (stretch, series) in zip(shares, pairs, strict=True):
        weights, n_regressors = sign * share * stretch.seed, stretch.n_regressors
        if stretch.model is None:
            root_n = np.sqrt(len(series))
            noise = root_n * (series - xy / xx * stretch.seed) / np.sqrt(max(yy - xy**2 / xx, 1e-12))
            weights = weights / (root_n * np.sqrt(xx))
            n_regressors += 2 * share  # Fisher's z has the variance 1 / (n - 3), where r has 1 / (n - 1)
        else:
            noise, n_regressors = residuals(series, stretch.model), n_regressors + stretch.model.shape[1] - 1
        yield stretch.run, PairedBlock(stretch.volumes, weights, noise, n_regressors)
