"""Scaling a map of Fisher's z so that its unconnected bulk is standard normal (Lowe 1998; Hampson 2002)."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from arcuate.core.arrays import Floats

_MAD_TO_SD = 1.4826
_FWHM_TO_SD = 2.3548
_FEWEST_VALUES = 200


@dataclass(frozen=True)
class NullFit:
    """The centre and width of a map's histogram. Without a fit they are the median and the scaled MAD."""

    mean: float
    sd: float
    chi2: float = np.nan
    df: float = np.nan

    @property
    def fitted(self) -> bool:
        return bool(np.isfinite(self.chi2))

    @property
    def p(self) -> float:
        """The chance of a fit this poor if the centre is Gaussian and the voxels are independent."""
        return float(special.chdtrc(self.df, self.chi2))

    def standardize(self, z: Floats) -> Floats:
        return (z - self.mean) / self.sd


def fit_null(z: Floats) -> NullFit:
    """Fit a Gaussian's mean, SD and area by least squares to the histogram, within its FWHM.

    A map that is too small, or has no single rounded peak, gets the median and the scaled MAD instead.
    """
    values = z[np.isfinite(z)].astype(float)
    if not len(values):
        return NullFit(np.nan, np.nan)
    median = float(np.median(values))
    spread = _MAD_TO_SD * float(np.median(np.abs(values - median)))
    robust = NullFit(median, spread or np.nan)
    if len(values) < _FEWEST_VALUES or not spread:
        return robust
    centres, counts = _peak_of_histogram((values - median) / spread)
    if len(centres) < 5:
        return robust

    def misfit(parameters: Floats) -> Floats:
        height, mean, sd = parameters
        expected = height * np.exp(-0.5 * ((centres - mean) / sd) ** 2)
        return (expected - counts) / np.sqrt(np.maximum(counts, 1))

    best, *_, status = optimize.leastsq(misfit, [counts.max(), centres.mean(), 1.0], full_output=True)
    _, mean, sd = best
    if status not in (1, 2, 3, 4) or not centres[0] < mean < centres[-1] or not 0.5 < abs(sd) < 1.5:
        return robust
    chi2 = float(np.sum(misfit(best) ** 2))
    return NullFit(median + spread * mean, spread * abs(sd), chi2, len(centres) - 3)


def _peak_of_histogram(values: Floats) -> tuple[Floats, Floats]:
    """The centres and counts of the bins around the mode that reach half of its height."""
    width = _FWHM_TO_SD / np.clip(np.sqrt(len(values)) / 4, 7, 40)
    counts, edges = np.histogram(values, bins=int(8 / width), range=(-4, 4))
    smooth = np.convolve(counts, [0.25, 0.5, 0.25], "same")
    mode = int(smooth.argmax())
    low = np.flatnonzero(smooth < smooth[mode] / 2)
    peak = slice(low[low < mode].max(initial=-1) + 1, low[low > mode].min(initial=len(counts)))
    return ((edges[:-1] + edges[1:]) / 2)[peak], counts[peak].astype(float)
