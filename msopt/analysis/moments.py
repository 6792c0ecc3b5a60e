"""Exact unconditional moments of one solution, overall and by regime."""

from dataclasses import dataclass

import numpy as np

from msopt.analysis.closed_loop import NEGLIGIBLE_LOSS, NEGLIGIBLE_MOMENT, reliable
from msopt.analysis.distribution import Distribution, long_run_distribution
from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, diagonal, rescaled
from msopt.numerics.coupled import expect, sandwich
from msopt.numerics.markov import long_run, weighted
from msopt.numerics.trends import ignores_trends, untouched
from msopt.progress import report_progress
from msopt.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class Moments:
    """`by_regime` conditions on today's regime, and is None for one that does not recur."""

    overall: Statistics
    by_regime: list[Statistics | None]
    weights: Array


def exact_moments(solution: Solution, lags: int = 0, *, shares: bool = False) -> Moments:
    space, units, accuracy = solution.space, solution.balanced_units, float(solution.accuracy[0])
    weights = (space.start_weights()[:, None] @ long_run(space.P))[0, 0]
    kept, rows = np.flatnonzero(weights > 0), space.layout.reported
    found, whole, K = long_run_distribution(solution, weights)
    balanced = whole.G[..., :-1] / units[:, None, :, None]
    defined = untouched(balanced, K, accuracy)[0][:, rows]
    pi, V, centre = found.weights, found.V[0], (found.loop.G @ found.level)[0, :, :, 0]
    G, means = found.loop.G[0][:, rows, :-1], centre[:, rows]
    within = G @ V @ G.mT
    gaps = means - pi @ means
    total = np.tensordot(pi, within + gaps[:, :, None] * gaps[:, None, :], 1)
    autocorrelations = _autocorrelations(found, G, V, gaps, lags)
    parts = _variance_parts(found, G) if shares else None
    scale = units[0] * whole.shock_sizes()[0]
    mean_error, variance_error = found.errors
    inexact = 2 * accuracy

    def losses(W: Array) -> Array:
        """The mean loss in each regime, and its error."""
        W, every = W[0, kept % W.shape[1]], found.loop.G[0, :, :, :-1]
        covariance = every @ V @ every.mT
        value = (W * (covariance + centre[:, :, None] * centre[:, None])).sum(axis=(1, 2))
        variance = np.abs(diagonal(covariance))
        error = _form_error(W, np.sqrt(variance), _root_error(variance, variance_error))
        error += _form_error(W, np.abs(centre), mean_error)
        varying = np.delete(diagonal(W) * scale**2, len(space.layout.states) - 1, axis=-1)
        value[~reliable(value, error, NEGLIGIBLE_LOSS * np.abs(varying).max(initial=0.0))] = np.nan
        exists = ignores_trends(rescaled(W[None], units, units), balanced, K, accuracy)[0]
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
        negligible = NEGLIGIBLE_MOMENT * scale[rows]
        if not reliable(std, std_error, negligible)[exists].all():
            negligible = 0 * negligible  # where rounding destroys one figure, it can fake a zero
        std = np.where(exists & reliable(std, std_error, negligible), std, np.nan)
        # A constant has no correlations or shares.
        moving = np.where(std > np.maximum(1e-13 * scale[rows], std_error), std, np.nan)
        correlation = np.clip(covariance / moving[:, None] / moving, -1.0, 1.0)
        sure = reliable(np.abs(mean) + np.sqrt(variance), shifted, negligible)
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


def _form_error(W: Array, sizes: Array, errors: Array) -> Array:
    """The error in w'Ww, from the sizes of the entries of w and their errors."""
    errors = errors + EPSILON * sizes
    summed: Array = np.vecdot(errors, (np.abs(W) @ (2 * sizes + errors)[..., None])[..., 0])
    return summed


def _root_error(variance: Array, error: Array) -> Array:
    """The error in the square root of a variance."""
    root: Array = error / np.sqrt(np.abs(variance) + error + 1e-300)
    return root


def state_distribution(solution: Solution, weights: Array) -> tuple[Array, Array, Array]:
    """In each regime of positive long-run weight: the mean and covariance of K x, and K.

    K projects the states, without `const`, on the part of them that is stationary. All three are
    in the solution's balanced units.
    """
    found, _, K = long_run_distribution(solution, weights)
    basis = found.loop.basis[0] / solution.balanced_units[0, : K.shape[-1], None]
    return (basis @ found.level[0, :, :-1])[..., 0], basis @ found.V[0] @ basis.mT, K[0]


def _variance_parts(loop: Distribution, G: Array) -> Array:
    """Each variable's variance in each regime due to each shock, then to switches in the mean."""
    impulses = [loop.C[..., k : k + 1] for k in range(loop.C.shape[-1])] + [loop.jump]
    parts = []
    for done, impulse in enumerate(impulses):
        report_progress("Variance shares", done, len(impulses))
        parts.append((G @ loop.covariance(impulse)[0] * G).sum(axis=-1))
    return np.stack(parts, axis=-1)


def _autocorrelations(loop: Distribution, G: Array, V: Array, gaps: Array, lags: int) -> Array:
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
