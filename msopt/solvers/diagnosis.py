"""Complete what an iteration found into a solution, and check it."""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import largest, per_point
from msopt.numerics.fixed_point import Ending, FixedPoint
from msopt.solvers import blocks, riccati
from msopt.solvers.attempts import BALANCED, RESIDUAL_LIMIT, status_of
from msopt.solvers.blocks import Core, Forcing
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.solution import FoundBy, Solution, Status, radii
from msopt.solvers.units import loss_size

_LEAST_ACCURACY = 1e-5


def diagnosed(
    target: StateSpace, core: Core, forcing: Forcing, found: FixedPoint, signs: Array
) -> Solution:
    """The solution of a balanced model from the fixed point of a core that has the same w.

    Its status is the first check that fails: convergence, a unique choice, the curvature's
    `signs`, the model's own equations, and a finite loss.
    """
    assert target.W is not None
    k, converged = core.size, found.ending == Ending.CONVERGED
    with np.errstate(all="ignore"):
        now = riccati.period(core, found.x)
        unique, minimum = riccati.second_order(core, now, signs)
        now = replace(now, X=np.where(per_point(converged & unique, now.X), now.X, np.nan))
        exogenous, no_limit = riccati.exogenous_response(core, forcing, now)
        G = blocks.full_response(core, now.X[..., k:, :], exogenous)
        regular = np.isfinite(largest(now.J))

    error = blocks.equation_error(target, G)
    accuracy = np.fmax(error, found.accuracy)
    status = status_of(
        found.ending,
        (~regular, Status.SINGULAR),
        (~unique, Status.NOT_UNIQUE),
        (~minimum, Status.NOT_A_MINIMUM),
        (~(error <= RESIDUAL_LIMIT) | (accuracy > _LEAST_ACCURACY), Status.INACCURATE),
    )
    G = blocks.with_hidden_shocks(target, G)
    value, radius = None, radii(target, G * per_point(status == Status.OK, G), BALANCED)
    status[(status == Status.OK) & np.isnan(radius).any(axis=1)] = Status.INACCURATE
    if (signs > 0).all():  # with multipliers, V is the value of a Lagrangian and not of the loss
        V = core.on_states(core.on_states(now.X[..., :k, :]).mT)
        value = np.zeros((*G.shape[:2], G.shape[3] - 1, G.shape[3] - 1))
        value[..., core.at.core[:, None], core.at.core] = V * per_point(loss_size(target), G)
    solution = Solution(
        space=target,
        G=G,
        status=status,
        radius=np.where((status == Status.OK)[:, None], radius, np.nan),
        forward_radius=np.full(len(G), np.nan if target.layout.leads else 0.0),
        residual=np.where(converged, np.fmax(error, found.error), found.error),
        steps=found.steps,
        value=value,
        accuracy=accuracy,
        found_by=np.where(no_limit, FoundBy.LINEAR_SOLVE, np.zeros(len(G), int)),
        units=np.ones((1, G.shape[2])),
    )
    finite = finite_loss(solution, target.W, target.discount)[0].min(axis=1)
    return replace(solution, status=np.where(solution.ok & ~finite, Status.INFINITE_LOSS, status))
