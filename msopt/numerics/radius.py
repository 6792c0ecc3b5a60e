"""The spectral radius of the second-moment operator of x' = M[i,j] x."""

from __future__ import annotations

import contextlib

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import balancing, largest, per_point, rescaled, take
from msopt.numerics.coupled import (
    from_triangles,
    lyapunov_matrix,
    sandwich,
    slices,
    to_triangles,
)
from msopt.numerics.graphs import components, pattern
from msopt.numerics.krylov import linear_operator, scipy_on_one_thread
from msopt.numerics.markov import reachable

_LARGEST_DENSE = 200
_ROUNDING = 1e-14
_SHRINKS, _MOST_STEPS = 0.9, 24


def radius_by_regime(P: Array, M: Array) -> Array:
    """radius[point, i]: the radius over the regimes that can be reached from regime i."""
    points, count = max(len(P), len(M)), P.shape[1]
    radii = np.repeat(radius(P, M)[:, None], count, axis=1)
    reach = np.broadcast_to(reachable(P), (points, count, count))
    for regime in range(count):
        if len(partial := np.flatnonzero(~reach[:, regime].all(axis=-1))):
            kept = take(P, partial) * reach[partial, regime, :, None]
            radii[partial, regime] = radius(kept, take(M, partial))
    return radii


def stability_bound(P: Array, M: Array) -> float | None:
    """For a large system, a proven bound below one on every point's radius, if one comes quickly.

    The operator L preserves order, so L^k(I) <= c I proves that the radius is at most c^(1/k).
    That takes a few steps, where the radius itself takes a hundred or more.
    """
    size = M.shape[-1]
    if P.shape[1] * size * (size + 1) // 2 <= _LARGEST_DENSE or P.shape[1] == 1:
        return None
    V = np.tile(np.eye(size, dtype=np.float32), (1, P.shape[1], 1, 1))
    with np.errstate(all="ignore"):
        # While V stays this small, single precision's rounding is far below the margin 1 - c.
        P, M = P.astype(np.float32), M.astype(np.float32)
        transposed = M.mT.copy()
        for steps in range(1, _MOST_STEPS + 1):
            V = sandwich(P, transposed, V, M)
            diagonal = largest(np.diagonal(V, axis1=-2, axis2=-1)).max()
            if not diagonal < 1e3:
                break
            if diagonal < _SHRINKS:
                with contextlib.suppress(np.linalg.LinAlgError):
                    np.linalg.cholesky(_SHRINKS * np.eye(size) - V)
                    return float(_SHRINKS ** (1 / steps))
    return None


def radius(P: Array, M: Array) -> Array:
    """The radius at each point, or NaN where M is not finite."""
    points = max(len(P), len(M))
    finite = np.isfinite(largest(M))
    if not finite.all():
        M = np.where(per_point(finite, M), M, 0.0)
    # The operator is block triangular when M is, and small blocks are both quicker and, with
    # repeated roots, far more accurate.
    found = np.zeros(points)
    if (units := balancing(M)) is not None:
        M = rescaled(M, 1 / units, units)
    links = pattern(M, _ROUNDING)
    for block in components(links):
        if links[np.ix_(block, block)].any():
            part = M if len(block) == len(links) else M[..., block[:, None], block]
            found = np.maximum(found, _block_radius(P, part, points))
    return np.where(finite, found, np.nan)


def _block_radius(P: Array, M: Array, points: int) -> Array:
    count, size = P.shape[1], M.shape[-1]
    if M.shape[1:3] == (1, 1) and (np.abs(P.sum(axis=-1) - 1) < 1e-9).all():
        return largest(np.linalg.eigvals(M)) ** 2
    unknowns = count * size * (size + 1) // 2
    if unknowns > _LARGEST_DENSE:
        single = (np.array([point]) for point in range(points))
        return np.array([dominant(take(P, point), take(M, point))[0] for point in single])
    inside = to_triangles(np.tile(np.eye(size), (1, count, 1, 1)))[..., None]
    return np.concatenate(
        [
            _perron_root(lyapunov_matrix(take(P, part), take(M, part)), inside)
            for part in slices(points, unknowns)
        ]
    )


def _perron_root(A: Array, inside: Array) -> Array:
    """The dominant eigenvalue of maps that preserve a cone, given a point `inside` that cone.

    Repeated squaring is ten times quicker than LAPACK on small matrices. The dominant eigenvalue
    is real, so a shift sets it apart from complex ones of the same modulus.
    """
    A = np.ascontiguousarray(A)
    with np.errstate(all="ignore"):
        fourth = (square := A @ A) @ square
        early = fourth @ inside
        late = fourth @ early
        scale = ((late.mT @ late) / (early.mT @ early)) ** 0.125
        power = A / (2 * scale) + np.eye(A.shape[-1]) / 2
        for _ in range(8):
            power = power @ power
        vector = power @ (power @ (power @ (power @ inside)))
        image, vector = (A @ vector)[..., 0], vector[..., 0]
        size = np.vecdot(vector, vector)
        root = np.vecdot(image, vector) / size
        error = image - root[:, None] * vector
        unsettled = ~(
            (np.vecdot(error, error) <= 1e-26 * root**2 * size) & (size > 1e-250) & (size < 1e250)
        )
    if unsettled.any():
        root[unsettled] = largest(np.linalg.eigvals(A[unsettled]))
    result: Array = root
    return result


def dominant(P: Array, M: Array) -> tuple[float, Array]:
    """For one point, the radius and its eigenvector under V -> E(M'VM), by Arnoldi's method."""
    from scipy.sparse.linalg import ArpackError, eigs

    count, size, M = P.shape[1], M.shape[-1], np.ascontiguousarray(M)
    transposed, start = M.mT.copy(), np.tile(np.eye(size), (1, count, 1, 1))
    if not sandwich(P, transposed, start, M).any():
        return 0.0, start
    # Working on upper triangles halves the time spent on keeping the basis orthogonal.
    upper = np.flatnonzero(np.triu(np.ones((size, size))))
    spread = from_triangles(np.arange(len(upper))[None], 1, size)[0, 0].astype(int)

    def apply(triangles: Array) -> Array:
        V = sandwich(P, transposed, triangles.take(spread, axis=-1), M)
        return V.reshape(1, count, -1).take(upper, axis=-1)

    operator, first = linear_operator(apply, (1, count, len(upper))), to_triangles(start)[0]
    for basis in (20, 80):
        with contextlib.suppress(ArpackError), scipy_on_one_thread():
            values, vectors = eigs(
                operator, k=1, which="LR", v0=first, ncv=basis, tol=1e-10, maxiter=300
            )
            return float(abs(values[0])), from_triangles(vectors.real.T, count, size)
    return float("nan"), start
