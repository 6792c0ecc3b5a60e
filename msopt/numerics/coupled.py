"""Expectations over next period's regime, and the linear equations that they couple.

Shapes: P is (points, N, N); a matrix by regime is (points, N, r, c); a matrix by pair of regimes,
today's i and tomorrow's j, is (points, N, N, r, c). In a pair, an axis of length one means that
the matrix does not depend on that regime, which turns N^2 products into N.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import (
    balancing,
    join,
    largest,
    mm,
    order_of,
    per_point,
    rescaled,
    solve,
    take,
)
from msopt.numerics.graphs import closure, components, pattern
from msopt.numerics.krylov import linear_operator, scipy_on_one_thread

LARGEST_DENSE = 700  # unknowns; beyond this an iterative method is quicker
_DENSE_ENTRIES = 2_000_000  # held at once
_ACCURACY = 1e-13
_LARGEST_GAIN = 1e9  # beyond this, a map whose entries come from an iteration may well be singular


def mix(P: Array, X: Array) -> Array:
    """Sum over j of P[i,j] X[j]."""
    if order_of(P, X) == "F":
        mixed: Array = np.einsum("...ij,...jrc->...irc", P, X, order="F")
        return mixed
    mixed = P @ X.reshape(*X.shape[:2], -1)
    return mixed.reshape(*mixed.shape[:2], *X.shape[2:])


def expect(P: Array, X: Array) -> Array:
    """Sum over j of P[i,j] X[i,j], where the rows of P sum to one."""
    if X.shape[2] == 1:
        return X[:, :, 0]
    total: Array = (P[..., None, None] * X).sum(axis=2)
    return total


def sandwich(P: Array, left: Array, X: Array, right: Array) -> Array:
    """Sum over j of P[i,j] left[i,j] X[j] right[i,j]."""
    if left.shape[2] == 1 and right.shape[2] == 1:
        return mm(left[:, :, 0], mix(P, X), right[:, :, 0])
    if left.shape[1] == 1 and right.shape[1] == 1:
        return mix(P, mm(left[:, 0], X, right[:, 0]))
    if left.shape[2] == 1 and right.shape[1] == 1:
        return mm(left[:, :, 0], mix(P, mm(X, right[:, 0])))
    if left.shape[1] == 1 and right.shape[2] == 1:
        return mm(mix(P, mm(left[:, 0], X)), right[:, :, 0])
    return expect(P, mm(left, X[:, None], right))


def reversed_time(P: Array, M: Array) -> tuple[Array, Array]:
    """The pair for which V -> E(M'VM) is the forward map of second moments under (P, M)."""
    return P.mT, M.swapaxes(1, 2).mT


def solve_sylvester(P: Array, left: Array, right: Array, constant: Array) -> Array:
    """Solve X[i] = constant[i] + sum over j of P[i,j] left[i,j] X[j] right[i,j].

    Columns are solved in the order that `right` allows. A point with no solution gets NaN.
    """
    points = max(len(array) for array in (P, left, right, constant))
    shape = (points, P.shape[1], *constant.shape[2:])
    X = np.zeros(shape, order=order_of(P, left, right, constant))
    links = pattern(right)
    blocks = components(links) if shape[1] * shape[2] <= LARGEST_DENSE else [np.arange(shape[3])]
    for block in blocks if X.size else []:
        known = np.broadcast_to(constant[..., block], (*shape[:-1], len(block)))
        if len(earlier := np.setdiff1d(np.flatnonzero(links[:, block].any(axis=1)), block, True)):
            known = known + sandwich(P, left, X[..., earlier], right[..., earlier[:, None], block])
        if links[np.ix_(block, block)].any() and known.any():
            known = _solve(P, left, right[..., block[:, None], block], known, symmetric=False)
        X[..., block] = known
    return X


def solve_lyapunov(P: Array, M: Array, constant: Array, guess: Array | None = None) -> Array:
    """Solve V[i] = constant[i] + sum over j of P[i,j] M[i,j]' V[j] M[i,j] for symmetric V.

    The answer means something only if the system is stable, which the caller must know.
    """
    shape = (max(len(P), len(M), len(constant)), P.shape[1], *constant.shape[2:])
    constant = np.broadcast_to(constant, shape)
    if guess is not None and _solves(P, M.mT, M, constant, guess, 1e-11).all():
        return guess
    if not constant.any():
        return np.zeros(shape)
    if len(drivers := _drivers(M)):
        return _in_blocks(P, M, constant, guess, drivers)
    return _solve(P, M.mT, M, constant, symmetric=True)


def worth_swapping(later: Array) -> bool:
    """Whether to work with `swapped` when M[i,j] = later[i,j] @ earlier[i]."""
    _, today, regimes, size, width = later.shape
    large = regimes * size * (size + 1) // 2 > LARGEST_DENSE
    return bool(today == 1 and large and regimes * size**3 > 1.2 * width**3)


def swapped(later: Array, earlier: Array) -> Array:
    """If M[i,j] = later[j] @ earlier[i], the same dynamics seen between the two factors.

    They depend on one regime rather than two, so each step takes N products rather than N^2.
    """
    return mm(earlier[:, None], later)


def solve_factored_lyapunov(P: Array, later: Array, earlier: Array, constant: Array) -> Array:
    """`solve_lyapunov` for M[i,j] = later[j] @ earlier[i], by way of `swapped`."""
    between = solve_lyapunov(P, swapped(later, earlier), sandwich(P, later.mT, constant, later))
    return constant + mm(earlier.mT, between, earlier)


def _drivers(M: Array) -> Array:
    """The states that do not depend on the largest block of states that depend on each other."""
    if M.shape[-1] <= 3:
        return np.zeros(0, int)
    reach = closure(pattern(M))
    sizes = (reach & reach.T).sum(axis=1)
    return np.flatnonzero(~reach[:, sizes.argmax()] & (sizes.max() > 1))


def _in_blocks(P: Array, M: Array, constant: Array, guess: Array | None, z: Array) -> Array:
    """Three small equations in place of a large one, when the states `z` move on their own."""
    k = np.setdiff1d(np.arange(M.shape[-1]), z, True)
    kk, kz, zk, zz = ((..., a[:, None], b) for a in (k, z) for b in (k, z))
    V = np.zeros(constant.shape, order=order_of(P, M, constant))
    V[kk] = own = solve_lyapunov(P, M[kk], constant[kk], None if guess is None else guess[kk])
    cross = solve_sylvester(P, M[kk].mT, M[zz], constant[kz] + sandwich(P, M[kk].mT, own, M[kz]))
    V[kz], V[zk] = cross, cross.mT
    V[zz] = solve_lyapunov(P, M[zz], constant[zz] + sandwich(P, M[..., z].mT, V, M[..., z]))
    return V


def lyapunov_matrix(P: Array, M: Array) -> Array:
    """The map V -> E(M'VM) on the upper triangles of V[0], V[1], ..., as one matrix a point."""
    a, b = np.triu_indices(M.shape[-1])
    c, d = a[None, :], b[None, :]
    a, b = a[:, None], b[:, None]
    blocks = M[..., c, a] * M[..., d, b] + (c != d) * M[..., d, a] * M[..., c, b]
    return _flatten(P, blocks)


def to_triangles(V: Array) -> Array:
    a, b = np.triu_indices(V.shape[-1])
    return V[..., a, b].reshape(len(V), -1)


def from_triangles(vectors: Array, regimes: int, size: int) -> Array:
    a, b = np.triu_indices(size)
    V = np.empty((len(vectors), regimes, size, size))
    V[..., a, b] = V[..., b, a] = vectors.reshape(len(vectors), regimes, -1)
    return V


def slices(points: int, unknowns: int) -> Iterator[Array]:
    """Parts of a batch whose dense operators fit in memory together."""
    step = max(1, _DENSE_ENTRIES // unknowns**2)
    return (np.arange(start, min(start + step, points)) for start in range(0, points, step))


def _flatten(P: Array, blocks: Array) -> Array:
    weighted = P[..., None, None] * blocks
    size = weighted.shape[1] * weighted.shape[3]
    flat: Array = weighted.swapaxes(2, 3).reshape(len(weighted), size, size)
    return flat


def _solve(P: Array, left: Array, right: Array, constant: Array, *, symmetric: bool) -> Array:
    across = balancing(right)
    down = (None if across is None else 1 / across) if symmetric else balancing(left)
    if across is None and down is None:
        return _solve_balanced(P, left, right, constant, symmetric=symmetric)
    across = np.ones((1, right.shape[-1])) if across is None else across
    down = np.ones((1, left.shape[-1])) if down is None else down
    left, right = rescaled(left, 1 / down, down), rescaled(right, 1 / across, across)
    X = _solve_balanced(P, left, right, rescaled(constant, 1 / down, across), symmetric=symmetric)
    return rescaled(X, down, 1 / across)


def _solve_balanced(
    P: Array, left: Array, right: Array, constant: Array, *, symmetric: bool
) -> Array:
    points, regimes, rows, columns = constant.shape
    if symmetric and regimes == 1 and rows > 8:
        return _doubling(np.sqrt(P[..., None]) * right[:, 0], constant)
    unknowns = regimes * (rows * (rows + 1) // 2 if symmetric else rows * columns)
    system = (P, left, right, constant)
    X = np.full(constant.shape, np.nan, order=order_of(P, left, right))
    with np.errstate(all="ignore"):
        for part in slices(points, unknowns) if unknowns <= LARGEST_DENSE else ():
            X[part] = _dense(*(take(a, part) for a in system), symmetric=symmetric)
        # A singular but consistent system, as under a unit root that nothing depends on, also
        # ends here: from a zero start, a Krylov method finds the limit of the iteration.
        for point in np.flatnonzero(np.isnan(largest(X)))[:, None]:
            arrays = [np.ascontiguousarray(take(a, point)) for a in system]
            if all(np.isfinite(array).all() for array in arrays):
                X[point] = _iterative(*arrays)
    return X


def _dense(P: Array, left: Array, right: Array, constant: Array, *, symmetric: bool) -> Array:
    points, regimes, rows, columns = constant.shape
    if symmetric:
        operator, known = lyapunov_matrix(P, right), to_triangles(constant)
    else:
        blocks = left[..., :, None, :, None] * right.mT[..., None, :, None, :]
        operator = _flatten(P, blocks.reshape(*blocks.shape[:3], rows * columns, -1))
        known = constant.reshape(points, -1)
    size = known.shape[-1]
    probe = np.cos(np.arange(size)).reshape(1, -1, 1)  # its solution is huge if the map is singular
    solved = solve(np.eye(size) - operator, join([known[..., None], probe], -1))
    limit = 1e13 if symmetric else _LARGEST_GAIN
    vectors = np.where(largest(solved[..., 1])[:, None] < limit, solved[..., 0], np.nan)
    return from_triangles(vectors, regimes, rows) if symmetric else vectors.reshape(constant.shape)


def _iterative(P: Array, left: Array, right: Array, constant: Array) -> Array:
    from scipy.sparse.linalg import lgmres

    def apply(X: Array) -> Array:
        return X - sandwich(P, left, X, right)

    operator = linear_operator(apply, constant.shape)
    X = np.zeros(constant.shape)
    # Rounding stops progress at a level that grows with the solution, so restarts watch for that.
    for _ in range(20):
        floor = _ACCURACY * 0.1 * float(np.linalg.norm(X))
        with scipy_on_one_thread():
            flat, _ = lgmres(
                operator, constant.ravel(), X.ravel(), rtol=_ACCURACY, atol=floor, maxiter=8
            )
        X = flat.reshape(constant.shape)
        if _solves(P, left, right, constant, X, 10 * _ACCURACY)[0]:
            break
    consistent = _solves(P, left, right, constant, X, 1e-10) & (
        largest(X) <= _LARGEST_GAIN * largest(constant)
    )
    return X if consistent[0] else X * np.nan


def _solves(P: Array, left: Array, right: Array, constant: Array, X: Array, within: float) -> Array:
    solved: Array = largest(constant + sandwich(P, left, X, right) - X) <= within * largest(X)
    return solved


def _doubling(M: Array, constant: Array) -> Array:
    """One regime: each step doubles the number of periods summed."""
    V = constant
    with np.errstate(all="ignore"):
        for _ in range(60):
            V = V + mm(M.mT, V, M)
            M = mm(M, M)
            if not (largest(M) > 1e-10).any():
                break
    return np.where(per_point(largest(M) <= 1e-10, V), V, np.nan)
