"""The likelihood of a Markov-switching regression, and its exact gradient.

statsmodels runs Hamilton's filter and Kim's smoother. By Fisher's identity the smoothed
probabilities give the whole gradient, so each step of a search costs one pass over the data.

With autoregressive errors, the density of a date depends on the regimes of the dates before it.
Arrays over such paths have the axes (regime today, regime yesterday, ..., dates).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from msopt.arrays import Array


@dataclass(frozen=True)
class Parameters:
    """`coefficients` is (regimes, terms). Rows of `transition` are today, and columns tomorrow.

    `ar` has the coefficients on the error's own lags, which the regimes share.
    """

    coefficients: Array
    std: Array
    transition: Array
    ar: Array

    @property
    def duration(self) -> Array:
        return np.asarray(1 / (1 - np.diag(self.transition)))

    @property
    def stationary(self) -> Array:
        count = len(self.std)
        return np.linalg.solve((np.eye(count) - self.transition + 1).T, np.ones(count))


@dataclass(frozen=True)
class Inference:
    """`filtered` and `smoothed` are (regimes, dates), and `paths` is smoothed too."""

    log_likelihood: float
    filtered: Array
    smoothed: Array
    paths: Array

    def marginal(self, *lags: int) -> Array:
        """The probabilities of the regimes this many periods before each date."""
        return _sum_to(self.paths, *lags)

    @property
    def moves(self) -> Array:
        """The expected number of moves from each regime (row) to each (column)."""
        return np.asarray(self.marginal(0, 1)[..., 1:].sum(axis=-1).T)


def _sum_to(paths: Array, *lags: int) -> Array:
    return np.asarray(paths.sum(axis=tuple(k for k in range(paths.ndim - 1) if k not in lags)))


class Likelihood:
    """A function of one vector: coefficients, logs of standard deviations, log odds, and `ar`.

    The odds are those of each move against staying. The first regime is a draw from the stationary
    distribution. `coefficient_slots`, `std_slots` and `odds_slots` index the vector, and an entry
    that is common to the regimes has one slot. The likelihood is conditional on the first `order`
    dates, which start the autoregression of the errors.
    """

    def __init__(
        self,
        y: Array,
        x: Array,
        regimes: int,
        switches: Array,
        switching_variance: bool,
        order: int = 0,
    ) -> None:
        self.y, self.x, self.regimes, self.order = y, x, regimes, order
        widths = np.where([*switches, switching_variance], regimes, 1)
        slots = np.cumsum(widths) - widths + np.where(widths > 1, np.arange(regimes)[:, None], 0)
        self.coefficient_slots, self.std_slots = slots[:, :-1], slots[:, -1]
        self.moves = ~np.eye(regimes, dtype=bool)
        self.odds_slots = widths.sum() + np.arange(self.moves.sum())
        self.ar_slots = self.odds_slots[-1] + 1 + np.arange(order)
        self.size = int(self.odds_slots[-1]) + 1 + order

    def unpack(self, vector: Array) -> Parameters:
        odds = np.zeros(self.moves.shape)
        odds[self.moves] = vector[self.odds_slots]
        std = np.exp(vector[self.std_slots])
        return Parameters(
            vector[self.coefficient_slots], std, softmax(odds, axis=1), vector[self.ar_slots]
        )

    def pack(self, parameters: Parameters) -> Array:
        vector = np.empty(self.size)
        vector[self.coefficient_slots] = parameters.coefficients
        vector[self.std_slots] = np.log(parameters.std)
        vector[self.ar_slots] = parameters.ar
        logs = np.log(parameters.transition)
        vector[self.odds_slots] = (logs - np.diag(logs)[:, None])[self.moves]
        return vector

    def _on_paths(self, values: Array, lag: int) -> Array:
        """`values` (regimes, dates) along the axis of the regime `lag` periods earlier."""
        others = [k for k in range(max(self.order, 1) + 1) if k != lag]
        return np.expand_dims(values, others)

    def _dates(self, lag: int) -> slice:
        return slice(self.order - lag, len(self.y) - lag)

    def _shocks(self, at: Parameters) -> tuple[Array, Array]:
        """The errors (regimes, all dates), and the standardised shocks on each path."""
        errors = self.y - at.coefficients @ self.x.T
        shocks = sum(
            weight * self._on_paths(errors[:, self._dates(lag)], lag)
            for lag, weight in enumerate([1, *-at.ar])
        )
        return errors, shocks / self._on_paths(at.std[:, None], 0)

    def smooth(self, at: Parameters) -> Inference:
        from statsmodels.tsa.regime_switching import markov_switching as filters

        shocks = self._shocks(at)[1]
        scale = self._on_paths(np.log(at.std[:, None] * math.sqrt(2 * math.pi)), 0)
        shape = (*[self.regimes] * (shocks.ndim - 1), shocks.shape[-1])
        densities = np.broadcast_to(-(shocks**2) / 2 - scale, shape).copy()
        columns_today = np.ascontiguousarray(at.transition.T[:, :, None])
        filtered, _, heights, _, *logs = filters.cy_hamilton_filter_log(
            at.stationary, columns_today, densities, self.order
        )
        paths, smoothed = filters.cy_kim_smoother_log(columns_today, *logs)
        return Inference(float(heights.sum()), filtered, smoothed, paths)

    def value_and_gradient(self, vector: Array) -> tuple[float, Array]:
        at = self.unpack(vector)
        found = self.smooth(at)
        errors, shocks = self._shocks(at)
        gradient = np.zeros(self.size)
        pressure = found.paths * shocks / self._on_paths(at.std[:, None], 0)
        for lag, weight in enumerate([1, *-at.ar]):
            on_error, dates = _sum_to(pressure, lag), self._dates(lag)
            np.add.at(gradient, self.coefficient_slots, weight * on_error @ self.x[dates])
            if lag:
                gradient[self.ar_slots[lag - 1]] = np.sum(on_error * errors[:, dates])
        np.add.at(gradient, self.std_slots, _sum_to(found.paths * (shocks**2 - 1), 0).sum(axis=1))
        # The first date's path has moves of its own, and it starts from the stationary
        # distribution p, with dp = p dP Z.
        depth, stationary = found.paths.ndim - 2, at.stationary
        opening = sum(_sum_to(found.paths[..., :1], k, k + 1)[..., 0].T for k in range(depth))
        fundamental = np.eye(self.regimes) - at.transition + stationary
        oldest = found.marginal(depth)[:, 0]
        first = np.outer(stationary, np.linalg.solve(fundamental, oldest / stationary))
        pull = found.moves + opening + first * at.transition
        slope = pull - at.transition * pull.sum(axis=1, keepdims=True)
        gradient[self.odds_slots] = slope[self.moves]
        return found.log_likelihood, gradient

    def refit(self, weights: Array, moves: Array, std: Array) -> Parameters:
        """The M step: the best parameters if `weights` (regimes, dates) were the regimes.

        It takes the errors to be independent.

        `std` is the current guess, which weighs the regimes in a coefficient that they share.
        """
        size = int(self.coefficient_slots.max(initial=-1)) + 1
        normal, target = 1e-8 * np.eye(size), np.zeros(size)
        for slots, weight in zip(self.coefficient_slots, weights / std[:, None] ** 2, strict=True):
            normal[np.ix_(slots, slots)] += (self.x.T * weight) @ self.x
            target[slots] += (self.x.T * weight) @ self.y
        coefficients = np.linalg.solve(normal, target)[self.coefficient_slots]
        squares = np.sum(weights * (self.y - coefficients @ self.x.T) ** 2, axis=1)
        pooled = self.std_slots[:, None] == self.std_slots
        variance = (pooled @ squares + 1e-8) / (pooled @ weights.sum(axis=1) + 1e-8)
        moves = moves + 0.01  # keeps every move possible
        transition = moves / moves.sum(axis=1, keepdims=True)
        return Parameters(coefficients, np.sqrt(variance), transition, np.zeros(0))
