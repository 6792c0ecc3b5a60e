"""Optimal policy under discretion and under commitment."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, largest, per_point
from msopt.numerics.fixed_point import Ending, Method, find_fixed_point
from msopt.solvers import blocks, riccati
from msopt.solvers.attempts import RESIDUAL_LIMIT, first_success, status_of
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.levels import without_levels
from msopt.solvers.saddle import saddle_point_problem
from msopt.solvers.solution import Solution, Status, radii_or_bound


@dataclass(frozen=True)
class Start:
    """V starts at `value` times the identity, and the responses at seeded normals times `noise`."""

    value: float
    method: Method
    noise: float = 0.0
    evaluate: bool = False  # whether to take `riccati.evaluating_step`


# From zero the iteration is the limit of ever longer finite horizons, and leaves alone a unit root
# that the loss ignores. It can also settle on a rule that lets a state explode, which a positive
# definite start rules out. The later starts are for slow, cycling and singular iterations.
STARTS = (
    Start(0.0, Method()),
    Start(1.0, Method()),
    Start(1e8, Method(accelerate_below=1e-3, patience=100), evaluate=True),
    Start(1.0, Method(damping=0.4)),
    Start(1.0, Method(damping=0.7), noise=0.5),
)
Initial = Callable[[blocks.Core], Array]


def discretion(space: StateSpace) -> Solution:
    """The time-consistent policy, which minimises the expected discounted sum of w' W[i] w.

    The regime is seen when policy is set, and each period's policymaker takes later responses as
    given (Moessner 2006). With no leads this is the coupled Riccati solution (Zampolli 2006).
    """
    return first_success(space, [functools.partial(_attempt, s, False) for s in STARTS])


def commitment(space: StateSpace) -> Solution:
    """The timeless-perspective policy, by the recursive saddle-point method.

    The solution's states include the lagged multipliers (Svensson and Williams 2007, section 2).
    """
    if not space.layout.leads:
        return discretion(space)
    return first_success(space, [functools.partial(_attempt, s, True) for s in STARTS])


def discretion_from(space: StateSpace, initial: Array) -> Solution:
    """The equilibrium that the iteration reaches from given iterates, for a loss of size one."""
    start = Start(1.0, Method(accelerate_below=np.inf, patience=100))
    return _iterate(space, space, np.zeros(0, int), lambda _: initial, start)


def loss_size(space: StateSpace) -> Array:
    """The largest weight on a variable. Dividing by it removes the loss's units."""
    assert space.W is not None
    varying = np.delete(np.arange(space.W.shape[-1]), len(space.layout.states) - 1)
    size = largest(space.W[..., varying[:, None], varying])
    return np.where(size > 0, size, 1.0)


def _attempt(start: Start, committed: bool, space: StateSpace) -> tuple[Solution, Array]:
    reduced = without_levels(space, committed=committed)
    target, problem, multipliers = space, reduced, np.zeros(0, int)
    if committed:
        target, problem, multipliers = saddle_point_problem(space, loss_size(space))
        if reduced is not space:
            problem = saddle_point_problem(reduced, loss_size(space))[1]

    def initial(core: blocks.Core) -> Array:
        states, width = len(problem.layout.states), len(problem.layout.names)
        signs = np.where(np.isin(core.at.core, multipliers), -1.0, 1.0)
        responses = np.zeros((1, 1, width, states))
        if start.noise:
            responses = start.noise * np.random.default_rng(0).standard_normal(responses.shape)
        responses = responses[..., core.at.controls[:, None], core.at.core]
        return join([start.value * np.diag(signs)[None, None], responses], -2)

    return _iterate(target, problem, multipliers, initial, start), np.zeros(len(space), bool)


def _iterate(
    target: StateSpace, problem: StateSpace, multipliers: Array, initial: Initial, start: Start
) -> Solution:
    """Solve `problem`, and check the answer as a solution of `target`, which has the same w."""
    assert problem.W is not None
    assert target.W is not None
    size = loss_size(target)
    core, forcing = blocks.split(problem, problem.W / per_point(size, problem.W))
    k, free = core.size, core.at.controls[: len(core.at.controls) - core.S.shape[-2]]
    signs = np.where(np.isin(free, multipliers), -1.0, 1.0)
    warm_up = 0 if start.value else riccati.warm_up(core, signs)
    plain = start.value or not riccati.worth_sweeping(core)
    step = functools.partial(
        riccati.step if plain else riccati.sweeping_step, signs=signs, warm_up=warm_up
    )
    found = find_fixed_point(
        riccati.evaluating_step if start.evaluate else step,
        core,
        blocks.spread(initial(core), len(target), core),
        [slice(0, k), slice(k, None)],
        replace(start.method, warm_up=warm_up, plain_steps=0 if plain else warm_up + 16),
    )
    with np.errstate(all="ignore"):
        now = riccati.period(core, found.x)
        unique, minimum = riccati.second_order(core, now, signs)
        settled = (found.ending == Ending.CONVERGED) & unique
        now = replace(now, X=np.where(per_point(settled, now.X), now.X, np.nan))
        exogenous = riccati.exogenous_response(core, forcing, now)
        G = blocks.full_response(core.at, now.X[..., k:, :], exogenous)
        regular = np.isfinite(largest(now.J))
    value = None
    if len(multipliers):
        # The problem was posed on multipliers divided by the size of the loss.
        units = np.where(np.isin(np.arange(G.shape[2]), multipliers), size[:, None], 1.0)
        G = G * units[:, None, :, None] / units[:, None, None, : G.shape[3]]
    else:
        value = np.zeros((*G.shape[:2], G.shape[3] - 1, G.shape[3] - 1))
        value[..., core.at.core[:, None], core.at.core] = now.X[..., :k, :] * per_point(size, G)

    error = blocks.equation_error(target, G)
    status = status_of(
        found.ending,
        (~regular, Status.SINGULAR),
        (~unique, Status.NOT_UNIQUE),
        (~minimum, Status.NOT_A_MINIMUM),
        (~(error <= RESIDUAL_LIMIT), Status.INACCURATE),
    )
    G = blocks.with_hidden_shocks(target, G)
    radius, bounded = radii_or_bound(target, G)
    solution = Solution(
        space=target,
        G=G,
        status=status,
        radius=np.where((status == Status.OK)[:, None], radius, np.nan),
        forward_radius=np.full(len(G), np.nan if target.layout.leads else 0.0),
        residual=np.where(
            found.ending == Ending.CONVERGED, np.fmax(error, found.error), found.error
        ),
        steps=found.steps,
        value=value,
        bounded=bounded,
    )
    finite = finite_loss(solution, target.W, target.discount)[0].min(axis=1)
    return replace(solution, status=np.where(solution.ok & ~finite, Status.INFINITE_LOSS, status))
