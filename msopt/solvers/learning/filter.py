"""Bayes' rule for the hidden regime, from one decision to the next.

The data are d = (v, f, s'): what was known and chosen, the forward-looking variables that came
out, and the next state. Beliefs are updated on f, moved by P, and updated on s' (equations 2.24,
2.25 and 2.20 of Svensson and Williams). An observation may have a singular covariance. A regime
whose exact restrictions it breaks is then ruled out, and one that confines it to fewer dimensions
than another has an infinitely larger density.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import join
from msopt.solvers.learning.model import HiddenModel

_ROUNDING = 1e-11
_EXACT = 1e-9  # a restriction holds if it is met to this share of the size of its terms


@dataclass(frozen=True, eq=False)
class Signal:
    """One observation, under each pair of regimes; an axis of length one is shared.

    `noisy` (N, N, r, nd) turns the data into independent standard normals, `exact` (N, N, q, nd)
    into zeros, and `level` (N, N) is the log of the density's constant. `rank` counts the normals.
    """

    noisy: Array
    exact: Array
    level: Array
    rank: Array

    @property
    def rows(self) -> Array:
        return np.concatenate([a.reshape(-1, a.shape[-1]) for a in (self.noisy, self.exact)])

    def weigh(self, prior: Array, readings: Array, sizes: Array) -> Array:
        """The posterior over pairs (N, N, ...), given `rows` times the data and the data's size."""
        cases, tail = self.level.shape, readings.shape[1:]
        count = self.level.size * self.noisy.shape[2]
        normals = readings[:count].reshape(*self.noisy.shape[:3], *tail)
        level = self.level.reshape(cases + (1,) * len(tail))
        with np.errstate(divide="ignore"):
            log = np.log(prior) + level
        squares = np.einsum("ijr...,ijr...->ij...", normals, normals)
        if self.exact.size:
            weights = np.abs(self.exact)
            weights = _EXACT * weights + 1e-3 * _ROUNDING * weights.max(axis=-1, keepdims=True)
            misses = np.abs(readings[count:]).reshape(*self.exact.shape[:3], *tail)
            broken = (misses > np.tensordot(weights, sizes, 1)).any(axis=2)
            # Fitting the data comes first, then having been thought possible, then the rank.
            step = self.rank.max() + 1
            demerits = np.where(broken, 2, 0) + np.where(prior == 0, 1, 0)
            tier = self.rank.reshape(level.shape) + step * demerits
            log = np.where(prior == 0, level, log)
            log = np.where(tier == tier.min(axis=(0, 1)), log, -np.inf)
        log = log - 0.5 * squares
        log -= log.max(axis=(0, 1))
        posterior: Array = np.exp(log, out=log)
        posterior /= posterior.sum(axis=(0, 1))
        return posterior


@dataclass(frozen=True, eq=False)
class Filter:
    """For one model. A signal that cannot tell the regimes apart is None.

    In the true regimes i and j, d = `mean`[i,j] v + `loading`[i,j] (e, e').
    """

    P: Array
    outcome: Signal | None
    state: Signal | None
    mean: Array
    loading: Array

    @cached_property
    def rows(self) -> Array:
        """The combinations of the data that the update needs."""
        signals = [signal.rows for signal in (self.outcome, self.state) if signal]
        return np.concatenate([np.zeros((0, self.mean.shape[2])), *signals])

    @cached_property
    def _split(self) -> int:
        return len(self.outcome.rows) if self.outcome else 0

    def update(self, beliefs: Array, readings: Array, sizes: Array) -> Array:
        """Tomorrow's beliefs (N, ...) from today's, `rows` times the data, and abs(data)."""
        if self.outcome:
            beliefs = self.outcome.weigh(beliefs[:, None], readings[: self._split], sizes)[:, 0]
        if self.state and len(self.state.level) > 1:
            pairs = self.P.reshape(self.P.shape + (1,) * (beliefs.ndim - 1)) * beliefs[:, None]
            following: Array = self.state.weigh(pairs, readings[self._split :], sizes).sum(axis=0)
            return following
        beliefs = (self.P.T @ beliefs.reshape(len(beliefs), -1)).reshape(beliefs.shape)
        if self.state:
            beliefs = self.state.weigh(beliefs[None], readings[self._split :], sizes)[0]
        return beliefs


def bayes_filter(model: HiddenModel) -> Filter:
    A, D, T, C = model.A[0][:, None], model.D[0][:, None], model.T[0], model.C[0]
    f, size = model.outcomes, A.shape[-1]
    mean = join([np.eye(size)[None, None], A[..., f, :], model.M[0]], -2)
    today = join([D[..., f, :], np.zeros((1, 1, len(f), C.shape[-1]))], -1)
    loading = join([np.zeros((1, 1, size, today.shape[-1])), today, model.noise[0]], -2)
    known, outcome, state = np.split(np.eye(mean.shape[2]), [size, size + len(f)])
    truth, floor = join([mean, loading], -1), _ROUNDING * np.abs(loading).max(initial=0.0)

    surprise = outcome - A[..., f, :] @ known
    whiten = _decompose(D[..., f, :], floor)[0]
    # What f has shown of today's hidden shocks is no news when they go on to move the state.
    shown = (whiten @ D[..., f, :]).mT
    news = state - model.M[0] @ known - T @ D @ shown @ whiten @ surprise
    unseen = join([T @ (D - D @ shown @ shown.mT), C], -1)
    signals = (_signal(*pair, truth, floor) for pair in [(surprise, D[..., f, :]), (news, unseen)])
    return Filter(model.space.P[0], next(signals), next(signals), mean, loading)


def _decompose(loading: Array, floor: float) -> tuple[Array, Array, Array, Array]:
    """For residuals = loading @ normals: the whitening rows, the exact rows, level and rank."""
    scale = np.abs(loading).max(axis=(0, 1, 3), initial=0.0)
    scale, noisy = np.where(scale > floor, scale, 1.0), scale > floor
    padding = np.zeros((1, 1, len(scale), len(scale)))
    scaled = join([loading * (noisy / scale)[:, None], padding], -1)
    basis, roots, _ = np.linalg.svd(scaled, full_matrices=False)
    rows, kept = basis.mT / scale, roots > 10 * _ROUNDING
    roots = np.where(kept, roots, 1.0)
    level = -np.log(roots).sum(axis=-1)
    return rows * (kept / roots)[..., None], rows * ~kept[..., None], level, kept.sum(axis=-1)


def _signal(residual: Array, loading: Array, truth: Array, floor: float) -> Signal | None:
    """`residual` maps the data to `loading` times normals. `truth` maps (v, e, e') to the data."""
    whiten, null, level, rank = _decompose(loading, floor)
    noisy, exact = whiten[:, :, : rank.max()] @ residual, null[:, :, rank.min() :] @ residual
    level, rank = (np.broadcast_to(array, noisy.shape[:2]) for array in (level, rank))
    # Only data that some regime can produce matter, so compare the regimes on a few of those.
    draws = np.random.default_rng(0).standard_normal((truth.shape[-1], 3))
    data = np.concatenate(list((truth @ draws).reshape(-1, truth.shape[2], 3)), axis=1)
    holds = np.abs(exact @ data) <= _ROUNDING * (np.abs(exact) @ np.abs(data) + 1e-3)
    if holds.all() and rank.min() == rank.max():
        exact = exact[:, :, :0]
    density = level[..., None] - 0.5 * ((noisy @ data) ** 2).sum(axis=2)
    traits = np.concatenate([density, holds.all(axis=2), rank[..., None]], axis=-1)
    kept = tuple(
        slice(1 if np.allclose(traits, traits.take([0], axis), 1e-12, 1e-12) else None)
        for axis in (0, 1)
    )
    signal = Signal(noisy[kept], exact[kept], level[kept], rank[kept])
    return signal if signal.level.size > 1 else None
