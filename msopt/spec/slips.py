"""Warnings about a spec that is valid, but probably does not say what its author meant."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass

from msopt.errors import listed, nearest
from msopt.spec.expressions import STEADY_STATE, Call, Expr, Name, Number, names_in, shifted
from msopt.spec.load import is_dynare
from msopt.spec.types import Equation, Spec

_KINKS = ("max", "min", "abs", "sign")


def slips(spec: Spec, rule: str | None) -> tuple[str, ...]:
    """The warnings about a spec as typed, when it is closed by `rule`."""
    equations = [*spec.equations, *(spec.rules[rule].equations if rule else ())]
    return (*_unused_switches(spec), *_undated_shocks(spec), *_kinks(spec, equations))


def unused_values(spec: Spec, keys: Iterable[str]) -> tuple[str, ...]:
    """A warning for each NAME or REGIME.NAME that was given a value which nothing reads."""
    names = dict.fromkeys(key.rpartition(".")[2] for key in keys)
    used = used_names(spec) if names else set()
    return tuple(
        f"nothing in the model uses '{name}', so its value has no effect{_hint(name, spec, used)}"
        for name in names
        if name not in used and (name in spec.parameters or name in spec.shocks)
    )


def used_names(spec: Spec) -> set[str]:
    """The names that some part of the spec uses, directly or through parameters and shock sizes."""
    defined = {**spec.parameters, **spec.shocks}
    parts = [getattr(spec, f.name) for f in fields(spec) if f.name not in ("parameters", "shocks")]
    pending, used = list(_names_under(parts)), set()
    while pending:
        if (name := pending.pop()) not in used:
            used.add(name)
            pending += _names_under(defined.get(name))
    return used


def _names_under(part: object) -> Iterator[str]:
    """The names in every expression inside a part of a spec, however it is nested."""
    if isinstance(part, Name | Call):
        yield from (name.name for name in names_in(part))
    elif is_dataclass(part):
        yield from _names_under([getattr(part, f.name) for f in fields(part)])
    elif isinstance(part, Mapping | list | tuple):
        for item in part.values() if isinstance(part, Mapping) else part:
            yield from _names_under(item)


def _hint(name: str, spec: Spec, used: set[str]) -> str:
    near = nearest(name, [each for each in (*spec.parameters, *spec.shocks) if each in used])
    return f"; did you mean '{near}'?" if near else ""


def _unused_switches(spec: Spec) -> Iterator[str]:
    by_regime = [name for name, each in spec.parameters.items() if len(each.formulas) > 1]
    used = used_names(spec) if by_regime else set()
    for name in by_regime:
        if name not in used:
            yield (
                f"the regimes set '{name}', but nothing in the model uses it"
                + _hint(name, spec, used)
            )


def _undated_shocks(spec: Spec) -> Iterator[str]:
    """x(+1) = ... + e reads like a law of motion, but only sets the expectation of x.

    Another variable's expectation, or a shock that is subtracted, marks a forward-looking equation
    that was solved for its lead on purpose.
    """
    moving = {*spec.variables, *spec.instruments}
    laws, suspects = set(), []
    for equation in spec.equations:
        leads = [name for name in _bare_terms(equation.left) if name.shift > 0]
        if len(leads) != 1 or leads[0].name not in spec.variables:
            continue
        names = set(names_in(equation.residual.expr))
        others = {n.name for n in names if n.shift > 0 and n.name in moving} - {leads[0].name}
        shocks = [n for n in _added(equation.right) if n.name in spec.shocks and not n.shift]
        if any(name.shift > 0 and name.name in spec.shocks for name in names):
            laws.add(leads[0].name)
        elif shocks:
            suspects.append((equation, leads[0], shocks[0], others))
    laws |= {lead.name for _, lead, _, others in suspects if not others}
    for equation, lead, shock, others in suspects:
        if others <= laws:
            fix = f"write {shifted(shock, lead.shift)}"
            if is_dynare(spec.file):
                fix = "date its variables one period earlier"
            yield (
                f"{_located(equation)} sets only the expectation of {lead}, and leaves today's "
                f"'{lead.name}' free to jump; if it is a law of motion, {fix}, and if not, "
                f"move {lead} to the right-hand side"
            )


def _bare_terms(expr: Expr) -> Iterator[Name]:
    """The names that are terms of a sum as they stand, or as their logs."""
    if isinstance(expr, Name):
        yield expr
    elif isinstance(expr, Call) and expr.op in ("+", "log", "ln"):
        for arg in expr.args:
            yield from _bare_terms(arg)


def _added(expr: Expr, positive: bool = True) -> Iterator[Name]:
    """The names that are typed with a plus sign, once brackets are multiplied out."""
    if isinstance(expr, Name) and positive:
        yield expr
    elif isinstance(expr, Call):
        factors = expr.args if expr.op == "*" else ()
        if expr.op == "neg" or any(isinstance(f, Number) and f.value < 0 for f in factors):
            positive = not positive
        for arg in expr.args:
            yield from _added(arg, positive)


def _kinks(spec: Spec, equations: Iterable[Equation]) -> Iterator[str]:
    if spec.linearize is None:
        return  # the compiler refuses them as nonlinear
    moving = {*spec.variables, *spec.instruments, *spec.shocks}
    places: dict[str, dict[str, None]] = {}

    def moves(expr: Expr, equation: Equation) -> bool:
        if not isinstance(expr, Call):
            return isinstance(expr, Name) and expr.name in moving
        if expr.op == STEADY_STATE:
            return False
        moved = [arg for arg in expr.args if moves(arg, equation)]
        if moved and expr.op in _KINKS:
            places.setdefault(expr.op, {})[_located(equation)] = None
        return bool(moved)

    for equation in equations:
        moves(equation.residual.expr, equation)
    for function, found in places.items():
        lost = "bounds nothing" if function in ("max", "min") else "never changes branch"
        yield (
            f"{function}() in {listed(found, 4)} {lost} once linearised: it keeps the slope "
            "that it has at the steady state (the mean of the two, at a kink), however far the "
            "variables move"
        )


def _located(equation: Equation) -> str:
    line = equation.source.place.line
    return equation.label + ("" if line is None else f" (line {line})")
