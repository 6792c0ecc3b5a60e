"""Exact unconditional moments of one solution, overall and by regime."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.numerics.coupled import (
    expect,
    sandwich,
    solve_factored_lyapunov,
    solve_lyapunov,
    solve_sylvester,
    worth_swapping,
)
from msopt.numerics.markov import long_run
from msopt.numerics.trends import UNIT_ROOT, stationary_part, untouched
from msopt.progress import report_progress
from msopt.solvers.solution import Solution

_ONE = np.ones((1, 1, 1, 1, 1))


@dataclass(frozen=True)
class Statistics:
    """Moments of the v reported variables. NaN marks a figure that does not exist.

    Shapes: mean and std (v,); correlation (v, v); autocorrelation (v, lags); shares
    (v, shocks + 1), whose last column is the variance due to switches in the mean.
    """

    mean: Array
    std: Array
    correlation: Array
    autocorrelation: Array
    shares: Array | None
    period_loss: float
    scores: dict[str, float]


@dataclass(frozen=True)
class Moments:
    """`by_regime` conditions on today's regime, and is None for one that does not recur."""

    overall: Statistics
    by_regime: list[Statistics | None]
    weights: Array


@dataclass(frozen=True)
class _Stationary:
    """The stationary part of a closed loop on the regimes that recur, looking back in time.

    `back[j,i]` is the chance that i preceded j, and the pairs of regimes are in that order too.
    `level` is the mean state in each regime, and w = G x + intercept.
    """

    weights: Array
    back: Array
    M: Array
    C: Array
    jump: Array  # the move in the mean state that a pair of regimes brings
    G: Array
    centre: Array  # the mean of w in each regime
    K: Array
    factors: tuple[Array, Array] | None  # of M', where that is quicker than M itself

    def covariance(self, impulse: Array) -> Array:
        """The states' covariance in each regime, when they are driven by `impulse` alone."""
        flow = expect(self.back, impulse @ impulse.mT)
        if self.factors is not None:
            return solve_factored_lyapunov(self.back, *self.factors, flow)
        return solve_lyapunov(self.back, self.M.mT, flow)


def exact_moments(solution: Solution, lags: int = 0, *, shares: bool = False) -> Moments:
    space = solution.space
    weights = (space.start_weights()[:, None] @ long_run(space.P))[0, 0]
    kept = np.flatnonzero(weights > 0)
    loop = _stationary(solution, weights, kept)
    rows = space.layout.reported
    G, means, pi = loop.G[0][:, rows], loop.centre[0][:, rows, 0], loop.weights
    defined = untouched(loop.G, loop.K)[0][:, rows]
    V = loop.covariance(np.concatenate(_same_pairs(loop.C, loop.jump), axis=-1))[0]
    within = G @ V @ G.mT
    gaps = means - pi @ means
    total = np.tensordot(pi, within + gaps[:, :, None] * gaps[:, None, :], 1)
    autocorrelations = _autocorrelations(loop, G, V, gaps, lags)
    parts = _variance_parts(loop, G) if shares else None

    def losses(W: Array) -> Array:
        W = W[:, kept % W.shape[1]]
        Q = loop.G.mT @ W @ loop.G
        value = (Q[0] * V).sum(axis=(1, 2)) + (loop.centre.mT @ W @ loop.centre)[0, :, 0, 0]
        return np.where(np.all(untouched(Q, loop.K)[0], axis=-1), value, np.nan)

    loss = np.full(len(kept), np.nan) if space.W is None else losses(space.W)
    scores = {name: losses(W) for name, W in space.scores.items()}
    by_regime: list[Statistics | None] = [None] * len(weights)
    noise = 1e-13 * np.sqrt(np.abs(np.diagonal(total)).max(initial=0.0))
    for k, regime in enumerate(kept):
        by_regime[regime] = _statistics(
            (means[k], within[k], autocorrelations[k], None if parts is None else parts[k]),
            (defined[k], noise),
            float(loss[k]),
            {name: float(score[k]) for name, score in scores.items()},
        )
    if parts is not None:
        parts = np.tensordot(pi, parts, 1)
        parts[:, -1] += pi @ gaps**2
    overall = _statistics(
        (pi @ means, total, autocorrelations[-1], parts),
        (np.all(defined, axis=0), noise),
        float(pi @ loss),
        {name: float(pi @ score) for name, score in scores.items()},
    )
    return Moments(overall, by_regime, weights)


def state_distribution(solution: Solution, weights: Array) -> tuple[Array, Array, Array]:
    """In each regime of positive long-run weight: the mean and covariance of K x, and K.

    K projects the states, without `const`, on the part of them that is stationary.
    """
    loop = _stationary(solution, weights, np.flatnonzero(weights > 0))
    V = loop.covariance(np.concatenate(_same_pairs(loop.C, loop.jump), axis=-1))[0]
    return loop.centre[0, :, : V.shape[-1], 0], V, loop.K[0]


def _same_pairs(*arrays: Array) -> list[Array]:
    pairs = np.broadcast_shapes(*(array.shape[:3] for array in arrays))
    return [np.broadcast_to(array, (*pairs, *array.shape[3:])) for array in arrays]


def _stationary(solution: Solution, weights: Array, kept: Array) -> _Stationary:
    def recurring(pairs: Array) -> Array:
        for axis in (1, 2):
            pairs = pairs.take(kept, axis) if pairs.shape[axis] > 1 else pairs
        return pairs

    P, pi = recurring(solution.space.P), weights[kept]
    moves, C = recurring(solution.M)[..., :-1, :], recurring(solution.space.C)[..., :-1, :]
    K = np.eye(moves.shape[-2])[None, None]
    G, T = solution.G[:, kept], recurring(solution.space.T)[..., :-1, :]
    factors = (G[:, None, :, :, :-1].mT, T[:, 0].mT) if worth_swapping(T) else None
    if not solution.radius[0, kept].max() < 1 - UNIT_ROOT:
        K, factors = stationary_part(P, moves[..., :-1]), None
        moves, C = K[:, None] @ moves, K[:, None] @ C
        moves = np.concatenate([moves[..., :-1] @ K[:, :, None], moves[..., -1:]], axis=-1)
    back = (P * pi[:, None] / pi).mT
    M, drift, C = (array.swapaxes(1, 2) for array in (moves[..., :-1], moves[..., -1:], C))
    # Second moments are taken about each regime's own mean, so that a large mean costs no accuracy.
    level = solve_sylvester(back, M, _ONE, expect(back, drift))
    jump = M @ level[:, None] + drift - level[:, :, None]
    centre = G[..., :-1] @ level + G[..., -1:]
    return _Stationary(pi, back, M, C, jump, G[..., :-1], centre, K, factors)


def _variance_parts(loop: _Stationary, G: Array) -> Array:
    """Each variable's variance in each regime due to each shock, then to switches in the mean."""
    impulses = [loop.C[..., k : k + 1] for k in range(loop.C.shape[-1])] + [loop.jump]
    parts = []
    for done, impulse in enumerate(impulses):
        report_progress("Variance shares", done, len(impulses))
        parts.append((G @ loop.covariance(impulse)[0] * G).sum(axis=-1))
    return np.stack(parts, axis=-1)


def _autocorrelations(loop: _Stationary, G: Array, V: Array, gaps: Array, lags: int) -> Array:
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


def _statistics(
    figures: tuple[Array, Array, Array, Array | None],
    validity: tuple[Array, float],
    loss: float,
    scores: dict[str, float],
) -> Statistics:
    mean, covariance, autocorrelation, parts = figures
    defined, noise = validity
    std = np.where(defined, np.sqrt(np.maximum(np.diagonal(covariance), 0.0)), np.nan)
    moving = np.where(std > noise, std, np.nan)  # a constant has no correlations or shares
    correlation = np.clip(covariance / moving[:, None] / moving, -1.0, 1.0)
    return Statistics(
        mean=np.where(defined, mean, np.nan),
        std=std,
        correlation=(correlation + correlation.T) / 2,
        autocorrelation=np.where(np.isnan(moving)[:, None], np.nan, autocorrelation),
        shares=None if parts is None else np.maximum(parts, 0.0) / moving[:, None] ** 2,
        period_loss=loss,
        scores=scores,
    )
