"""One run's linear model, fitted by generalised least squares, and the sum of a subject's runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.stages.activation.noise import NoiseModels, nearest_models, residual_autocorrelation, whiten

_FEWEST_DF = 3
_MEMORY_S, _LAGS = 8.0, (3, 10)


@dataclass(frozen=True)
class Estimate:
    """A contrast at each voxel."""

    effect: Floats
    variance: Floats
    df: float

    @property
    def t(self) -> Floats:
        spread = np.sqrt(self.variance)
        return np.divide(self.effect, spread, out=np.zeros_like(self.effect), where=spread > 0)


@dataclass(frozen=True)
class RunDesign:
    """The regressors at a run's kept volumes, as an orthonormal basis."""

    conditions: list[str]
    positions: Integers
    basis: Floats
    _row_space: Floats
    _singular: Floats
    _lengths: Floats

    @classmethod
    def of(cls, responses: Mapping[str, Floats], nuisance: Floats, kept: Flags) -> Self:
        """`nuisance` holds the constant. A condition with almost no response in kept volumes is absent."""
        present = {
            name: column for name, column in responses.items() if abs(column[kept]).max(initial=0) > 1e-3
        }
        matrix = np.column_stack([*present.values(), nuisance])[kept]
        lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-30)
        left, singular, right = np.linalg.svd(matrix / lengths, full_matrices=False)
        used = singular > 1e-7
        return cls(list(present), np.flatnonzero(kept), left[:, used], right[used], singular[used], lengths)

    @property
    def df(self) -> int:
        return len(self.basis) - self.basis.shape[1]

    def contrast(self, weights: Mapping[str, float]) -> Floats | None:
        """The weights on the basis, or None if they cannot be estimated. Absent conditions drop out."""
        vector = np.zeros(len(self._lengths))
        vector[: len(self.conditions)] = [weights.get(name, 0) for name in self.conditions]
        vector /= self._lengths
        inside = self._row_space @ vector
        missed = np.linalg.norm(vector - inside @ self._row_space)
        if self.df < _FEWEST_DF or missed >= 1e-6 * np.linalg.norm(vector):
            return None
        return inside / self._singular


def run_contrasts(designs: Sequence[RunDesign], weights: Mapping[str, float]) -> list[Floats | None]:
    """Each run's part of a contrast, such that the parts add up to it. None leaves a run out.

    Runs that hold all the conditions are weighted by the precision of their designs. If there is no such
    run, each condition is measured against rest in the runs that hold it.
    """
    whole = [
        design.contrast(weights) if set(weights) <= set(design.conditions) else None for design in designs
    ]
    if precision := sum(1 / (part @ part) for part in whole if part is not None):
        return [None if part is None else part / (part @ part) / precision for part in whole]
    holding = [[name for name in weights if design.contrast({name: 1}) is not None] for design in designs]
    counts = {name: sum(name in names for names in holding) for name in weights}
    if not all(counts.values()):
        return [None] * len(designs)
    shares = [{name: weights[name] / counts[name] for name in names} for names in holding]
    return [design.contrast(share) for design, share in zip(designs, shares, strict=True)]


def to_percent(series: Floats) -> Floats:
    """Volumes × voxels as change from each voxel's mean, in place. A constant voxel becomes exactly 0."""
    mean = series.mean(axis=0, dtype=float)
    scale = np.where(np.ptp(series, axis=0) > 1e-6 * abs(mean), 100 / np.maximum(abs(mean), 1e-30), 0)
    series -= mean.astype(series.dtype)
    series *= scale.astype(series.dtype)
    return series


def remove_design(series: Floats, design: RunDesign) -> Floats:
    """Turn kept volumes × voxels into least-squares residuals, in place. Returns the basis's coefficients."""
    basis = design.basis.astype(series.dtype)
    coefficients = basis.T @ series
    for row, regressors in zip(series, basis, strict=True):
        row -= regressors @ coefficients
    return coefficients


def choose_noise(
    residuals: Floats, design: RunDesign, tr_s: float, pool: Callable[[Floats], Floats]
) -> Integers:
    """Each voxel's place among the candidate noise models, from residuals of kept volumes × voxels.

    `pool` averages over neighbouring voxels, which steadies the choice.
    """
    lags = int(np.clip(round(_MEMORY_S / tr_s), *_LAGS))
    observed = residual_autocorrelation(residuals, design.positions, lags)
    return nearest_models(np.array([pool(row) for row in observed]), design.basis, design.positions)


def fit_contrasts(
    residuals: Floats, coefficients: Floats, design: RunDesign, contrasts: Floats, noise: Integers
) -> Estimate:
    """Contrasts × voxels by generalised least squares, as a correction to the ordinary fit.

    `residuals` (kept volumes × voxels) are overwritten. `coefficients` and `contrasts` refer to the basis.
    """
    models, used, width = NoiseModels.candidates(), np.unique(noise), design.basis.shape[1]
    whiten(residuals, design.positions, models[noise])
    bases = np.tile(design.basis, len(used))
    whiten(bases, design.positions, models[np.repeat(used, width)])
    effect, variance = contrasts @ coefficients, np.empty((len(contrasts), len(noise)))
    for model, basis in zip(used, np.hsplit(bases, len(used)), strict=True):
        orthonormal, triangle = np.linalg.qr(basis)
        weights = np.linalg.solve(triangle.T, contrasts.T).T
        members = np.flatnonzero(noise == model)
        for voxels in np.array_split(members, 1 + len(members) // 4096):
            white = residuals[:, voxels].astype(float)
            fitted = orthonormal.T @ white
            effect[:, voxels] += weights @ fitted
            left = np.einsum("tv,tv->v", white, white) - np.einsum("pv,pv->v", fitted, fitted)
            variance[:, voxels] = np.outer((weights**2).sum(axis=1), left.clip(0) / design.df)
    return Estimate(effect, variance, design.df)
