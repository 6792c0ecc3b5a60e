"""Kim's (1994) filter for a state space whose matrices follow a Markov chain.

With last period's regime i and today's j:

    x = drift[i,j] + M[i,j] x(-1) + a shock of covariance Q[i,j]
    y = intercept[j] + Z[j] x + independent errors of variance `noise`

Each date runs one Kalman step for every pair (i, j), and then merges those that share j into one
normal distribution. That merge is the only approximation. Series are taken one at a time, which
deals with missing values, and gives the exact diffuse start of Koopman and Durbin (2000).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from msopt.arrays import Array
from msopt.progress import report_progress

_NO_VARIANCE = 1e-12  # as a share of the largest variance that the series has had
_NO_DIFFUSE = 1e-10


@dataclass(frozen=True)
class Gaussians:
    """A normal distribution of the state for each regime, or each pair of regimes.

    The covariance is `covariance` plus infinity times `diffuse`, if that is not None.
    """

    mean: Array
    covariance: Array
    diffuse: Array | None = None

    def each(self, function: Callable[[Array], Array]) -> Gaussians:
        diffuse = None if self.diffuse is None else function(self.diffuse)
        return Gaussians(function(self.mean), function(self.covariance), diffuse)


@dataclass(frozen=True)
class SwitchingSystem:
    """`first_weights` (N,) and `first` describe the first date, before its data are seen.

    Shapes: P (N, N); drift (N, N, n); M and Q (N, N, n, n); intercept (N, p); Z (N, p, n);
    noise (p,). In drift, M and Q a regime axis may have length one.
    """

    P: Array
    drift: Array
    M: Array
    Q: Array
    intercept: Array
    Z: Array
    noise: Array
    first_weights: Array
    first: Gaussians

    def held_in(self, regime: int) -> SwitchingSystem:
        """The system with one regime that lasts for ever."""
        drift, M, Q = (
            pairs[None, None, regime % len(pairs), regime % pairs.shape[1]]
            for pairs in (self.drift, self.M, self.Q)
        )
        belief = self.first.each(lambda array: array[[regime]])
        intercept, Z = self.intercept[[regime]], self.Z[[regime]]
        return SwitchingSystem(np.eye(1), drift, M, Q, intercept, Z, self.noise, np.ones(1), belief)


@dataclass(frozen=True)
class Filtered:
    """`contributions` (dates,) sum to the log likelihood. Probabilities are (dates, regimes).

    `conditioned` (dates, series) marks the values that only located a diffuse state, and add
    nothing to the likelihood. `surprises` are the squared forecast errors over their variances.
    """

    contributions: Array
    filtered: Array
    smoothed: Array
    conditioned: Array
    surprises: Array

    @property
    def log_likelihood(self) -> float:
        return float(self.contributions.sum())


class SingularForecast(Exception):
    """The system leaves a series no room to differ from its forecast."""

    def __init__(self, series: int, regime: int) -> None:
        super().__init__(series, regime)
        self.series, self.regime = series, regime


def kim_filter(system: SwitchingSystem, data: Array) -> Filtered:
    """Filter and smooth `data` (dates, series), in which NaN is a missing value."""
    dates, regimes = len(data), len(system.P)
    contributions, filtered = np.zeros(dates), np.empty((dates, regimes))
    origins = np.empty((dates, regimes, regimes))  # the chance of i given j and the data to date
    conditioned, surprises = np.zeros(data.shape, dtype=bool), np.full(data.shape, np.nan)
    largest = np.zeros(data.shape[1])
    belief, weights = system.first, system.first_weights
    for date, values in enumerate(data):
        if date:
            pairs, joint = _predict(system, belief), weights[:, None] * system.P
        else:
            pairs = belief.each(lambda array: np.broadcast_to(array, (regimes, *array.shape)))
            joint = np.diag(weights)
        possible = joint > 0
        logs = np.log(joint, out=np.full(joint.shape, -np.inf), where=possible)
        spread = np.sum(system.Z @ pairs.covariance * system.Z, axis=-1)
        largest = np.maximum(largest, spread[possible].max(axis=0))
        for series in np.flatnonzero(~np.isnan(values)).tolist():
            floor = _NO_VARIANCE * largest[series]
            pairs, errors, variances = _update(system, pairs, series, values[series], floor)
            if np.isinf(variances[possible]).any():
                conditioned[date, series] = True
                continue
            if (singular := possible & (variances <= floor)).any():
                raise SingularForecast(series, int(singular.any(axis=0).argmax()))
            variances = np.where(possible, variances, 1)
            squares = np.where(possible, errors, 0) ** 2 / variances
            logs -= (np.log(2 * math.pi * variances) + squares) / 2
            surprises[date, series] = squares.flat[logs.argmax()]
        joint = np.exp(logs - logs.max())
        contributions[date] = logs.max() + math.log(joint.sum())
        # A regime that is merely very unlikely must be able to come back.
        weights = np.maximum(
            joint.sum(axis=0) / joint.sum(), np.where(possible.any(axis=0), 1e-280, 0)
        )
        filtered[date], origins[date] = weights, _given_today(logs)
        belief = _merge(pairs, origins[date])
        if date % 200 == 199:
            report_progress("filter", date + 1, dates)
    return Filtered(contributions, filtered, _smooth(filtered, origins), conditioned, surprises)


def _predict(system: SwitchingSystem, belief: Gaussians) -> Gaussians:
    M = np.broadcast_to(system.M, (*system.P.shape, *system.M.shape[2:]))
    mean = system.drift + (M @ belief.mean[:, None, :, None])[..., 0]
    diffuse = None if belief.diffuse is None else M @ belief.diffuse[:, None] @ M.mT
    return Gaussians(mean, M @ belief.covariance[:, None] @ M.mT + system.Q, diffuse)


def _update(
    system: SwitchingSystem, pairs: Gaussians, series: int, value: float, floor: float
) -> tuple[Gaussians, Array, Array]:
    """The beliefs after one value, its forecast errors, and their variances (inf if diffuse)."""
    z = system.Z[:, series]
    errors = value - system.intercept[:, series] - np.sum(pairs.mean * z, axis=-1)
    link = (pairs.covariance @ z[..., None])[..., 0]
    variances = np.sum(link * z, axis=-1) + system.noise[series]
    gain = link / np.where(variances > floor, variances, np.inf)[..., None]
    diffuse, unknown = pairs.diffuse, np.zeros(variances.shape, dtype=bool)
    if diffuse is not None:
        reach = (diffuse @ z[..., None])[..., 0]
        size = np.sum(reach * z, axis=-1)
        unknown = size > _NO_DIFFUSE * np.sum(z * z, axis=-1) * max(np.abs(diffuse).max(), 1)
        located = reach / np.where(unknown, size, np.inf)[..., None]
        gain = np.where(unknown[..., None], located, gain)
        diffuse = diffuse - _outer(located, reach)
    # Joseph's form, which holds for either gain.
    half = _outer(gain, link - gain * variances[..., None] / 2)
    updated = Gaussians(
        pairs.mean + gain * errors[..., None], pairs.covariance - half - half.mT, diffuse
    )
    return updated, errors, np.where(unknown, np.inf, variances)


def _given_today(logs: Array) -> Array:
    """Each column of log weights as probabilities, or zeros for a regime that is impossible."""
    peaks = logs.max(axis=0)
    shares = np.exp(logs - np.where(np.isfinite(peaks), peaks, 0))
    given: Array = shares / np.maximum(shares.sum(axis=0), 1)
    return given


def _merge(pairs: Gaussians, origins: Array) -> Gaussians:
    mixed = partial(np.einsum, "ij,ij...->j...", origins)
    mean = mixed(pairs.mean)
    covariance = mixed(pairs.covariance + _outer(pairs.mean - mean, pairs.mean - mean))
    diffuse = None if pairs.diffuse is None else mixed(pairs.diffuse)
    if diffuse is not None and np.abs(diffuse).max(initial=0) < _NO_DIFFUSE:
        diffuse = None
    return Gaussians(mean, (covariance + covariance.mT) / 2, diffuse)


def _smooth(filtered: Array, origins: Array) -> Array:
    """Kim's backward pass, but with each date's own data informing the regime before it.

    That matters when the matrices depend on last period's regime, or the state is not observed.
    """
    smoothed = filtered.copy()
    for date in reversed(range(1, len(filtered))):
        smoothed[date - 1] = origins[date] @ smoothed[date]
    return np.minimum(smoothed, 1)


def _outer(left: Array, right: Array) -> Array:
    return left[..., :, None] * right[..., None, :]
