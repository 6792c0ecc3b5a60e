"""Bracket the radius of a second-moment operator L, for one point.

L preserves the cone of positive semidefinite matrices. So if t V - L(V) is positive definite, the
radius is below t when V is positive definite, and is at least t when it is not. One rough linear
solve therefore proves on which side of t the radius lies, however V was found.
"""

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, solve
from msopt.numerics.coupled import (
    averaged_inverse,
    flattened,
    from_triangles,
    identities,
    lyapunov_matrix,
    sandwich,
    to_triangles,
)
from msopt.numerics.krylov import LinearMap, linear_operator, scipy_on_one_thread, solve_iteratively
from msopt.numerics.roots import largest_root

WIDTH = 1e-7  # of a finished bracket, relative to the radius
_WIDEST = 1e-6  # that is still an answer, where rounding allows no better
_SMALL = 1e-2  # below this radius the widths are absolute
_LARGEST_DENSE, _LARGEST_FIRST_MOMENT = 500, 2500  # unknowns
_MOST_PROBES, _MOST_FAILURES = 120, 16
_RESTARTS = 50  # of Arnoldi's method
_PATIENCE = 6  # failed probes before it gets ten times as many


def bracket(P: Array, M: Array, floor: float, ceiling: float) -> float:
    """The radius, `floor` or `ceiling`; or NaN if the bounds cannot be brought together."""
    with np.errstate(all="ignore"):
        guess, mode = (np.nan, None) if floor else _estimate(P, M, _RESTARTS)
        low = 0.0 if mode is not None else _first_moment_bound(P, M)
        if low >= ceiling:
            return ceiling
        if floor > low and _probe(P, M, floor * (1 + WIDTH / 3), None)[0]:
            return floor
        # A unit root is usually shared by all regimes, and is then the lower bound itself.
        if floor and abs(low - 1) > _WIDEST:
            guess, mode = _estimate(P, M, _RESTARTS)
        low, high, guess = _narrowed(P, M, (floor, ceiling), low, guess, mode)
    if low >= ceiling:
        return ceiling
    if high - max(low, floor) > _WIDEST * max(high, 1.0):
        return np.nan
    return float(max(floor, guess if low <= guess <= high else high))


def _narrowed(
    P: Array, M: Array, wanted: tuple[float, float], low: float, guess: float, mode: Array | None
) -> tuple[float, float, float]:
    """Probe beside the guess, which inverse iteration improves, until the bounds meet."""
    floor, ceiling = wanted
    high = _growth(P, M)
    guess = max(floor, guess if low + WIDTH < guess < high else low)
    failures, misses, retreat = 0, 0, 0.0
    for _ in range(_MOST_PROBES):
        width = WIDTH * max(guess, _SMALL)
        if high - max(low, floor) <= width or low >= ceiling or failures > _MOST_FAILURES:
            break
        t = retreat + (guess + width / 3 if high - guess > width / 2 else guess - width / 2)
        below, V, inverse = _probe(P, M, t, mode)
        if below is None:
            # Rounding or slow convergence is in the way: find better coordinates from above.
            failures, mode = failures + 1, None
            retreat = np.sqrt(max(retreat, width) * max(high - guess, width))
            continue
        low, high = (low, min(t, high)) if below else (t, high)
        if retreat or not low <= guess <= high:
            better = t - float(np.trace(V[0].sum(axis=0)) / np.trace(inverse(V)[0].sum(axis=0)))
            guess, mode = max(better, floor) if low < better < high else guess, None
        if below and mode is None:
            M = _whitened(M, V)
            high = min(high, _growth(P, M))
        misses += not below
        unsettled = high - low > width and misses == _PATIENCE // 2 and not below
        if unsettled or (retreat and failures >= _PATIENCE):
            estimate, mode = _estimate(P, M, 10 * _RESTARTS)
            guess = estimate if low < estimate < high else guess
        retreat = 0.0
        # From below, inverse iteration can creep up one root at a time.
        if not low <= guess <= high or (misses > _PATIENCE and not below and misses % 2 == 1):
            guess, mode = np.sqrt(max(low, _SMALL * high) * high), None
    return low, high, guess


def _estimate(P: Array, M: Array, restarts: int) -> tuple[float, Array | None]:
    """The radius, unchecked, or NaN. For a large system, Arnoldi's method also gives its mode."""
    from scipy.sparse.linalg import ArpackError, eigs

    count, size, transposed = P.shape[1], M.shape[-1], M.mT.copy()
    # Working on upper triangles halves the time spent on keeping the basis orthogonal.
    upper = np.flatnonzero(np.triu(np.ones((size, size))))
    if count * len(upper) <= 100:
        return float(np.abs(np.linalg.eigvals(lyapunov_matrix(P, M))).max()), None
    spread = from_triangles(np.arange(len(upper))[None], 1, size)[0, 0].astype(int)

    def apply(triangles: Array) -> Array:
        V = sandwich(P, transposed, triangles.take(spread, axis=-1), M)
        return V.reshape(1, count, -1).take(upper, axis=-1)

    operator, first = linear_operator(apply, (1, count, len(upper))), to_triangles(identities(P, M))
    try:
        with scipy_on_one_thread():
            values, vectors = eigs(
                operator, 1, which="LR", v0=first[0], tol=1e-12, maxiter=restarts
            )
    except ArpackError:
        return np.nan, None
    return float(abs(values[0])), from_triangles(vectors.real.T, count, size)


def _first_moment_bound(P: Array, M: Array) -> float:
    """Mean squares grow at least as fast as squared means, and no faster if nothing switches."""
    if P.shape[1] * M.shape[-1] > _LARGEST_FIRST_MOMENT:
        return 0.0
    return float(largest_root(flattened(P, M.mT))[0] ** 2 / (largest_root(P)[0] or 1.0))


def _growth(P: Array, M: Array) -> float:
    """The most that L stretches the identity, which is an upper bound on the radius."""
    return float(np.linalg.eigvalsh(sandwich(P, M.mT, identities(P, M), M)).max())


def resolvent(
    P: Array, M: Array, t: float, tolerance: float, mode: Array | None = None
) -> LinearMap:
    """The map from D to the V that solves t V - L(V) = D, to a relative `tolerance`.

    An eigenvector whose root is near t stalls an iterative solver, unless it is given as `mode`.
    """
    count, size = P.shape[1], M.shape[-1]
    if (unknowns := count * size * (size + 1) // 2) <= _LARGEST_DENSE:
        matrix = t * np.eye(unknowns) - lyapunov_matrix(P, M)
        return lambda D: from_triangles(solve(matrix, to_triangles(D)[..., None]), count, size)
    transposed = M.mT.copy()

    def apply(V: Array) -> Array:
        return t * V - sandwich(P, transposed, V, M)

    def inverse(D: Array) -> Array:
        if mode is None:
            V = solve_iteratively(apply, D, tolerance, lambda: averaged_inverse(P / t, M))
        else:
            image = apply(mode)
            pull = image * (t / np.vdot(image, image))
            Y = solve_iteratively(lambda Y: apply(Y) + np.vdot(pull, Y) * image, D, tolerance)
            V = Y + np.vdot(pull, Y) * mode
        symmetric: Array = (V + V.mT) / 2
        return symmetric

    return inverse


def _probe(
    P: Array, M: Array, t: float, mode: Array | None
) -> tuple[bool | None, Array, LinearMap]:
    """Whether the radius is below t, or None if that was not proved; V; and how it was found."""
    one = identities(P, M)
    inverse = resolvent(P, M, t, 0.2 / float(np.linalg.norm(one)), mode)
    V = inverse(one)
    rounding = EPSILON * (sandwich(P, np.abs(M.mT), np.abs(V), np.abs(M)) + t * np.abs(V))
    error = np.abs(t * V - sandwich(P, M.mT, V, M) - one) + rounding
    if not np.linalg.norm(error, axis=(-2, -1)).max() < 0.5:
        return None, V, inverse
    return bool(np.linalg.eigvalsh(V).min() > 0), V, inverse


def _whitened(M: Array, V: Array) -> Array:
    """The same dynamics in coordinates where V is the identity on average.

    No state grows there on its way to dying out, which is what makes eigenvalues sensitive.
    """
    values, vectors = np.linalg.eigh(V[0].mean(axis=0))
    sizes = np.sqrt(np.maximum(values, EPSILON * values[-1]))
    moved: Array = vectors.T @ M @ vectors * (sizes[:, None] / sizes)
    return moved
