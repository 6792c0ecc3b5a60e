"""Separate the part of the state that a unit or explosive root touches from the rest."""

import numpy as np

from msopt.arrays import Array
from msopt.numerics.bracket import resolvent
from msopt.numerics.coupled import averaged, identities, reversed_time
from msopt.numerics.graphs import closure, components, pattern
from msopt.numerics.radius import is_below, radius

UNIT_ROOT = 1e-6  # a radius this close to one counts as a unit root
STABLE = 1 - 2.0**-14  # a floor for radii, below which no verdict depends on the value
_CLUSTER = 1e-4  # rounding splits a repeated root by up to about this much
_NEGLIGIBLE = 1e-10
_LEAK = 1e-7
_LOADING = 1e-8  # on a trend, below which it is rounding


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
        if not is_below(P, M[..., block[:, None], block], 1 - UNIT_ROOT)[0]:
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
        if np.abs(leak).max(initial=0) > _LEAK * np.abs(M).max(initial=1):
            spans = np.concatenate(list(leak[0]), axis=-1)
        elif is_below(P, quotient, 1 - UNIT_ROOT)[0]:
            return K
        elif len(shared := _shared_trends(P, quotient).T):
            spans = np.broadcast_to(shared.T, (K.shape[1], *shared.T.shape))
        elif np.isfinite(root := radius(P, quotient)[0]):
            spans = _dominant_spans(P, quotient, root)
        else:
            break
        for regime, span in enumerate(spans):
            left, values, _ = np.linalg.svd(K[0, regime] @ span, full_matrices=False)
            basis = left[:, values > 1e-4 * np.abs(spans).max(initial=0)]
            K[0, regime] -= basis @ basis.T
    return 0 * K


def untouched(rows: Array, K: Array, accuracy: float) -> Array:
    """Which rows g of (1, N, r, n) have g = K g, by regime, as far as their `accuracy` tells."""
    sizes = np.abs(rows).max(axis=-1, initial=0)
    floor = 1e-13 * sizes.max(initial=0)  # a row of rounding errors is a row of zeros
    loadings = np.abs(rows - rows @ K).max(axis=-1, initial=0)
    return np.asarray(loadings <= max(_LOADING, accuracy) * sizes + floor)


def ignores_trends(W: Array, G: Array, K: Array, accuracy: float) -> Array:
    """By regime, whether the loss w'Ww with w = G x depends on K x alone, (1, N)."""
    sizes = np.abs(G).max(axis=-1, keepdims=True, initial=0.0)
    gross = np.abs(W) @ (max(_LOADING, accuracy) * sizes + 1e-13 * sizes.max())
    return np.asarray((np.abs(W @ (G - G @ K)) <= gross).all(axis=(-2, -1)))


def _shared_trends(P: Array, M: Array) -> Array:
    """Columns that span the fastest trends, if these move in the same way in every regime."""
    from scipy.linalg import schur

    share, mean = averaged(P, M)
    fastest = np.abs(np.linalg.eigvals(mean)).max()
    least = fastest * (1 - _CLUSTER)
    _, vectors, found = schur(mean, sort=lambda real, imag: np.hypot(real, imag) >= least)
    spans: Array = vectors[:, :found]
    shared = np.abs((M - mean) @ spans).max(initial=0.0) <= _LEAK * np.abs(mean).max()
    return spans if shared and share * fastest**2 >= 1 - UNIT_ROOT else spans[:, :0]


def _dominant_spans(P: Array, M: Array, root: float) -> Array:
    """By regime, columns that span the directions which grow at the rate `root`."""
    inverse = resolvent(*reversed_time(P, M), root * (1 + UNIT_ROOT), 1e-10)
    moments = identities(P, M)
    for _ in range(4):
        moments = inverse(moments / np.abs(moments).max())
    spans: Array = np.nan_to_num(moments[0])
    return spans
