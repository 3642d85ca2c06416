"""One module fitted to one region, with its intervals and its goodness of fit."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.core.errors import InputError
from arcuate.stages.bold_models import inference
from arcuate.stages.bold_models.fit import Fitter, Resampled, at_bound
from arcuate.stages.bold_models.observed import FEWEST_CELLS, Observed
from arcuate.stages.bold_models.response import Predictor, Response

Row = dict[str, Any]


@dataclass(frozen=True)
class RegionCurves:
    """One region's subjects × cells, the variance of their means, and bootstrap means."""

    name: str
    values: Floats
    variance: float
    resamples: Floats

    @property
    def mean(self) -> Floats:
        return self.values.mean(axis=0)

    @property
    def subjects(self) -> int:
        return len(self.values)

    @cached_property
    def p_response(self) -> float:
        """Whether the curves differ from zero, in any shape: the misfit of a model with no response."""
        every = np.ones(len(self.mean), dtype=bool)
        return inference.calibrated_p(self.values, np.zeros((len(every), 1)), every, every)


@dataclass(frozen=True)
class PairFit:
    """One module fitted to all cells of one region."""

    module: str
    region: RegionCurves
    fitter: Fitter
    response: Response
    resampled: Resampled

    @property
    def predicted(self) -> Floats:
        return self.fitter.predictor(self.response)

    @property
    def squared_error(self) -> float:
        return float(np.square(self.region.mean - self.predicted).sum())

    @property
    def resampled_chi2(self) -> Floats:
        return self.resampled.squared_error / self.region.variance

    def row(self) -> Row:
        everything = np.ones(len(self.region.mean), dtype=bool)
        row = {"module": self.module, "region": self.region.name, **asdict(self.response)}
        row |= _score(self, self.response, everything, everything) | {"peak": self.response.peak_s}
        for name, estimate in self.response.parameters.items():
            draws = self.resampled.parameters[name]
            bounds = inference.interval(estimate, draws, self.region.subjects, positive=name != "magnitude")
            row[f"{name}_low"], row[f"{name}_high"] = bounds
        return row | {"n": self.region.subjects, "at_bound": at_bound(self.response)}


def _score(pair: PairFit, response: Response, fitted: Flags, scored: Flags) -> Row:
    """How well `response`, estimated from the `fitted` cells, gives the `scored` ones."""
    region = pair.region
    error = np.square((region.values - pair.fitter.predictor(response)).mean(axis=0)[scored]).sum()
    # The test takes the model as linear about a fit. The fit to all cells is the firmest place for that.
    residuals, gradient = region.values - pair.predicted, pair.fitter.gradient(pair.response)
    total = np.square(region.mean[scored] - region.mean[scored].mean()).sum()
    chi2, df = error / region.variance, int(scored.sum()) - (3 if (fitted & scored).any() else 0)
    return {
        "chi2": chi2,
        "df": df,
        "p": chdtrc(df, chi2),
        "p_calibrated": inference.calibrated_p(residuals, gradient, fitted, scored),
        "r2": 1 - error / total if total else np.nan,
        "rmse": np.sqrt(error / scored.sum()),
    }


def region_curves(observed: Observed, resamples: int, seed: int) -> list[RegionCurves]:
    """Regions with the same subjects get the same resamples, so their errors can be added up."""
    regions = []
    for name, table in observed.regions.items():
        values = table.to_numpy(float)
        count = resamples if len(values) >= inference.FEWEST_SUBJECTS else 0
        weights = inference.resampling_weights(len(values), count, generator(seed, "bootstrap", *table.index))
        given = observed.standard_errors.get(name)
        variance = inference.variance_of_means(values) if given is None else float(np.mean(given**2))
        noisy = variance > 1e-20 * np.mean(values**2)
        regions.append(RegionCurves(name, values, variance if noisy else np.nan, weights @ values))
    return regions


def module_fitters(
    timeline: pd.DataFrame, observed: Observed, modules: Sequence[str] = ()
) -> dict[str, Fitter]:
    """A fitter for each of `modules`, or of all modules, that is busy before some measured time."""
    names = modules or list(timeline["module"].unique())
    predictors = [Predictor(timeline, module, observed.sampling) for module in names]
    fitters = {predictor.module: Fitter(predictor) for predictor in predictors if not predictor.silent}
    if not fitters:
        raise InputError(
            "no module is busy before the curves end",
            "Give onsets, durations and times in seconds from the event.",
        )
    return fitters


def fit_pair(fitter: Fitter, region: RegionCurves) -> PairFit:
    """The least-squares response for the region's mean curves, and for each of its bootstrap means."""
    cells = np.ones(len(region.mean), dtype=bool)
    response, resampled = fitter.fit(region.mean, cells), fitter.fit_many(region.resamples)
    return PairFit(fitter.predictor.module, region, fitter, response, resampled)


def held_out_row(pair: PairFit, held_out: Flags) -> tuple[Row, Floats]:
    """Refit without the `held_out` cells and score those. Also returns the prediction at every cell."""
    if (~held_out).sum() < FEWEST_CELLS:
        raise InputError("`held_out` leaves too little to fit", "Hold out fewer conditions.")
    row = {"module": pair.module, "region": pair.region.name}
    if not pair.predicted[~held_out].any():
        return row, np.full(len(held_out), np.nan)
    response = pair.fitter.fit(pair.region.mean, ~held_out)
    row |= asdict(response) | _score(pair, response, ~held_out, held_out)
    return row, pair.fitter.predictor(response)
