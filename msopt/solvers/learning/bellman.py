"""Value functions over the known state and beliefs, when beliefs follow Bayes' rule.

A given policy's value solves the linear equation V = loss + discount * E V at the knots (equation
2.28 of Svensson and Williams).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.numerics.krylov import linear_operator
from msopt.solvers.learning.choice import Choice, expected_loss
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.policies import DecisionRule
from msopt.solvers.learning.splines import contract
from msopt.solvers.learning.transition import StateGrid

ADVICE = "try `solve` with another --knots"


@dataclass(frozen=True, eq=False)
class Value:
    """V = `relative` + `gain` / (1 - discount) at the knots; `gain` is the loss per period at 1."""

    flow: Array
    relative: Array
    gain: float


@dataclass(frozen=True, eq=False)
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
                raise NoSolutionError(f"no solution: the value on the grid diverged; {ADVICE}")
            found.append(Value(flow, y, float(mean @ y)))
        return found

    @np.errstate(all="ignore")
    def after(self, controls: Array, last: Value, periods: int) -> Value:
        """The value of choosing `controls` for some periods and then getting `last`.

        Unlike the value of choosing them for ever, it exists even if they let paths explode.
        """
        states, beliefs = self.grid.nodes
        v = np.concatenate([states, controls])
        ahead, mean = self.grid.ahead(v, beliefs), self.usual / self.usual.sum()
        loss, y = expected_loss(last.flow, v, beliefs), last.relative
        for _ in range(periods):
            y = loss + self.discount * contract(ahead, y)
            y -= mean @ y / 2
        return Value(last.flow, y, float(mean @ y))

    def losses(self, controls: Array) -> list[Value]:
        """The true loss and the scores. A linear solve is finite even if paths explode."""
        found = self.values(controls, self.model.losses())
        states, beliefs = self.grid.nodes
        loss = expected_loss(found[0].flow, np.concatenate([states, controls]), beliefs)
        outwards = 1 / len(loss) - self.usual / self.usual.sum()
        if outwards @ loss > 1e-9 * np.abs(loss).max() and outwards @ found[0].relative < 0:
            raise NoSolutionError(
                "no solution with a finite loss: the value on the grid falls away from the centre "
                f"where the period loss rises, as it does when paths explode; {ADVICE}"
            )
        return found

    def at(self, value: Value, states: Array, beliefs: Array, controls: Array) -> Array:
        """The value at any points, by one exact step. At a discount of 1 it is a relative one."""
        v = np.concatenate([states, controls])
        later = contract(self.grid.ahead(v, beliefs), value.relative)
        if self.discount < 1:
            later += value.gain / (1 - self.discount)
        return expected_loss(value.flow, v, beliefs) + self.discount * later

    def residuals(self, values: list[Value], v: Array, beliefs: Array) -> Array:
        """How far each value is from solving its equation at any points, (values, points)."""
        found = np.empty((len(values), v.shape[1]))
        for part in self.grid.batches(v.shape[1]):
            at, p = v[:, part], beliefs[:, part]
            here, ahead = self.grid.here(at[: len(self.model.states)], p), self.grid.ahead(at, p)
            for row, value in zip(found, values, strict=True):
                later = self.discount * contract(ahead, value.relative)
                now = contract(here, value.relative) + value.gain
                row[part] = expected_loss(value.flow, at, p) + later - now
        return found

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


@dataclass(frozen=True, eq=False)
class AdjustedRule:
    """A rule plus the spline through what is `added` (nc, nodes) to it at the nodes of a grid."""

    rule: DecisionRule
    grid: StateGrid
    added: Array

    @classmethod
    def through(cls, rule: DecisionRule, grid: StateGrid, controls: Array) -> Self:
        return cls(rule, grid, controls - rule.controls(0, *grid.nodes))

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        weights = self.grid.inside(states, beliefs)
        added = np.array([contract(weights, row) for row in self.added])
        chosen: Array = self.rule.controls(date, states, beliefs) + added
        return chosen
