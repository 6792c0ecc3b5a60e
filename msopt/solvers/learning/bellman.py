"""Value functions over the known state and beliefs, when beliefs follow Bayes' rule.

A given policy's value solves the linear equation V = loss + discount * E V at the knots (equation
2.28 of Svensson and Williams). The Bayesian policy comes from policy iteration on the Lagrangian
(2.30), and its true loss (2.33) is then found like any other policy's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.numerics.krylov import linear_operator
from msopt.progress import report_progress
from msopt.solvers.learning.choice import Choice, expected_loss
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.policies import Policy, RuleTable
from msopt.solvers.learning.splines import contract
from msopt.solvers.learning.transition import StateGrid

_MOST_ROUNDS = 15
_USUAL_ROUNDS = 4
_SETTLED = 2e-6  # the relative change in the value at which policy iteration stops
_UNSETTLED = 1e-3
_WEIGHTS_AT_ONCE = 400_000
_ADVICE = "try `solve` with another --knots, or use --learning adaptive"


@dataclass(frozen=True)
class Value:
    """V = `relative` + `gain` / (1 - discount) at the knots; `gain` is the loss per period at 1."""

    flow: Array
    relative: Array
    gain: float


@dataclass(frozen=True)
class Bellman:
    """One model on one grid.

    `usual` marks the nodes near the centre, `units` (nc,) has each control's usual size, and
    `curvature` (nc, nc) is that of the Lagrangian without learning.
    """

    model: HiddenModel
    grid: StateGrid
    usual: Array
    units: Array
    curvature: Array

    @property
    def discount(self) -> float:
        return float(self.model.space.discount[0])

    @np.errstate(all="ignore")
    def values(
        self, controls: Array, weights: list[Array], guess: Value | None = None
    ) -> list[Value]:
        """The value of choosing `controls` (nc, nodes), for the loss with each of `weights`."""
        from scipy.sparse.linalg import gmres

        states, beliefs = self.grid.nodes
        v = np.concatenate([states, controls])
        ahead, mean = self.grid.ahead(v, beliefs), self.usual / self.usual.sum()
        # Solving for the mean apart removes the root of 1 - discount, which may be zero.
        operator = linear_operator(
            lambda y: y - self.discount * contract(ahead, y) + mean @ y, mean.shape
        )
        found = []
        for W in weights:
            flow = self.model.expected(W)[0]
            loss, start = expected_loss(flow, v, beliefs), guess and guess.relative
            y, failed = gmres(operator, loss, start, rtol=1e-10, restart=250, maxiter=4)
            if failed or not np.isfinite(y).all():
                raise NoSolutionError(f"no solution: the value on the grid diverged; {_ADVICE}")
            found.append(Value(flow, y, float(mean @ y)))
        return found

    def losses(self, controls: Array) -> list[Value]:
        """The true loss and the scores. A linear solve is finite even if paths explode."""
        found = self.values(controls, self.model.losses())
        states, beliefs = self.grid.nodes
        loss = expected_loss(found[0].flow, np.concatenate([states, controls]), beliefs)
        outwards = 1 / len(loss) - self.usual / self.usual.sum()
        if outwards @ loss > 1e-9 * np.abs(loss).max() and outwards @ found[0].relative < 0:
            raise NoSolutionError(
                "no solution with a finite loss: the value on the grid falls away from the centre "
                f"where the period loss rises, as it does when paths explode; {_ADVICE}"
            )
        return found

    def at(self, value: Value, states: Array, beliefs: Array, controls: Array) -> Array:
        """The value at any points, by one exact step. At a discount of 1 it is a relative one."""
        v = np.concatenate([states, controls])
        later = contract(self.grid.ahead(v, beliefs), value.relative)
        if self.discount < 1:
            later += value.gain / (1 - self.discount)
        total: Array = expected_loss(value.flow, v, beliefs) + self.discount * later
        return total

    def choice(self, value: Value) -> Choice:
        """The problem of one period, when `value` is the Lagrangian's from the next."""
        states, beliefs = self.grid.nodes
        # Information is worth at most the value's largest departure from linearity in beliefs.
        count = int((states == states[:, :1]).all(axis=0).sum())
        slices = value.relative.reshape(-1, count)[self.usual[::count]].T
        fit = beliefs[:, :count].T
        worth = np.ptp(slices - fit @ np.linalg.lstsq(fit, slices)[0], axis=0).max()
        inverse = np.linalg.inv(self.curvature)[: len(self.model.layout.instruments)]
        scans = 2 * inverse * np.sqrt(worth / np.abs(np.diagonal(inverse)))[:, None]
        promises = self.model.promises
        return Choice(
            self.grid, value.flow, self.discount, value.relative, promises, self.units, scans
        )


@dataclass(frozen=True)
class BayesianPolicy:
    """The adaptive rule plus the `experiments` (nc, nodes) that the grid adds to it.

    `change` is the relative change of the value in the last round of policy iteration.
    """

    table: RuleTable
    choice: Choice
    experiments: Array
    change: float = 0.0

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        weights = self.choice.grid.here(states, beliefs)
        added = np.array([contract(weights, row) for row in self.experiments])
        chosen: Array = self.table.controls(date, states, beliefs) + added
        return chosen

    def optimised(self, states: Array, beliefs: Array) -> Array:
        """The controls solved for at these very points, rather than interpolated."""
        return self.choice.best(states, beliefs, self.controls(0, states, beliefs))

    @cached_property
    def at_nodes(self) -> Array:
        chosen: Array = self.table.controls(0, *self.choice.grid.nodes) + self.experiments
        return chosen


def bayesian_policy(bellman: Bellman, table: RuleTable, first: Policy) -> BayesianPolicy:
    """Policy iteration from the policy `first`."""
    states, beliefs = bellman.grid.nodes
    nodes, weights = states.shape[1], [bellman.model.lagrangian]
    controls = first.controls(0, states, beliefs)
    (value,) = bellman.values(controls, weights)
    step = max(50, _WEIGHTS_AT_ONCE // max(bellman.grid.shared_knots, math.isqrt(nodes)))
    task, change = f"Bayesian policy on {nodes:,} nodes", np.inf
    for done in range(_MOST_ROUNDS):
        choice = bellman.choice(value)
        for start in range(0, nodes, step):
            report_progress(task, done + start / nodes, max(_USUAL_ROUNDS, done + 1.5))
            part = slice(start, start + step)
            controls[:, part] = choice.best(states[:, part], beliefs[:, part], controls[:, part])
        last, (value,) = value, bellman.values(controls, weights, value)
        change = _change(bellman, last, value)
        if change <= _SETTLED:
            break
    report_progress(task, 1, 1)
    if not change <= _UNSETTLED:
        raise NoSolutionError(
            f"no solution: after {_MOST_ROUNDS} rounds of policy iteration the value still changes "
            f"by {change:.2g} of its size; {_ADVICE}"
        )
    experiments = controls - table.controls(0, states, beliefs)
    return BayesianPolicy(table, replace(choice, values=value.relative), experiments, change)


def _change(bellman: Bellman, last: Value, value: Value) -> float:
    """The mean change near the centre, as a share of the value there."""
    rate = 1 - bellman.discount or 0.01
    moved = np.abs(value.relative - last.relative)[bellman.usual].mean()
    size = abs(value.gain) + rate * np.abs(value.relative - value.gain)[bellman.usual].mean()
    return float((abs(value.gain - last.gain) + rate * moved) / (size + 1e-300))
