"""A rule's free coefficients as one vector, and the loss and its gradient as functions of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.analysis.gradients import Slopes, loss_slopes
from msopt.arrays import Array
from msopt.model.equations import Row
from msopt.model.space import StateSpace
from msopt.model.timing import current_rows
from msopt.numerics.batch import take
from msopt.policies.problem import ParameterBatch, Problem
from msopt.solvers.equilibrium import equilibrium
from msopt.solvers.solution import VERDICTS, Solution
from msopt.spec.calculus import derivative
from msopt.spec.expressions import Expr, Name, add, multiply, names_in
from msopt.spec.overrides import address
from msopt.spec.types import Parameter
from msopt.studies.descent import by_differences

INDETERMINATE = VERDICTS.index("indeterminate")
RUNAWAY = 1000.0  # times the larger of one and the first guess
_TRIAL_ATTEMPTS = 2


@dataclass(frozen=True)
class Slot:
    """One number to choose: a coefficient in some regimes, which `keys` set."""

    name: str
    regimes: tuple[int, ...]
    keys: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.keys[0] if len(self.keys) == 1 else self.name


@dataclass(frozen=True)
class FreeCoefficients:
    """The coefficients of a problem's rule that nothing fixes. A vector of them is (B, K)."""

    problem: Problem

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        spec = self.problem.compiled.spec
        rule, everywhere = spec.rules[self.problem.policy.rule or ""], range(len(spec.regimes))
        fixed = [address(spec, key) for key in self.problem.fixed]
        slots = []
        for name in rule.free:
            taken = {k for at in fixed if at.name == name for k in at.regimes or everywhere}
            keys = {k: f"{spec.regimes[k]}.{name}" for k in everywhere if k not in taken}
            if name in rule.per_regime and len(everywhere) > 1:
                slots += [Slot(name, (k,), (key,)) for k, key in keys.items()]
            elif keys:
                slots.append(Slot(name, tuple(keys), tuple(keys.values()) if taken else (name,)))
        return tuple(slots)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        stated = self.problem.compiled.spec.rules[self.problem.policy.rule or ""].bounds
        edges = np.array([stated.get(slot.name, (-np.inf, np.inf)) for slot in self.slots], float)
        return edges.reshape(-1, 2)[:, 0], edges.reshape(-1, 2)[:, 1]

    def box(self, guess: Array) -> tuple[Array, Array]:
        """The bounds, with the size that counts as running away in place of a missing one."""
        far = RUNAWAY * np.maximum(1.0, np.abs(guess))
        low, high = self.bounds
        return np.where(np.isinf(low), -far, low), np.where(np.isinf(high), far, high)

    def given(self, vector: Array) -> dict[str, Array]:
        return {key: vector[:, k] for k, slot in enumerate(self.slots) for key in slot.keys}

    def vector(self, table: ParameterBatch, points: int) -> Array:
        """The free entries of a table of values by regime."""
        vector = np.empty((points, len(self.slots)))
        for k, slot in enumerate(self.slots):
            vector[:, k] = table[slot.name][:, slot.regimes[0] % table[slot.name].shape[1]]
        return vector

    def space(self, given: ParameterBatch, vector: Array) -> StateSpace:
        return self.problem.space({**given, **self.given(vector)}, strict=False)

    def solution(self, given: ParameterBatch, vector: Array) -> Solution:
        """The equilibrium at trial points, without the many restarts that only rule out a root."""
        return equilibrium(self.space(given, vector), _TRIAL_ATTEMPTS)

    def loss(
        self, given: ParameterBatch, vector: Array, barrier: Array | None = None
    ) -> tuple[Array, Array]:
        """The loss (B,), infinite for an unstable or indeterminate rule, and its gradient."""

        def at(points: Array, vector: Array, exact: bool) -> tuple[Array, Array]:
            part = at_points(given, points)

            def gradient(kept: Array, space: StateSpace, slopes: Slopes) -> Array:
                if not exact:
                    return np.zeros(1)
                return self._chained(at_points({**part, **self.given(vector)}, kept), space, slopes)

            weight = None if barrier is None else barrier[points]
            solution, shape = self.solution(part, vector), vector.shape
            return loss_and_gradient(
                solution, self.problem.policy.objective, weight, gradient, shape
            )

        everywhere = np.arange(len(vector))
        if self._only_in_rule:
            return at(everywhere, vector, True)
        numerical = by_differences(lambda k, x: at(k, x, False)[0], self.bounds, 1e-5)
        return numerical(everywhere, vector)

    @cached_property
    def _only_in_rule(self) -> bool:
        """Whether the coefficients move nothing but the rule's own rows of H and S."""
        model, names = self.problem.compiled, self.problem.coefficient_names
        spec, structure = model.spec, model.structure
        others = [p for n, p in {**spec.parameters, **spec.shocks}.items() if n not in names]
        formulas = [f for p in others for f in p.formulas] + [*filter(None, [spec.discount])]
        tied = any(used.name in names for f in formulas for used in names_in(f.expr))
        rule_terms = {term for row in structure.rows[structure.own_rows :] for term in row.terms}
        hidden = any(structure.terms[k] in rule_terms for k in model.layout.hidden)
        averaged = bool(model.layout.hidden) and spec.timing == "averaged"
        return not (tied or hidden or averaged or spec.linearize)

    def _tangent(self, expr: Expr) -> Expr:
        """The change in an expression, in terms of the change `name'` in each coefficient."""
        moving = dict.fromkeys(
            n for n in names_in(expr) if n.name in self.problem.coefficient_names
        )
        return add(multiply([derivative(expr, n), Name(f"{n.name}'", n.shift)]) for n in moving)

    @cached_property
    def _tangent_rows(self) -> list[Row]:
        structure = self.problem.compiled.structure
        return [
            replace(row, terms={term: self._tangent(value) for term, value in row.terms.items()})
            for row in structure.rows[structure.own_rows :]
        ]

    @cached_property
    def _tangent_parameters(self) -> dict[str, Parameter]:
        """`--set` can tie one coefficient to another, which then moves with it."""
        spec = self.problem.compiled.spec
        return {
            name: Parameter(
                tuple(
                    replace(f, expr=self._tangent(f.expr)) for f in spec.parameters[name].formulas
                )
            )
            for name in spec.parameter_order
            if name in self.problem.coefficient_names
        }

    def _chained(self, given: ParameterBatch, space: StateSpace, slopes: Slopes) -> Array:
        model = self.problem.compiled
        values, own = model.values(given, strict=False), model.structure.own_rows
        gradient = np.empty((len(space), len(self.slots)))
        for k, moved in enumerate(self.slots):
            for name, parameter in self._tangent_parameters.items():
                change = values.of(None, parameter) + np.zeros(len(space.layout.regimes))
                for slot in self.slots:
                    if slot.name == name:
                        change[:, slot.regimes] = slot is moved
                values.table[f"{name}'"] = change
            H, S = current_rows(model.structure, self._tangent_rows, values, space.P, space.T)
            gradient[:, k] = (slopes.S[..., own:, :] * S).sum(axis=(1, 2, 3))
            gradient[:, k] += (slopes.H[..., own:, :] * H).sum(axis=(1, 2, 3, 4))
        return gradient


def loss_and_gradient(
    solution: Solution,
    objective: str,
    barrier: Array | None,
    chain: Callable[[Array, StateSpace, Slopes], Array],
    shape: tuple[int, ...],
    *,
    determinate: bool = True,
) -> tuple[Array, Array]:
    """The loss where a rule is admissible, and the gradient that `chain` makes of its slopes."""
    value, gradient = np.full(shape[0], np.inf), np.zeros(shape)
    kept = np.flatnonzero(solution.ok & ~(determinate & (solution.verdict == INDETERMINATE)))
    if len(kept):
        part = solution.take(kept)
        with np.errstate(all="ignore"):
            slopes = loss_slopes(part, objective, None if barrier is None else barrier[kept])
            value[kept], gradient[kept] = slopes.value, chain(kept, part.space, slopes)
    return np.where(np.isfinite(value), value, np.inf), gradient


def at_points(given: Mapping[str, Array], points: Array) -> dict[str, Array]:
    """Parameter values at some points of a batch."""
    return {name: take(values, points) for name, values in given.items()}
