"""The adaptive rule, facing a public that knows that it will go on learning.

Adaptive policy takes the expectations z from the rule without learning, so they are not the mean of
what follows. Here the instruments and multipliers keep to that rule, and z solves z = E(leads) at
every node. This is the policy to set against the Bayesian one, whose public is rational too.

A rule that ignores expectations can leave them indeterminate, as an interest rate peg does. The
equations on a grid are then nearly singular, and their exact solution is arbitrary. But a small gap
can be closed by a small dependence on history, so an equilibrium lies near any close solution. The
one that is wanted is near the rule's own expectations, and GMRES gives that if it is stopped early.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.numerics.krylov import linear_operator
from msopt.solvers.learning.bellman import AdjustedRule, Bellman
from msopt.solvers.learning.policies import DecisionRule
from msopt.solvers.learning.splines import contract

_MOST_STEPS = 12
_TOLERANCE = 1e-8  # this and the next are in units of each expectation's usual size
_DIFFERENCE = 1e-4


def mean_leads(bellman: Bellman, ahead: tuple[Array, Array], at_nodes: Array) -> Array:
    """The mean of each equation's leads under the weights `ahead`, if v is `at_nodes`."""
    outcomes = (bellman.grid.nodes[1][:, None] * (bellman.model.leads[0] @ at_nodes)).sum(axis=0)
    return np.array([contract(ahead, row) for row in outcomes])


@np.errstate(all="ignore")
def with_rational_public(bellman: Bellman, rule: DecisionRule, leftover: float) -> AdjustedRule:
    """By Newton's method. If expectations are indeterminate, `leftover` of their gap may remain."""
    states, beliefs = bellman.grid.nodes
    point = _Expectations(bellman, np.concatenate([states, rule.controls(0, states, beliefs)]))
    target = _TOLERANCE * np.sqrt(point.gap.size)
    if point.indeterminate:
        target = max(target, leftover * np.linalg.norm(point.gap))
    for _ in range(_MOST_STEPS):
        if (size := np.linalg.norm(point.gap)) <= target:
            return AdjustedRule.through(rule, bellman.grid, point.v[len(states) :])
        if not np.isfinite(size) or (following := point.improved(0.9 * target)) is None:
            break
        point = following
    raise NoSolutionError("no equilibrium with a rational public was found under the adaptive rule")


@dataclass(frozen=True, eq=False)
class _Expectations:
    """v at the nodes. Gaps and steps (promises, nodes) are in units of z's usual size."""

    bellman: Bellman
    v: Array

    @cached_property
    def _units(self) -> Array:
        return self.bellman.units[self.bellman.model.expectations, None]

    @cached_property
    def _moves(self) -> Array:
        """A step in each expectation as a move of v, (nv, promises)."""
        model = self.bellman.model
        moves: Array = np.eye(len(self.v))[len(model.states) :][model.expectations] * self._units
        return moves.T

    def _weights(self, v: Array) -> tuple[Array, Array]:
        return self.bellman.grid.ahead(v, self.bellman.grid.nodes[1])

    @cached_property
    def _ahead(self) -> tuple[Array, Array]:
        return self._weights(self.v)

    def _mean(self, ahead: tuple[Array, Array], at_nodes: Array) -> Array:
        return mean_leads(self.bellman, ahead, at_nodes) / self._units

    @cached_property
    def gap(self) -> Array:
        z = self._moves.T @ self.v / self._units**2
        gap: Array = self._mean(self._ahead, self.v) - z
        return gap

    @cached_property
    def _slopes(self) -> Array:
        """[node, a, b]: how b moves the mean of a's leads, through the next state and beliefs."""
        nudged = (self.v + _DIFFERENCE * move[:, None] for move in self._moves.T)
        means = np.array([self._mean(self._weights(v), self.v) for v in nudged])
        slopes: Array = (means - self._mean(self._ahead, self.v)).T / _DIFFERENCE
        return slopes

    @property
    def indeterminate(self) -> bool:
        """Whether, near the centre, an expected deviation can bring about a larger one today."""
        bellman = self.bellman
        by_regime = bellman.model.leads[0] @ self._moves / self._units
        later = bellman.model.space.P[0].T @ bellman.grid.nodes[1]
        direct = (later.T[..., None, None] * by_regime).sum(axis=1)
        today = np.linalg.pinv(np.eye(len(self._units)) - np.nan_to_num(self._slopes)) @ direct
        return bool(np.abs(np.linalg.eigvals(today[bellman.usual])).max() >= 1)

    def improved(self, target: float) -> Self | None:
        """After one Newton step, which is solved until the gap has the norm `target`."""
        from scipy.sparse.linalg import gmres

        def closed(step: Array) -> Array:
            later = self._mean(self._ahead, self._moves @ step)
            found: Array = step - np.einsum("pab,bp->ap", self._slopes, step) - later
            return found

        operator = linear_operator(closed, self.gap.shape)
        step, failed = gmres(operator, self.gap.ravel(), atol=target, restart=250, maxiter=2)
        moved = self.v + self._moves @ step.reshape(self.gap.shape)
        return None if failed else replace(self, v=moved)
