"""Optimal policy when the regime is hidden, as one more kind of policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from msopt.analysis.outcome import Answer
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.model.space import StateSpace
from msopt.policies.learning import sweep
from msopt.policies.learning.learner import KIND_WORDS, NONE, Learner
from msopt.policies.learning.outcome import LearningOutcome
from msopt.policies.linear import NO_GRID, LinearPolicy
from msopt.policies.problem import ParameterBatch, Policy, Problem, Solved, Task
from msopt.settings import OBSERVED
from msopt.solvers.solution import Solution
from msopt.spec.types import LEARNING

_REFUSALS = {
    "solve --all": "--all searches for equilibria with the regime observed; with it hidden there "
    "is one optimal policy, so drop --all, or use --learning observed",
    "minmax": "minmax needs the regime observed, because with a hidden one the kept policy would "
    "include beliefs formed under the wrong values; add --learning observed",
    "data filter": "the filter needs a model whose agents see the regime, since their beliefs "
    "would make its law of motion nonlinear; give --learning observed",
    "simulate --announced": "shocks cannot be announced with a hidden regime, since agents learn "
    "from data whose shocks they take to be unknown; drop --announced, or use --learning observed",
}


@dataclass(frozen=True)
class Learning(Policy):
    """`kind` is one of LEARNING, and `informed` is the policy if the regime were seen."""

    draws_responses = True

    kind: str
    informed: LinearPolicy
    beliefs: tuple[float, ...] | None = None
    knots: int | None = None

    @property
    def name(self) -> str:
        return self.informed.name

    @property
    def words(self) -> str:
        return f"optimal policy with a hidden regime and {KIND_WORDS[self.kind]}"

    @property
    def rule(self) -> str | None:
        return self.informed.rule

    @property
    def rivals(self) -> tuple[str, ...]:
        return (OBSERVED, *LEARNING[: LEARNING.index(self.kind) + 1])

    def refusal(self, task: Task, problem: Problem) -> str | None:
        if task == "solve --knots" and self.kind == NONE:
            return NO_GRID
        if self.kind != NONE and (
            task == "sweep --std" or (task == "moments" and Learner.of(problem).learns(self.kind))
        ):
            return (
                f"there are no exact moments under 'learning: {self.kind}', because beliefs make "
                "the economy nonlinear; use `simulate` with a --burn-in, or --learning none"
            )
        return _REFUSALS.get(task)

    def misfit(self, problem: Problem) -> InputError | None:
        observed = "or use --learning observed"
        if self.rule is not None:
            return InputError(
                "--rule cannot be used with a hidden regime: the kinds of learning are optimal "
                f"policies, with no equilibrium defined for a given rule; drop --rule, {observed}"
            )
        if problem.layout.closed:
            return InputError(
                "'learning' describes optimal policy with a hidden regime, and this model has no "
                f"instrument; remove it, {observed}"
            )
        if problem.compiled.spec.loss is None:
            return problem.lacks_loss()
        if problem.layout.leads and self.name != "commitment":
            return InputError(
                "with forward-looking variables, policy with a hidden regime is defined under "
                f"commitment and not under discretion; use --policy commitment, {observed}"
            )
        return None

    def check(self, problem: Problem) -> None:
        Learner.of(problem)

    def solve_space(self, space: StateSpace) -> Solution:
        return self.informed.solve_space(space)

    def outcome(self, problem: Problem, solved: Solved | None = None) -> LearningOutcome:
        learner = Learner.of(problem, knots=self.knots)
        return LearningOutcome(problem, self.informed, self.kind, learner)

    def plan_sweep(self, problem: Problem, axes: Mapping[str, Array]) -> tuple[int, Answer]:
        return sweep.plan(problem, self.kind, axes)

    def sweep_columns(
        self, problem: Problem, given: ParameterBatch, std: Sequence[str]
    ) -> dict[str, Array]:
        return sweep.columns(problem, self.kind, given, std)
