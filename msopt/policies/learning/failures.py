"""Say why a model with a hidden regime has no solution, and what to try."""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, listed
from msopt.model.space import StateSpace
from msopt.numerics.batch import dependent_rows
from msopt.solvers.failures import failure
from msopt.solvers.learning.informed import with_regime_seen
from msopt.solvers.learning.model import HiddenModel, current_block
from msopt.solvers.learning.no_learning import Rules
from msopt.solvers.solution import Solution, Status

UNHELD = (Status.INFINITE_LOSS, Status.DIVERGED, Status.NOT_CONVERGED)


def _plain_failure(solution: Solution) -> NoSolutionError:
    """The usual message, without its advice to name a `start`: beliefs play that part."""
    space = replace(solution.space, layout=replace(solution.layout, start=0))
    radius = np.where(np.isnan(solution.radius), solution.overall_radius, solution.radius)
    radius = np.broadcast_to(radius.max(axis=1, keepdims=True), radius.shape)
    return failure(space, replace(solution, radius=radius))


def failure_when_seen(solution: Solution, remedy: str) -> NoSolutionError:
    """The error for a model that has no solution with the regime observed either."""
    message = f"{_plain_failure(solution)} Seeing the regime would not help."
    if (solution.space.P == 0).any():
        message += f" If that regime cannot occur, {remedy}."
    return NoSolutionError(message)


def failure_without_learning(
    model: HiddenModel, beliefs: Array, rules: Rules, obstacle: str | None
) -> NoSolutionError:
    """The error for `rules` that failed. `obstacle` is what bars Bayesian learning, if anything."""
    solution = rules.long_run.solution
    if solution.ok[0]:
        return NoSolutionError(
            f"no solution: the rule at these beliefs had not settled {rules.horizon:,} periods "
            f"ahead ({Status(rules.status[0]).label}); try a lower discount or other --beliefs"
        )
    if solution.status[0] not in UNHELD:
        return _plain_failure(solution)
    if not (seen := with_regime_seen(model, beliefs).solution).ok[0]:
        return failure_when_seen(seen, "rule it out with --beliefs")
    advice = "Experiments may reveal the regime in time: try --learning bayesian."
    if obstacle:
        advice = f"Bayesian learning might hold it, but {obstacle}."
    return NoSolutionError(
        "no solution with a finite loss was found: policy could hold this economy if it saw the "
        "regime. One rule must serve in all regimes, as they are hidden, and none was found that "
        f"does; --learning none and adaptive both need such a rule. {advice}"
    )


def require_regular(space: StateSpace, model: HiddenModel) -> None:
    """For one point, refuse a model whose equations do not determine today's variables."""
    if model.regular.all():
        return
    layout, regime, blocks = space.layout, model.regular[0].argmin(), current_block(space)[0]
    block = blocks[regime % len(blocks)]
    equations = listed(layout.equations[k] for k in dependent_rows(block))
    loose = listed(layout.forward[k] for k in dependent_rows(block.T))
    raise InputError(
        "with a hidden regime, the equations must determine today's forward-looking variables once "
        f"expectations are set, but that block (A22) is singular in regime "
        f"'{layout.regimes[regime]}': {equations} cannot determine {loose}; "
        "rewrite the equations, or use --learning observed"
    )
