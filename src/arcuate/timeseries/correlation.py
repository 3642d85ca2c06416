"""One subject's seed correlations (Hampson 2002, steps 1b and 2b), gathered run by run.

Each run is cleaned whole. Over the volumes of a condition, every location is then correlated with the seed's
mean series, given the global signal and any other regions named. A location is a voxel, or a column of a
table of region series.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.dataset import REST
from arcuate.images.voxels import Voxels
from arcuate.timeseries.blocks import Event
from arcuate.timeseries.cleaning import FEWEST_DF, Cleaner, NoData, orthonormal, residuals
from arcuate.timeseries.designs import WHOLE_RUN, condition_blocks
from arcuate.timeseries.ppi import Interactions
from arcuate.timeseries.settings import Cleaning, Connectivity, Method

_CHUNK_VALUES, _NARROWEST_CHUNK = 600_000, 512


@dataclass(frozen=True)
class Recording:
    """A run, or the part of it that a split holds."""

    run: str
    series: Floats
    """Volumes × locations."""
    tr_s: float
    task: str = REST
    """The condition of a run with no events."""
    events: Sequence[Event] = ()
    censored: Flags | None = None
    confounds: Floats | None = None
    modulation: Sequence[float] = ()
    removed_regressors: float = 0
    """Those that another tool has regressed out of these volumes. NaN if that is unknown."""


@dataclass(frozen=True)
class Request:
    """A seed map: the seed, the conditions that are pooled, and the regions partialled out."""

    seed: str
    conditions: tuple[str, ...]
    given: tuple[str, ...] = ()
    method: Method = "steady"


@dataclass(frozen=True)
class Stretch:
    """The volumes of one run that enter a map together: a condition's, one block's, or for PPI all."""

    run: str
    volumes: Integers
    regions: Floats
    """Volumes × regions after partialling, of about unit length; NaN where nothing varies."""
    sds: Floats
    """Of each region's series, before it was scaled."""
    weight: float
    n_regressors: float
    seed: Floats
    """What locations are multiplied by: the seed's series, or for PPI the weights that give a slope."""
    model: Floats | None
    """For PPI, an orthonormal basis of its regressors."""


class _Pass(NamedTuple):
    """Seeds that agree in these share one pass over the locations."""

    condition: str
    given: tuple[str, ...]
    method: Method


@dataclass(frozen=True)
class _Product:
    """What the locations are projected on over some rows of the cleaned series."""

    rows: Integers
    basis: Floats
    run_share: float | None
    """The rows' share of the run, where series are scaled by their length over the run and not the rows."""
    requests: list[int]
    seeds: Floats
    seed_power: Floats
    weight: float
    expansion: Floats | None = None

    def in_frame(self, frame: Floats) -> "_Product":
        """The same product, for series that come as coordinates in an orthonormal frame."""
        if len(self.rows) < len(frame):
            return replace(self, expansion=frame[self.rows].astype(np.float32))
        return replace(self, basis=frame.T @ self.basis, seeds=self.seeds @ frame)

    def block(self, cleaned: Floats) -> Floats:
        if self.expansion is not None:
            return self.expansion @ cleaned
        return cleaned if len(self.rows) >= len(cleaned) else cleaned[self.rows]


class SeedCorrelations:
    """The requested seed maps of one subject. Only one run is in memory at a time.

    Sums of products are pooled over a condition's blocks and runs before they are divided, since the
    correlation of a short, filtered block is biased towards 0. Each run is scaled to unit variance first.
    """

    def __init__(
        self,
        requests: Iterable[Request],
        regions: Mapping[str, Integers],
        n_locations: int,
        settings: Connectivity,
        grid: Voxels | None = None,
        order: Integers | None = None,
    ) -> None:
        """`order` is the location of each column of the recordings, if that is not the column's number."""
        self._column_of = np.arange(n_locations)
        if order is not None:
            self._column_of[order] = np.arange(n_locations)
        self.regions = {name: locations for name, locations in regions.items() if len(locations)}
        self.settings, self.grid = settings, grid
        self.excluded: list[tuple[str, str]] = []
        """The runs that were left out, each with the reason."""
        self.column = {name: index for index, name in enumerate(self.regions)}
        self.stretches: dict[Request, list[Stretch]] = {request: [] for request in requests}
        self._requests = list(self.stretches)
        self._products, self._seed_power, self._power = np.zeros(
            (3, len(self._requests), n_locations), np.float32
        )

    def add(self, recording: Recording) -> None:
        """Take in one run, or note why it cannot be used."""
        cleaning = self.settings.cleaning
        if passes := self._passes(is_ppi=False):
            self._add(recording, cleaning, passes)
        if passes := self._passes(is_ppi=True):
            # Trials change faster than the low-pass filter allows, so it would cost a PPI much of its power.
            self._add(recording, cleaning.model_copy(update={"low_pass_hz": None}), passes)

    def r(self, request: Request) -> Floats:
        """The correlation at each location, or for PPI the standardised slope; NaN where there is none."""
        index = self._requests.index(request)
        with np.errstate(invalid="ignore"):
            r = self._products[index] / np.sqrt(self._seed_power[index] * self._power[index])
        return (r if request.method == "ppi" else np.clip(r, -1, 1))[self._column_of]

    def volumes(self, request: Request) -> int:
        """The number of volumes behind a map."""
        return sum(len(stretch.volumes) for stretch in self.stretches[request])

    def with_target(self, request: Request, target: str) -> Iterator[tuple[Stretch, Floats]]:
        """The stretches of a map in which a target's mean series varies, each with that series."""
        for stretch in self.stretches[request]:
            if np.isfinite((series := stretch.regions[:, self.column[target]])[0]):
                yield stretch, series

    def _passes(self, is_ppi: bool) -> dict[_Pass, list[int]]:
        """The numbers of the requests that share each pass."""
        passes = defaultdict(list)
        for index, request in enumerate(self._requests):
            if (request.method == "ppi") == is_ppi and {request.seed, *request.given} <= self.regions.keys():
                for condition in request.conditions:
                    passes[_Pass(condition, request.given, request.method)].append(index)
        return passes

    def _add(self, recording: Recording, cleaning: Cleaning, passes: Mapping[_Pass, list[int]]) -> None:
        """Prepare the seeds, and then clean and correlate the locations a chunk at a time."""
        series, events, heights = recording.series, recording.events, recording.modulation
        censored = np.zeros(len(series), bool) if recording.censored is None else recording.censored
        try:
            cleaner = Cleaner(cleaning, recording.tr_s, censored, recording.confounds, events, heights)
            cleaner.require_freedom()
        except NoData as reason:
            self._exclude(recording.run, str(reason))
            return
        products = list(self._prepare(recording, cleaner, passes))
        if not products:
            return
        clean: Callable[[Floats], Floats] = cleaner
        if _worth_compressing(cleaner, *series.shape):
            frame, clean = cleaner.compressed()
            products = [product.in_frame(frame) for product in products]
        width = max(_CHUNK_VALUES // len(series), _NARROWEST_CHUNK)
        for start in range(0, series.shape[1], width):
            chunk = slice(start, start + width)
            cleaned = clean(series[:, chunk])
            for product in products:
                self._correlate(cleaned, product, chunk)

    def _prepare(
        self, recording: Recording, cleaner: Cleaner, passes: Mapping[_Pass, list[int]]
    ) -> Iterator[_Product]:
        """Clean the regions' means, and keep each stretch of them, given its covariates."""
        means, rounding = self._region_means(recording, cleaner)
        shared: list[Floats] = [np.ones(len(means))]
        if self.settings.cleaning.global_signal:
            shared.append(_scaled(cleaner(recording.series.mean(axis=1, dtype=float, keepdims=True))))
        ppi = Interactions(cleaner, len(recording.series), recording.tr_s, recording.events, recording.task)
        for (condition, given, method), indices in passes.items():
            partialled = _scaled(means[:, [self.column[name] for name in given]])
            covariates = np.column_stack([*shared, partialled])
            parts: list[Integers]
            if method == "ppi":
                parts = [np.arange(len(means))] if condition in ppi.shares else []
            else:
                parts = self._rows(recording, cleaner, condition, method, covariates.shape[1])
            for rows in parts:
                basis = orthonormal(covariates[rows])
                left = residuals(means[rows], basis)
                pooled = len(rows) < len(means) and self.settings.blocks == "pooled"
                run_share = len(rows) / len(means) if pooled else None
                varies = np.linalg.norm(left, axis=0) > rounding
                regions: Floats = left / np.where(varies, _lengths(left, means, run_share), np.nan)
                length = len(rows) * (ppi.shares[condition] if method == "ppi" else 1)
                weight = length if self.settings.average == "by_length" else 1.0
                removed = cleaner.n_confounds + recording.removed_regressors
                n_regressors = basis.shape[1] - 1 + removed * len(rows) / len(means)
                volumes, sds = cleaner.volumes[rows], left.std(axis=0)
                stretch = partial(Stretch, recording.run, volumes, regions, sds, weight, n_regressors)
                seeds = {}
                for index in indices:
                    request = self._requests[index]
                    seed, model = regions[:, self.column[request.seed]], None
                    try:
                        if np.isnan(seed[0]):
                            raise NoData(f"the series of {request.seed} is missing or constant")
                        if method == "ppi":
                            seed, model = ppi.slope_weights(
                                condition, (request.seed, *given), seed, partialled, basis
                            )
                    except NoData as reason:
                        self._exclude(recording.run, str(reason))
                        continue
                    seeds[index] = seed
                    self.stretches[request].append(stretch(seed, model))
                if seeds:
                    stacked = np.array(list(seeds.values()))
                    power = np.ones(len(seeds)) if method == "ppi" else np.sum(stacked**2, axis=1)
                    yield _Product(rows, basis, run_share, list(seeds), stacked, power, weight)

    def _region_means(self, recording: Recording, cleaner: Cleaner) -> tuple[Floats, Floats]:
        """Kept volumes × regions, cleaned, and for each region the length that rounding alone could leave."""
        raw = np.empty((len(recording.series), len(self.regions)))
        for column, locations in enumerate(self.regions.values()):
            raw[:, column] = recording.series[:, self._column_of[locations]].mean(axis=1, dtype=float)
        return cleaner(raw), 1e-7 * np.ptp(raw[cleaner.volumes], axis=0)

    def _rows(
        self, recording: Recording, cleaner: Cleaner, condition: str, method: Method, n_covariates: int
    ) -> list[Integers]:
        """A condition's rows of the cleaned series: all together, or block by block."""
        n_volumes, tr_s = len(recording.series), recording.tr_s
        if condition == WHOLE_RUN:
            blocks = [cleaner.volumes]
        else:
            every = condition_blocks(recording.events, recording.task, n_volumes, tr_s, method, self.settings)
            blocks = every.get(condition, [])
        parts = [np.flatnonzero(np.isin(cleaner.volumes, block)) for block in blocks]
        if method == "steady":
            parts = [rows for rows in parts if len(rows) >= self.settings.min_block_s / tr_s]
        if parts and self.settings.blocks == "pooled":
            parts = [np.concatenate(parts)]
        return [rows for rows in parts if len(rows) >= n_covariates + FEWEST_DF]

    def _exclude(self, run: str, reason: str) -> None:
        if (run, reason) not in self.excluded:
            self.excluded.append((run, reason))

    def _correlate(self, cleaned: Floats, product: _Product, chunk: slice) -> None:
        """Add one stretch's weighted sums of products and of squares, seeds × locations."""
        block = product.block(cleaned)
        projections, squares = _given(block, product.seeds, product.basis)
        varies = squares > 0
        length = (
            np.sqrt(squares) if product.run_share is None else _lengths(block, cleaned, product.run_share)
        )
        scale = np.divide(1, length, out=np.zeros_like(length), where=varies)
        self._products[product.requests, chunk] += product.weight * np.where(varies, projections * scale, 0)
        self._seed_power[product.requests, chunk] += product.weight * np.outer(product.seed_power, varies)
        self._power[product.requests, chunk] += product.weight * np.where(varies, squares * scale**2, 0)


def fisher(r: Floats) -> Floats:
    """Fisher's z (Hampson 2002, eq. 1), kept finite where a location is the seed itself."""
    return np.arctanh(np.clip(r, -1 + 1e-6, 1 - 1e-6))


def _given(series: Floats, seeds: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Partial an orthonormal basis out of the series. Return products with the seeds, and squares.

    The seeds are rows, orthogonal to the basis. Residuals are formed only where too little is left for a
    difference of squares to be accurate.
    """
    products, explained = np.split(np.vstack([seeds, basis.T], dtype=series.dtype) @ series, [len(seeds)])
    total = np.einsum("tv,tv->v", series, series)
    squares = total - np.einsum("kv,kv->v", explained, explained)
    if (slight := squares < 0.1 * total).any():
        left = residuals(series[:, slight], basis)
        products[:, slight], squares[slight] = seeds @ left, np.einsum("tv,tv->v", left, left)
    return products, squares


def _worth_compressing(cleaner: Cleaner, n_volumes: int, n_locations: int) -> bool:
    """Whether the run is short, narrow in frequency, and has enough locations to repay the set-up."""
    return n_volumes <= min(600, n_locations / 30) and cleaner.degrees_of_freedom < n_volumes / 3


def _lengths(part: Floats, run: Floats, run_share: float | None) -> Floats:
    """The length of each column of a part of a run: its own, or that expected from its share of the run."""
    if run_share is None:
        return np.linalg.norm(part, axis=0)
    return np.linalg.norm(run, axis=0) * run_share**0.5


def _scaled(columns: Floats) -> Floats:
    length = np.linalg.norm(columns, axis=0)
    return columns / np.where(length > 0, length, 1)
