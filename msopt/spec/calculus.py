"""Exact derivatives and degrees of expression trees."""

import math
from collections.abc import Callable

from msopt.spec.expressions import (
    ONE,
    STEADY_STATE,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    add,
    multiply,
    negate,
)

_TWO, _HALF = Number(2.0), Number(0.5)
NEEDS_QUADRATIC_LOSS = (
    "expanding it while the equations stay linear would drop second-order terms and give the wrong "
    "policy, so supply a quadratic loss, such as (pi - steady_state(pi))^2"
)


def degree(expr: Expr, moves: Callable[[Name], bool]) -> float:
    """The degree as a polynomial in the names that move; infinite if it is not one."""
    if not isinstance(expr, Call):
        return int(isinstance(expr, Name) and moves(expr))
    parts = [degree(arg, moves) for arg in expr.args]
    if expr.op == STEADY_STATE or not any(parts):
        return 0
    if expr.op in ("+", "neg") or (expr.op == "/" and not parts[1]):
        return max(parts)
    if expr.op == "*":
        return sum(parts)
    if expr.op == "^" and expr.args[1] in (ONE, _TWO):
        return parts[0] * (1 if expr.args[1] == ONE else 2)
    return math.inf


def derivative(expr: Expr, by: Name) -> Expr:
    """The derivative by one name at one date. It is `ZERO` exactly when that name is absent."""
    if not isinstance(expr, Call):
        return ONE if expr == by else ZERO
    inner = [derivative(arg, by) for arg in expr.args]
    return add(multiply([_partial(expr, k), d]) for k, d in enumerate(inner) if d != ZERO)


def _call(op: str, *args: Expr) -> Expr:
    return Call(op, args)


def _partial(call: Call, position: int) -> Expr:
    """The derivative of an operator or function by its argument in one position."""
    x, other = call.args[0], call.args[-1]
    match call.op:
        case "+":
            return ONE
        case "neg":
            return Number(-1.0)
        case "*":
            return multiply(arg for k, arg in enumerate(call.args) if k != position)
        case "/":
            return negate(_call("/", call, other)) if position else _call("/", ONE, other)
        case "^" if position:
            return multiply([call, _call("log", x)])
        case "^":
            return multiply([other, _call("^", x, add([other, Number(-1.0)]))])
        case "min" | "max":
            # At a tie each argument gets a half.
            leads = _call("sign", add([call.args[position], negate(call.args[1 - position])]))
            return multiply([_HALF, add([ONE, leads if call.op == "max" else negate(leads)])])
    square = _call("^", x, _TWO)
    remainder = add([ONE, negate(square)])
    bell = multiply([Number(2 / math.sqrt(math.pi)), _call("exp", negate(square))])
    return {
        "exp": call,
        "log": _call("/", ONE, x),
        "ln": _call("/", ONE, x),
        "log10": _call("/", Number(1 / math.log(10)), x),
        "sqrt": _call("/", _HALF, call),
        "cbrt": _call("/", Number(1 / 3), _call("^", call, _TWO)),
        "abs": _call("sign", x),
        "sign": multiply([ZERO, x]),
        "sin": _call("cos", x),
        "cos": negate(_call("sin", x)),
        "tan": add([ONE, _call("^", call, _TWO)]),
        "asin": _call("/", ONE, _call("sqrt", remainder)),
        "acos": negate(_call("/", ONE, _call("sqrt", remainder))),
        "atan": _call("/", ONE, add([ONE, square])),
        "sinh": _call("cosh", x),
        "cosh": _call("sinh", x),
        "asinh": _call("/", ONE, _call("sqrt", add([ONE, square]))),
        "acosh": _call("/", ONE, _call("sqrt", negate(remainder))),
        "atanh": _call("/", ONE, remainder),
        "erf": bell,
        "erfc": negate(bell),
        "norminv": _call("/", ONE, _call("normpdf", call)),
        "tanh": add([ONE, negate(_call("^", call, _TWO))]),
        STEADY_STATE: ONE,
        "normcdf": _call("normpdf", x),
        "normpdf": negate(multiply([x, call])),
    }[call.op]
