"""Expectations over next period's regime, and the linear equations that they couple.

Shapes: P is (points, N, N); a matrix by regime is (points, N, r, c); a matrix by pair of regimes,
today's i and tomorrow's j, is (points, N, N, r, c). In a pair, an axis of length one means that
the matrix does not depend on that regime, which turns N^2 products into N.
"""

from collections.abc import Callable, Iterator

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import (
    EPSILON,
    balancing,
    diagonal,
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
from msopt.numerics.krylov import solve_iteratively

LARGEST_DENSE = 700  # unknowns; beyond this an iterative method is quicker
_DENSE_ENTRIES = 2_000_000  # held at once
_LARGEST_DENSE_COLUMN = 2400  # unknowns in one column of a Sylvester equation
_ACCURACY = 1e-13
_LARGEST_GAIN = 1e9  # beyond this, a map whose entries come from an iteration may well be singular


def identities(P: Array, M: Array) -> Array:
    """The identity on the states of M in every regime, for one point."""
    return np.tile(np.eye(M.shape[-1]), (1, P.shape[1], 1, 1))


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
    for block in components(links) if X.size else []:
        known = np.broadcast_to(constant[..., block], (*shape[:-1], len(block)))
        if len(earlier := np.setdiff1d(np.flatnonzero(links[:, block].any(axis=1)), block, True)):
            known = known + sandwich(P, left, X[..., earlier], right[..., earlier[:, None], block])
        if links[np.ix_(block, block)].any() and known.any():
            known = _solve(P, left, right[..., block[:, None], block], known, symmetric=False)
        X[..., block] = known
    return X


def series_diverges(P: Array, left: Array, right: Array, X: Array) -> Array:
    """Where iterating on a Sylvester equation from zero does not lead to its solution X.

    After k steps the error is the equation's map applied k times to X.
    """
    diverges, links = np.zeros(len(X), bool), pattern(right)
    for block in components(links):
        error, own = X[..., block], right[..., block[:, None], block]
        if not (links[np.ix_(block, block)].any() and error.any()):
            continue
        with np.errstate(all="ignore"):
            if error[0].size > LARGEST_DENSE:
                size = largest(error)
                for _ in range(2000):
                    error = sandwich(P, left, error, own)
                    if not ((largest(error) > 1e-3 * size) & (largest(error) < 1e6 * size)).any():
                        break
                diverges |= largest(error) > 1e3 * size
                continue
            for part in slices(len(X), error[0].size):
                power = _sylvester_matrix(take(P, part), take(left, part), take(own, part))
                for _ in range(16):
                    power = mm(power, power)
                    if not (largest(power) * power.shape[-1] > 1).any():
                        break
                diverges[part] |= ~(largest(power) < 1e30) & (largest(error[part]) > 0)
    return diverges


def solve_lyapunov(P: Array, M: Array, constant: Array, guess: Array | None = None) -> Array:
    """Solve V[i] = constant[i] + sum over j of P[i,j] M[i,j]' V[j] M[i,j] for symmetric V.

    The answer means something only if the system is stable, which the caller must know. A `guess`
    that solves the equation is returned as it is. `lyapunov_slack` leads to an error bound.
    """
    shape = (max(len(P), len(M), len(constant)), P.shape[1], *constant.shape[2:])
    constant = np.broadcast_to(constant, shape)
    if guess is not None:
        sizes = np.sqrt(np.abs(diagonal(guess)))[..., None]
        error = np.abs(constant + sandwich(P, M.mT, guess, M) - guess)
        if (error <= 1e-10 * sizes * sizes.mT).all():
            return guess
    if not constant.any():
        return np.zeros(shape)
    if len(drivers := _drivers(M)):
        return _in_blocks(P, M, constant, guess, drivers)
    return _solve(P, M.mT, M, constant, symmetric=True)


def lyapunov_slack(P: Array, M: Array, gross: Array, constant: Array, V: Array) -> Array:
    """By how much each entry of V may fail its equation: the residual, and what rounding hides.

    `gross` is at least |M|, and more where terms cancelled in forming M.
    """
    rounding = sandwich(P, gross.mT, np.abs(V), np.abs(M))
    residual = constant + sandwich(P, M.mT, V, M) - V
    slack: Array = np.abs(residual) + EPSILON * (rounding + rounding.mT + np.abs(V))
    return slack


def dominating(slack: Array) -> Array:
    """A diagonal D such that D - R is positive semidefinite whenever |R| <= slack, entry by entry.

    The Lyapunov equation preserves that order, so its solution for D bounds the error that R makes.
    """
    widest = np.maximum(slack, slack.mT).max(axis=-1, initial=0.0)
    top = widest.max(axis=-1, keepdims=True, initial=0.0) + 1e-300
    sizes = np.maximum(np.sqrt(diagonal(slack)), widest / np.sqrt(top))[..., None] + 1e-150
    D: Array = sizes * mm(slack + slack.mT, 0.5 / sizes) * np.eye(slack.shape[-1])
    return D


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
    return flattened(P, blocks)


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


def flattened(P: Array, blocks: Array) -> Array:
    weighted = P[..., None, None] * blocks
    size = weighted.shape[1] * weighted.shape[3]
    return weighted.swapaxes(2, 3).reshape(len(weighted), size, size)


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
    unknowns = regimes * (rows * (rows + 1) // 2 if symmetric else rows * columns)
    system = (P, left, right, constant)
    X = np.full(constant.shape, np.nan, order=order_of(P, left, right))
    with np.errstate(all="ignore"):
        if symmetric and regimes == 1 and rows > 8:
            X = _doubling(np.sqrt(P[..., None]) * right[:, 0], constant)
        elif unknowns <= (_LARGEST_DENSE_COLUMN if columns == 1 else LARGEST_DENSE):
            for part in slices(points, unknowns):
                X[part] = _dense(*(take(a, part) for a in system), symmetric=symmetric)
        # A singular but consistent system, as under a unit root that nothing depends on, also
        # ends here: from a zero start, a Krylov method finds the limit of the iteration.
        for point in np.flatnonzero(np.isnan(largest(X)))[:, None]:
            arrays = [np.ascontiguousarray(take(a, point)) for a in system]
            if all(np.isfinite(array).all() for array in arrays):
                X[point] = _iterative(*arrays, symmetric=symmetric)
    return X


def _sylvester_matrix(P: Array, left: Array, right: Array) -> Array:
    blocks = left[..., :, None, :, None] * right.mT[..., None, :, None, :]
    return flattened(P, blocks.reshape(*blocks.shape[:3], left.shape[-1] * right.shape[-1], -1))


def _dense(P: Array, left: Array, right: Array, constant: Array, *, symmetric: bool) -> Array:
    points, regimes, rows, _ = constant.shape
    if symmetric:
        known = to_triangles(constant)[..., None]
        vectors = solve(np.eye(known.shape[1]) - lyapunov_matrix(P, right), known)
        return from_triangles(vectors[..., 0], regimes, rows)
    size = constant[0].size
    probe = np.cos(np.arange(size)).reshape(1, -1, 1)  # its solution is huge if the map is singular
    known = join([constant.reshape(points, -1, 1), probe], -1)
    solved = solve(np.eye(size) - _sylvester_matrix(P, left, right), known)
    vectors = np.where(largest(solved[..., 1])[:, None] < _LARGEST_GAIN, solved[..., 0], np.nan)
    return vectors.reshape(constant.shape)


def _iterative(P: Array, left: Array, right: Array, constant: Array, *, symmetric: bool) -> Array:
    def apply(X: Array) -> Array:
        return X - sandwich(P, left, X, right)

    helper = (lambda: averaged_inverse(P, right)) if symmetric else None
    X = solve_iteratively(apply, constant, _ACCURACY, helper)
    solved = largest(constant - apply(X)) <= 1e-10 * largest(X)
    bounded = symmetric or largest(X) <= _LARGEST_GAIN * largest(constant)
    return X if solved and bounded else X * np.nan


def averaged(P: Array, M: Array) -> tuple[float, Array]:
    """For one point, the Perron root of P, and the long-run mean of M over pairs of regimes."""
    root = float(np.abs(np.linalg.eigvals(P[0])).max())
    power = P[0] + (root or 1.0) * np.eye(P.shape[1])
    for _ in range(20):
        power = power @ power
        power /= power.max()
    weights = power.sum(axis=0)[:, None] * P[0] * power.sum(axis=1) + 1e-300
    for axis in (0, 1):
        weights = weights.sum(axis=axis, keepdims=True) if M.shape[1 + axis] == 1 else weights
    return root, np.tensordot(weights / weights.sum(), M[0], 2)


def averaged_inverse(P: Array, M: Array) -> Callable[[Array], Array]:
    """For one point, the Lyapunov equation's solution if every regime had the mean dynamics.

    Slow modes outlast many switches, so this removes them from an iteration on the true equation.
    Doubling sums the series, on the Schur form, whose roots survive repeated squaring.
    """
    from scipy.linalg import schur

    root, mean = averaged(P, M)
    power, basis = schur(np.sqrt(root) * mean)
    growth = float(np.abs(np.linalg.eigvals(power)).max())
    power *= min(1.0, 1 / (growth**2 + 1e-9))  # an explosive root moves to its mirror image
    chain = P / (root or 1.0)
    stages: list[tuple[Array, Array]] = []
    while len(stages) < 32 and 0.1 < np.linalg.norm(power) < 1e30:
        stages.append((chain, power))
        chain, power = chain @ chain, power @ power
        power[np.abs(power) < 1e-30] = 0.0  # subnormal numbers are slow

    def apply(V: Array) -> Array:
        V = basis.T @ V @ basis
        for chain, power in stages:
            V = V + power.T @ mix(chain, V) @ power
        summed: Array = basis @ V @ basis.T
        return summed

    return apply


def _doubling(M: Array, constant: Array) -> Array:
    """One regime: each step doubles the number of periods summed."""
    V = constant
    for _ in range(60):
        V = V + mm(M.mT, V, M)
        M = mm(M, M)
        if not (largest(M) > 1e-20).any():
            break
    return np.where(per_point(largest(M) <= 1e-20, V), V, np.nan)
