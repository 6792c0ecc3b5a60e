"""Expression trees, and their value over arrays of parameters."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from msopt.arrays import Array


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    """A name at a date: shift +1 is next period. `offset` is where it stands in its text."""

    name: str
    shift: int = 0
    offset: int = field(default=0, compare=False)

    def __str__(self) -> str:
        return dated(self.name, self.shift)

    def later(self, periods: int) -> Name:
        return replace(self, shift=self.shift + periods)


@dataclass(frozen=True, slots=True)
class Call:
    """An operator or a function. '+' and '*' take any number of arguments."""

    op: str
    args: tuple[Expr, ...]


Expr: TypeAlias = Number | Name | Call
ZERO, ONE = Number(0.0), Number(1.0)
STEADY_STATE = "steady_state"


def _normal_quantile(chance: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(chance) if 0 < chance < 1 else math.nan


_erfc = np.vectorize(math.erfc, otypes=[float])
# name: (implementation, number of arguments)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "ln": (np.log, 1),
    "log10": (np.log10, 1),
    "sqrt": (np.sqrt, 1),
    "cbrt": (np.cbrt, 1),
    "abs": (np.abs, 1),
    "sign": (np.sign, 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "sinh": (np.sinh, 1),
    "cosh": (np.cosh, 1),
    "tanh": (np.tanh, 1),
    "asinh": (np.arcsinh, 1),
    "acosh": (np.arccosh, 1),
    "atanh": (np.arctanh, 1),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    "erfc": (_erfc, 1),
    "normcdf": (lambda x: _erfc(-x / math.sqrt(2)) / 2, 1),
    "normpdf": (lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi), 1),
    "norminv": (np.vectorize(_normal_quantile, otypes=[float]), 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    STEADY_STATE: (np.positive, 1),  # of parameters; `linearize` resolves it for variables
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: functools.reduce(np.add, terms),
    "*": lambda *factors: functools.reduce(np.multiply, factors),
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    **{name: function for name, (function, _) in FUNCTIONS.items()},
}


def dated(name: str, shift: int) -> str:
    return f"{name}({shift:+d})" if shift else name


def add(terms: Iterable[Expr]) -> Expr:
    kept = tuple(term for term in terms if term != ZERO)
    return Call("+", kept) if len(kept) > 1 else kept[0] if kept else ZERO


def multiply(factors: Iterable[Expr]) -> Expr:
    kept = tuple(factor for factor in factors if factor != ONE)
    return Call("*", kept) if len(kept) > 1 else kept[0] if kept else ONE


def negate(expr: Expr) -> Expr:
    return Number(-expr.value) if isinstance(expr, Number) else Call("neg", (expr,))


def names_in(expr: Expr) -> Iterator[Name]:
    """Every name in an expression, from left to right."""
    pending = [expr]
    while pending:
        node = pending.pop()
        if isinstance(node, Name):
            yield node
        elif isinstance(node, Call):
            pending.extend(reversed(node.args))


def substitute(expr: Expr, change: Callable[[Name], Expr]) -> Expr:
    if isinstance(expr, Call):
        return Call(expr.op, tuple(substitute(arg, change) for arg in expr.args))
    return change(expr) if isinstance(expr, Name) else expr


def shifted(expr: Expr, periods: int) -> Expr:
    """The same expression with every date moved."""
    return substitute(expr, lambda name: name.later(periods))


def evaluate(expr: Expr, value_of: Callable[[Name], Array | float]) -> Array | float:
    """The value of an expression. Where it has none, the value is NaN or infinite."""
    with np.errstate(all="ignore"):
        return _value(expr, value_of)


def _value(expr: Expr, value_of: Callable[[Name], Array | float]) -> Array | float:
    if isinstance(expr, Call):
        result: Array = OPERATORS[expr.op](*[_value(arg, value_of) for arg in expr.args])
        return result
    return value_of(expr) if isinstance(expr, Name) else expr.value
