"""Checks on a published matrix, and the values that its missing cells can take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from arcuate.core.arrays import Floats, Integers
from arcuate.core.errors import InputError
from arcuate.paths.data import Diagnosis, Matrix, numbers, places, region_names

# Half a unit in the second decimal: the error of a printed correlation.
ROUNDING = 0.005
MAX_MISSING_CELLS = 20


@dataclass(frozen=True)
class Checked:
    """A model's cells. `extremes` repeats it with each missing cell at each end of its range."""

    covariance: Floats
    extremes: list[Floats]
    diagnoses: list[Diagnosis]


def correlations(covariances: Floats) -> Floats:
    """Covariance matrices (…, region, region), scaled to a diagonal of 1."""
    spread = np.sqrt(covariances.diagonal(axis1=-2, axis2=-1))
    return covariances / (spread[..., :, None] * spread[..., None, :])


def check(matrix: Matrix, regions: Sequence[str], group: str, complete: bool) -> Checked:
    """The cells among `regions`. Missing ones are refused unless `complete`, which uses the whole matrix."""
    names, values = _symmetric(matrix, group)
    part = np.ix_(*[places(regions, names, group)] * 2)
    if not np.isnan(values[part]).any():
        return Checked(values[part], [], definiteness(values[part], regions, group))
    cells = np.argwhere(np.triu(np.isnan(values)))
    listed = [f"{names[row]} with {names[column]}" for row, column in cells]
    used = np.isin(cells, part[0]).all(axis=1)
    if not complete or len(cells) > MAX_MISSING_CELLS:
        raise InputError(
            f"missing cells in group '{group}': {', '.join(np.array(listed)[used][:10])}",
            f"Supply them, or set `missing` to `complete` to fit over their feasible range "
            f"(up to {MAX_MISSING_CELLS} cells).",
        )
    scale = np.sqrt(np.outer(values.diagonal(), values.diagonal()))
    centre, ends = _completions(values / scale, cells)
    diagnoses, extremes = [], []
    for place in np.flatnonzero(used):
        cell = tuple(cells[place])
        low, high = (end[cell] * scale[cell] for end in ends[place])
        taken = f"{listed[place]} is taken as {centre[cell] * scale[cell]:.2f}"
        diagnoses.append(
            Diagnosis("missing cells", group, f"{taken}; feasible range {low:.2f} to {high:.2f}")
        )
        extremes += [(end * scale)[part] for end in ends[place]]
    covariance = (centre * scale)[part]
    return Checked(covariance, extremes, diagnoses + definiteness(covariance, regions, group))


def definiteness(covariance: Floats, regions: Sequence[str], group: str) -> list[Diagnosis]:
    """Refuse a matrix that no data can have; name one that is singular, or indefinite within rounding."""
    correlation = correlations(covariance)
    if len(twins := np.argwhere(np.triu(np.abs(np.abs(correlation) - 1) < 1e-10, 1))):
        row, column = twins[0]
        raise InputError(
            f"duplicate regions in group '{group}': {regions[row]} and {regions[column]} correlate perfectly",
            "Drop one of them, or define them so that they do not overlap.",
        )
    eigenvalues, directions = np.linalg.eigh(correlation)
    if eigenvalues[0] > 1e-10:
        return []
    weights = np.abs(directions[:, 0])
    involved = ", ".join(regions[place] for place in np.argsort(-weights.round(8), kind="stable")[:3])
    evidence = f"the smallest eigenvalue is {round(eigenvalues[0], 10) + 0:.3g}, mostly through {involved}"
    if eigenvalues[0] < -ROUNDING * (weights.sum() ** 2 - 1):
        raise InputError(
            f"indefinite matrix in group '{group}': {evidence}, beyond what rounding can explain",
            "Check those cells for a typing error, and that all cells come from the same subjects.",
        )
    evidence += ". Chi-square of fit is undefined; "
    evidence += "estimates and differences between nested models are not affected"
    if eigenvalues[0] > -1e-10:
        return [Diagnosis("singular matrix", group, evidence)]
    evidence += ". The fit uses the matrix as it is; resamples are drawn with negative eigenvalues set to 0"
    return [Diagnosis("indefinite matrix", group, evidence)]


def _symmetric(matrix: Matrix, group: str) -> tuple[list[str], Floats]:
    names, rows = region_names(matrix.values.columns, group), region_names(matrix.values.index, group)
    if sorted(names) != sorted(rows):
        raise InputError(f"the rows and columns of group '{group}' differ", "Name both by the same regions.")
    values = numbers(matrix.values, group)[places(names, rows, group)]
    if not (values.diagonal() > 0).all():
        place = int(np.argmin(values.diagonal() > 0))
        name = "missing cells" if np.isnan(values[place, place]) else "negative variance"
        raise InputError(
            f"{name} in group '{group}': the diagonal holds {values[place, place]:g} for {names[place]}",
            "The diagonal must be above 0; for correlations it is 1.",
        )
    values = np.where(np.isnan(values), values.T, values)
    asymmetry = np.abs(correlations(values - values.T + np.diag(values.diagonal())))
    if len(unequal := np.argwhere(np.triu(asymmetry > 1e-6, 1))):
        row, column = unequal[0]
        raise InputError(
            f"the matrix of group '{group}' is not symmetric: {names[row]} with {names[column]} is both "
            f"{values[row, column]:g} and {values[column, row]:g}",
            "Correct one of them.",
        )
    return names, (values + values.T) / 2


def _completions(correlation: Floats, cells: Integers) -> tuple[Floats, list[list[Floats]]]:
    """The central completion, and those with each cell at its lowest and highest feasible value.

    The centre has the largest determinant once the floor is taken off the eigenvalues. The floor is 0,
    or lower by what rounding explains where the known cells leave (almost) no positive definite matrix.
    """

    def filled(guess: Floats) -> Floats:
        result = correlation.copy()
        result[cells[:, 0], cells[:, 1]] = result[cells[:, 1], cells[:, 0]] = guess[: len(cells)]
        return result

    def eigenvalues(guess: Floats) -> Floats:
        return np.linalg.eigvalsh(filled(guess))

    def lowest(objective: object, start: Floats, slack: object) -> Floats:
        constraint = {"type": "ineq", "fun": slack}
        return minimize(objective, start, method="SLSQP", constraints=constraint, tol=1e-10).x

    start = np.append(np.zeros(len(cells)), eigenvalues(np.zeros(len(cells)))[0])
    best = lowest(lambda guess: -guess[-1], start, lambda guess: eigenvalues(guess) - guess[-1])[:-1]
    floor = min(0.0, eigenvalues(best)[0] - 2 * ROUNDING)

    def slack(guess: Floats) -> Floats:
        return eigenvalues(guess) - floor

    centre = lowest(lambda guess: -np.log(np.maximum(slack(guess), 1e-12)).sum(), best, slack)
    ends = [
        [filled(lowest((sign * direction).dot, centre, slack)) for sign in (1, -1)]
        for direction in np.eye(len(cells))
    ]
    return filled(centre), ends
