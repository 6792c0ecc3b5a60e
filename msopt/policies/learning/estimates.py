"""Losses under a hidden regime with their errors: exact, from a checked grid, or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from msopt.analysis.hidden import HiddenEconomy, finite_sample, zero_state
from msopt.analysis.hidden_accuracy import value_errors
from msopt.arrays import Array
from msopt.policies.learning.grids import with_finer_quadrature
from msopt.solvers.learning.bayesian import BayesianPolicy
from msopt.solvers.learning.bellman import Bellman, Value
from msopt.solvers.learning.policies import DecisionRule

EXACT, GRID, SIMULATION = "exact", "grid", "simulation"
CORRECTED, UNSOLVED = "corrected grid", "no solution"
ROUGH = 0.01  # a relative error beyond this is worth a warning
MATERIAL = 1e-3  # a grid that may be off by more than this, and than it says, is corrected
STANDARD_ERRORS = 3  # allowed for the sampling error of a grid's check
_MARGIN = 1.25  # for the check's own quadrature and horizon
_TAILS = 1e-7  # the share of a loss that every quadrature may leave out
_CHECK_PATHS = 400
_MOST_PATHS, _MOST_BAYESIAN_PATHS = 12_000, 2000


def is_rough(value: float, error: float) -> bool:
    """Whether an error is worth a warning. One at the level of rounding is not."""
    return bool(error > ROUGH * abs(value) + 1e-13)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The loss and the scores at some points, (points, losses).

    `shift` is the change from the coarser grid, and `noise` a sampling error, or what is left of
    an iteration. A check by simulation found the value short by `miss`, give or take `doubt`.
    """

    method: str
    value: Array
    shift: Array | float = 0.0
    noise: Array | float = 0.0
    miss: Array | float = 0.0
    doubt: Array | float = 0.0

    @property
    def error(self) -> Array:
        measured = _MARGIN * np.abs(self.miss) + self.doubt
        error: Array = np.maximum(np.abs(self.shift) + self.noise, measured)
        return np.broadcast_to(error, self.value.shape)

    @property
    def rough(self) -> bool:
        return is_rough(self.value[0, 0], self.error[0, 0])

    def less(self, other: Self) -> Self:
        """The difference. Two figures from the same grids share much of their error."""
        rising = (EXACT, GRID, CORRECTED, SIMULATION, UNSOLVED)
        method = max(self.method, other.method, key=rising.index)
        with np.errstate(invalid="ignore"):
            value = self.value - other.value
        if method != GRID:
            return type(self)(method, value, noise=self.error + other.error)
        shift, miss = self.shift - other.shift, self.miss - other.miss
        doubt = np.hypot(self.doubt, other.doubt)
        return type(self)(method, value, shift, self.noise + other.noise, miss, doubt)


@dataclass(frozen=True)
class GridPolicy:
    """A policy with the value of the loss and of each score on one grid."""

    bellman: Bellman
    policy: DecisionRule
    values: list[Value]

    @classmethod
    def of(cls, bellman: Bellman, policy: DecisionRule) -> Self:
        at_nodes = policy.spline if isinstance(policy, BayesianPolicy) else policy
        return cls(bellman, policy, bellman.losses(at_nodes.controls(0, *bellman.grid.nodes)))

    def controls(self, states: Array, beliefs: Array) -> Array:
        if isinstance(self.policy, BayesianPolicy):
            return self.policy.optimised(states, beliefs)
        return self.policy.controls(0, states, beliefs)

    def at(self, states: Array, beliefs: Array) -> Array:
        """(points, losses). At a discount of 1 only differences between points mean anything."""
        controls = self.controls(states, beliefs)
        return np.array([self.bellman.at(v, states, beliefs, controls) for v in self.values]).T

    def from_zero(self, beliefs: Array) -> Array:
        """The losses at each of `beliefs` (points, N)."""
        if self.bellman.discount == 1:
            return np.tile([value.gain for value in self.values], (len(beliefs), 1))
        return self.at(np.outer(zero_state(self.bellman.model), np.ones(len(beliefs))), beliefs.T)

    def simulated(self, beliefs: Array, paths: int) -> tuple[Array, Array]:
        """The losses (1, losses) with the grid as a control variate, and their sampling errors."""
        finer = replace(self, bellman=with_finer_quadrature(self.bellman))
        model, filter = self.bellman.model, self.bellman.grid.motion.filter
        economy = HiddenEconomy(model, self.policy, filter, beliefs, zero_state(model))
        errors = finite_sample(value_errors(economy, finer.bellman, self.values, paths))
        doubt = STANDARD_ERRORS * errors.std(axis=1) / np.sqrt(paths)
        value = finer.from_zero(beliefs[None]) + errors.mean(axis=1)
        return value, doubt + _TAILS * np.abs(value)


def unchecked(levels: Sequence[GridPolicy], beliefs: Array) -> Estimate:
    """The finer grid's losses at `beliefs` (points, N), and their change from the coarser one's."""
    coarse, fine = (level.from_zero(beliefs) for level in levels)
    policy = levels[-1].policy
    left = policy.change if isinstance(policy, BayesianPolicy) else 0.0
    return Estimate(GRID, fine, fine - coarse, left * np.abs(fine))


def checked(levels: Sequence[GridPolicy], beliefs: Array, most_paths: int = 0) -> Estimate:
    """The losses at `beliefs` (N,). Two grids can agree and both be wrong, so paths decide."""
    found, fine = unchecked(levels, beliefs[None]), levels[-1]
    allowed = np.maximum(found.error, MATERIAL * np.abs(found.value)) + 1e-13
    value, doubt = fine.simulated(beliefs, _CHECK_PATHS)
    if (np.abs(value - found.value) + doubt <= allowed).all():
        return replace(found, miss=value - found.value, doubt=doubt)
    bayesian = isinstance(fine.policy, BayesianPolicy)
    # Paths score the policy that the grid chose, and cannot show that a better one was missed.
    shift = found.shift if bayesian else 0.0
    wanted = np.maximum(np.abs(shift), MATERIAL * np.abs(value)) + 1e-13
    most = most_paths or (_MOST_BAYESIAN_PATHS if bayesian else _MOST_PATHS)
    paths = int(min(most, _CHECK_PATHS * (doubt / wanted).max() ** 2))
    if paths > _CHECK_PATHS:
        value, doubt = fine.simulated(beliefs, paths)
    return Estimate(CORRECTED, value, shift, found.noise + doubt)
