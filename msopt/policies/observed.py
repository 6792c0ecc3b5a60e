"""Discretion, commitment, a simple rule, and a model that needs no policy."""

from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.policies.linear import LinearPolicy
from msopt.policies.problem import ParameterBatch, Problem, Solved, Task
from msopt.settings import OBJECTIVES
from msopt.solvers.solution import FOUND_BY_LABELS, FoundBy, Solution

_OTHER_WAYS = {
    FoundBy.LINEAR_SOLVE: "the response to a persistent shock or a constant grows without bound "
    "with the horizon, so this equilibrium is not the limit of finite horizons; it is the only "
    "one with the same response to the other states",
    FoundBy.RESTART: "this solution comes from a restart, as backward induction cycled, let a "
    "state explode or was too slow to settle",
    FoundBy.SEARCH: "this equilibrium comes from a search, as backward induction did not settle",
}


class Discretion(LinearPolicy):
    name = "discretion"
    words = "optimal discretionary policy"

    def solve_space(self, space: StateSpace) -> Solution:
        from msopt.solvers.optimal import discretion

        return discretion(space)

    def found_by(self, solution: Solution) -> Array:
        return np.where(solution.ok, FOUND_BY_LABELS[solution.found_by], "")

    def warnings(self, solved: Solved) -> list[str]:
        way = _OTHER_WAYS.get(solved.solution.found_by[0])
        others = "; `solve --all` looks for other equilibria" if solved.space.layout.leads else ""
        return [way + others] if way else []


class Commitment(LinearPolicy):
    name = "commitment"
    words = "optimal commitment policy"
    reports_unconditional_loss = True

    def solve_space(self, space: StateSpace) -> Solution:
        from msopt.solvers.optimal import commitment

        return commitment(space)

    def stable_solutions(
        self, solved: Solved, starts: int, seed: int
    ) -> tuple[list[Solution], str]:
        found = [solved.solution] if solved.solution.ok[0] else []
        return found, "Commitment has only one stabilising solution, so no search was needed."

    def extended(self, space: StateSpace) -> StateSpace:
        from msopt.solvers.saddle import saddle_point_problem

        return saddle_point_problem(space, np.ones(1))[0] if space.layout.leads else space


class Closed(LinearPolicy):
    """The equations determine every variable."""

    name = "closed"

    @property
    def words(self) -> str:
        return "the model's own equations"

    def refusal(self, task: Task, problem: Problem) -> str | None:
        if task == "minmax" and not problem.layout.instruments:
            return "minmax chooses a policy, but the model has no instrument; use sweep"
        return super().refusal(task, problem)

    def solve_space(self, space: StateSpace) -> Solution:
        from msopt.solvers.equilibrium import equilibrium

        return equilibrium(space)


@dataclass(frozen=True)
class SimpleRule(Closed):
    """A rule of the spec closes the model. Its coefficients are taken as they stand."""

    name = "rule"

    rule: str | None = None
    objective: str = OBJECTIVES[0]

    @property
    def words(self) -> str:
        return f"the rule '{self.rule}'"

    def solve(self, problem: Problem, given: ParameterBatch | None, strict: bool) -> Solved:
        solved, names = super().solve(problem, given, strict), problem.coefficient_names
        table = problem.compiled.values(given, strict=False).table if names else {}
        return replace(solved, coefficients={name: table[name] for name in names})


OPTIMAL = {each.name: each for each in (Discretion(), Commitment())}
