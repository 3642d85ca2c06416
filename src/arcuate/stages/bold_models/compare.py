"""Every module against every region, rival models, and predictions of held-out conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError, nearest
from arcuate.core.stats import holm
from arcuate.stages.bold_models import inference
from arcuate.stages.bold_models.observed import Observed
from arcuate.stages.bold_models.pairs import (
    PairFit,
    Row,
    fit_pair,
    held_out_row,
    module_fitters,
    region_curves,
)
from arcuate.stages.bold_models.response import Predictor, Response, Sampling


def _shares_of_wins(errors: Floats) -> Floats:
    """How often each row is smallest, over columns. Ties are shared."""
    if not errors.shape[1]:
        return np.full(len(errors), np.nan)
    best = errors <= errors.min(axis=0) * (1 + 1e-6)
    return (best / best.sum(axis=0)).mean(axis=1)


def assignment_rows(pairs: Sequence[PairFit]) -> list[Row]:
    """The fits of all modules to one region, with how often each is best among the resamples."""
    wins = _shares_of_wins(np.array([pair.resampled.squared_error for pair in pairs]))
    best = _best(pairs)
    return [
        pair.row() | {"best": pair is best, "wins": share} for pair, share in zip(pairs, wins, strict=True)
    ]


def rival_rows(models: Mapping[str, Sequence[PairFit]]) -> list[Row]:
    """Each model's misfit less the first's, by region and in all. All list their regions in one order."""
    first = next(iter(models.values()))
    scopes = [(pair.region.name, [index]) for index, pair in enumerate(first)]
    if len(first) > 1:
        scopes.append(("all", list(range(len(first)))))
    resampled = all(len(pair.region.resamples) for pair in first)
    rows = []
    for scope, members in scopes:
        chosen = [[pairs[index] for index in members] for pairs in models.values()]
        chi2 = [sum(pair.squared_error / pair.region.variance for pair in pairs) for pairs in chosen]
        draws = np.empty((len(chosen), 0))
        if resampled or len(members) == 1:
            draws = np.array([sum(pair.resampled_chi2 for pair in pairs) for pairs in chosen])
        subjects = min(pair.region.subjects for pair in chosen[0])
        wins = _shares_of_wins(draws if np.isfinite(draws).all() else draws[:, :0])
        for index, (model, pairs) in enumerate(zip(models, chosen, strict=True)):
            difference = chi2[index] - chi2[0]
            low, high = inference.interval(difference, draws[index] - draws[0], subjects)
            rmse = np.sqrt(np.mean([pair.squared_error / len(pair.region.mean) for pair in pairs]))
            module = pairs[0].module if len(pairs) == 1 else "all"
            row: dict[str, object] = {"model": model, "region": scope, "module": module}
            row |= {"chi2": chi2[index], "difference": difference, "low": low, "high": high}
            rows.append(row | {"wins": wins[index], "rmse": rmse})
    return rows


@dataclass(frozen=True)
class Comparison:
    fits: pd.DataFrame
    assignments: pd.DataFrame
    rivals: pd.DataFrame
    held_out: pd.DataFrame
    predictions: pd.DataFrame


def compare(
    timelines: Mapping[str, pd.DataFrame],
    observed: Observed,
    modules: Mapping[str, Sequence[str]],
    held_out: Sequence[str] = (),
    resamples: int = 1000,
    seed: int = 0,
    given: Mapping[str, Response] | None = None,
) -> Comparison:
    """Fit the first timeline, and compare the others with it.

    `modules` gives the regions that each module should predict, and only those modules compete for regions.
    Without it, all modules compete and each region takes its best one. So does a region in a rival that lacks
    the region's module. `given` are responses from elsewhere, whose curves join the predictions.
    """
    (name, timeline), *rivals = timelines.items()
    regions = region_curves(observed, resamples, seed)
    fitters = module_fitters(timeline, observed, list(modules))
    grid = {region.name: [fit_pair(fitter, region) for fitter in fitters.values()] for region in regions}
    chosen = _chosen_pairs(grid, modules)
    models = {name: chosen} | {rival: _rival_pairs(table, observed, chosen) for rival, table in rivals}

    assignments = pd.DataFrame([row for pairs in grid.values() for row in assignment_rows(pairs)])
    responses = pd.DataFrame({"region": list(grid), "p_response": [region.p_response for region in regions]})
    responses["p_response_corrected"] = holm(responses["p_response"].to_numpy())
    keys = pd.DataFrame([(pair.module, pair.region.name) for pair in chosen], columns=["module", "region"])
    predictions = [_prediction_table(pair, observed, given or {}) for pair in chosen]
    scored, scores = observed.cells["condition"].isin(held_out).to_numpy(), []
    if scored.any():
        for model, pairs in models.items():
            for pair, table in zip(pairs, predictions, strict=True):
                row, predicted = held_out_row(pair, scored)
                scores.append({"model": model} | row)
                if model == name:
                    table["held_out"] = np.where(scored, predicted, np.nan)
    return Comparison(
        keys.merge(assignments).merge(responses),
        assignments,
        pd.DataFrame(rival_rows(models) if rivals else []),
        pd.DataFrame(scores),
        pd.concat(predictions, ignore_index=True),
    )


def _best(pairs: Sequence[PairFit]) -> PairFit:
    return min(pairs, key=lambda pair: pair.squared_error)


def _chosen_pairs(
    grid: Mapping[str, Sequence[PairFit]], modules: Mapping[str, Sequence[str]]
) -> list[PairFit]:
    if not modules:
        return [_best(pairs) for pairs in grid.values()]
    chosen = []
    for module, regions in modules.items():
        for region in regions:
            if region not in grid:
                raise InputError(f"there are no usable curves for region '{region}'", nearest(region, grid))
            if not (pairs := [pair for pair in grid[region] if pair.module == module]):
                raise InputError(
                    f"module '{module}' is never busy before the curves end",
                    "Check its onsets and durations, which are in seconds from the event.",
                )
            chosen += pairs
    return chosen


def _rival_pairs(timeline: pd.DataFrame, observed: Observed, chosen: Sequence[PairFit]) -> list[PairFit]:
    wanted = list(dict.fromkeys(pair.module for pair in chosen))
    busy = [module for module in wanted if not Predictor(timeline, module, observed.sampling).silent]
    fitters = module_fitters(timeline, observed, wanted if busy == wanted else ())
    return [
        fit_pair(fitters[pair.module], pair.region)
        if pair.module in fitters
        else _best([fit_pair(fitter, pair.region) for fitter in fitters.values()])
        for pair in chosen
    ]


def _prediction_table(pair: PairFit, observed: Observed, given: Mapping[str, Response]) -> pd.DataFrame:
    region = pair.region
    se = observed.standard_errors.get(region.name, np.nan)
    if region.subjects > 1:
        se = region.values.std(axis=0, ddof=1) / np.sqrt(region.subjects)
    isolated = Predictor(pair.fitter.predictor.timeline, pair.module, Sampling.direct(observed.cells))
    table = observed.cells.assign(observed=region.mean, se=se, predicted=pair.predicted, held_out=np.nan)
    table = table.assign(isolated=isolated(pair.response))
    if pair.module in given:
        table["from_parameters"] = pair.fitter.predictor(given[pair.module])
    table.insert(0, "region", region.name)
    table.insert(0, "module", pair.module)
    return table


def compare_parameters(fits: pd.DataFrame, given: Mapping[str, Response]) -> pd.DataFrame:
    """Whether each interval covers a parameter from elsewhere: a planted value, or another study's."""
    rows = []
    for fit in fits[fits["module"].isin(given)].to_dict("records"):
        for name, value in given[fit["module"]].parameters.items():
            low, high = fit[f"{name}_low"], fit[f"{name}_high"]
            covered = None if np.isnan(low) else bool(low <= value <= high)
            rows.append((fit["module"], fit["region"], name, value, fit[name], low, high, covered))
    columns = ["module", "region", "parameter", "given", "estimate", "low", "high", "covered"]
    return pd.DataFrame(rows, columns=columns)
