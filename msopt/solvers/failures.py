"""Say what was seen when no solution was found, and what to try."""

import numpy as np

from msopt.errors import NoSolutionError, listed
from msopt.model.space import StateSpace
from msopt.numerics.batch import dependent_rows, nearly_singular
from msopt.solvers.attempts import RESIDUAL_LIMIT
from msopt.solvers.blocks import generic_constraints
from msopt.solvers.solution import Solution, Status

_SEARCH = "Try `solve --all` for a wider search."
_CANNOT_HOLD = (
    "Check that the instruments can reach every explosive variable in each regime; "
    "a lower discount or a less persistent explosive regime may also help."
)


def failure(space: StateSpace, solution: Solution) -> NoSolutionError:
    """The error for a batch of one that failed. `space` is the model that was to be solved."""
    status = Status(solution.status[0])
    radius, discount = solution.counted_radius[0], space.discount[0]
    seen = f"after {solution.steps[0]:,} steps"
    closed = space.layout.closed
    if status == Status.SINGULAR:
        return NoSolutionError(f"no solution: {_singularity(space)}")
    # Under discretion with leads, an iteration can fail although an equilibrium exists.
    several = bool(space.layout.leads) and solution.layout.states == space.layout.states
    advice = _SEARCH if closed or (several and status == Status.NOT_CONVERGED) else _CANNOT_HOLD
    root = (
        f"the least unstable root found has radius {radius:.6g} (forward radius "
        f"{solution.forward_radius[0]:.6g}), and a stable one needs at most 1"
        if np.isfinite(radius)
        else "there are fewer stable roots than states"
    )
    doubt = f"the relative error {seen} is {np.fmax(solution.accuracy, solution.residual)[0]:.2g}"
    if np.fmax(solution.accuracy, solution.residual)[0] <= RESIDUAL_LIMIT:
        doubt = "rounding leaves its stability in doubt"
    messages = {
        Status.NO_STABLE_SOLUTION: f"no stable solution: {root}. "
        "Look for an explosive law of motion, a wrong sign or a wrong date.",
        Status.NO_MINIMAL_STATE_SOLUTION: "indeterminate, and no minimal-state solution was found: "
        "there are more stable roots than states. A more active rule may make it determinate.",
        Status.INFINITE_LOSS: f"no solution with a finite loss: the radius is {radius:.6g}, and "
        f"discount * radius = {discount * radius:.6g} must be below 1. "
        + ("This rule is unstable; try other coefficients." if closed else _CANNOT_HOLD),
        Status.NOT_A_MINIMUM: "no minimum: the second-order condition fails, so the loss falls "
        "without bound in some direction. Look for a negative weight or a large cross term.",
        Status.NOT_UNIQUE: _no_unique_choice(space),
        Status.INACCURATE: f"no accurate solution: {doubt}. A constant or a permanent shock may "
        "have no steady state under a unit root; otherwise, look for terms that nearly cancel.",
        Status.DIVERGED: f"no solution: the iteration diverged {seen}"
        + (". " if closed else ", as it does when the loss is infinite. ")
        + advice,
        Status.NOT_CONVERGED: f"no solution: the iteration cycles or drifts, and {seen} its "
        f"relative residual is still {solution.residual[0]:.2g}. {advice}",
    }
    if status != Status.NOT_A_MINIMUM and not closed and _rewards_volatility(space):
        cause = messages[status].partition(". ")[0]
        return NoSolutionError(
            f"{cause}. The loss can be negative, so it may have no minimum; "
            "look for a wrong sign, since msopt minimises it."
        )
    split = space.layout.start is None and (space.P == 0).any() and not closed
    if split and status != Status.NOT_UNIQUE:
        messages[status] += " If that regime cannot be reached, name the first one with `start`."
    return NoSolutionError(messages[status])


def _rewards_volatility(space: StateSpace) -> bool:
    assert space.W is not None
    const = len(space.layout.states) - 1
    roots = np.linalg.eigvalsh(np.delete(np.delete(space.W, const, -1), const, -2))
    return bool(roots.min() < -1e-10 * np.abs(roots).max())


def _no_unique_choice(space: StateSpace) -> str:
    return (
        "no unique policy: the control block is singular, so in some regime the loss does not "
        f"depend on {listed(space.layout.instruments)}, or on a combination. "
        "Give each instrument a small weight in the loss, or drop a redundant one."
    )


def _singularity(space: StateSpace) -> str:
    """Find the equations that are dependent whatever next period's responses are."""
    layout = space.layout
    states, rows = len(layout.states), len(layout.equations)
    A = generic_constraints(space)
    for name, matrix in zip(layout.regimes, A[0, :, :, states : states + rows], strict=True):
        if rows and nearly_singular(matrix[None])[0]:
            where = f" in regime '{name}'" if len(layout.regimes) > 1 else ""
            equations = listed(layout.equations[k] for k in dependent_rows(matrix))
            loose = listed(layout.names[states + k] for k in dependent_rows(matrix.T))
            return (
                f"the system is singular{where}: {equations} cannot determine {loose}. "
                "Look for a redundant equation, a coefficient of zero or a wrong date."
            )
    if not layout.closed:
        return _no_unique_choice(space)
    return (
        f"the block of {listed(layout.equations)} is singular at every root found. "
        "Look for a redundant equation or a wrong date."
    )
