"""Variables that are taken in logs, and differences of logs of negative numbers."""

from collections.abc import Collection

from msopt.spec.expressions import (
    ONE,
    STEADY_STATE,
    Call,
    Expr,
    Name,
    add,
    multiply,
    names_in,
    negate,
)

_LOGS = ("log", "ln", "log10")


def in_logs(expr: Expr, logs: Collection[str]) -> Expr:
    """The expression once each name in `logs` stands for the log of the variable as typed."""
    if not isinstance(expr, Call):
        return Call("exp", (expr,)) if isinstance(expr, Name) and expr.name in logs else expr
    args = tuple(in_logs(arg, logs) for arg in expr.args)
    return _log(args[0]) if expr.op in ("log", "ln") else Call(expr.op, args)


def _log(expr: Expr) -> Expr:
    """A log, simplified so that log(y/y(-1)) is linear in the log of y."""
    match expr:
        case Call("exp", (power,)):
            return power
        case Call("*" | "/", (first, second)) if _positive(first) or _positive(second):
            return add([_log(first), _log(second) if expr.op == "*" else negate(_log(second))])
        case Call("^", (base, power)) if _positive(base):
            return multiply([power, _log(base)])
    return Call("log", (expr,))


def _positive(expr: Expr) -> bool:
    if not isinstance(expr, Call):
        return False
    if expr.op in ("*", "/"):
        return all(map(_positive, expr.args))
    return expr.op == "exp" or (expr.op in ("^", STEADY_STATE) and _positive(expr.args[0]))


def with_real_logs(
    left: Expr, right: Expr, parameters: Collection[str]
) -> tuple[Expr, Expr, tuple[Expr, ...]]:
    """Two sides with log|x| in each weighted sum of logs, and what must be zero for that to hold.

    The log of a negative x is log|x| plus an imaginary constant. In log(x) - log(x(-1)) the two
    constants cancel, as they do whenever the weights on the negative arguments sum to zero.
    """
    sums = _LogSums(parameters)
    left, right = sums.rewritten([(negate(ONE), left), (ONE, right)])
    return left, right, tuple(sums.imaginary_parts)


class _LogSums:
    def __init__(self, parameters: Collection[str]) -> None:
        self.parameters = parameters
        self.imaginary_parts: list[Expr] = []

    def rewritten(self, weighted: list[tuple[Expr, Expr]]) -> list[Expr]:
        """The terms of one sum, each given with its weight."""
        logs = [log for weight, term in weighted for log in self.logs_in(term, weight)]
        several = len(logs) > 1 and any(self.varies(log) for _, log in logs)
        if several:
            self.imaginary_parts.append(add(_imaginary_part(*each) for each in logs))
        return [self.term(term, several) for _, term in weighted]

    def term(self, expr: Expr, absolute: bool) -> Expr:
        if not isinstance(expr, Call):
            return expr
        if parts := self.linear_parts(expr):
            args = (self.term(a, absolute) if k in parts else a for k, a in enumerate(expr.args))
            return Call(expr.op, tuple(args))
        inner = tuple(self.rewritten([(ONE, arg)])[0] for arg in expr.args)
        return Call(expr.op, (Call("abs", inner),) if absolute and expr.op in _LOGS else inner)

    def logs_in(self, expr: Expr, weight: Expr) -> list[tuple[Expr, Call]]:
        if not isinstance(expr, Call):
            return []
        if expr.op in _LOGS:
            return [(weight, expr)]
        return [
            log
            for k, factor in self.linear_parts(expr).items()
            for log in self.logs_in(expr.args[k], multiply([weight, factor]))
        ]

    def linear_parts(self, call: Call) -> dict[int, Expr]:
        """The arguments in which a call is linear, by position, with their weights."""
        if call.op in ("+", "neg", STEADY_STATE):
            return dict.fromkeys(range(len(call.args)), negate(ONE) if call.op == "neg" else ONE)
        if call.op == "/" and not self.varies(call.args[1]):
            return {0: Call("/", (ONE, call.args[1]))}
        if call.op != "*":
            return {}
        inner = [k for k, arg in enumerate(call.args) if self.varies(arg)]
        inner = inner or [k for k, arg in enumerate(call.args) if self.logs_in(arg, ONE)]
        if len(inner) != 1:
            return {}
        return {inner[0]: multiply(arg for k, arg in enumerate(call.args) if k != inner[0])}

    def varies(self, expr: Expr) -> bool:
        return any(name.name not in self.parameters for name in names_in(expr))


def _imaginary_part(weight: Expr, log: Call) -> Expr:
    """Up to a common factor: the weight, in natural logs, if the argument is negative."""
    negative = add([ONE, negate(Call("sign", log.args))])
    return multiply([weight, negative, Call(log.op, (Call("exp", (ONE,)),))])
