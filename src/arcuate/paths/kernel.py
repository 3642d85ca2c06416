"""Newton's method, compiled, for fitting one stacked model to many sets of covariance matrices.

`minimise` is the entry point. For each data set it repeats three steps until the fit stops improving:

1. `_derivatives` gives the gradient and the Hessian of the discrepancy.
2. `_newton_step` solves for the step.
3. `_line_search` halves that step until `_discrepancy` has fallen by enough.

In one group, B holds the paths, Ψ the residual covariances and S the observed covariances. With A = I - B
and W = Ψ⁻¹, the discrepancy is

    f = log|Ψ| - 2 log|det A| + tr(W A S Aᵀ).

This is the maximum-likelihood F without its terms in S alone, so a singular S can be fitted too. Every
derivative of f is a product of single cells of the matrices in `Workspace`, so no Jacobian is formed.

The loops are written out because the matrices are small and sparse: NumPy would spend its time allocating.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from numba import njit

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.paths.model import FIXED

# The forms of the Hessian, in the order in which they are tried until one is positive definite.
DECOUPLED = 0  # ignores how B and Ψ interact, and so solves a model without loops in one step
EXACT = 1
EXPECTED = 2  # as if the data fitted the model exactly (Fisher scoring)

MAX_ITERATIONS = 100
MAX_HALVINGS = 40
# The decrement is gradient · step, which is twice the fall in f that a full step promises.
DECREMENT_TOLERANCE = 1e-11
# Once convergence is quadratic, the step from a decrement this small lands within the tolerance.
LAST_STEP = 1e-7

# Nothing here allocates, so numba need not count references (`_nrt`), and a view of an array costs nothing.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp"},
    "_nrt": False,
}
# The steps of `minimise` are compiled into it. Python never calls them, so they need no wrappers.
# The two outer ones are inlined earlier, by numba itself, which shortens the compilation by seconds.
_INLINE: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined = njit(**_OPTIONS, **_INLINE)


class Terms(NamedTuple):
    """A `Model` as plain arrays. Each term is a cell of B or of Ψ."""

    is_path: Flags
    row: Integers  # unsigned, like `column`, which spares numba its test for a negative index
    column: Integers
    parameter: Integers  # group × term: the number of its parameter, or FIXED
    share: Floats  # group × term: above 0 for a variance that has a closed form, as its weight in that mean
    weights: Floats  # by group, summing to 1


class Workspace(NamedTuple):
    """All the memory that a fit needs. The matrices are group × region × region."""

    s: Floats  # S
    a: Floats  # A = I - B
    t: Floats  # T = A⁻¹
    psi: Floats  # Ψ
    w: Floats  # W = Ψ⁻¹
    a_s: Floats  # A S
    m: Floats  # M = A S Aᵀ, the covariance that the paths leave unexplained
    r: Floats  # R = W A S
    q: Floats  # Q = W M W
    scratch: Floats  # region × region
    hessian: Floats  # parameter × parameter: its lower triangle, and then its Cholesky factor
    gradient: Floats  # by parameter, as are the rest
    step: Floats
    variances: Floats  # those with a closed form
    first: Integers  # in each row of the Hessian, the first column that is not 0

    @classmethod
    def empty(cls, groups: int, regions: int, parameters: int) -> Self:
        s, a, t, psi, w, a_s, m, r, q = np.zeros((9, groups, regions, regions))
        a[:] = np.eye(regions)
        scratch, hessian = np.zeros((regions, regions)), np.zeros((parameters, parameters))
        gradient, step, variances = np.zeros((3, parameters))
        first = np.zeros(parameters, np.int64)
        return cls(s, a, t, psi, w, a_s, m, r, q, scratch, hessian, gradient, step, variances, first)


@njit(**_OPTIONS)
def minimise(
    terms: Terms, work: Workspace, covariances: Floats, values: Floats, minima: Floats, converged: Flags
) -> None:
    """Move each data set's `values` (set × group × term) to a minimum, in place.

    `covariances` is set × group × region × region. `minima` (set × group) receives each group's f, and
    `converged` a flag for each set.
    """
    for number in range(len(covariances)):
        for g in range(len(terms.weights)):
            _copy(covariances[number, g], work.s[g])
        converged[number] = _fit(terms, work, values[number], minima[number])


@njit(inline="always")
def _fit(terms: Terms, work: Workspace, values: Floats, by_group: Floats) -> bool:
    """Fit the one data set in `work.s`, and return whether the fit converged."""
    f, side = _discrepancy(terms, work, values, by_group)
    previous = 0.0
    for iteration in range(MAX_ITERATIONS if math.isfinite(f) else 0):
        decrement = -1.0
        for curvature in range(EXACT if iteration else DECOUPLED, EXPECTED + 1):
            _derivatives(terms, work, curvature)
            decrement = _newton_step(work, 1e-9 if curvature == EXPECTED else 0.0)
            if not decrement < 0.0:
                break
        if not decrement >= DECREMENT_TOLERANCE:
            return decrement >= 0.0
        improved, f = _line_search(terms, work, values, by_group, f, side, decrement)
        if not improved or decrement < min(LAST_STEP, 1e-3 * previous):
            return decrement < LAST_STEP
        previous = decrement
    return False


@njit(inline="always")
def _line_search(
    terms: Terms, work: Workspace, values: Floats, by_group: Floats, f: float, side: float, decrement: float
) -> tuple[bool, float]:
    """Move `values` by the step, or by half of it, or a quarter… Returns whether f fell, and the new f.

    A move must lower f by enough (Armijo's rule), and keep the sign of every det A, since f is infinite at 0.
    """
    length, taken = 1.0, 0.0
    for _ in range(MAX_HALVINGS):
        for g in range(len(terms.weights)):
            for k in range(len(terms.row)):
                if terms.parameter[g, k] != FIXED:
                    values[g, k] -= (length - taken) * work.step[terms.parameter[g, k]]
        new_f, new_side = _discrepancy(terms, work, values, by_group)
        if new_side == side and new_f <= f - 0.1 * length * decrement:
            return True, new_f
        length, taken = length / 2.0, length
    return False, f


@inlined
def _discrepancy(terms: Terms, work: Workspace, values: Floats, by_group: Floats) -> tuple[float, float]:
    """The weighted sum of the groups' f at `values`, and one number that codes the signs of their det A.

    It is infinite if some A is singular, or some Ψ is not positive definite. Each group's f goes to
    `by_group`, and its matrices stay in `work` for `_derivatives`.
    """
    _set_paths(terms, work, values)
    total, side = 0.0, 0.0
    for g in range(len(terms.weights)):
        for k in range(len(terms.row)):
            if terms.share[g, k] > 0.0:
                values[g, k] = work.variances[terms.parameter[g, k]]
            if not terms.is_path[k]:
                i, j = terms.row[k], terms.column[k]
                work.psi[g, i, j] = work.psi[g, j, i] = values[g, k]
        log_det_psi, definite = _invert(work.psi[g], work.w[g], work.scratch, definite=True)
        log_det_a, sign = _invert(work.a[g], work.t[g], work.scratch, definite=False)
        if definite == 0.0 or sign == 0.0:
            return math.inf, 0.0
        by_group[g] = log_det_psi - 2.0 * log_det_a + _trace_of_product(work.w[g], work.m[g])
        total += terms.weights[g] * by_group[g]
        side = 2.0 * side + sign
    return total, side


@inlined
def _set_paths(terms: Terms, work: Workspace, values: Floats) -> None:
    """Work out what follows from the paths alone: A, A S, M, and the variances that have a closed form."""
    for a in range(len(work.variances)):
        work.variances[a] = 0.0
    for g in range(len(terms.weights)):
        for k in range(len(terms.row)):
            if terms.is_path[k]:
                work.a[g, terms.row[k], terms.column[k]] = -values[g, k]
        _multiply(work.a[g], work.s[g], work.a_s[g])
        _multiply(work.a[g], work.a_s[g].T, work.m[g])
        for k in range(len(terms.row)):
            if terms.share[g, k] > 0.0:
                i = terms.row[k]
                work.variances[terms.parameter[g, k]] += terms.share[g, k] * work.m[g, i, i]


@inlined
def _derivatives(terms: Terms, work: Workspace, curvature: int) -> None:
    """Sum the gradient and the Hessian over the groups, at the values that `_discrepancy` saw last."""
    for a in range(len(work.gradient)):
        work.gradient[a] = 0.0
        for b in range(a + 1):
            work.hessian[a, b] = 0.0
    for g in range(len(terms.weights)):
        t, w, r, q = work.t[g], work.w[g], work.r[g], work.q[g]
        _multiply(w, work.a_s[g], r)
        _multiply(w, work.m[g], work.scratch)
        _multiply(w, work.scratch.T, q)
        _add_gradient(terms, work, g)
        s = work.s[g]
        if curvature == EXPECTED:  # S becomes Σ = T Ψ Tᵀ, and with it R becomes Tᵀ and Q becomes W
            _multiply(work.psi[g], t.T, work.scratch)
            _multiply(w, work.scratch, r)
            _multiply(t, work.scratch, q)
            s, q = q, w
        _add_hessian(terms, work, g, s, q, curvature == DECOUPLED)


@inlined
def _add_gradient(terms: Terms, work: Workspace, g: int) -> None:
    """Group g's part: ∂f/∂B = 2 (Tᵀ - R), and ∂f/∂Ψ = W - Q for each cell. A covariance fills two cells."""
    for k in range(len(terms.row)):
        if terms.parameter[g, k] != FIXED:
            i, j = terms.row[k], terms.column[k]
            if terms.is_path[k]:
                slope = work.t[g, j, i] - work.r[g, i, j]
            else:
                slope = (work.w[g, i, j] - work.q[g, i, j]) * _half_if_variance(i, j)
            work.gradient[terms.parameter[g, k]] += 2.0 * terms.weights[g] * slope


@inlined
def _add_hessian(terms: Terms, work: Workspace, g: int, s: Floats, q: Floats, decoupled: bool) -> None:
    """Group g's part, from each pair of free terms: one in cell (i, j), and the other in cell (k, m)."""
    t, w, r, parameter, weight = work.t[g], work.w[g], work.r[g], terms.parameter[g], terms.weights[g]
    for one in range(len(parameter)):
        a, i, j = parameter[one], terms.row[one], terms.column[one]
        one_is_path = terms.is_path[one]
        if a == FIXED:
            continue
        for other in range(one + 1):
            b, k, m = parameter[other], terms.row[other], terms.column[other]
            other_is_path = terms.is_path[other]
            if b == FIXED or (decoupled and one_is_path != other_is_path):
                continue
            if one_is_path and other_is_path:
                second = t[j, k] * t[m, i] + w[i, k] * s[j, m]
            elif one_is_path:
                second = w[i, k] * r[m, j] + w[i, m] * r[k, j]
            elif other_is_path:
                second = w[k, i] * r[j, m] + w[k, j] * r[i, m]
            else:
                second = w[i, k] * (q[j, m] - w[j, m]) + w[i, m] * (q[j, k] - w[j, k])
                second += w[j, k] * q[i, m] + w[j, m] * q[i, k]
            second *= _half_if_variance(i, j) * _half_if_variance(k, m)
            # Two terms of one parameter meet on the diagonal in both orders, and this loop sees only one.
            factor = 4.0 if a == b and one != other else 2.0
            work.hessian[max(a, b), min(a, b)] += factor * weight * second


@inlined
def _half_if_variance(row: int, column: int) -> float:
    return 0.5 if row == column else 1.0


@inlined
def _newton_step(work: Workspace, ridge: float) -> float:
    """Solve Hessian · step = gradient. Returns the decrement, or -1 if the Hessian is not positive definite.

    The Cholesky factor L replaces the Hessian, with 1 / L[a, a] on its diagonal. Each row is begun at its
    first cell that is not 0, so groups that share no parameter cost no more than they would apart.
    """
    hessian, step, first = work.hessian, work.step, work.first
    decrement = 0.0
    for a in range(len(step)):  # row a of L, and with it row a of L · y = gradient
        begin = 0
        while begin < a and hessian[a, begin] == 0.0:
            begin += 1
        first[a] = begin
        diagonal, forward = hessian[a, a] * (1.0 + ridge), work.gradient[a]
        for b in range(begin, a):
            cell = hessian[a, b]
            for c in range(max(begin, first[b]), b):
                cell -= hessian[a, c] * hessian[b, c]
            cell *= hessian[b, b]
            hessian[a, b] = cell
            diagonal -= cell * cell
            forward -= cell * step[b]
        if not diagonal > 1e-13 * abs(hessian[a, a]):
            return -1.0
        hessian[a, a] = 1.0 / math.sqrt(diagonal)
        step[a] = forward * hessian[a, a]
        decrement += step[a] * step[a]
    for a in range(len(step) - 1, -1, -1):  # Lᵀ · step = y
        step[a] *= hessian[a, a]
        for b in range(first[a], a):
            step[b] -= hessian[a, b] * step[a]
    return decrement


@inlined
def _invert(matrix: Floats, inverse: Floats, reduced: Floats, definite: bool) -> tuple[float, float]:
    """Fill `inverse` by Gauss-Jordan elimination of a copy in `reduced`. Returns log|det| and its sign.

    The sign is 0 if the matrix is singular, or if it must be positive `definite` and is not.
    """
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            reduced[i, j] = matrix[i, j]
            inverse[i, j] = 1.0 if i == j else 0.0
    log_det, product = 0.0, 1.0
    for k in range(size):
        if not definite and abs(reduced[k, k]) < 0.1:
            _enlarge_pivot(reduced, inverse, k)
        pivot = reduced[k, k]
        if not (pivot if definite else abs(pivot)) > 0.0:
            return 0.0, 0.0
        product *= pivot
        if not 1e-100 < abs(product) < 1e100:  # a logarithm is slow, so take one only before an overflow
            log_det, product = log_det + math.log(abs(product)), math.copysign(1.0, product)
        for j in range(size):
            reduced[k, j] /= pivot
            inverse[k, j] /= pivot
        for i in range(size):
            if i != k and reduced[i, k] != 0.0:
                _add_row(reduced, inverse, k, i, -reduced[i, k])
    return log_det + math.log(abs(product)), math.copysign(1.0, product)


@inlined
def _enlarge_pivot(reduced: Floats, inverse: Floats, k: int) -> None:
    """Add to row k twice the later row that is largest in column k. A swap would flip the determinant."""
    best = k
    for i in range(k + 1, len(reduced)):
        if abs(reduced[i, k]) > abs(reduced[best, k]):
            best = i
    if best != k:
        _add_row(reduced, inverse, best, k, 2.0)


@inlined
def _add_row(reduced: Floats, inverse: Floats, source: int, target: int, factor: float) -> None:
    for j in range(len(reduced)):
        reduced[target, j] += factor * reduced[source, j]
        inverse[target, j] += factor * inverse[source, j]


@inlined
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    """`product` = `left` @ `right`, skipping the zeros of `left`."""
    size = len(left)
    for i in range(size):
        for j in range(size):
            product[i, j] = 0.0
        for k in range(size):
            factor = left[i, k]
            if factor != 0.0:
                for j in range(size):
                    product[i, j] += factor * right[k, j]


@inlined
def _trace_of_product(left: Floats, symmetric: Floats) -> float:
    trace = 0.0
    for i in range(len(left)):
        for j in range(len(left)):
            trace += left[i, j] * symmetric[i, j]
    return trace


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


# The entry point is cached with all that it calls. Where no folder can be written, each process compiles it.
with suppress(RuntimeError):
    minimise.enable_caching()
