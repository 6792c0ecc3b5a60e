"""What every policy is, and a problem: a model together with the policy that is to solve it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from msopt.analysis.outcome import Answer, Outcome
from msopt.arrays import Array
from msopt.errors import InputError, listed
from msopt.model.compiler import CompiledModel
from msopt.model.space import Layout, StateSpace
from msopt.policies.demands import solving_bytes
from msopt.records import Provenance
from msopt.settings import OBJECTIVES
from msopt.solvers.solution import Solution

ParameterBatch: TypeAlias = Mapping[str, Array]  # each key's value at every point of a batch
# What some policy cannot do. The table in docs/commands.md has a column for each.
Task: TypeAlias = Literal[
    "solve --knots",
    "solve --all",
    "moments",
    "minmax",
    "data filter",
    "sweep --std",
    "simulate --announced",
]


@dataclass(frozen=True, eq=False)
class Solved:
    """A batch of models with their solutions.

    `coefficients` holds a rule's, each (B or 1, N or 1), and `remarks` has a word on each point's
    search for them, or is empty.
    """

    space: StateSpace
    solution: Solution
    coefficients: ParameterBatch = field(default_factory=dict)
    remarks: Sequence[str] = ()


class Policy(ABC):
    """A way of setting the instruments. It holds its own parameters, and never changes."""

    objective: str = OBJECTIVES[0]  # what a choice of its coefficients minimises
    beliefs: tuple[float, ...] | None = None  # of the regime at date 0, in place of the model's
    draws_responses: bool = False  # whether `irf` simulates, even without bands

    @property
    @abstractmethod
    def name(self) -> str:
        """The `policy` among a result's options."""

    @property
    @abstractmethod
    def words(self) -> str:
        """What completes 'under ...' in a title."""

    @property
    def rule(self) -> str | None:
        """The rule of the spec that it follows."""
        return None

    @property
    def rivals(self) -> tuple[str, ...] | None:
        """What a report compares it with, if not every policy."""
        return None

    @abstractmethod
    def refusal(self, task: Task, problem: Problem) -> str | None:
        """Why it cannot do a task, or None if it can."""

    def misfit(self, problem: Problem) -> InputError | None:
        """Why it has no meaning for a model, whatever the task."""
        return None

    def check(self, problem: Problem) -> None:
        """Refuse a model for any fault that can be found without solving it."""
        problem.require()

    @abstractmethod
    def solve_space(self, space: StateSpace) -> Solution:
        """Solve matrices as they stand, with the regime observed."""

    def solve(self, problem: Problem, given: ParameterBatch | None, strict: bool) -> Solved:
        space = problem.space(given, strict=strict)
        return Solved(space, problem.solve_space(space))

    def stable_solutions(
        self, solved: Solved, starts: int, seed: int
    ) -> tuple[list[Solution], str]:
        """Every stable solution that can be found, and a note on how."""
        from msopt.solvers.search import stable_solutions

        return stable_solutions(solved.space, solved.solution, starts, seed), (
            f"The distinct stable minimal-state solutions found from {starts} seeded starts. "
            "A search proves no completeness: others may exist."
        )

    def extended(self, space: StateSpace) -> StateSpace:
        """The model with any variables that the policy adds, as its solutions have it."""
        return space

    @abstractmethod
    def outcome(self, problem: Problem, solved: Solved | None = None) -> Outcome:
        """What it leads to at the spec's own values, or in a solution that is already at hand."""

    @abstractmethod
    def plan_sweep(self, problem: Problem, axes: Mapping[str, Array]) -> tuple[int, Answer]:
        """The number of points to solve together, and the notes on the rows."""

    @abstractmethod
    def sweep_columns(
        self, problem: Problem, given: ParameterBatch, std: Sequence[str]
    ) -> dict[str, Array]:
        """A sweep's columns at some points, with the standard deviations of the variables `std`.

        A figure that does not exist is NaN.
        """


@dataclass(frozen=True)
class Problem:
    """`fixed` has the keys that `set` or a grid gives a value, so that they are not optimised."""

    model: CompiledModel | StateSpace
    policy: Policy
    provenance: Provenance
    fixed: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()

    def require(self, *tasks: Task) -> None:
        """The one place that refuses what a policy cannot do."""
        for task in tasks:
            if reason := self.policy.refusal(task, self):
                raise InputError(reason)
        if error := self.policy.misfit(self):
            raise error

    def outcome(self, *tasks: Task) -> Outcome:
        self.require(*tasks)
        return self.policy.outcome(self)

    @property
    def memory(self) -> int:
        """The bytes that a process may need to solve it."""
        return solving_bytes(self.layout, self.policy.name)

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def compiled(self) -> CompiledModel:
        if isinstance(self.model, StateSpace):
            raise InputError("this needs a spec, because a model from matrices has no parameters")
        return self.model

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        rule = self.policy.rule
        return tuple(self.compiled.spec.rules[rule].free) if rule else ()

    @property
    def optimises_rule(self) -> bool:
        """Whether some of a rule's free coefficients are left to choose."""
        return not self.fixed.issuperset(self.coefficient_names)

    @property
    def linearised(self) -> bool:
        return isinstance(self.model, CompiledModel) and self.model.linearisation is not None

    def with_options(self, **options: Any) -> Provenance:
        """The provenance of a result, with a verb's own options added."""
        return replace(self.provenance, options={**self.provenance.options, **options})

    def space(
        self, given: ParameterBatch | None = None, *, strict: bool = True, absorbing: bool = False
    ) -> StateSpace:
        if isinstance(self.model, CompiledModel) or given:
            return self.compiled.space(given, strict=strict, absorbing=absorbing)
        never = np.eye(len(self.layout.regimes))[None]
        return replace(self.model, P=never) if absorbing else self.model

    def solve_space(self, space: StateSpace) -> Solution:
        """Solve matrices of this model as they stand, with the regime observed."""
        if space.W is None and not space.layout.closed:
            raise self.lacks_loss()
        return self.policy.solve_space(space)

    def lacks_loss(self) -> InputError:
        if isinstance(self.model, StateSpace):
            return InputError("optimal policy needs a loss: give Q or R, and a discount")
        spec = self.model.spec
        rules = f", or choose a rule ({listed(spec.rules)}) with --rule" if spec.rules else ""
        return InputError(
            f"optimal policy needs a 'loss' and a 'discount'; add them{rules}",
            spec.place("instruments"),
        )

    def solve(self, given: ParameterBatch | None = None, *, strict: bool = True) -> Solved:
        """Solve at each point of `given`, first optimising a rule's free coefficients."""
        return self.policy.solve(self, given, strict)

    def solve_one(self) -> Solved:
        """The solution at the spec's own values, or the error that says why there is none."""
        solved = self.solve()
        if not solved.solution.ok[0]:
            from msopt.solvers.failures import failure

            raise failure(solved.space, solved.solution)
        return solved
