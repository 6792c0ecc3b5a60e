"""Expand a nonlinear spec to first order around each regime's own steady state.

This is equation (3.2) of Svensson and Williams (2007). The result is a linear spec whose
coefficients are expressions in the steady state, which enters as further switching parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from msopt.errors import InputError
from msopt.model.forms import quadratic_form
from msopt.model.steady import SteadyState, steady_name, steady_state
from msopt.spec.calculus import NEEDS_QUADRATIC_LOSS, degree, derivative
from msopt.spec.document import Scalar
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
from msopt.spec.types import Equation, Formula, Loss, Parameter, Spec


@dataclass(frozen=True)
class Linearisation:
    """`exact` has the nonlinear residuals, a rule's last, in the names and units of `spec`."""

    spec: Spec
    steady: SteadyState
    exact: tuple[Expr, ...]


def linearise(spec: Spec, rule: str | None) -> Linearisation:
    typed = [*spec.equations, *(spec.rules[rule].equations if rule else ())]
    logged = [_each_side(eq, lambda side: _in_logs(side, spec)) for eq in typed]
    steady = steady_state(spec, logged)
    pairs = [_expanded_equation(eq, spec) for eq in logged]
    linear, own = tuple(equation for _, equation in pairs), len(spec.equations)

    inputs = [*steady.equations, *(spec.linearize or {}).values()]
    switches = any(name.name in spec.switching for f in inputs for name in names_in(f.expr))
    # Only whether it switches matters to the structure; `steady` supplies the values.
    blank = Formula(ZERO, Scalar("0", spec.place("linearize")), "the steady state")
    holder = Parameter((blank,) * (len(spec.regimes) if switches else 1))
    holders = {steady_name(name): holder for name in spec.variables + spec.instruments}
    expanded = replace(
        spec,
        parameters={**spec.parameters, **holders},
        equations=linear[:own],
        rules={rule: replace(spec.rules[rule], equations=linear[own:])} if rule else {},
    )
    expanded = replace(
        expanded,
        loss=spec.loss and _quadratic_loss(spec.loss, expanded),
        scores={name: _quadratic_loss(score, expanded) for name, score in spec.scores.items()},
    )
    return Linearisation(expanded, steady, tuple(exact for exact, _ in pairs))


def shock_lead(expr: Expr, spec: Spec) -> int:
    """How many periods earlier an equation must be read for its latest shock to be today's."""
    return max([0, *(name.shift for name in names_in(expr) if name.name in spec.shocks)])


def _each_side(equation: Equation, change: Callable[[Expr], Expr]) -> Equation:
    return replace(equation, left=change(equation.left), right=change(equation.right))


def _expanded_equation(equation: Equation, spec: Spec) -> tuple[Expr, Equation]:
    """The exact residual and the linear equation.

    The steady state is that of today's regime, or of last period's in a law of motion whose
    switching parameters are all last period's.
    """
    residual = equation.residual.expr
    today = shock_lead(residual, spec)
    dates = {name.shift for name in names_in(residual) if name.name in spec.switching}
    date = today - 1 if dates == {today - 1} else today
    exact = _each_side(equation, lambda side: _with_steady_states(side, spec, date))
    return exact.residual.expr, _each_side(exact, lambda side: _first_order(side, spec, date))


def _moves(name: Name, spec: Spec) -> bool:
    return name.name in spec.shocks or name.name in spec.variables or name.name in spec.instruments


def _at_rest(expr: Expr, spec: Spec, date: int) -> Expr:
    """The expression with no shocks, and each variable at the steady state of `date`'s regime."""

    def rest(name: Name) -> Expr:
        if name.name in spec.shocks:
            return ZERO
        return Name(steady_name(name.name), date, name.offset) if _moves(name, spec) else name

    return substitute(expr, rest)


def _with_steady_states(expr: Expr, spec: Spec, date: int) -> Expr:
    if not isinstance(expr, Call):
        return expr
    args = tuple(_with_steady_states(arg, spec, date) for arg in expr.args)
    return _at_rest(args[0], spec, date) if expr.op == STEADY_STATE else Call(expr.op, args)


def _first_order(expr: Expr, spec: Spec, date: int) -> Expr:
    """The expansion, which leaves the linear terms of a sum exactly as they are."""
    if not isinstance(expr, Call) or degree(expr, lambda name: _moves(name, spec)) <= 1:
        return expr
    if expr.op in ("+", "neg"):
        return Call(expr.op, tuple(_first_order(arg, spec, date) for arg in expr.args))
    terms = [_at_rest(expr, spec, date)]
    for name in dict.fromkeys(name for name in names_in(expr) if _moves(name, spec)):
        gap = add([name, negate(_at_rest(name, spec, date))])
        terms.append(multiply([_at_rest(derivative(expr, name), spec, date), gap]))
    return add(terms)


def _in_logs(expr: Expr, spec: Spec) -> Expr:
    """The expression once each name in `logs` stands for the log of the variable as typed."""
    if not isinstance(expr, Call):
        return Call("exp", (expr,)) if isinstance(expr, Name) and expr.name in spec.logs else expr
    args = tuple(_in_logs(arg, spec) for arg in expr.args)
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


def _quadratic_loss(loss: Loss, spec: Spec) -> Loss:
    """The loss in the units of the results. It is never expanded."""

    def converted(formula: Formula) -> Formula:
        return replace(formula, expr=_with_steady_states(_in_logs(formula.expr, spec), spec, 0))

    changed = Loss(
        loss.expression and converted(loss.expression),
        tuple((converted(target), weight) for target, weight in loss.targets),
    )
    try:
        quadratic_form(changed, spec.parameters)
    except InputError as error:
        label = next(loss.formulas()).label
        raise InputError(
            f"{label} is not quadratic{_logs_hint(changed.formulas(), spec)}; "
            f"{NEEDS_QUADRATIC_LOSS}",
            error.place,
        ) from None
    return changed


def _logs_hint(formulas: Iterable[Formula], spec: Spec) -> str:
    for name in (name.name for f in formulas for name in names_in(f.expr)):
        if name in spec.logs:
            return f" in the variables as linearised (write log({name}), as '{name}' is in logs)"
    return ""
