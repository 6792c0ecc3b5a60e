"""The spectral radius of the second-moment operator of x' = M[i,j] x.

The operator L maps V[i] to the sum over j of P[i,j] M[i,j]' V[j] M[i,j]. It is block triangular
when M or P is, and small blocks are both quicker and, with repeated roots, far more accurate.
Each block gets a quick estimate, which stands only if it can be verified; `bracket` does the rest.
"""

import contextlib

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, diagonal, largest, per_point, take
from msopt.numerics.bracket import WIDTH, bracket
from msopt.numerics.coupled import (
    averaged,
    identities,
    lyapunov_matrix,
    sandwich,
    slices,
    to_triangles,
)
from msopt.numerics.graphs import components, pattern
from msopt.numerics.markov import reachable
from msopt.numerics.roots import largest_root, without_a_unit_root

_LARGEST_DENSE = 200
_ROUNDING = 1e-14
_SHRINKS, _MOST_STEPS = 0.9, 24


def is_large(P: Array, M: Array) -> bool:
    """Whether a `floor` is likely to save time."""
    return P.shape[1] > 1 and _unknowns(P, M) > _LARGEST_DENSE


def radius_by_regime(P: Array, M: Array, floor: float = 0.0) -> Array:
    """radius[point, i]: the radius over the regimes that can be reached from regime i."""
    points, count = max(len(P), len(M)), P.shape[1]
    radii = np.repeat(radius(P, M, floor)[:, None], count, axis=1)
    reach = np.broadcast_to(reachable(P), (points, count, count))
    for regime in range(count):
        if len(partial := np.flatnonzero(~reach[:, regime].all(axis=-1))):
            kept = take(P, partial) * reach[partial, regime, :, None]
            radii[partial, regime] = radius(kept, take(M, partial), floor)
    return radii


def radius(P: Array, M: Array, floor: float = 0.0, ceiling: float = np.inf) -> Array:
    """The radius at each point, brought between `floor` and `ceiling`. M is in balanced units.

    Proving that the radius lies beyond either is much quicker than finding it. The answer is NaN
    where M is not finite, or where the radius could not be pinned down.
    """
    finite = np.isfinite(largest(M))
    if not finite.all():
        M = np.where(per_point(finite, M), M, 0.0)
    found = np.full(max(len(P), len(M)), floor)
    links = pattern(M, _ROUNDING)
    for block in sorted(components(links), key=len):
        if links[np.ix_(block, block)].any() and (found < ceiling).any():
            part = M if len(block) == len(links) else M[..., block[:, None], block]
            found = np.maximum(found, _block_radius(P, part, found, ceiling))
    return np.where(finite, np.minimum(found, ceiling), np.nan)


def is_below(P: Array, M: Array, limit: float) -> Array:
    """Where the radius is shown to be below a limit."""
    return radius(P, M, limit * (1 - WIDTH), limit) < limit


def _unknowns(P: Array, M: Array) -> int:
    return int(P.shape[1] * M.shape[-1] * (M.shape[-1] + 1) // 2)


def _block_radius(P: Array, M: Array, floor: Array, ceiling: float) -> Array:
    if M.shape[1:3] == (1, 1):
        stochastic = (np.abs(P.sum(axis=-1) - 1) < 1e-12).all()
        roots: Array = largest_root(M[:, 0, 0]) ** 2 * (1.0 if stochastic else largest_root(P))
        return roots
    found = np.full(len(floor), np.nan)
    if not is_large(P, M):
        inside = to_triangles(identities(P, M))[..., None]
        for part in slices(len(floor), _unknowns(P, M)):
            found[part] = _perron_root(lyapunov_matrix(take(P, part), take(M, part)), inside)
    for point in np.flatnonzero(np.isnan(found) & np.isfinite(floor))[:, None]:
        found[point] = _one_radius(take(P, point), take(M, point), float(floor[point[0]]), ceiling)
    return found


def _one_radius(P: Array, M: Array, floor: float, ceiling: float) -> float:
    """For one point and one block of states."""
    classes = components(P[0] > 0)
    if len(classes) > 1:
        for regimes in classes:
            today, tomorrow = (regimes % length for length in M.shape[1:3])
            own = P[:, regimes[:, None], regimes], M[:, today[:, None], tomorrow]
            floor = float(radius(*own, floor, ceiling)[0])
        return floor
    if (np.abs(M - M[:, :1, :1]) <= _ROUNDING * largest(M)).all():
        return float(_block_radius(P, M[:, :1, :1], np.zeros(1), ceiling)[0])
    P, M = np.ascontiguousarray(P), np.ascontiguousarray(M)
    if floor and _quick_bound(P, M) <= floor:
        return floor
    # A shared unit root, such as that of a level, is taken out: repeated, it defeats the bracket.
    share, mean = averaged(P, M)
    has_unit_root = abs(largest_root(mean[None])[0] - 1) < WIDTH
    if has_unit_root and (rest := without_a_unit_root(M)) is not None:
        return float(radius(P, rest, max(floor, share), ceiling)[0])
    return bracket(P, M, floor, ceiling)


def _quick_bound(P: Array, M: Array) -> float:
    """L preserves order, so L^k(I) <= c I proves that the radius is at most c^(1/k)."""
    size = M.shape[-1]
    V = np.tile(np.eye(size, dtype=np.float32), (1, P.shape[1], 1, 1))
    with np.errstate(all="ignore"):
        # While V stays this small, single precision's rounding is far below the margin 1 - c.
        P, M = P.astype(np.float32), M.astype(np.float32)
        transposed = M.mT.copy()
        for steps in range(1, _MOST_STEPS + 1):
            V = sandwich(P, transposed, V, M)
            if not (widest := diagonal(V).max()) < 1e2:
                break
            if widest < _SHRINKS:
                with contextlib.suppress(np.linalg.LinAlgError):
                    np.linalg.cholesky(_SHRINKS * np.eye(size) - V)
                    return float(_SHRINKS ** (1 / steps))
    return np.inf


def _perron_root(A: Array, inside: Array) -> Array:
    """The dominant eigenvalue of maps that preserve a cone, given a point `inside` that cone.

    Repeated squaring is ten times quicker than LAPACK on small matrices. The dominant eigenvalue
    is real, so a shift sets it apart from complex ones of the same modulus. The power tends to the
    projector on that eigenvalue, whose size is its condition number. NaN marks a root that this
    does not show to be accurate.
    """
    A = np.ascontiguousarray(A)
    roots = np.where(largest(A) == 0, 0.0, np.nan)
    pending = np.arange(len(A))
    with np.errstate(all="ignore"):
        fourth = (square := A @ A) @ square
        early = fourth @ inside
        late = fourth @ early
        scale = ((late.mT @ late) / (early.mT @ early)) ** 0.125
        power = A / (2 * scale) + np.eye(A.shape[-1]) / 2
        for _ in range(3):
            for _ in range(8):
                power = power @ power
            power /= np.trace(power, axis1=1, axis2=2)[:, None, None]
            vector = power @ (power @ (power @ (power @ inside)))
            image, vector = (A @ vector)[..., 0], vector[..., 0]
            size = np.vecdot(vector, vector)
            root = np.vecdot(image, vector) / size
            residual = np.linalg.norm(image - root[:, None] * vector, axis=1) / np.sqrt(size)
            error = (residual + EPSILON * largest(A)) * largest(power) * A.shape[-1]
            settled = error <= 1e-10 * root
            roots[pending[settled]] = root[settled]
            if settled.all():
                break
            pending, A, power = pending[~settled], A[~settled], power[~settled]
    return roots
