"""The likelihood of a Markov-switching regression, and its exact gradient.

statsmodels runs Hamilton's filter and Kim's smoother. By Fisher's identity the smoothed
probabilities give the whole gradient, so each step of a search costs one pass over the data.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from msopt.arrays import Array


@dataclass(frozen=True)
class Parameters:
    """`coefficients` is (regimes, terms). Rows of `transition` are today, and columns tomorrow."""

    coefficients: Array
    std: Array
    transition: Array

    @property
    def duration(self) -> Array:
        return np.asarray(1 / (1 - np.diag(self.transition)))

    @property
    def stationary(self) -> Array:
        count = len(self.std)
        return np.linalg.solve((np.eye(count) - self.transition + 1).T, np.ones(count))


class Likelihood:
    """A function of one vector: coefficients, logs of standard deviations, and log odds.

    The odds are those of each move against staying. The first regime is a draw from the stationary
    distribution. `coefficient_slots`, `std_slots` and `odds_slots` index the vector, and an entry
    that is common to the regimes has one slot.
    """

    def __init__(
        self, y: Array, x: Array, regimes: int, switches: Array, switching_variance: bool
    ) -> None:
        from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

        self.y, self.x, self.regimes = y, x, regimes
        self.model = MarkovRegression(y, regimes, trend="n", exog=x, switching_variance=True)
        widths = np.where([*switches, switching_variance], regimes, 1)
        slots = np.cumsum(widths) - widths + np.where(widths > 1, np.arange(regimes)[:, None], 0)
        self.coefficient_slots, self.std_slots = slots[:, :-1], slots[:, -1]
        self.moves = ~np.eye(regimes, dtype=bool)
        self.odds_slots = widths.sum() + np.arange(self.moves.sum())
        self.size = int(self.odds_slots[-1]) + 1

    def unpack(self, vector: Array) -> Parameters:
        odds = np.zeros(self.moves.shape)
        odds[self.moves] = vector[self.odds_slots]
        std = np.exp(vector[self.std_slots])
        return Parameters(vector[self.coefficient_slots], std, softmax(odds, axis=1))

    def pack(self, parameters: Parameters) -> Array:
        vector = np.empty(self.size)
        vector[self.coefficient_slots] = parameters.coefficients
        vector[self.std_slots] = np.log(parameters.std)
        logs = np.log(parameters.transition)
        vector[self.odds_slots] = (logs - np.diag(logs)[:, None])[self.moves]
        return vector

    def smooth(self, parameters: Parameters) -> Any:
        """statsmodels' filtered and smoothed probabilities, with the regime as the first axis."""
        layout = self.model.parameters
        theirs = np.empty(self.model.k_params)
        theirs[layout["regime_transition"]] = parameters.transition[:, :-1].T.ravel()
        theirs[layout["variance"]] = parameters.std**2
        for regime in range(self.regimes):
            theirs[layout[regime, "exog"]] = parameters.coefficients[regime]
        return self.model.smooth(theirs, return_raw=True)

    def value_and_gradient(self, vector: Array) -> tuple[float, Array]:
        at = self.unpack(vector)
        result = self.smooth(at)
        weights = result.smoothed_marginal_probabilities
        errors = (self.y - at.coefficients @ self.x.T) / at.std[:, None]
        gradient = np.zeros(self.size)
        np.add.at(gradient, self.coefficient_slots, (weights * errors / at.std[:, None]) @ self.x)
        np.add.at(gradient, self.std_slots, np.sum(weights * (errors**2 - 1), axis=1))
        # The first date counts through the stationary distribution p, with dp = p dP Z.
        stationary = at.stationary
        fundamental = np.eye(self.regimes) - at.transition + stationary
        first = np.outer(stationary, np.linalg.solve(fundamental, weights[:, 0] / stationary))
        pull = expected_moves(result) + first * at.transition
        slope = pull - at.transition * pull.sum(axis=1, keepdims=True)
        gradient[self.odds_slots] = slope[self.moves]
        return float(result.llf), gradient

    def refit(self, weights: Array, moves: Array, std: Array) -> Parameters:
        """The M step: the best parameters if `weights` (regimes, dates) were the regimes.

        `std` is the current guess, which weighs the regimes in a coefficient that they share.
        """
        size = int(self.coefficient_slots.max()) + 1
        normal, target = 1e-8 * np.eye(size), np.zeros(size)
        for slots, weight in zip(self.coefficient_slots, weights / std[:, None] ** 2, strict=True):
            normal[np.ix_(slots, slots)] += (self.x.T * weight) @ self.x
            target[slots] += (self.x.T * weight) @ self.y
        coefficients = np.linalg.solve(normal, target)[self.coefficient_slots]
        squares = np.sum(weights * (self.y - coefficients @ self.x.T) ** 2, axis=1)
        pooled = self.std_slots[:, None] == self.std_slots
        variance = (pooled @ squares + 1e-8) / (pooled @ weights.sum(axis=1) + 1e-8)
        moves = moves + 0.01  # keeps every move possible
        return Parameters(coefficients, np.sqrt(variance), moves / moves.sum(axis=1, keepdims=True))


def expected_moves(smoothed: Any) -> Array:
    """The expected number of moves from each regime (row) to each (column)."""
    moves: Array = smoothed.smoothed_joint_probabilities[..., 1:].sum(axis=-1).T
    return moves
