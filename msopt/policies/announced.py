"""A linear policy's solution when the shocks of later dates are known at date 0."""

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError
from msopt.model.compiler import CompiledModel
from msopt.model.news import expected_shocks, require_announceable, with_countdown
from msopt.policies.demands import require_solvable
from msopt.policies.problem import Problem, Solved
from msopt.solvers.solution import Solution, Status
from msopt.solvers.units import in_units

_SAME_EQUILIBRIUM = 1e-6  # relative to the largest response, in balanced units


def foreseeing(
    problem: Problem, solved: Solved, shocks: Array, initial: Array
) -> tuple[Solution, Array]:
    """The solution with news of `shocks` (dates from 0, shocks), and its state for `initial`.

    A rule keeps the coefficients of `solved`.
    """
    dates = int(np.flatnonzero(shocks.any(axis=1)).max(initial=0))
    if not dates:
        return solved.solution, initial
    if dates > limits.ANNOUNCED_PERIODS:
        raise InputError(
            f"a shock is announced {dates:,} periods ahead, beyond the limit of "
            f"{limits.ANNOUNCED_PERIODS:,}"
        )
    # The response is linear in the news, so the solver need not meet the size of the user's.
    later, model, space = shocks[1 : dates + 1], problem.model, solved.space
    size = np.abs(later).max()
    require_announceable(model, later)
    expected = np.zeros((1, 1, len(space.layout.equations), dates))
    if isinstance(model, CompiledModel):
        expected = expected_shocks(model, model.values(solved.coefficients), space, later / size)
    space = with_countdown(space, later / size, expected)
    require_solvable(space.layout, problem.policy.name, 0)
    found = problem.solve_space(space)
    if not found.ok[0]:
        raise NoSolutionError(
            f"with the shocks announced, the outcome is '{Status(found.status[0]).label}'; "
            "try an announcement that reaches less far ahead"
        )
    usual, units = solved.solution, solved.solution.balanced_units
    gap = np.abs(in_units(found.G[..., dates:, dates:] - usual.G, units))
    if gap.max() > _SAME_EQUILIBRIUM * np.abs(in_units(usual.G, units)).max():
        raise NoSolutionError(
            "with the shocks announced, another equilibrium is found than the one that `solve` "
            "reports, so the two cannot be compared; `solve --all` lists the equilibria"
        )
    return found, np.concatenate([size * np.eye(dates)[0], initial])
