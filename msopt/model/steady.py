"""Each regime's own steady state: where the model would rest if that regime lasted for ever."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, Place, listed
from msopt.model.nonlinear import Known, System, system_of
from msopt.model.values import Index, Values
from msopt.numerics.newton import unsettled
from msopt.spec.expressions import ONE, STEADY_STATE, ZERO, Call, Expr, Name, add, multiply, negate
from msopt.spec.types import Equation, Formula, Parameter, Spec

_LISTED_EQUATIONS = 5


def steady_name(variable: str) -> str:
    """The parameter that holds a variable's steady state. No user's name can equal it."""
    return f"{STEADY_STATE}({variable})"


@dataclass(frozen=True)
class SteadyState:
    """The equations with every date alike and no shocks.

    An instrument that no rule sets is not among the `unknowns`: it stays at its `linearize` value.
    """

    equations: tuple[Formula, ...]
    unknowns: tuple[str, ...]
    system: System
    left_sides: System

    @cached_property
    def _relative(self) -> System:
        """Each residual over its left side, where the weight `left K` is one, or else as it is."""
        ratios = []
        for k, residual in enumerate(self.system.expressions):
            weight, left = Name(f"left {k}"), self.left_sides.expressions[k]
            divisor = add([multiply([weight, left]), add([ONE, negate(weight)])])
            ratios.append(Call("/", (residual, divisor)))
        return system_of(ratios, self.system.columns.get)

    def _solve(self, guess: Array, known: Known) -> tuple[Array, Array]:
        """From a poor guess, k = s*k^a + (1 - d)*k slides to zero. Divided by k, it does not."""
        x, found = self.system.solve(guess, known)
        if len(failed := np.flatnonzero(~found)):
            sides = self.left_sides.given(known).residuals(guess[failed], failed)
            known = {name: values[failed] for name, values in known.items()}
            weights = {Name(f"left {k}"): 1.0 * (side != 0) for k, side in enumerate(sides.T)}
            nearer, _ = self._relative.solve(guess[failed], known | weights)
            retried, found[failed] = self.system.solve(guess[failed], known, start=nearer)
            x[failed] = np.where(found[failed, None], retried, x[failed])
        return x, found

    def add_to(self, values: Values) -> None:
        """Find the steady state at each point and regime, and enter it among the parameters."""
        spec = values.spec
        start = {name: _guess(name, values) for name in spec.variables + spec.instruments}
        table = values.table | start
        needed = [table[name] for name in (*self.unknowns, *(n.name for n in self.system.others))]
        shape = np.broadcast_shapes(*(array.shape for array in needed))

        def flat(name: str) -> Array:
            return np.broadcast_to(table[name], shape).ravel()

        known = {name: flat(name.name) for name in self.system.others}
        guess = np.stack([flat(name) for name in self.unknowns], axis=1)
        x, found = self._solve(guess, known)
        found = found.reshape(shape)

        def error(index: Index) -> InputError:
            point = np.array([np.ravel_multi_index(index, shape)])
            equations = self.system.given(known)
            residuals = equations.residuals(x[point], point)[0]
            ending = self._ending(
                x[point][0], unsettled(equations, x[point], guess[point], point)[0]
            )
            return self._not_found(spec, values.in_regime(found, index) + ending, residuals)

        values.require(found, error)
        x = np.where(found.reshape(-1, 1), x, guess)
        start |= {name: x[:, k].reshape(shape) for k, name in enumerate(self.unknowns)}
        values.table |= {steady_name(name): value for name, value in start.items()}

    def _ending(self, x: Array, loose: Array) -> str:
        """A clause on the unknowns whose slopes have no limit where the search ended."""
        if not loose.any():
            return ""
        ends = listed((f"'{self.unknowns[k]}' at {x[k]:.3g}" for k in np.flatnonzero(loose)), 4)
        return (
            f": the search ended with {ends}, where a slope vanishes or is infinite, as with the "
            "log, root or inverse of something that is zero at rest"
        )

    def _not_found(self, spec: Spec, where: str, residuals: Array) -> InputError:
        sizes = np.where(np.isfinite(residuals), np.abs(residuals), np.inf)
        order = np.argsort(-sizes, kind="stable")[:_LISTED_EQUATIONS]
        lines = []
        for k in order[sizes[order] >= 1e-9 * sizes[order[0]]]:
            equation = self.equations[k]
            figure = f"{residuals[k]:.3g}" if np.isfinite(sizes[k]) else "undefined"
            place, text = equation.source.place, " ".join(equation.source.text.split())
            shown = text if len(text) <= 60 else f"{text[:57]}..."
            lines.append(f"\n  {figure:>10}  {equation.label} (line {place.line}): {shown}")
        fix = "try other first guesses (0 where none is given), and check that one exists"
        if held := [name for name in spec.instruments if name not in self.unknowns]:
            fix += f" with {', '.join(held)} held at the given value"
        place = spec.place("linearize")
        return InputError(
            f"no steady state was found{where}; {fix}. "
            f"The largest residuals (right minus left):{''.join(lines)}",
            Place(place.file, place.line),
        )


def steady_state(spec: Spec, equations: Sequence[Equation]) -> SteadyState:
    """The steady state of the variables and, if `equations` include a rule, of the instruments."""
    unknowns = (spec.variables + spec.instruments)[: len(equations)]
    for name in spec.instruments:
        if name not in unknowns and name not in (spec.linearize or {}):
            raise InputError(
                f"no equation sets the steady state of the instrument '{name}'; "
                "give the value to linearise around under 'linearize'",
                spec.place("linearize"),
            )

    def at_rest(expr: Expr) -> Expr:
        if not isinstance(expr, Call):
            return ZERO if getattr(expr, "name", None) in spec.shocks else expr
        args = tuple(map(at_rest, expr.args))
        return args[0] if expr.op == STEADY_STATE else Call(expr.op, args)

    def system(expressions: Iterable[Expr]) -> System:
        return system_of([*map(at_rest, expressions)], lambda name: column.get(name.name))

    column = {name: k for k, name in enumerate(unknowns)}
    residuals = tuple(equation.residual for equation in equations)
    left_sides = system(equation.left for equation in equations)
    return SteadyState(residuals, unknowns, system(each.expr for each in residuals), left_sides)


def _guess(name: str, values: Values) -> Array:
    """A first guess in the units of the results. It is typed as a level, even if in `logs`."""
    spec = values.spec
    if (formula := (spec.linearize or {}).get(name)) is None:
        return np.zeros((1, 1))
    level = values.of(None, Parameter((formula,)))
    if name not in spec.logs:
        return level
    values.require(
        level > 0,
        lambda index: formula.error(
            f"'{name}' is taken in logs, so its level must be positive, but {formula.label} is "
            f"{level[index]:.6g}{values.in_regime(level, index)}"
        ),
    )
    return np.log(np.where(level > 0, level, 1.0))
