"""Contrasts in region time series.

Such series have often been band-pass filtered, which no autoregression describes, and whitening would then
amplify frequencies that hold nothing. So the fit is ordinary least squares, and its variance comes from the
spectrum of the residuals, whatever its shape.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import stdtrit

from arcuate.core.arrays import Floats, Integers
from arcuate.core.errors import InputError
from arcuate.core.stats import fdr, holm, two_sided_p
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.stages.activation.design import RunTiming, SubjectContrast, contrast_parts, run_design
from arcuate.stages.activation.glm import RunDesign, remove_design, to_percent
from arcuate.stages.activation.settings import FirstLevel
from arcuate.tables.series import keeps_mean, lies_above_zero

COLUMNS = {
    "region": "The column of the time series",
    "estimate": "The effect's size, in the entry's `units`",
    "baseline": "The subject's effect at the baseline, for which the change is adjusted",
    "df": "Degrees of freedom (Satterthwaite)",
    "p_corrected": "Family-wise over regions: by the largest t of sign flips, or by Holm for one subject",
}
_SMOOTHING_HZ = 0.008
_FEWEST_BINS = 1.5


@dataclass(frozen=True)
class RegionEffects:
    """One value for each region; NaN where the subject's runs cannot estimate the contrast."""

    estimate: Floats
    se: Floats
    df: Floats


def region_effects(
    runs: Sequence[tuple[RunTiming, Floats]],
    regions: int,
    contrasts: Mapping[str, SubjectContrast],
    settings: FirstLevel,
) -> dict[str, RegionEffects]:
    """Each contrast, summed over runs as fixed effects. A run's series are kept volumes × regions.

    A region that is missing or constant in a run is estimated from the other runs.
    """
    designs = {timing.run: run_design(timing, settings) for timing, _ in runs}
    fits = {timing.run: _RunFit(timing, designs[timing.run], series, settings) for timing, series in runs}
    usable = np.array([fit.usable for fit in fits.values()], bool).reshape(-1, regions)
    effects = {name: RegionEffects(*np.full((3, regions), np.nan)) for name in contrasts}
    for pattern in {tuple(column) for column in usable.T.tolist()}:
        columns = np.equal(usable.T, pattern).all(axis=1)
        present = {run: designs[run] for run, has_them in zip(fits, pattern, strict=True) if has_them}
        for name, contrast in contrasts.items():
            if parts := contrast_parts(present, contrast):
                by_run = np.array([fits[run].contrast(part) for run, part in parts.items()])[..., columns]
                estimate, variance, df = by_run.transpose(1, 0, 2)
                effects[name].estimate[columns] = estimate.sum(axis=0)
                effects[name].se[columns] = np.sqrt(variance.sum(axis=0))
                effects[name].df[columns] = variance.sum(axis=0) ** 2 / (variance**2 / df).sum(axis=0)
    return effects


def region_tests(
    effects: Mapping[str, RegionEffects],
    question: Question,
    permutations: int,
    random: np.random.Generator,
    baselines: Floats | None = None,
) -> dict[str, Floats | Integers]:
    """The columns of the test over subjects. A single subject is tested against the noise of their runs."""
    usable = [subject for subject, fit in effects.items() if np.isfinite(fit.estimate).any()]
    if len(usable) == 1 and question.is_plain:
        fit = effects[usable[0]]
        t, margin = fit.estimate / fit.se, stdtrit(fit.df, 0.975) * fit.se
        p = two_sided_p(t, fit.df)
        sizes = {"estimate": fit.estimate, "low": fit.estimate - margin, "high": fit.estimate + margin}
        tests = {"t": t, "df": fit.df, "p": p, "p_corrected": holm(p), "p_fdr": fdr(p)}
        return {"n": np.isfinite(t).astype(int), **sizes, **tests}
    values = np.array([fit.estimate for fit in effects.values()])
    test = group_test(
        question, list(effects), values, resamples=permutations, random=random, baselines=baselines
    )
    columns = ("n", "estimate", "low", "high", "t", "df", "p", "p_corrected", "p_fdr")
    return {column: getattr(test, column) for column in columns}


class _RunFit:
    """Least squares on one run, with a smoothed periodogram of each region's residuals."""

    def __init__(self, timing: RunTiming, design: RunDesign, series: Floats, settings: FirstLevel) -> None:
        self.timing, self.design = timing, design
        self.usable = np.ptp(series, axis=0) > 0
        if settings.units == "percent":
            if not keeps_mean(series[:, self.usable]):
                raise InputError(
                    f"The series of {timing.run} lie near 0, so a percent of their mean has no meaning",
                    "Use `units: sd` or `units: data` for series whose mean has been removed.",
                )
            self.usable &= lies_above_zero(series)
        values = np.where(self.usable, series, 0.0)
        if settings.units == "percent":
            values = to_percent(values)
        elif settings.units != "data":
            values /= np.where(self.usable, values.std(axis=0), 1)
        self.coefficients = remove_design(values, design)
        self.periodogram = np.maximum(self._power(values), 1e-30)
        # The periodogram that white noise would leave, since the fit takes its share of each frequency.
        self.left = np.maximum(len(values) - self._power(design.basis).sum(axis=1), 0)
        self.left_nearby = np.maximum(self._smoothed(self.left), 1e-9)
        self.spectrum = self._smoothed(self.periodogram) / self.left_nearby[:, None]

    def contrast(self, vector: Floats) -> Floats:
        """Rows of estimate, variance and Satterthwaite's degrees of freedom, for weights on the basis."""
        gain = self._power(self.design.basis @ vector) / len(self.timing.kept)
        shares = self._smoothed(gain / self.left_nearby)
        expected = (shares * self.left)[:, None] * self.spectrum
        df = expected.sum(axis=0) ** 2 / np.maximum((expected**2).sum(axis=0), 1e-300)
        return np.array([vector @ self.coefficients, shares @ self.periodogram, df])

    def _power(self, values: Floats) -> Floats:
        """At each frequency of the whole run, with zeros for its censored volumes."""
        spread = np.zeros((len(self.timing.kept), *values.shape[1:]))
        spread[self.timing.kept] = values
        return np.abs(np.fft.fft(spread, axis=0)) ** 2

    def _smoothed(self, power: Floats) -> Floats:
        bins = max(_SMOOTHING_HZ * len(power) * self.timing.tr_s, _FEWEST_BINS)
        return np.asarray(gaussian_filter1d(power, bins, axis=0, mode="wrap"))
