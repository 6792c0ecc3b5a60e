"""Markov chains. P has shape (points, N, N), with today in the rows."""

import numpy as np

from msopt.arrays import Array
from msopt.numerics.graphs import closure


def reachable(P: Array) -> Array:
    """reach[point, i, j]: whether regime j can follow regime i, at once or later."""
    return closure(P > 0)


def has_unique_stationary(P: Array) -> Array:
    return np.asarray(reachable(P).min(axis=1).max(axis=1))


def long_run(P: Array) -> Array:
    """Row i is the long-run share of time in each regime, starting from i."""
    limit = np.empty(P.shape)
    connected = np.asarray(reachable(P).all(axis=(1, 2)))
    limit[connected] = _stationary(P[connected])[:, None]
    if not connected.all():
        # The lazy chain has the same limit and no cycles. Squaring involves no subtraction, so
        # it is accurate even for tiny probabilities.
        lazy = (P[~connected] + np.eye(P.shape[-1])) / 2
        for _ in range(64):
            lazy = lazy @ lazy
            lazy /= lazy.sum(axis=-1, keepdims=True)
        limit[~connected] = np.where(lazy < 1e-200, 0.0, lazy)
    return limit


def _stationary(P: Array) -> Array:
    """Grassmann, Taksar and Heyman's elimination, for irreducible chains."""
    reduced = P.copy()
    count = P.shape[-1]
    for k in range(count - 1, 0, -1):
        reduced[:, :k, k] /= reduced[:, k, :k].sum(axis=-1, keepdims=True)
        reduced[:, :k, :k] += reduced[:, :k, k, None] * reduced[:, k, None, :k]
    weights = np.ones(P.shape[:-1])
    for k in range(1, count):
        weights[:, k] = (weights[:, :k] * reduced[:, :k, k]).sum(axis=-1)
    stationary: Array = weights / weights.sum(axis=-1, keepdims=True)
    return stationary


def start_weights(P: Array, start: int | None) -> Array:
    """The distribution at date 0: `start`, else the stationary one, else equal weights."""
    count = P.shape[-1]
    if start is not None:
        return np.tile(np.eye(count)[start], (len(P), 1))
    return np.where(has_unique_stationary(P)[:, None], long_run(P)[:, 0], 1 / count)


def weighted(values: Array, weights: Array) -> Array:
    """A mean over the last axis in which a weight of zero silences even an infinite value."""
    mean: Array = (np.where(weights > 0, values, 0.0) * weights).sum(axis=-1)
    return mean


def draw(probabilities: Array, uniforms: Array) -> Array:
    """One regime for each uniform draw, from its own row of probabilities or a shared one."""
    edges = np.cumsum(probabilities, axis=-1)
    chosen: Array = (uniforms[..., None] >= edges[..., :-1] / edges[..., -1:]).sum(axis=-1)
    return chosen
