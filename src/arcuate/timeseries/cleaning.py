"""Cleaning of voxel or region time series.

The order is: detrend, bridge the censored volumes, filter, drop the censored volumes, regress out the
slow drifts, the confounds and the evoked responses. Regressors pass through the same steps as the data, so
regression brings back no frequency that the filter removed (Hallquist 2013; Lindquist 2019).
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.filtering import butterworth
from arcuate.timeseries.hrf import cosine_basis
from arcuate.timeseries.responses import condition_spans, task_regressors
from arcuate.timeseries.settings import Cleaning

FEWEST_DF = 3
_LEVEL_SD_S = 5.0
_LONG_GAP, _MARGIN = 0.3, 0.13
"""In periods of the low-pass cutoff: 3.75 s and 1.6 s by default."""


class NoData(Exception):
    """A run or a subject cannot take part in an analysis. The message is the reason."""


class Cleaner:
    """The cleaning of one stretch of a run, prepared once and applied to any number of series.

    To clean part of a run, cut it out first: then nothing outside the part can leak in through the filter.
    """

    def __init__(
        self,
        cleaning: Cleaning,
        tr_s: float,
        censored: Flags,
        confounds: Floats | None = None,
        events: Sequence[Event] = (),
        modulation: Sequence[float] = (),
    ) -> None:
        low_hz, high_hz = cleaning.cutoffs_hz(tr_s)
        is_bridged = cleaning.censor == "before_filter"
        dropped = _with_margins(censored, tr_s, low_hz) if low_hz and is_bridged else censored
        self.volumes: Integers = np.flatnonzero(~dropped)
        if len(self.volumes) < 3:
            raise NoData(f"{censored.sum()} of {len(censored)} volumes are censored")
        self._used = np.flatnonzero(~censored) if is_bridged else np.arange(len(censored))
        self._tr_s = tr_s
        self._kept = np.searchsorted(self._used, self.volumes)
        self._trend = orthonormal(np.vander(self._used - self._used.mean(), 2 if cleaning.detrend else 1))
        self._filter = (
            butterworth(tr_s, low_hz, high_hz, cleaning.filter_order) if low_hz or high_hz else None
        )
        self._passed_share = cleaning.passed_share(tr_s)
        confounds = np.empty((len(censored), 0)) if confounds is None else confounds
        self._n_drifts = 0
        if cleaning.removes_drift:
            first, stop = self._used[0], self._used[-1] + 1
            drifts = _drifts(stop - first, tr_s, cleaning.slowest_hz)
            confounds = np.hstack([confounds, np.pad(drifts, [(first, len(censored) - stop), (0, 0)])])
            self._n_drifts = drifts.shape[1]
        self._nuisance = self._nuisance_basis(confounds)
        if events and cleaning.task_responses == "flexible":
            responses = task_regressors(events, len(censored), tr_s, modulation)
            # A run of many conditions, each shown once or twice, cannot afford every detail of their shapes.
            affordable = max(int(self.degrees_of_freedom / 2), len(condition_spans(events)))
            self._nuisance = self._nuisance_basis(np.hstack([confounds, responses[:, :affordable]]))

    @property
    def n_confounds(self) -> int:
        """The number of independent confounds and responses that are regressed out.

        Drifts do not count: like a filter, they take a band away, which a series' autocorrelation shows.
        """
        return max(self._nuisance.shape[1] - 1 - self._n_drifts, 0)

    @property
    def degrees_of_freedom(self) -> float:
        """Roughly how many independent values the filter and the confounds leave in a series."""
        span = self.volumes[-1] - self.volumes[0] + 1
        return float(min(len(self.volumes), span * self._passed_share) - self._nuisance.shape[1])

    def require_freedom(self) -> None:
        if self.degrees_of_freedom < FEWEST_DF:
            raise NoData(
                f"too few volumes ({len(self.volumes)}) for the filter and {self.n_confounds} confounds"
            )

    def __call__(self, series: Floats) -> Floats:
        """Clean a volumes × series array. The rows of the result are `self.volumes`."""
        centred = self._centred(series)
        trend, nuisance, removed = (matrix.astype(centred.dtype) for matrix in self._removal)
        passed = self._passed(centred)
        fitted = removed @ np.vstack([trend @ centred, nuisance @ passed])
        return np.subtract(passed, fitted, out=fitted)

    @cached_property
    def _removal(self) -> tuple[Floats, Floats, Floats]:
        """The filter is linear, so what it passes of the trend can be subtracted with the nuisance."""
        passed_trend = residuals(self._passed(self._trend), self._nuisance)
        return self._trend.T, self._nuisance.T, np.hstack([passed_trend, self._nuisance])

    def compressed(self) -> tuple[Floats, Callable[[Floats], Floats]]:
        """An orthonormal frame for cleaned series, and a function that cleans series into its coordinates.

        Every step is linear, and a low-pass filter leaves few dimensions: for many short series, one small
        product is much faster than the steps. The set-up grows with the cube of the volumes.
        """
        matrix = residuals(self._filtered(np.eye(len(self._used))), self._nuisance)
        power, directions = np.linalg.eigh(matrix @ matrix.T)
        frame = directions[:, power > 1e-10 * power[-1]]
        reducing = (frame.T @ matrix).astype(np.float32)
        return frame, lambda series: reducing @ self._centred(series)

    def _centred(self, series: Floats) -> Floats:
        """The volumes in use, less the first, so that a large mean costs no precision and a constant is 0."""
        used = _rows(series, self._used)
        return np.subtract(used, used[0], dtype=np.result_type(series.dtype, np.float32))

    def _filtered(self, used: Floats) -> Floats:
        return self._passed(residuals(used, self._trend))

    def _passed(self, used: Floats) -> Floats:
        """The kept volumes of what passes the filter."""
        if self._filter is None:
            return _rows(used, self._kept)
        return _rows(self._filter(_bridge(used, self._used, self._tr_s)), self.volumes - self._used[0])

    def _nuisance_basis(self, confounds: Floats) -> Floats:
        constant = np.ones((len(self.volumes), 1))
        if confounds.size == 0:
            return orthonormal(constant)
        confounds = np.asarray(confounds, float)
        spread = np.ptp(confounds[self._used], axis=0)
        filtered = self._filtered(self._centred(confounds[:, spread > 0] / spread[spread > 0]))
        return orthonormal(np.hstack([constant, filtered]))


def clean(
    series: Floats,
    tr_s: float,
    cleaning: Cleaning,
    censored: Flags | None = None,
    confounds: Floats | None = None,
) -> Floats:
    """Clean a volumes × series array. Rows keep their places; those of censored volumes are NaN."""
    cleaner = Cleaner(
        cleaning, tr_s, np.zeros(len(series), bool) if censored is None else censored, confounds
    )
    cleaned = np.full(series.shape, np.nan)
    cleaned[cleaner.volumes] = cleaner(np.asarray(series, float))
    return cleaned


def orthonormal(columns: Floats) -> Floats:
    """An orthonormal basis of the columns, without the directions that are only rounding error."""
    basis, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, strengths > 1e-9 * strengths[0]]


def residuals(series: Floats, basis: Floats) -> Floats:
    """What an orthonormal basis leaves of each column, in the precision of `series`."""
    basis = basis.astype(series.dtype)
    fitted = np.dot(basis, basis.T @ series)
    return np.subtract(series, fitted, out=fitted)


def _drifts(volumes: int, tr_s: float, cutoff_hz: float) -> Floats:
    """Volumes × regressors: the cosines up to the cutoff, and a parabola.

    Cosines are flat at both ends of a run, but a drift is not. The trend and the parabola supply the slopes.
    """
    cosines = cosine_basis(volumes, tr_s, cutoff_hz)[:, 1:]
    if cosines.shape[1] < 2:
        return cosines
    return np.column_stack([cosines, np.linspace(-1, 1, volumes) ** 2])


def _rows(series: Floats, rows: Integers) -> Floats:
    """Rows in their order, with no copy if they are all."""
    return series if len(rows) == len(series) else series[rows]


def _with_margins(censored: Flags, tr_s: float, low_pass_hz: float) -> Flags:
    """Also censor the volumes beside a long gap.

    There the filter averages fewer real volumes, so they are noisier and would lower correlations.
    """
    margin, widened = int(_MARGIN / low_pass_hz / tr_s), censored.copy()
    edges = np.flatnonzero(np.diff(censored, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[np.diff(edges)[:, 0] * tr_s * low_pass_hz >= _LONG_GAP]:
        if start > 0 and stop < len(censored):
            widened[max(start - margin, 0) : stop + margin] = True
    return widened


def _bridge(series: Floats, volumes: Integers, tr_s: float) -> Floats:
    """Fill each gap between `volumes` with a straight line from the level before it to the level after it.

    A level is a local mean. A line between two single volumes would turn their noise into slow noise, which
    the filter passes.
    """
    if volumes[-1] - volumes[0] + 1 == len(volumes):
        return series
    bridged = np.empty((volumes[-1] - volumes[0] + 1, series.shape[1]), series.dtype)
    bridged[volumes - volumes[0]] = series
    gaps = np.setdiff1d(np.arange(volumes[0], volumes[-1]), volumes)
    after = np.searchsorted(volumes, gaps)
    ends, places = np.unique([after - 1, after], return_inverse=True)
    weights = np.exp(-0.5 * ((volumes - volumes[ends, None]) * tr_s / _LEVEL_SD_S) ** 2)
    weights[weights < 1e-6] = 0  # tiny numbers are slow in single precision
    levels = (weights / weights.sum(axis=1, keepdims=True)).astype(series.dtype) @ series
    share = ((gaps - volumes[after - 1]) / (volumes[after] - volumes[after - 1]))[:, None]
    bridged[gaps - volumes[0]] = (1 - share) * levels[places[0]] + share * levels[places[1]]
    return bridged
