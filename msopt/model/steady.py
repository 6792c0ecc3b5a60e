"""Each regime's own steady state: where the model would rest if that regime lasted for ever."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, Place, listed
from msopt.model.expansion import change_name, steady_name
from msopt.model.nonlinear import Known, NumericSystem, System, system_of
from msopt.model.values import Index, Values
from msopt.numerics.newton import unsettled
from msopt.spec.expressions import (
    ONE,
    ZERO,
    Call,
    Expr,
    Name,
    add,
    evaluate,
    multiply,
    negate,
    substitute,
)
from msopt.spec.load import is_dynare
from msopt.spec.types import Equation, Parameter, Spec

ValueTable: TypeAlias = dict[str, Array]
_LISTED_EQUATIONS = 5
_STATED_RESIDUAL = 6e-6  # the largest that Dynare accepts
_STATED_GAP = 1e-4
_FOR_EVER = 10**6  # a date that no equation can hold


@dataclass(frozen=True, eq=False)
class Search:
    """A system at each point and regime. These have `shape`, flattened into the first axis."""

    system: System
    unknowns: tuple[str, ...]
    shape: tuple[int, ...]
    known: Known
    guess: Array
    x: Array
    found: Array

    @property
    def levels(self) -> dict[str, Array]:
        """Each unknown at its root, or at its guess where none was found."""
        x = np.where(self.found[:, None], self.x, self.guess)
        return {name: x[:, k].reshape(self.shape) for k, name in enumerate(self.unknowns)}

    @cached_property
    def residuals(self) -> Array:
        return NumericSystem(self.system, self.known).residuals(self.x, np.arange(len(self.x)))

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """The Jacobian at x, and the sum of the magnitudes of the parts of each entry."""
        with np.errstate(all="ignore"):
            return NumericSystem(self.system, self.known).slopes(self.x, np.arange(len(self.x)))

    @property
    def sizes(self) -> Array:
        """The size of each equation's terms, against which its residual is judged."""
        sizes: Array = (self.slopes[1] * np.maximum(np.abs(self.x), 1.0)[:, None]).sum(axis=2)
        return sizes


@dataclass(frozen=True)
class SteadyState:
    """The equations with every date alike and no shocks.

    An instrument that no rule sets is not among the `unknowns`: it stays at its `linearize` value.
    """

    spec: Spec
    equations: tuple[Equation, ...]
    unknowns: tuple[str, ...]
    system: System
    left_sides: System

    @property
    def held(self) -> list[str]:
        return [name for name in self.spec.instruments if name not in self.unknowns]

    @cached_property
    def _relative(self) -> System:
        """Each residual over its left side, where the weight `left K` is one, or else as it is."""
        ratios = []
        for k, residual in enumerate(self.system.expressions):
            weight, left = Name(f"left {k}"), self.left_sides.expressions[k]
            divisor = add([multiply([weight, left]), add([ONE, negate(weight)])])
            ratios.append(Call("/", (residual, divisor)))
        return replace(system_of(ratios, self.system.columns.get), guards=self.system.guards)

    def _solve(self, guess: Array, known: Known) -> tuple[Array, Array]:
        """From a poor guess, k = s*k^a + (1 - d)*k slides to zero. Divided by k, it does not."""
        x, found = self.system.solve(guess, known)
        if len(failed := np.flatnonzero(~found)):
            sides = NumericSystem(self.left_sides, known).residuals(guess[failed], failed)
            known = {name: values[failed] for name, values in known.items()}
            weights = {Name(f"left {k}"): 1.0 * (side != 0) for k, side in enumerate(sides.T)}
            nearer, _ = self._relative.solve(guess[failed], known | weights)
            retried, found[failed] = self.system.solve(guess[failed], known, start=nearer)
            x[failed] = np.where(found[failed, None], retried, x[failed])
        return x, found

    def add_to(self, values: Values) -> None:
        """Find the steady state at each point and regime, and enter it among the parameters."""
        levels = first_guesses(self.spec, values)
        if self.spec.steady_state != "imposed":
            search = self.search(values.table | levels)
            self.require_found(search, values)
            levels |= search.levels
        values.table |= {steady_name(name): level for name, level in levels.items()}

    def posed(self, table: ValueTable) -> Search:
        """The system before any step. `table` has the parameters, and a guess of each variable."""
        needed = [table[name] for name in (*self.unknowns, *(n.name for n in self.system.others))]
        shape = np.broadcast_shapes(*(array.shape for array in needed))

        def flat(name: str) -> Array:
            return np.broadcast_to(table[name], shape).ravel()

        known = {name: flat(name.name) for name in self.system.others}
        guess = np.stack([flat(name) for name in self.unknowns], axis=1)
        found = np.zeros(len(guess), bool)
        return Search(self.system, self.unknowns, shape, known, guess, guess, found)

    def search(self, table: ValueTable) -> Search:
        start = self.posed(table)
        x, found = self._solve(start.guess, start.known)
        if self.spec.steady_state == "stated":
            kept = _stands(start, x, found)
            x, found = np.where(kept[:, None], start.guess, x), found | kept
        return replace(start, x=x, found=found)

    def at_rest(self, table: ValueTable) -> Search:
        """The system at the steady state that `table` holds."""
        return self.posed(self._with_levels(table))

    def residuals_by_pair(self, table: ValueTable) -> Array:
        """At that steady state, (points, N, N, equations), with two regimes at alternate dates."""
        table = self._with_levels(table)

        def value_of(name: Name) -> Array:
            return np.expand_dims(table[name.name], 1 + name.shift % 2)

        found = [evaluate(expr, value_of) for expr in self.system.expressions]
        return np.stack(np.broadcast_arrays(np.zeros((1, 1, 1)), *found)[1:], axis=-1)

    def _with_levels(self, table: ValueTable) -> ValueTable:
        everything = self.spec.variables + self.spec.instruments
        return table | {name: table[steady_name(name)] for name in everything}

    def require_found(self, search: Search, values: Values) -> None:
        found = search.found.reshape(search.shape)

        def error(index: Index) -> InputError:
            point = np.array([np.ravel_multi_index(index, search.shape)])
            equations, x = NumericSystem(self.system, search.known), search.x[point]
            residuals = equations.residuals(x, point)[0]
            ending = self._ending(x[0], unsettled(equations, x, search.guess[point], point)[0])
            return self._not_found(values.in_regime(found, index) + ending, residuals)

        values.require(found, error)

    def _ending(self, x: Array, loose: Array) -> str:
        """A clause on the unknowns whose slopes have no limit where the search ended."""
        if not loose.any():
            return ""
        ends = listed((f"'{self.unknowns[k]}' at {x[k]:.3g}" for k in np.flatnonzero(loose)), 4)
        return (
            f": the search ended with {ends}, where a slope vanishes or is infinite, as with the "
            "log, root or inverse of something that is zero at rest"
        )

    def _not_found(self, where: str, residuals: Array) -> InputError:
        sizes = np.where(np.isfinite(residuals), np.abs(residuals), np.inf)
        order = np.argsort(-sizes, kind="stable")[:_LISTED_EQUATIONS]
        lines = []
        for k in order[sizes[order] >= 1e-9 * sizes[order[0]]]:
            equation = self.equations[k]
            figure = f"{residuals[k]:.3g}" if np.isfinite(sizes[k]) else "undefined"
            place, text = equation.source.place, " ".join(equation.source.text.split())
            shown = text if len(text) <= 60 else f"{text[:57]}..."
            typed = f" (line {place.line}): {shown}" if text else ""
            lines.append(f"\n  {figure:>10}  {equation.label}{typed}")
        fix = "try other first guesses (0 where none is given), and check that one exists"
        if self.held:
            fix += f" with {', '.join(self.held)} held at the given value"
        if self.spec.welfare:
            fix += ", which it need not if the planner would push an instrument to a limit"
        if len(self.spec.regimes) > 1 and self.spec.expansion != "partition":
            fix += "; with 'expansion: partition' a regime needs none of its own"
        if is_dynare(self.spec.file) and not self.spec.values_file:
            fix += "; if Dynare finds one, --values takes the results file that it saves"
        place, kind = self.spec.place("linearize"), "Ramsey " if self.spec.welfare else ""
        return InputError(
            f"no {kind}steady state was found{where}; {fix}. "
            f"The largest residuals (right minus left):{''.join(lines)}",
            Place(place.file, place.line),
        )


def relative_gap(level: Array, reference: Array) -> Array:
    gap: Array = np.abs(level - reference) / np.maximum(np.abs(reference), 1e-2)
    return gap


def _stands(stated: Search, x: Array, found: Array) -> Array:
    """Where stated values, which may be rounded, are as good as the root x and are kept.

    With a unit root, rounding can leave no exact root at all.
    """
    points, equations = np.arange(len(x)), NumericSystem(stated.system, stated.known)
    with np.errstate(all="ignore"):
        allowed = _STATED_RESIDUAL * np.minimum(stated.sizes, 1.0)
        holds = np.asarray((np.abs(stated.residuals) <= allowed).all(axis=1))
        holds &= (relative_gap(x, stated.guess) <= _STATED_GAP).all(axis=1)
    if (holds & ~found).any():
        holds &= found | ~unsettled(equations, stated.guess, stated.guess, points).any(axis=1)
    return holds


def steady_state(spec: Spec, equations: Sequence[Equation]) -> SteadyState:
    """The steady state of the variables and, if `equations` include a rule, of the instruments."""
    unknowns = (spec.variables + spec.instruments)[: len(equations)]
    for name in spec.instruments:
        if name not in unknowns and name not in (spec.linearize or {}) and not spec.welfare:
            raise InputError(
                f"no equation sets the steady state of the instrument '{name}'; "
                "give the value to linearise around under 'linearize'",
                spec.place("linearize"),
            )
    return system_at_rest(spec, equations, unknowns)


def system_at_rest(
    spec: Spec, equations: Sequence[Equation], unknowns: tuple[str, ...]
) -> SteadyState:
    column = {name: k for k, name in enumerate(unknowns)}
    zeros = {*spec.shocks, *map(change_name, spec.switching)}
    # With a date of its own, the slope of steady_state(x) is kept apart from that of x. Otherwise
    # the two could cancel, and leave no size against which to judge the residual.
    resting = {steady_name(v): Name(v, _FOR_EVER) for v in spec.variables + spec.instruments}

    def at_rest(expr: Expr) -> Expr:
        return substitute(expr, lambda n: ZERO if n.name in zeros else resting.get(n.name, n))

    def system(expressions: Iterable[Expr]) -> System:
        return system_of([*map(at_rest, expressions)], lambda name: column.get(name.name))

    guards = tuple(
        (row, at_rest(part)) for row, each in enumerate(equations) for part in each.imaginary_parts
    )
    whole = replace(system(each.residual.expr for each in equations), guards=guards)
    left_sides = system(each.left for each in equations)
    return SteadyState(spec, tuple(equations), unknowns, whole, left_sides)


def first_guesses(spec: Spec, values: Values) -> ValueTable:
    return {name: _guess(name, spec, values) for name in spec.variables + spec.instruments}


def _guess(name: str, spec: Spec, values: Values) -> Array:
    """A first guess in the units of the results. It is typed as a level, even if in `logs`."""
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
