"""Expressions at the steady state, and to first order around it."""

from dataclasses import dataclass, replace

from msopt.spec.calculus import degree, derivative
from msopt.spec.expressions import (
    STEADY_STATE,
    ZERO,
    Call,
    Expr,
    Name,
    add,
    multiply,
    names_in,
    negate,
    substitute,
)
from msopt.spec.types import Spec


def steady_name(variable: str) -> str:
    """The parameter that holds a variable's steady state. No user's name can equal it."""
    return f"{STEADY_STATE}({variable})"


def centre_name(parameter: str) -> str:
    """Under the partition method, the value at which a switching parameter is expanded."""
    return f"centre({parameter})"


def change_name(parameter: str) -> str:
    """Under the partition method, a switching parameter less its centre."""
    return f"change({parameter})"


def shock_lead(expr: Expr, spec: Spec) -> int:
    """How many periods earlier an equation must be read for its latest shock to be today's."""
    return max([0, *(name.shift for name in names_in(expr) if name.name in spec.shocks)])


@dataclass(frozen=True)
class Expansion:
    """The names that move: `variables` rest at their steady state, and `disturbances` at zero.

    Each `date` says which period's regime the steady state belongs to.
    """

    variables: frozenset[str]
    disturbances: frozenset[str]

    def moves(self, name: Name) -> bool:
        return name.name in self.variables or name.name in self.disturbances

    def slopes(self, expr: Expr) -> dict[Name, Expr]:
        """The derivative by each dated name that moves."""
        moving = dict.fromkeys(filter(self.moves, names_in(expr)))
        return {name: derivative(expr, name) for name in moving}

    def at_rest(self, expr: Expr, date: int) -> Expr:
        def rest(name: Name) -> Expr:
            if name.name in self.variables:
                return Name(steady_name(name.name), date, name.offset)
            return ZERO if name.name in self.disturbances else name

        return substitute(expr, rest)

    def settled(self, expr: Expr, date: int) -> Expr:
        """At rest, and with every parameter in the regime of `date`."""
        return substitute(self.at_rest(expr, date), lambda name: replace(name, shift=date))

    def gap(self, name: Name, date: int) -> Expr:
        return (
            add([name, negate(self.at_rest(name, date))]) if name.name in self.variables else name
        )

    def with_steady_states(self, expr: Expr, date: int) -> Expr:
        """The expression with each call of steady_state() in terms of parameters."""
        if not isinstance(expr, Call):
            return expr
        args = tuple(self.with_steady_states(arg, date) for arg in expr.args)
        return self.at_rest(args[0], date) if expr.op == STEADY_STATE else Call(expr.op, args)

    def first_order(self, expr: Expr, date: int) -> Expr:
        """The expansion, which leaves the linear terms of a sum exactly as they are."""
        if not isinstance(expr, Call) or degree(expr, self.moves) <= 1:
            return expr
        if expr.op in ("+", "neg"):
            return Call(expr.op, tuple(self.first_order(arg, date) for arg in expr.args))
        terms = [
            multiply([self.at_rest(slope, date), self.gap(name, date)])
            for name, slope in self.slopes(expr).items()
        ]
        return add([self.at_rest(expr, date), *terms])
