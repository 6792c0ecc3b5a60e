"""What the figures of a solution are conditional on, and the warnings that go with them."""

import numpy as np

from msopt.arrays import Array
from msopt.errors import listed
from msopt.model.space import StateSpace
from msopt.numerics.markov import has_unique_stationary
from msopt.numerics.trends import UNIT_ROOT
from msopt.solvers.solution import KNIFE_EDGE, VERDICTS, Solution

_ROUGH = 1e-8  # a relative error in a solution that is worth a warning


def start_words(space: StateSpace) -> str:
    layout = space.layout
    if layout.start is not None or len(layout.regimes) == 1:
        return f"regime '{layout.regimes[layout.start or 0]}'"
    if has_unique_stationary(space.P)[0]:
        return "the stationary distribution of regimes"
    return "equal weights on the regimes, as the stationary distribution is not unique"


def from_start(space: StateSpace) -> str:
    """The end of a phrase, which says where the regime starts if there is more than one."""
    return f" from {start_words(space)}" if len(space.layout.regimes) > 1 else ""


def origin_words(space: StateSpace) -> str:
    """Where a discounted loss starts."""
    promises = " and no past promises" if space.layout.promises else ""
    hidden = " (hidden ones from date 0)" if space.layout.hidden else ""
    return f"with every state at zero{promises}, and shocks from date 1{hidden}"


def accuracy_warnings(solution: Solution) -> list[str]:
    regimes, found = np.array(solution.layout.regimes), []
    if solution.accuracy[0] > _ROUGH:
        found.append(
            f"rounding limits this solution to a relative accuracy of {solution.accuracy[0]:.1g}"
        )
    if len(unsolved := regimes[~solution.solved[0]]):
        found.append(
            f"no solution was found that covers regime(s) {listed(unsolved)}, which cannot be "
            "reached from the start; their figures are null"
        )
    return found


def stability_warnings(solution: Solution) -> list[str]:
    regimes, found = np.array(solution.layout.regimes), []
    radius, forward = np.fmax.reduce(solution.radius[0]), solution.forward_radius[0]
    if abs(radius - 1) <= UNIT_ROOT:
        found.append(
            "the solution has a unit root (radius 1), a knife edge that counts as stable; "
            "moments are undefined for the variables that it touches"
        )
    elif radius > 1:
        unstable = f" from regime(s) {listed(regimes[solution.radius[0] > 1])}"
        found.append(
            f"the solution is not mean-square stable (radius {radius:.6g})"
            f"{unstable if len(regimes) > 1 else ''}; "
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
    return found


def overflow_warnings(figures: Array) -> list[str]:
    finite = np.isfinite(figures).all()
    return [] if finite else ["some paths explode past the largest number; their figures are null"]
