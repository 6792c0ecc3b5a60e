"""The maximum-likelihood A0 for a zero pattern, for many covariance matrices at once.

With B = A0 over the shocks' standard deviations, row by row, and the covariance V of the reduced
form, the log likelihood of one date is log |det B| - trace(B V B') / 2, plus a constant. The
diagonal of B is free, so a search never has to pass through an infinite entry of A0.
"""

import numpy as np

from msopt.arrays import Array

_MOST_STEPS = 300
_FLAT = 1e-10


def height(b: Array, covariance: Array) -> Array:
    value: Array = np.linalg.slogdet(b)[1] - np.sum((b @ covariance) * b, axis=(-2, -1)) / 2
    return value


def information(b: Array, covariance: Array, free: Array) -> Array:
    """Minus the Hessian in the free entries of B, row by row: (..., free, free)."""
    rows, columns = np.nonzero(free)
    crossed = np.linalg.inv(b)[..., columns[:, None], rows]
    matrix: Array = crossed * crossed.mT
    matrix += np.where(rows[:, None] == rows, covariance[..., columns[:, None], columns], 0)
    return matrix


def climb(starts: Array, covariance: Array, free: Array) -> tuple[Array, Array]:
    """The local maximum above each start (batch, n, n), and whether the search settled on it."""
    # Searching on the correlations makes the tolerances free of the data's units.
    scale = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))[..., None, :]
    correlation = np.broadcast_to(covariance / scale / scale.mT, starts.shape)
    b = starts * scale
    active = np.arange(len(b))
    for _ in range(_MOST_STEPS):
        moments = correlation[active]
        swept = _sweep(b[active], moments, free)
        gradient = (np.linalg.inv(swept).mT - swept @ moments)[:, free]
        moving = np.abs(gradient).max(axis=1) > _FLAT
        b[active] = swept
        if not (active := active[moving]).size:
            break
        b[active] = _newton(swept[moving], moments[moving], gradient[moving], free)
    return b / scale, ~np.isin(np.arange(len(b)), active)


def _sweep(b: Array, covariance: Array, free: Array) -> Array:
    """Give each row in turn its best value, which has a closed form (Waggoner and Zha, 2003)."""
    for row, columns in enumerate(map(np.flatnonzero, free)):
        cofactors = np.linalg.inv(b)[:, columns, row]
        own = covariance[:, columns[:, None], columns]
        direction = np.linalg.solve(own, cofactors[..., None])[..., 0]
        b[:, row, columns] = direction / np.sqrt(np.sum(direction * cofactors, 1, keepdims=True))
    return b


def _newton(b: Array, covariance: Array, gradient: Array, free: Array) -> Array:
    """The best of a few multiples of Newton's step, turned uphill at a saddle."""
    curvatures, axes = np.linalg.eigh(information(b, covariance, free))
    along = (axes.mT @ gradient[..., None]) / np.maximum(np.abs(curvatures), 1e-9)[..., None]
    step = np.zeros_like(b)
    step[:, free] = (axes @ along)[..., 0]
    trials = b + np.array([1, 0.3, 0.1, 0.01, 0])[:, None, None, None] * step
    heights = height(trials, covariance)
    heights[0] += 1e-13  # near the top, rounding must not turn down the full step
    best: Array = trials[heights.argmax(axis=0), np.arange(len(b))]
    return best


def random_starts(
    covariance: Array, free: Array, count: int, generator: np.random.Generator
) -> Array:
    """A diagonal B, then random ones."""
    starts = generator.normal(size=(count, *free.shape)) * free
    starts[0] = np.eye(len(free))
    scaled: Array = starts / np.sqrt(np.diag(covariance))
    return scaled


def aligned(b: Array, reference: Array) -> Array:
    """Flip the sign of each shock so that it matches the reference's, as the likelihood allows."""
    agreement = np.diagonal(b @ np.linalg.inv(reference), axis1=-2, axis2=-1)
    return b * np.where(agreement < 0, -1, 1)[..., None]
