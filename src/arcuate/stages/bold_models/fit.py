"""Least-squares response parameters, for one set of curves or for thousands of resamples at once."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.optimize import least_squares

from arcuate.core.arrays import Flags, Floats
from arcuate.stages.bold_models.response import Predictor, Response

PEAK_RANGE_S = (1.0, 20.0)
EXPONENT_RANGE = (0.5, 40.0)

# A shape is (log peak time, log exponent). Scale and exponent trade off; these two hardly do.
_LOWER, _UPPER = np.log([PEAK_RANGE_S, EXPONENT_RANGE]).T
_AXES = (np.linspace(_LOWER[0], _UPPER[0], 56), np.linspace(_LOWER[1], _UPPER[1], 14))
_GRID = np.stack(np.meshgrid(*_AXES, indexing="ij"), axis=-1).reshape(-1, 2)
_TINY = 1e-200


def _response(shape: Floats, magnitude: float = 1.0) -> Response:
    peak_s, exponent = np.exp(shape)
    return Response(float(peak_s / exponent), float(exponent), float(magnitude))


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("...i,...i->...", left, right)


def _project(curves: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The best multiple of `basis`, and what it leaves of `curves`."""
    magnitude = _dot(curves, basis) / np.maximum(_dot(basis, basis), _TINY)
    return magnitude, curves - magnitude[..., None] * basis


def at_bound(response: Response) -> bool:
    """Whether a fit stopped at the edge of the allowed shapes, which means the curves do not fix one."""
    shape = np.log([response.peak_s, response.exponent])
    return bool(np.any((shape < _LOWER + 1e-3) | (shape > _UPPER - 1e-3)))


@dataclass(frozen=True)
class Resampled:
    """The fits to many resamples: each of `Response.parameters`, and the summed squared error."""

    parameters: dict[str, Floats]
    squared_error: Floats


class Fitter:
    """Fits one module's prediction to curves.

    The prediction is tabulated once over all allowed shapes. The table gives each fit a global start, and
    a spline through it stands in for the incomplete gamma function when resamples are fitted.
    """

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor
        self._table = np.array([predictor(_response(shape)) for shape in _GRID])

    def fit(self, curves: Floats, cells: Flags) -> Response:
        """The exact least-squares response for the chosen cells of `curves`."""
        size = float(np.linalg.norm(curves[cells])) or 1.0
        target = curves[cells] / size

        def solve(shape: Floats) -> tuple[Floats, Floats]:
            return _project(target, self.predictor(_response(shape))[cells])

        start = _nearest_shapes(target[None], self._table[:, cells])[0].clip(_LOWER + 1e-6, _UPPER - 1e-6)
        best = least_squares(lambda shape: solve(shape)[1], start, bounds=(_LOWER, _UPPER), gtol=1e-12).x
        return _response(best, size * float(solve(best)[0]))

    def fit_many(self, targets: Floats) -> Resampled:
        """Fit every row of `targets` (resamples × cells) by damped Gauss-Newton steps, all together."""
        spline, shapes = self._spline(), _nearest_shapes(targets, self._table)
        errors = np.square(_project(targets, spline(shapes))[1]).sum(axis=1)
        damping, moving = np.full(len(targets), 1e-3), np.arange(len(targets))
        for _ in range(60):
            step = _gauss_newton_step(spline, shapes[moving], targets[moving], damping[moving])
            tried = (shapes[moving] + step).clip(_LOWER, _UPPER)
            error = np.square(_project(targets[moving], spline(tried))[1]).sum(axis=1)
            better, far = error < errors[moving], np.abs(tried - shapes[moving]).max(axis=1) > 1e-4
            shapes[moving[better]], errors[moving[better]] = tried[better], error[better]
            damping[moving] = np.where(better, damping[moving] / 3, np.maximum(damping[moving] * 8, 0.1))
            if not (moving := moving[far]).size:
                break
        peak_s, exponent = np.exp(shapes).T
        scale, magnitude = peak_s / exponent, _project(targets, spline(shapes))[0]
        parameters = {"scale": scale, "exponent": exponent, "magnitude": magnitude, "peak": scale * exponent}
        return Resampled(parameters, errors)

    def gradient(self, response: Response) -> Floats:
        """Cells × 3: the directions in which the parameters can move the prediction."""
        shape = np.log([response.peak_s, response.exponent])
        slopes = [
            (self.predictor(_response(shape + step)) - self.predictor(_response(shape - step))) / 2e-4
            for step in 1e-4 * np.eye(2)
        ]
        return np.column_stack([self.predictor(_response(shape)), *slopes])

    def _spline(self) -> NdBSpline:
        table = self._table.reshape(len(_AXES[0]), len(_AXES[1]), -1)
        over_exponent = make_interp_spline(_AXES[1], table.swapaxes(0, 1))
        over_both = make_interp_spline(_AXES[0], over_exponent.c.swapaxes(0, 1))
        return NdBSpline((over_both.t, over_exponent.t), over_both.c, 3)


def _nearest_shapes(targets: Floats, table: Floats) -> Floats:
    """For each row of `targets`, the point of the grid whose tabulated prediction fits it best."""
    unit = table / np.sqrt(np.maximum(_dot(table, table), _TINY))[:, None]
    return _GRID[np.abs(targets @ unit.T).argmax(axis=1)]


def _gauss_newton_step(spline: NdBSpline, shapes: Floats, targets: Floats, damping: Floats) -> Floats:
    """A step in shape with the magnitude projected out. A parameter pressed against its bound stays."""
    basis = spline(shapes)
    magnitude, residual = _project(targets, basis)
    slopes = np.stack([_project(spline(shapes, nu=nu), basis)[1] for nu in ((1, 0), (0, 1))], axis=1)
    slopes *= magnitude[:, None, None]
    downhill = _dot(slopes, residual[:, None])
    free = ~(((shapes <= _LOWER) & (downhill < 0)) | ((shapes >= _UPPER) & (downhill > 0)))
    slopes *= free[..., None]
    normal = slopes @ slopes.swapaxes(1, 2)
    normal[:, [0, 1], [0, 1]] = normal[:, [0, 1], [0, 1]] * (1 + damping[:, None]) + _TINY
    return np.linalg.solve(normal, (downhill * free)[..., None])[..., 0].clip(-0.5, 0.5)
