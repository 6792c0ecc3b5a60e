"""How far an expression can be from its computed value, through rounding and uncertain inputs."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from msopt.spec.expressions import OPERATORS, Call, Expr, Name

Ball: TypeAlias = tuple[Any, Any]  # a value, and the radius around it
_ROUNDING = float(np.finfo(float).eps) / 2


def enclose(expr: Expr, ball_of: Callable[[Name], Ball]) -> Ball:
    """The value and its radius, which is not finite where a pole is within reach."""
    if not isinstance(expr, Call):
        return ball_of(expr) if isinstance(expr, Name) else (expr.value, 0.0)
    balls = [enclose(arg, ball_of) for arg in expr.args]
    value = OPERATORS[expr.op](*(centre for centre, _ in balls))
    return value, _radius(expr.op, value, balls) + _ROUNDING * abs(value)


def _radius(op: str, value: Any, balls: list[Ball]) -> Any:
    (x, dx), (y, dy) = balls[0], balls[-1]
    match op:
        case "+":
            return sum(radius + _ROUNDING * abs(centre) for centre, radius in balls)
        case "*":
            return functools.reduce(_product, balls)[1]
        case "/":
            return np.where(abs(y) > dy, np.divide(dx + abs(value) * dy, abs(y) - dy), np.inf)
        case "^":
            by_base = _at_ends(lambda base: np.power(base, y), value, x, dx)
            by_power = np.where(x > 0, abs(value * np.log(x)) * dy, 0.0)
            return np.where((y < 0) & (abs(x) <= dx), np.inf, by_base + by_power)
        case "neg" | "min" | "max":
            return np.maximum(dx, dy)
        case "sign":
            return 0.0  # it picks a side of a kink, and either side has a slope
    return _at_ends(OPERATORS[op], value, x, dx)


def _product(first: Ball, second: Ball) -> Ball:
    (x, dx), (y, dy) = first, second
    return x * y, abs(x) * dy + dx * (abs(y) + dy)


def _at_ends(function: Callable[[Any], Any], value: Any, x: Any, dx: Any) -> Any:
    """The larger change at the two ends, of which one may lie outside the domain."""
    return np.fmax(abs(function(x - dx) - value), abs(function(x + dx) - value))
