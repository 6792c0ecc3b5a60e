"""Expressions as linear and quadratic forms, with expressions of parameters as coefficients."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from msopt.errors import InputError
from msopt.spec.expressions import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    Number,
    add,
    multiply,
    names_in,
    negate,
)
from msopt.spec.types import CONST, Formula, Loss

INTERCEPT = Name(CONST)
Linear: TypeAlias = dict[Name, Expr]  # the coefficient on each dated variable, and on INTERCEPT
Quadratic: TypeAlias = list[tuple[Expr, Linear, Linear]]  # a sum of weight * first * second


def linear_form(formula: Formula, parameters: Collection[str]) -> Linear:
    fix = "for a nonlinear model, add 'linearize'"
    return _Expander(formula, parameters, "linear", fix).linear(formula.expr)


def quadratic_form(loss: Loss, parameters: Collection[str]) -> Quadratic:
    terms: Quadratic = []
    for target, weight in loss.targets:
        fix = "in the 'target: weight' form, msopt squares each target itself"
        form = _Expander(target, parameters, "linear", fix).linear(target.expr)
        terms.append((weight.expr, form, form))
    if (whole := loss.expression) is not None:
        fix = "use squares and products of two variables, as in pi^2 + 0.5*(y - 1)^2"
        terms += _Expander(whole, parameters, "quadratic", fix).quadratic(whole.expr)
    return terms


@dataclass(frozen=True)
class _Expander:
    """Expands the parts of one formula. `fix` is the advice if it is not of that `shape`."""

    formula: Formula
    parameters: Collection[str]
    shape: str
    fix: str

    def refusal(self, call: Call) -> InputError:
        variables = [name for name in names_in(call) if name.name not in self.parameters]
        first, last = variables[0], variables[-1]
        cause = {
            "*": f"multiplies {first} by {last}",
            "/": f"divides by {last}",
            "^": f"has {last} in a power",
        }.get(call.op, f"takes {call.op} of {last}")
        message = f"{self.formula.label} is not {self.shape}: it {cause}; {self.fix}"
        return self.formula.error(message, last)

    def varies(self, expr: Expr) -> bool:
        return any(name.name not in self.parameters for name in names_in(expr))

    def scaled(self, call: Call) -> tuple[Expr, list[Expr]]:
        """A product, quotient, power or negation as a coefficient times the factors that vary."""
        first, last = call.args[0], call.args[-1]
        if call.op == "neg":
            return Number(-1.0), [first]
        if call.op == "*":
            varying = [self.varies(arg) for arg in call.args]
            fixed = (arg for arg, varies in zip(call.args, varying, strict=True) if not varies)
            return multiply(fixed), [a for a, v in zip(call.args, varying, strict=True) if v]
        if call.op == "/" and not self.varies(last):
            return Call("/", (ONE, last)), [first]
        if call.op == "^" and last in (ONE, Number(2.0)):
            return ONE, [first] if last == ONE else [first, first]
        raise self.refusal(call)

    def linear(self, expr: Expr) -> Linear:
        if not self.varies(expr):
            return {} if expr == ZERO else {INTERCEPT: expr}
        if isinstance(expr, Name):
            return {expr: ONE}
        assert isinstance(expr, Call)
        if expr.op == "+":
            return _summed(map(self.linear, expr.args))
        scale, factors = self.scaled(expr)
        if len(factors) > 1:
            raise self.refusal(expr)
        return {term: _times(scale, value) for term, value in self.linear(factors[0]).items()}

    def quadratic(self, expr: Expr) -> Quadratic:
        if not isinstance(expr, Call) or not self.varies(expr):
            return [(ONE, self.linear(expr), {INTERCEPT: ONE})]
        if expr.op == "+":
            return [term for arg in expr.args for term in self.quadratic(arg)]
        scale, factors = self.scaled(expr)
        if len(factors) == 1:
            return [(_times(scale, weight), a, b) for weight, a, b in self.quadratic(factors[0])]
        if len(factors) > 2:
            raise self.refusal(expr)
        return [(scale, self.linear(factors[0]), self.linear(factors[1]))]


def _times(scale: Expr, value: Expr) -> Expr:
    return negate(value) if scale == Number(-1.0) else multiply([scale, value])


def _summed(forms: Iterable[Linear]) -> Linear:
    parts: dict[Name, list[Expr]] = {}
    for form in forms:
        for term, value in form.items():
            parts.setdefault(term, []).append(value)
    return {term: add(values) for term, values in parts.items()}
