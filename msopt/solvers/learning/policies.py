"""Policies as functions of the date, the known state and beliefs, for many paths at once."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import rules_at
from msopt.solvers.solution import Status

_LATTICE_POINTS = 600
_PROBES = 8
_NODES = 25  # of the polynomial that serves for two regimes
_SMOOTH = 1e-5  # the polynomial is kept if it is this accurate
_WORST_ERROR = 0.1


class DecisionRule(Protocol):
    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        """c (nc, paths), from s (ns, paths) and beliefs (N, paths)."""


@dataclass(frozen=True, eq=False)
class DatedRule:
    """c = F[date] s, with the last rule held: the policy along beliefs that ignore the data."""

    F: Array

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        chosen: Array = self.F[min(date, len(self.F) - 1)] @ states
        return chosen


@dataclass(frozen=True)
class Lattice:
    """The beliefs that are multiples of 1/steps, cut into simplices by Kuhn's triangulation.

    A point is numbered by the rank of its cumulative sums in the combinatorial number system.
    """

    regimes: int
    steps: int

    @cached_property
    def _ranks(self) -> Array:
        sums = range(self.steps + 1)
        return np.array([[math.comb(y + k, k + 1) for y in sums] for k in range(self.regimes - 1)])

    def points(self) -> Array:
        rising = itertools.combinations_with_replacement(range(self.steps + 1), self.regimes - 1)
        sums = np.array(sorted(rising, key=lambda point: point[::-1]))
        return np.diff(sums, axis=1, prepend=0, append=self.steps) / self.steps

    def corners(self, beliefs: Array) -> tuple[Array, Array]:
        """The points around each of `beliefs` (N, paths) and their weights, both (N, paths)."""
        sums = np.fmin(self.steps * np.cumsum(beliefs[:-1], axis=0), self.steps * (1 - 1e-15))
        cell = sums.astype(np.intp)
        part = sums - cell
        if self.regimes == 2:
            return np.concatenate([cell, cell + 1]), np.concatenate([1 - part, part])
        axes = np.arange(len(cell))[:, None]
        first, moves = self._ranks[axes, cell], np.diff(self._ranks)[axes, cell]
        # Among equal parts the later sum must rise first, so that the sums stay in order.
        order = np.argsort(part, axis=0, kind="stable")[::-1]
        moves, part = (np.take_along_axis(array, order, 0) for array in (moves, part))
        points = np.cumsum(np.concatenate([first.sum(axis=0, keepdims=True), moves]), axis=0)
        return points, -np.diff(part, axis=0, prepend=1.0, append=0.0)


@dataclass(frozen=True, eq=False)
class RuleTable:
    """c = F(beliefs) s, interpolated between the no-learning rules F (points, nc, ns) of a lattice.

    `error` is the largest relative gap from the exact rule at a few beliefs off the lattice.
    """

    lattice: Lattice
    F: Array
    error: float = 0.0

    def at(self, beliefs: Array) -> Array:
        """F for each path, (paths, nc, ns)."""
        points, weights = self.lattice.corners(beliefs)
        rules: Array = np.einsum("kp,kpcs->pcs", weights, self.F.take(points, axis=0))
        return rules

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        chosen: Array = np.einsum("pcs,ps->cp", self.at(beliefs), np.ascontiguousarray(states.T))
        return chosen


def rule_table(model: HiddenModel) -> RuleTable:
    """The no-learning rule at all beliefs, for one model with two regimes or more."""
    count = model.regimes
    probes = np.random.default_rng(0).dirichlet(np.full(count, 0.5), _PROBES)

    def checked(lattice: Lattice, F: Array, exact: Array) -> RuleTable:
        gaps = np.abs(RuleTable(lattice, F).at(probes.T) - exact).max(axis=(0, 2))
        sizes = np.abs(F).max(axis=(0, 2))
        return RuleTable(lattice, F, float((gaps / (sizes + 1e-9 * sizes.max() + 1e-300)).max()))

    if count == 2:
        # The rule is usually smooth in beliefs, and then a few exact ones give a fine table.
        nodes, lattice = chebyshev.chebpts2(_NODES), Lattice(2, 2048)
        F = _exact(model, np.concatenate([np.stack([1 + nodes, 1 - nodes], axis=1) / 2, probes]))
        series = chebyshev.chebfit(nodes, F[:_NODES].reshape(_NODES, -1), _NODES - 1)
        fine = chebyshev.chebvander(np.linspace(-1, 1, lattice.steps + 1), _NODES - 1) @ series
        table = checked(lattice, fine.reshape(-1, *F.shape[1:]), F[_NODES:])
        if table.error <= _SMOOTH:
            return table
    steps = 1
    while math.comb(steps + count, count - 1) <= _LATTICE_POINTS:
        steps += 1
    lattice = Lattice(count, steps)
    F = _exact(model, np.concatenate([lattice.points(), probes]))
    table = checked(lattice, F[:-_PROBES], F[-_PROBES:])
    if table.error > _WORST_ERROR:
        raise NoSolutionError(
            f"no accurate solution: with {count} regimes the rule is tabulated at beliefs in steps "
            f"of 1/{steps}, and is up to {table.error:.0%} off between them; "
            "merge similar regimes, or use --learning none"
        )
    return table


def _exact(model: HiddenModel, beliefs: Array) -> Array:
    rules = rules_at(model, beliefs, rough=True)
    if len(failed := np.flatnonzero(rules.status != Status.OK)):
        where = ",".join(f"{belief:.4g}" for belief in beliefs[failed[0]])
        raise NoSolutionError(
            "no solution: adaptive policy follows the rule without learning at whatever beliefs "
            f"it reaches, and at {where} no such rule was found "
            f"({Status(rules.status[failed[0]]).label}); see why with --learning none --beliefs "
            f"{where}, or try --learning bayesian, which needs no such rule"
        )
    return rules.F
