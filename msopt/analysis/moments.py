"""Exact unconditional moments of one solution, overall and by regime."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.analysis.closed_loop import GOOD, ClosedLoop, reliable
from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, diagonal, join, largest, rescaled
from msopt.numerics.coupled import dominating, expect, lyapunov_slack, sandwich, solve_sylvester
from msopt.numerics.markov import long_run, weighted
from msopt.numerics.trends import UNIT_ROOT, ignores_trends, stationary_part, untouched
from msopt.progress import report_progress
from msopt.solvers.solution import Solution

_ONE = np.ones((1, 1, 1, 1, 1))


@dataclass(frozen=True)
class Statistics:
    """Moments of the v reported variables. NaN marks a figure that does not exist.

    Shapes: mean and std (v,); correlation (v, v); autocorrelation (v, lags); shares
    (v, shocks + 1), whose last column is the variance due to switches in the mean. A figure that
    rounding leaves in doubt is NaN too, but unlike one that does not exist it has an error.
    """

    mean: Array
    std: Array
    correlation: Array
    autocorrelation: Array
    shares: Array | None
    period_loss: float
    scores: dict[str, float]
    mean_error: Array
    std_error: Array
    period_loss_error: float


@dataclass(frozen=True)
class Moments:
    """`by_regime` conditions on today's regime, and is None for one that does not recur."""

    overall: Statistics
    by_regime: list[Statistics | None]
    weights: Array


@dataclass(frozen=True)
class _Distribution:
    """The long-run distribution of a stationary closed loop, on the regimes that recur.

    `back[j,i]` is the chance that i preceded j, and the pairs of regimes are in that order too.
    Second moments are taken about each regime's own mean, so that a large mean costs no accuracy.
    """

    loop: ClosedLoop
    weights: Array
    back: Array

    @cached_property
    def M(self) -> Array:
        return self.loop.M[..., :-1].swapaxes(1, 2)

    @cached_property
    def C(self) -> Array:
        return self.loop.C.swapaxes(1, 2)

    @cached_property
    def level(self) -> Array:
        """The mean state in each regime, with the constant's one below it."""
        drift = expect(self.back, self.loop.M[..., -1:].swapaxes(1, 2))
        return join([solve_sylvester(self.back, self.M, _ONE, drift), _ONE[0]], -2)

    @cached_property
    def jump(self) -> Array:
        """The move in the mean state that a pair of regimes brings."""
        moved: Array = self.loop.M.swapaxes(1, 2) @ self.level[:, None]
        return moved - self.level[:, :, None, :-1]

    @cached_property
    def flow(self) -> Array:
        impulse = join([self.C, self.jump], -1)
        return expect(self.back, impulse @ impulse.mT)

    @cached_property
    def V(self) -> Array:
        """The states' covariance in each regime."""
        return self.loop.covariance(self.back, self.flow)

    def covariance(self, impulse: Array) -> Array:
        """The states' covariance in each regime, when they are driven by `impulse` alone."""
        return self.loop.covariance(self.back, expect(self.back, impulse @ impulse.mT))

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """Bounds on the numerical error in the mean and in the variance of w, each (N, nw)."""
        loop, G, gross = self.loop, self.loop.G[..., :-1], self.loop.gross_M.swapaxes(1, 2)
        missed = np.abs(expect(self.back, self.jump))
        missed += EPSILON * expect(self.back, gross @ np.abs(self.level)[:, None])
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (*missed.shape[:-1], 3))
        moved = solve_sylvester(self.back, self.M, np.eye(3)[None, None, None], missed * signs)
        mean = (
            np.abs(G @ moved).sum(axis=-1) + EPSILON * (loop.gross_G @ np.abs(self.level))[..., 0]
        )

        slack = lyapunov_slack(self.back, self.M.mT, gross[..., :-1].mT, self.flow, self.V)
        Z = loop.covariance(self.back, dominating(slack))
        rounding = 2 * EPSILON * loop.gross_G[..., :-1] @ np.abs(self.V) * np.abs(G)
        return mean[0], (np.abs((G @ Z * G).sum(axis=-1)) + rounding.sum(axis=-1))[0]

    def doubt(self, rows: Array) -> float:
        """The largest error in the variances of some entries of w, relative to each variance."""
        G = self.loop.G[0, :, :, :-1]
        variances = np.abs((G @ self.V[0] * G).sum(axis=-1))
        rounding = (1e-10 * self.loop.gross_G[0, :, :, :-1]) ** 2 @ np.abs(diagonal(self.V[0]))[
            ..., None
        ]
        relative = self.errors[1] / (variances + rounding[..., 0] + 1e-300)
        return float(np.nan_to_num(relative[rows], nan=np.inf).max(initial=0.0))


def exact_moments(solution: Solution, lags: int = 0, *, shares: bool = False) -> Moments:
    space, units = solution.space, solution.balanced_units
    weights = (space.start_weights()[:, None] @ long_run(space.P))[0, 0]
    kept, rows = np.flatnonzero(weights > 0), space.layout.reported
    found, whole, K = _long_run(solution, weights)
    balanced = whole.G[..., :-1] / units[:, None, :, None]
    defined = untouched(balanced, K, solution.accuracy[0])[0][:, rows]
    pi, V, centre = found.weights, found.V[0], (found.loop.G @ found.level)[0, :, :, 0]
    G, means = found.loop.G[0][:, rows, :-1], centre[:, rows]
    within = G @ V @ G.mT
    gaps = means - pi @ means
    total = np.tensordot(pi, within + gaps[:, :, None] * gaps[:, None, :], 1)
    autocorrelations = _autocorrelations(found, G, V, gaps, lags)
    parts = _variance_parts(found, G) if shares else None
    # What a shock or a constant of the model's own size does to each entry of w.
    scale = units[0] * (largest(whole.C)[0] or 1.0)
    mean_error, variance_error = found.errors
    inexact = 2 * float(solution.accuracy[0])

    def losses(W: Array) -> Array:
        """The mean loss in each regime, and its error."""
        W, every = W[0, kept % W.shape[1]], found.loop.G[0, :, :, :-1]
        covariance = every @ V @ every.mT
        value = (W * (covariance + centre[:, :, None] * centre[:, None])).sum(axis=(1, 2))
        size = np.sqrt(np.abs(diagonal(covariance)) + centre**2)
        moved = _root_error(diagonal(covariance), variance_error) + mean_error + EPSILON * size
        error = np.vecdot(moved, (np.abs(W) @ (2 * size + moved)[..., None])[..., 0])
        varying = np.delete(diagonal(W) * scale**2, len(space.layout.states) - 1, axis=-1)
        value[~reliable(value, error, np.abs(varying).max(initial=0.0))] = np.nan
        exists = ignores_trends(rescaled(W[None], units, units), balanced, K, solution.accuracy[0])[
            0
        ]
        return np.where(exists, [value, error + inexact * np.nan_to_num(np.abs(value))], np.nan)

    loss = np.full((2, len(kept)), np.nan) if space.W is None else losses(space.W)
    scores = {name: losses(W)[0] for name, W in space.scores.items()}

    def statistics(
        share: Array, mean: Array, covariance: Array, k: int, parts: Array | None
    ) -> Statistics:
        """The moments over the regimes with weights `share`."""
        exists = np.all(defined[share > 0], axis=0)
        variance, shifted = np.maximum(diagonal(covariance), 0.0), share @ mean_error[:, rows]
        std = np.sqrt(variance)
        std_error = _root_error(variance, share @ variance_error[:, rows])
        if k < 0 and len(kept) > 1:
            std_error = std_error + _root_error(variance, 4 * shifted * (pi @ np.abs(gaps)))
        std = np.where(exists & reliable(std, std_error, scale[rows]), std, np.nan)
        # A constant has no correlations or shares.
        moving = np.where(std > np.maximum(1e-13 * scale[rows], std_error), std, np.nan)
        correlation = np.clip(covariance / moving[:, None] / moving, -1.0, 1.0)
        sure = reliable(np.abs(mean) + np.sqrt(variance), shifted, scale[rows])
        return Statistics(
            mean=np.where(exists & sure, mean, np.nan),
            std=std,
            correlation=(correlation + correlation.T) / 2,
            autocorrelation=np.where(np.isnan(moving)[:, None], np.nan, autocorrelations[k]),
            shares=None if parts is None else np.maximum(parts, 0.0) / moving[:, None] ** 2,
            period_loss=float(weighted(loss[0], share)),
            scores={name: float(weighted(score, share)) for name, score in scores.items()},
            mean_error=np.where(exists, _finite(shifted + inexact * np.abs(mean)), np.nan),
            std_error=np.where(exists, _finite(std_error + inexact * np.sqrt(variance)), np.nan),
            period_loss_error=float(weighted(loss[1], share)),
        )

    by_regime: list[Statistics | None] = [None] * len(weights)
    for k, regime in enumerate(kept):
        own = None if parts is None else parts[k]
        by_regime[regime] = statistics(np.eye(len(kept))[k], means[k], within[k], k, own)
    if parts is not None:
        parts = np.tensordot(pi, parts, 1)
        parts[:, -1] += pi @ gaps**2
    return Moments(statistics(pi, pi @ means, total, -1, parts), by_regime, weights)


def _finite(error: Array) -> Array:
    """An error that could not be computed is infinite, as NaN marks an undefined figure."""
    return np.where(np.isnan(error), np.inf, error)


def _root_error(variance: Array, error: Array) -> Array:
    """The error in the square root of a variance."""
    root: Array = error / np.sqrt(np.abs(variance) + error + 1e-300)
    return root


def state_distribution(solution: Solution, weights: Array) -> tuple[Array, Array, Array]:
    """In each regime of positive long-run weight: the mean and covariance of K x, and K.

    K projects the states, without `const`, on the part of them that is stationary.
    """
    found, whole, balanced = _long_run(solution, weights)
    K = np.tile(np.eye(balanced.shape[-1]), (len(found.weights), 1, 1))
    for regime, projection in enumerate(np.broadcast_to(balanced[0], K.shape)):
        values, vectors = np.linalg.eigh(projection)
        trends = np.linalg.qr(whole.basis[0, 0] @ vectors[:, values < 0.5]).Q
        K[regime] -= trends @ trends.T
    basis = K @ found.loop.basis[0]
    return (basis @ found.level[0, :, :-1])[..., 0], basis @ found.V[0] @ basis.mT, K


def _long_run(solution: Solution, weights: Array) -> tuple[_Distribution, ClosedLoop, Array]:
    """The stationary part's distribution, the whole loop, and the projection K on that part."""
    kept = np.flatnonzero(weights > 0)

    def recurring(array: Array, axes: tuple[int, ...] = (1, 2)) -> Array:
        for axis in axes:
            array = array.take(kept, axis) if array.shape[axis] > 1 else array
        return array

    whole = ClosedLoop.of(solution, solution.M)
    whole = replace(
        whole,
        M=recurring(whole.M),
        C=recurring(whole.C),
        G=recurring(whole.G, (1,)),
        gross_M=recurring(whole.gross_M),
        gross_G=recurring(whole.gross_G, (1,)),
        later=None if whole.later is None else recurring(whole.later),
    )
    P, pi, loop = recurring(solution.space.P), weights[kept], whole
    K = np.eye(whole.M.shape[-2])[None, None]
    if not solution.radius[0, kept].max() < 1 - UNIT_ROOT:
        K = stationary_part(P, whole.M[..., :-1])
        loop = whole.projected(K)
    rows = untouched(
        whole.G[..., :-1] / solution.balanced_units[:, None, :, None], K, solution.accuracy[0]
    )[0]
    best = _Distribution(loop, pi, (P * pi[:, None] / pi).mT)
    with np.errstate(all="ignore"):
        if best.doubt(rows) > GOOD:
            other = replace(best, loop=loop.whitened(P))
            best = min(best, other, key=lambda each: each.doubt(rows))
    return best, whole, K


def _variance_parts(loop: _Distribution, G: Array) -> Array:
    """Each variable's variance in each regime due to each shock, then to switches in the mean."""
    impulses = [loop.C[..., k : k + 1] for k in range(loop.C.shape[-1])] + [loop.jump]
    parts = []
    for done, impulse in enumerate(impulses):
        report_progress("Variance shares", done, len(impulses))
        parts.append((G @ loop.covariance(impulse)[0] * G).sum(axis=-1))
    return np.stack(parts, axis=-1)


def _autocorrelations(loop: _Distribution, G: Array, V: Array, gaps: Array, lags: int) -> Array:
    """(regimes + 1, v, lags): by today's regime, and then overall."""
    back, pi = loop.back, loop.weights
    variance = (G @ V * G).sum(axis=-1)
    # Given today's regime: the state's deviation times the earlier value, and that value's moments.
    cross, mean, square = (V @ G.mT)[None], gaps, variance + gaps**2
    same = np.eye(G.shape[1])[None, None, None]
    result = np.zeros((len(pi) + 1, G.shape[1], lags))
    for lag in range(lags):
        cross = sandwich(back, loop.M, cross, same) + expect(
            back, loop.jump * mean[None, None, :, None]
        )
        mean, square = back[0] @ mean, back[0] @ square
        covariance = (G * cross[0].mT).sum(axis=-1)
        with np.errstate(all="ignore"):
            result[:-1, :, lag] = covariance / np.sqrt(variance * (square - mean**2))
            result[-1, :, lag] = pi @ (covariance + gaps * mean) / (pi @ square)
    return result
