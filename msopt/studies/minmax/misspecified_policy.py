"""Policies that are chosen under assumed values, and kept when the true values differ.

A kept policy is a simple rule with its coefficients or, for optimal policy, the instruments'
response to the states. Under commitment that includes the multipliers' own law of motion, which
the policymaker goes on computing from the assumed model. The private sector knows the truth.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from msopt.analysis.gradients import Slopes
from msopt.analysis.loss import regime_loss, start_loss, unconditional_loss
from msopt.arrays import Array
from msopt.model.compiler import compile_spec
from msopt.model.space import Layout, StateSpace
from msopt.numerics.batch import join
from msopt.policies.problem import ParameterBatch, Problem
from msopt.solvers.equilibrium import equilibrium, equilibrium_from
from msopt.solvers.solution import Solution, Status
from msopt.spec.expressions import Expr, names_in, substitute
from msopt.spec.types import Parameter
from msopt.studies.rules.coefficients import INDETERMINATE, FreeCoefficients, loss_and_gradient
from msopt.studies.rules.optimise import optimise_rule

_ASSUMED = " as assumed"  # ends the name of a rule's own copy of a parameter
_OTHER_WAY = "the equilibrium was not reached as the limit of finite horizons"


@dataclass(frozen=True)
class AdoptedPolicies:
    """One policy for each row of `assumed` (B, uncertain values).

    `vector` (B, K) holds its coefficients, and G the equilibrium under the assumption. `carried`
    (B, N, N, promises, nw) are the rows of T that carry multipliers into the next period, and
    `covered` (B, N) marks the regimes for which there is a rule.
    """

    assumed: Array
    status: Array
    covered: Array
    vector: Array
    G: Array
    carried: Array
    remark: Array

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, rows: Array | list[int]) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items()})


@dataclass(frozen=True)
class Scores:
    """The loss of each pair, infinite unless it is admissible, its Status and index in VERDICTS."""

    loss: Array
    status: Array
    verdict: Array


@dataclass(frozen=True)
class Policymaker:
    """Adopts and keeps policies. With `determinate`, indeterminacy counts as an infinite loss."""

    problem: Problem
    uncertain: tuple[str, ...]
    determinate: bool

    @classmethod
    def of(cls, problem: Problem, uncertain: tuple[str, ...], determinate: bool) -> Self:
        """A simple rule is always chosen among the determinate ones."""
        return cls(problem, uncertain, determinate or problem.policy.rule is not None)

    @cached_property
    def layout(self) -> Layout:
        """The names behind a policy's G."""
        return self.problem.policy.extended(self.problem.space(strict=False)).layout

    @cached_property
    def free(self) -> FreeCoefficients:
        """A simple rule's coefficients, in a model whose rule has its own parameters."""
        return FreeCoefficients(_with_rule_apart(self.problem))

    def given(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.uncertain, points.T, strict=True))

    def adopt(self, assumed: Array, near: Array | None = None) -> AdoptedPolicies:
        """The best policy under each assumption. `near` is a vector close to a simple rule's."""
        problem, given, count = self.problem, self.given(assumed), len(assumed)
        if problem.policy.rule:
            solved = optimise_rule(problem, given, strict=False, near=near)
            vector = self.free.vector(solved.coefficients, count)
        else:
            solved = problem.solve(given, strict=False)
            vector = solved.solution.G[self._chosen].reshape(count, -1)
        solution, regimes = solved.solution, len(self.layout.regimes)
        carried = solution.space.T[..., self.layout.span(self.layout.promises), :]
        return AdoptedPolicies(
            assumed=assumed,
            status=solution.status,
            covered=solution.solved | (solution.ok[:, None] & bool(problem.policy.rule)),
            vector=vector,
            G=np.ascontiguousarray(solution.G),
            carried=np.broadcast_to(carried, (count, regimes, regimes, *carried.shape[3:])),
            remark=np.where(solution.found_by, _OTHER_WAY, solved.remarks or [""] * count),
        )

    def responses(self, policies: AdoptedPolicies) -> Array:
        """G, in which optimal policy's instruments follow `vector`."""
        G = policies.G.copy()
        if not self.problem.policy.rule:
            G[self._chosen] = policies.vector.reshape(G[self._chosen].shape)
        return G

    def outcome(self, policies: AdoptedPolicies, true: Array) -> Solution:
        """The equilibrium when each policy is kept under its row of `true`."""
        if self.problem.policy.rule:
            values = self._rule_values(policies, true)
            solution = equilibrium(self.free.space(values, policies.vector))
        else:
            solution = _continued(self._closed(policies, true), policies.G)
        uncovered = (solution.space.counted() & ~policies.covered).any(axis=1)
        status = np.where(uncovered, Status.INFINITE_LOSS, solution.status)
        status = np.where(solution.space.valid, status, Status.INVALID_PARAMETERS)
        return replace(solution, status=np.where(policies.status, policies.status, status))

    def score(self, policies: AdoptedPolicies, true: Array) -> Scores:
        solution = self.outcome(policies, true)
        verdict, loss = solution.verdict, np.full(len(true), np.inf)
        verdict = np.where(policies.status == Status.OK, verdict, 0)
        scored = np.flatnonzero(solution.ok & ~(self.determinate & (verdict == INDETERMINATE)))
        if len(scored):
            part = solution if len(scored) == len(true) else solution.take(scored)
            if self.problem.policy.objective == "unconditional":
                found = unconditional_loss(part)
            else:
                found = start_loss(part, regime_loss(part))
            loss[scored] = np.where(np.isnan(found), np.inf, found)
        return Scores(loss, solution.status.astype(np.int8), verdict.astype(np.int8))

    def slopes(
        self, policies: AdoptedPolicies, true: Array, barrier: Array | None
    ) -> tuple[Array, Array]:
        """The loss of each pair, and its gradient by the policy's `vector`."""
        if self.problem.policy.rule:
            return self.free.loss(self._rule_values(policies, true), policies.vector, barrier)

        def chain(_: Array, space: StateSpace, slopes: Slopes) -> Array:
            return slopes.S[self._chosen].reshape(len(space), -1)

        return loss_and_gradient(
            self.outcome(policies, true),
            self.problem.policy.objective,
            barrier,
            chain,
            policies.vector.shape,
            determinate=self.determinate,
        )

    @cached_property
    def _chosen(self) -> tuple[slice, slice, slice, list[int]]:
        """The instruments' responses to the states that are seen, in G or in a closed S."""
        return np.s_[:, :, -len(self.layout.instruments) :, self.layout.seen]

    def _closed(self, policies: AdoptedPolicies, true: Array) -> StateSpace:
        """The true model, with an equation for each instrument and multiplier."""
        space = self.problem.policy.extended(self.problem.space(self.given(true), strict=False))
        layout, T = space.layout, space.T
        names, promises = layout.multipliers + layout.instruments, layout.span(layout.promises)
        own = -np.eye(len(layout.names))[None, None, layout.span(names), len(layout.states) :]
        rows = join([self.responses(policies)[:, :, layout.span(names)], own], -1)
        if policies.carried.size:
            above, below = T[..., : promises.start, :], T[..., promises.stop :, :]
            T = join([above, policies.carried, below], -2)
        return replace(
            space,
            layout=replace(
                layout,
                equations=(*layout.equations, *(f"the kept rule for {name}" for name in names)),
                tags=(*layout.tags, *names),
            ),
            T=T,
            S=join([space.S, rows], -2),
            H=join([space.H, np.zeros((1, 1, 1, len(names), len(layout.leads)))], -2),
        )

    def _rule_values(self, policies: AdoptedPolicies, true: Array) -> ParameterBatch:
        copies = self.free.problem.compiled.spec.parameters
        return self.given(true) | {
            key + _ASSUMED: values
            for key, values in self.given(policies.assumed).items()
            if key.rpartition(".")[2] + _ASSUMED in copies
        }


def _continued(space: StateSpace, expected: Array) -> Solution:
    """The equilibrium, and among several the one that continues the G that was `expected`."""
    if not space.layout.leads:
        return equilibrium(space)
    solution = equilibrium_from(space, expected)
    if len(failed := np.flatnonzero(~solution.ok)):
        return solution.overwritten(failed, equilibrium(space.take(failed)), slice(None))
    return solution


def _with_rule_apart(problem: Problem) -> Problem:
    """A rule that mentions a parameter must go on using its assumed value, whatever the truth."""
    spec, name = problem.compiled.spec, problem.policy.rule or ""
    rule = spec.rules[name]
    used = {each.name for equation in rule.equations for each in names_in(equation.residual.expr)}
    for parameter in reversed(spec.parameter_order):
        if parameter in used:
            used |= {n.name for f in spec.parameters[parameter].formulas for n in names_in(f.expr)}
    if not (copied := used & set(spec.parameters) - set(rule.free)):
        return problem

    def renamed(expr: Expr) -> Expr:
        return substitute(
            expr, lambda n: replace(n, name=n.name + _ASSUMED) if n.name in copied else n
        )

    copies = {
        (key + _ASSUMED if key in copied else key): Parameter(
            tuple(replace(formula, expr=renamed(formula.expr)) for formula in parameter.formulas)
        )
        for key, parameter in spec.parameters.items()
        if key in used
    }
    equations = tuple(
        replace(e, left=renamed(e.left), right=renamed(e.right)) for e in rule.equations
    )
    rules = {**spec.rules, name: replace(rule, equations=equations)}
    spec = replace(spec, parameters={**spec.parameters, **copies}, rules=rules)
    return replace(problem, model=compile_spec(spec, name))
