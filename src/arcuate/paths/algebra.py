"""What parameter values imply: covariances, effects, scores and information."""

import numpy as np

from arcuate.core.arrays import Flags, Floats, generator
from arcuate.core.errors import InputError
from arcuate.paths.model import FIXED, Model


def deviations(covariances: Floats) -> Floats:
    """The standard deviations (…, region) of covariance matrices (…, region, region)."""
    return np.sqrt(covariances.diagonal(axis1=-2, axis2=-1))


def matrices(model: Model, values: Floats) -> tuple[Floats, Floats]:
    """B (target × source) and Ψ, for values of shape (…, term)."""
    size, path = len(model.regions), model.is_path
    paths, residual = np.zeros((2, *values.shape[:-1], size, size))
    paths[..., model.row[path], model.column[path]] = values[..., path]
    residual[..., model.row[~path], model.column[~path]] = values[..., ~path]
    residual[..., model.column[~path], model.row[~path]] = values[..., ~path]
    return paths, residual


def propagator(paths: Floats) -> Floats:
    """(I - B)⁻¹, which carries residuals to regions."""
    return np.linalg.inv(np.eye(paths.shape[-1]) - paths)


def implied(model: Model, values: Floats) -> Floats:
    """Σ = (I - B)⁻¹ Ψ (I - B)⁻ᵀ, the covariances that the values imply."""
    paths, residual = matrices(model, values)
    carry = propagator(paths)
    return carry @ residual @ carry.mT


def deviance(sigma: Floats, covariances: Floats) -> Floats:
    """log|Σ| + tr(Σ⁻¹S) for each pair of matrices: one observation's −2 log-likelihood, less a constant."""
    return np.linalg.slogdet(sigma)[1] + np.linalg.trace(np.linalg.solve(sigma, covariances))


def residual_covariance(model: Model, values: Floats, covariances: Floats) -> Floats:
    """The covariance of what the paths leave unexplained in the data."""
    remove = np.eye(len(model.regions)) - matrices(model, values)[0]
    return remove @ covariances @ remove.mT


def reach(model: Model) -> Flags:
    """Target × source: whether some chain of paths leads from the source to the target."""
    present = ((model.index != FIXED) | (model.value != 0)).any(axis=0)
    linked = matrices(model, present.astype(float))[0] > 0
    for _ in range(len(model.regions).bit_length()):
        linked = linked | (linked @ linked)
    return linked


def loop_gain(model: Model, values: Floats) -> Floats:
    """The spectral radius of B. Effects that circle a loop die out only if it is below 1."""
    if not reach(model).diagonal().any():
        return np.zeros(values.shape[:-1])
    return np.abs(np.linalg.eigvals(matrices(model, values)[0])).max(axis=-1)


def total_effects(model: Model, values: Floats) -> Floats:
    """B + B² + … = (I - B)⁻¹ - I, and NaN where that series diverges."""
    total = propagator(matrices(model, values)[0]) - np.eye(len(model.regions))
    total[loop_gain(model, values) >= 1] = np.nan
    return total


def standardized(model: Model, values: Floats) -> Floats:
    """Values on the scale of the implied standard deviations; covariances become correlations."""
    spread, residual = deviations(implied(model, values)), deviations(matrices(model, values)[1])
    row, column = model.row, model.column
    scale = np.where(model.is_path, spread[..., column] / spread[..., row], 1 / spread[..., row] ** 2)
    covaries = ~model.is_path & ~model.is_variance
    return values * np.where(covaries, 1 / (residual[..., row] * residual[..., column]), scale)


def score(model: Model, values: Floats, covariances: Floats, n: Floats) -> Floats:
    """The gradient of the log-likelihood for each group and term, fixed terms included."""
    paths, residual = matrices(model, values)
    precision, remove = np.linalg.inv(residual), np.eye(len(model.regions)) - paths
    by_path = precision @ remove @ covariances - propagator(paths).mT
    by_residual = precision @ remove @ covariances @ remove.mT @ precision - precision
    cells = (slice(None), model.row, model.column)
    slopes = np.where(model.is_path, by_path[cells], by_residual[cells] / (1 + model.is_variance))
    return n[:, None] * slopes


def term_information(model: Model, values: Floats, n: Floats) -> Floats:
    """Expected information, group × term × term.

    Each term changes Σ by uvᵀ + vuᵀ, so tr(Σ⁻¹ ∂Σ Σ⁻¹ ∂Σ) / 2 needs only inner products of u and v.
    """
    carry, sigma = propagator(matrices(model, values)[0]), implied(model, values)
    precision = np.linalg.inv(sigma)
    u = carry[:, :, model.row]
    v = np.where(model.is_path, sigma[:, :, model.column], carry[:, :, model.column])
    v /= 1 + model.is_variance
    mixed = u.mT @ precision @ v
    return n[:, None, None] * ((u.mT @ precision @ u) * (v.mT @ precision @ v) + mixed * mixed.mT)


def membership(model: Model) -> Floats:
    """Group × term × parameter: 1 where the term takes that parameter's value."""
    return (model.index[..., None] == np.arange(model.n_free)).astype(float)


def information(model: Model, values: Floats, n: Floats) -> Floats:
    """Expected information of the free parameters."""
    member = membership(model)
    return (member.mT @ term_information(model, values, n) @ member).sum(axis=0)


def undetermined(model: Model, values: Floats, n: Floats, tolerance: float) -> list[str]:
    """The terms that can trade off against each other while the likelihood stays (almost) the same."""
    matrix = information(model, values, n)
    scale = np.sqrt(matrix.diagonal())
    eigenvalues, directions = np.linalg.eigh(matrix / np.outer(scale, scale))
    involved = np.flatnonzero((directions[:, eigenvalues < tolerance] ** 2).sum(axis=1) > 1e-3)
    terms = np.flatnonzero(np.isin(model.index, involved).any(axis=0))
    return [model.label(term) for term in terms.tolist() if not model.is_variance[term]]


def is_identified(model: Model) -> bool:
    return model.df >= 0 and not _unidentified_terms(model)


def require_identified(model: Model) -> None:
    if terms := _unidentified_terms(model):
        kind = "unidentified loop" if reach(model).diagonal().any() else "unidentified model"
        raise InputError(
            f"{kind}: no data can tell apart the values of {', '.join(terms)} (df = {model.df})",
            "Fix or tie one of them, fix the residual variances, or give each region of a loop "
            "an input that the others lack.",
        )


def _unidentified_terms(model: Model) -> list[str]:
    """The rank of the information at arbitrary values is its rank almost everywhere."""
    draws = np.append(generator(0, "identification").uniform(0.5, 1, model.n_free), 0)[model.index]
    inputs = np.bincount(model.row[model.is_path], minlength=len(model.regions))[model.row]
    scale = np.where(model.is_path, 0.9 / np.maximum(inputs, 1), 0.2 / len(model.regions))
    free = np.where(model.is_variance, 1 + draws, draws * scale)
    # Fixed values may be in any units; only whether they are zero matters here.
    fixed = np.where(model.is_variance, 1.0, 0.7 * scale * (model.value != 0))
    values = np.where(model.index == FIXED, fixed, model.tied_means(free))
    return undetermined(model, values, np.full(len(model.groups), 2.0), 1e-11)
