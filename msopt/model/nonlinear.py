"""Systems of nonlinear equations, solved with exact derivatives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.model.enclosure import Ball, enclose
from msopt.numerics.newton import newton
from msopt.spec.calculus import derivative
from msopt.spec.expressions import Expr, Name, evaluate, names_in

Known = Mapping[Name, Array]
_ROUNDING = 1e-10


@dataclass(frozen=True)
class System:
    """Expressions to be set to zero. Several dates of a name may stand for one unknown."""

    expressions: tuple[Expr, ...]
    columns: Mapping[Name, int]  # the unknown that each dated name stands for
    others: tuple[Name, ...]  # the dated names whose values must be given
    slopes: tuple[tuple[int, int, Expr], ...]  # row, column and the derivative by one dated name
    guards: tuple[tuple[int, Expr], ...] = ()  # a row is undefined unless its guards are zero

    def solve(self, guess: Array, known: Known, start: Array | None = None) -> tuple[Array, Array]:
        """The last x (B, n), and whether it is a root."""
        return newton(NumericSystem(self, known), guess, guess if start is None else start)


@dataclass(frozen=True)
class NumericSystem:
    """A system with values for its other names: the `Equations` that Newton's method asks for."""

    system: System
    known: Known  # each (B,)

    def residuals(self, x: Array, points: Array) -> Array:
        table, found = self._values(x, points), np.empty_like(x)
        for row, expr in enumerate(self.system.expressions):
            found[:, row] = evaluate(expr, table.__getitem__)
        for row, guard in self.system.guards:
            holds = np.abs(evaluate(guard, table.__getitem__)) < _ROUNDING
            found[:, row] = np.where(holds, found[:, row], np.nan)
        return found

    def slopes(self, x: Array, points: Array) -> tuple[Array, Array]:
        table = self._values(x, points)
        net, gross = np.zeros((2, *x.shape, x.shape[1]))
        for row, column, expr in self.system.slopes:
            value = evaluate(expr, table.__getitem__)
            net[:, row, column] += value
            gross[:, row, column] += np.abs(value)
        return net, gross

    def rounding(self, x: Array, points: Array) -> Array:
        table, found = self._balls(x, np.spacing(np.abs(x)), points), np.empty_like(x)
        for row, expr in enumerate(self.system.expressions):
            found[:, row] = enclose(expr, table.__getitem__)[1]
        return found

    def slope_changes(self, x: Array, radius: Array, points: Array) -> Array:
        table, found = self._balls(x, radius, points), np.zeros((*x.shape, x.shape[1]))
        for row, column, expr in self.system.slopes:
            found[:, row, column] += enclose(expr, table.__getitem__)[1]
        return found

    def _values(self, x: Array, points: Array) -> dict[Name, Array]:
        table = {name: self.known[name][points] for name in self.system.others}
        return table | {name: x[:, column] for name, column in self.system.columns.items()}

    def _balls(self, x: Array, radius: Array, points: Array) -> dict[Name, Ball]:
        columns = self.system.columns
        return {
            name: (value, radius[:, columns[name]] if name in columns else 0.0)
            for name, value in self._values(x, points).items()
        }


def system_of(expressions: Sequence[Expr], column: Callable[[Name], int | None]) -> System:
    """`column` gives the number of the unknown that a dated name stands for, if any."""
    held = [dict.fromkeys(names_in(expr)) for expr in expressions]
    places = {name: column(name) for names in held for name in names}
    columns = {name: place for name, place in places.items() if place is not None}
    slopes = tuple(
        (row, columns[name], derivative(expressions[row], name))
        for row, names in enumerate(held)
        for name in names
        if name in columns
    )
    others = tuple(name for name in places if name not in columns)
    return System(tuple(expressions), columns, others, slopes)
