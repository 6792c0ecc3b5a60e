"""Separate the part of the state that a unit or explosive root touches from the rest."""

from __future__ import annotations

import numpy as np

from msopt.arrays import Array
from msopt.numerics.coupled import from_triangles, lyapunov_matrix, reversed_time
from msopt.numerics.graphs import closure, components, pattern
from msopt.numerics.radius import dominant, radius

UNIT_ROOT = 1e-6  # a radius this close to one counts as a unit root
_CLUSTER = 1e-4  # rounding splits a repeated root by up to about this much
_LARGEST_DENSE = 1200
_NEGLIGIBLE = 1e-10


def stationary_part(P: Array, M: Array) -> Array:
    """For one point, projections K[i] such that K x is stationary and has its own law of motion.

    What K[i] removes is where second moments pile up in regime i, so a variable g'x has finite
    moments exactly when g = K[i] g. P is (1, N, N), M is (1, N, N, n, n), and K is (1, N, n, n).
    """
    count, size = P.shape[1], M.shape[-1]
    K = np.tile(np.eye(size), (1, count, 1, 1))
    # Trends are taken one at a time, each after those that it drives. Together they can form a
    # repeated root, whose directions cannot be found accurately.
    reach = closure(pattern(M, _NEGLIGIBLE))
    moved = np.zeros(size, bool)
    for block in sorted(components(reach), key=lambda block: reach[:, block[0]].sum()):
        if not radius(P, M[..., block[:, None], block])[0] < 1 - UNIT_ROOT:
            moved |= reach[:, block].any(axis=1)
            K = _without_trends(P, M * np.outer(moved, moved), K)
    return _without_trends(P, M, K)


def _without_trends(P: Array, M: Array, K: Array) -> Array:
    """K with every remaining trend of M removed, or zero if that fails."""
    K = K.copy()
    for _ in range(K.shape[1] * K.shape[2] + 1):
        quotient = K[:, None] @ M @ K[:, :, None]
        # Whatever a removed direction moves must go too, however faintly it showed in the moments.
        leak = (P[..., None, None] > 0) * (K[:, None] @ M - quotient)
        if np.abs(leak).max(initial=0) > 1e-7 * np.abs(M).max(initial=1):
            spans = np.concatenate(list(leak[0]), axis=-1)
        elif (root := radius(P, quotient)[0]) < 1 - UNIT_ROOT:
            return K
        elif np.isfinite(root):
            spans = _dominant_spans(P, quotient, root)
        else:
            break
        for regime, span in enumerate(spans):
            left, values, _ = np.linalg.svd(K[0, regime] @ span, full_matrices=False)
            basis = left[:, values > 1e-4 * np.abs(spans).max(initial=0)]
            K[0, regime] -= basis @ basis.T
    return 0 * K


def untouched(rows: Array, K: Array) -> Array:
    """Which rows g of (1, N, r, n) have g = K g, by regime."""
    sizes = np.abs(rows).max(axis=-1, initial=0)
    floor = 1e-13 * sizes.max(initial=0)  # a row of rounding errors is a row of zeros
    kept: Array = np.abs(rows - rows @ K).max(axis=-1, initial=0) <= 1e-8 * sizes + floor
    return kept


def _dominant_spans(P: Array, M: Array, root: float) -> Array:
    """By regime, columns that span the directions which grow at the rate `root`."""
    from scipy.linalg import schur

    def leading(matrix: Array, modulus: float) -> Array:
        _, vectors, found = schur(
            matrix, sort=lambda real, imag: np.hypot(real, imag) >= modulus * (1 - _CLUSTER)
        )
        basis: Array = vectors[:, :found]
        return basis

    count, size = P.shape[1], M.shape[-1]
    if count == 1:
        return leading(M[0, 0, 0], np.sqrt(root))[None]
    backward = reversed_time(P, M)
    if count * size * (size + 1) // 2 > _LARGEST_DENSE:
        moments = dominant(*backward)[1]
    else:
        moments = from_triangles(leading(lyapunov_matrix(*backward)[0], root).T, count, size)
    return np.concatenate(list(moments), axis=-1)
