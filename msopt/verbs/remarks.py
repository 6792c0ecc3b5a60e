"""What a reader must know about a solution: its warnings, and what figures are conditional on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from msopt.errors import listed
from msopt.model.space import StateSpace
from msopt.numerics.markov import has_unique_stationary
from msopt.numerics.trends import UNIT_ROOT
from msopt.policies.problem import Problem, Solved
from msopt.solvers.solution import KNIFE_EDGE, VERDICTS, FoundBy

if TYPE_CHECKING:
    from msopt.studies.grid import Grid

_SAMPLED = 7  # points of a grid
_ROUGH = 1e-8  # a relative error in a solution that is worth a warning
_OTHER_WAYS = {
    FoundBy.LINEAR_SOLVE: "the response to a persistent shock or a constant grows without bound "
    "with the horizon, so this equilibrium is not the limit of finite horizons; it is the only "
    "one with the same response to the other states",
    FoundBy.RESTART: "backward induction reaches no limit with a finite loss, so this "
    "solution comes from a restart",
    FoundBy.SEARCH: "this equilibrium is not the limit of finite horizons, but comes from a search",
}


def policy_words(problem: Problem) -> str:
    return {
        "discretion": "optimal discretionary policy",
        "commitment": "optimal commitment policy",
        "rule": f"the rule '{problem.rule}'",
        "closed": "the model's own equations",
    }[problem.policy]


def start_words(space: StateSpace) -> str:
    layout = space.layout
    if layout.start is not None or len(layout.regimes) == 1:
        return f"regime '{layout.regimes[layout.start or 0]}'"
    if has_unique_stationary(space.P)[0]:
        return "the stationary distribution of regimes"
    return "equal weights on the regimes, as the stationary distribution is not unique"


def loss_words(space: StateSpace, policy: str) -> str:
    if space.discount[0] == 1:
        return "the long-run mean loss per period, as the discount is 1"
    promises = " and no past promises" if policy == "commitment" and space.layout.leads else ""
    hidden = " (hidden ones from date 0)" if space.layout.hidden else ""
    return (
        f"the expected discounted loss from that regime, with every state at zero{promises}, "
        f"and shocks from date 1{hidden}"
    )


def grid_warnings(problem: Problem, grid: Grid, *, choosing: bool = False) -> tuple[str, ...]:
    """What holds for the losses over a grid. `choosing` means that only the objective is shown."""
    if not problem.linearised or (choosing and problem.objective != "start"):
        return ()
    from msopt.verbs.linearised import zero_start_warning

    points = grid.points(np.linspace(0, len(grid) - 1, min(len(grid), _SAMPLED)).astype(int))
    given = {key: values for key, values in points.items() if key in problem.fixed}
    return zero_start_warning(problem, given, "set discount=1 for the mean loss per period")


def solution_warnings(problem: Problem, solved: Solved) -> tuple[str, ...]:
    solution, space = solved.solution, solved.space
    regimes = np.array(space.layout.regimes)
    radius, forward = np.fmax.reduce(solution.radius[0]), solution.forward_radius[0]
    found = [*problem.warnings, *filter(None, solved.remarks)]
    if space.layout.start is None and not has_unique_stationary(space.P)[0]:
        found.append(f"averages over date 0 use {start_words(space)}; choose one with --start")
    if problem.policy == "discretion" and (way := _OTHER_WAYS.get(solution.found_by[0])):
        others = "; `solve --all` looks for other equilibria" if space.layout.leads else ""
        found.append(way + others)
    if solution.accuracy[0] > _ROUGH:
        found.append(
            f"rounding limits this solution to a relative accuracy of {solution.accuracy[0]:.1g}"
        )
    if len(unsolved := regimes[~solution.solved[0]]):
        found.append(
            f"no solution was found that covers regime(s) {listed(unsolved)}, which cannot be "
            "reached from the start; their figures are null"
        )
    if abs(radius - 1) <= UNIT_ROOT:
        found.append(
            "the solution has a unit root (radius 1), a knife edge that counts as stable; "
            "moments are undefined for the variables that it touches"
        )
    elif radius > 1:
        found.append(
            f"the solution is not mean-square stable (radius {radius:.6g}) from regime(s) "
            f"{listed(regimes[solution.radius[0] > 1])}; "
            "moments are undefined for the variables that this touches"
        )
    if VERDICTS[solution.verdict[0]] == "indeterminate":
        found.append(
            f"indeterminate (forward radius {forward:.6g} is above 1): other stable equilibria "
            "exist, and these figures describe one minimal-state solution"
        )
    if abs(forward - 1) <= KNIFE_EDGE:
        found.append(
            "a knife edge: the forward radius is 1, so the smallest change can flip the verdict, "
            "and deviations that neither grow nor fade are not ruled out"
        )
    return tuple(found)
