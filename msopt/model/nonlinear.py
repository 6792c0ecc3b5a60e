"""Systems of nonlinear equations, solved with exact derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.numerics.newton import newton
from msopt.spec.calculus import derivative
from msopt.spec.expressions import Expr, Name, evaluate, names_in

Known = Mapping[Name, Array]


@dataclass(frozen=True)
class System:
    """Expressions to be set to zero. Several dates of a name may stand for one unknown."""

    expressions: tuple[Expr, ...]
    columns: Mapping[Name, int]  # the unknown that each dated name stands for
    others: tuple[Name, ...]  # the dated names whose values must be given
    slopes: tuple[tuple[int, int, Expr], ...]  # row, column and the derivative by one dated name

    def residuals(self, x: Array, known: Known, points: Array) -> Array:
        """The expressions at x (b, n), for those `points` of the arrays in `known`."""
        value_of = self._lookup(x, known, points)
        found = np.empty_like(x)
        for row, expr in enumerate(self.expressions):
            found[:, row] = evaluate(expr, value_of)
        return found

    def solve(self, guess: Array, known: Known, start: Array | None = None) -> tuple[Array, Array]:
        """The last x (B, n), and whether it is a root. Each array in `known` is (B,)."""

        def slopes(x: Array, points: Array) -> tuple[Array, Array]:
            value_of = self._lookup(x, known, points)
            net, gross = np.zeros((2, *x.shape, x.shape[1]))
            for row, column, expr in self.slopes:
                value = evaluate(expr, value_of)
                net[:, row, column] += value
                gross[:, row, column] += np.abs(value)
            return net, gross

        start = guess if start is None else start
        return newton(lambda x, points: self.residuals(x, known, points), slopes, guess, start)

    def _lookup(self, x: Array, known: Known, points: Array) -> Callable[[Name], Array]:
        table = {name: known[name][points] for name in self.others}
        table |= {name: x[:, column] for name, column in self.columns.items()}
        return table.__getitem__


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
