"""Optimal policy under discretion and under commitment."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, largest, per_point, take_all
from msopt.numerics.coupled import slices
from msopt.numerics.fixed_point import (
    Ending,
    FixedPoint,
    Method,
    find_fixed_point,
    limit_of_iteration,
)
from msopt.solvers import blocks, riccati
from msopt.solvers.attempts import BALANCED, RESIDUAL_LIMIT, first_success, status_of
from msopt.solvers.blocks import Core
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.levels import without_levels
from msopt.solvers.saddle import saddle_point_problem, units_with_multipliers
from msopt.solvers.solution import FoundBy, Solution, Status, radii
from msopt.solvers.units import loss_size, units_of

# Finds the core's value and responses at so many points, given the entries of w that maximise.
Finder: TypeAlias = Callable[[Core, int, Array], FixedPoint]
LARGEST_NEWTON = 150  # unknowns, for a Jacobian by differences
_NEWTON_STARTS = 12
_LEAST_ACCURACY = 1e-5


@dataclass(frozen=True)
class Start:
    """V starts at `value` times the identity, and the responses at seeded normals times `noise`."""

    value: float
    method: Method
    noise: float = 0.0
    evaluate: bool = False  # whether to take `riccati.evaluating_step`

    def __call__(self, core: Core, points: int, multipliers: Array) -> FixedPoint:
        signs = _signs(core, multipliers)
        warm_up = 0 if self.value else riccati.warm_up(core, signs)
        plain = self.value or not riccati.worth_sweeping(core)
        step = functools.partial(
            riccati.step if plain else riccati.sweeping_step, signs=signs, warm_up=warm_up
        )
        value = self.value * np.diag(np.where(np.isin(core.at.core, multipliers), -1.0, 1.0))
        responses = np.random.default_rng(0).standard_normal((len(core.at.controls), core.size))
        return find_fixed_point(
            riccati.evaluating_step if self.evaluate else step,
            core,
            blocks.spread(np.vstack([value, self.noise * responses])[None, None], points, core),
            _blocks(core),
            replace(self.method, warm_up=warm_up, plain_steps=0 if plain else warm_up + 16),
        )


# From zero the iteration leaves alone a unit root that the loss ignores. It can also settle on a
# rule that lets a state explode, which a positive definite start rules out. The later starts are
# for slow, cycling and singular iterations.
STARTS = (
    Start(0.0, Method()),
    Start(1.0, Method()),
    Start(1e8, Method(accelerate_below=1e-3, patience=100), evaluate=True),
    Start(1.0, Method(damping=0.4)),
    Start(1.0, Method(damping=0.7), noise=0.5),
)


def discretion(space: StateSpace) -> Solution:
    """The time-consistent policy, which minimises the expected discounted sum of w' W[i] w.

    The regime is seen when policy is set, and each period's policymaker takes later responses as
    given (Moessner 2006). With no leads this is the coupled Riccati solution (Zampolli 2006).
    With leads there can be several equilibria, and the answer is the limit of finite horizons
    wherever that exists and has a finite loss. `found_by` says where it is not.
    """
    units = units_of(space)
    attempts = [
        functools.partial(_attempt, find, way, False) for find, way in _ways_to_discretion(space)
    ]
    return first_success(units.balanced(space), attempts).in_user_units(space, units.variables)


def commitment(space: StateSpace) -> Solution:
    """The timeless-perspective policy, by the recursive saddle-point method.

    The solution's states include the lagged multipliers (Svensson and Williams 2007, section 2).
    """
    if not space.layout.leads:
        return discretion(space)
    units = units_of(space)
    balanced = units.balanced(space)
    attempts = [functools.partial(_attempt, start, FoundBy.RESTART, True) for start in STARTS]
    target = saddle_point_problem(space, np.ones(1))[0]
    scales = units_with_multipliers(space, units, loss_size(balanced))
    return first_success(balanced, attempts).in_user_units(target, scales)


def discretion_from_seeds(space: StateSpace, random: np.random.Generator, newton: bool) -> Solution:
    """For each point of a balanced model, the equilibrium that a seeded start leads to."""

    def find(core: Core, points: int, _: Array) -> FixedPoint:
        return _from_seeds(core, points, _seeds(core, points, random), newton)

    return _attempt(find, FoundBy.SEARCH, False, space)[0]


def _ways_to_discretion(space: StateSpace) -> Iterator[tuple[Finder, FoundBy]]:
    if not space.layout.leads:
        # Only one solution has a finite loss, so any path to it will do.
        yield STARTS[0], FoundBy.BACKWARD_INDUCTION
    yield _backward_induction, FoundBy.BACKWARD_INDUCTION
    yield from (
        (start, FoundBy.RESTART) for start in (STARTS if space.layout.leads else STARTS[1:])
    )
    unknowns = len(space.layout.regimes) * len(space.layout.names) * blocks.movable(space).sum()
    if space.layout.leads and 0 < unknowns <= 2 * LARGEST_NEWTON:
        for seed in range(_NEWTON_STARTS):
            yield functools.partial(_by_newton, seed), FoundBy.SEARCH


def _backward_induction(core: Core, points: int, multipliers: Array) -> FixedPoint:
    signs = _signs(core, multipliers)
    warm_up = riccati.warm_up(core, signs)
    step = functools.partial(riccati.step, signs=signs, warm_up=warm_up)
    zero = blocks.spread(np.zeros((1, 1, len(core.at.inner), core.size)), points, core)
    return limit_of_iteration(step, core, zero, _blocks(core), warm_up)


def _by_newton(seed: int, core: Core, points: int, _: Array) -> FixedPoint:
    return _from_seeds(core, points, _seeds(core, 1, np.random.default_rng(seed)), True)


def _seeds(core: Core, count: int, random: np.random.Generator) -> Array:
    def normals(rows: int) -> Array:
        sizes = 10.0 ** random.uniform(-1, 1, (count, 1, 1, 1))
        return sizes * random.standard_normal((count, core.P.shape[1], rows, core.size))

    roots = normals(core.size)
    return join([roots @ roots.mT, normals(len(core.at.controls))], -2)


def _from_seeds(core: Core, points: int, seeds: Array, newton: bool) -> FixedPoint:
    start = np.array(blocks.spread(seeds, points, core))
    method = Method(accelerate_below=np.inf, patience=100)
    if newton and 0 < start[0].size <= LARGEST_NEWTON:
        hasty = Method(accelerate_below=0.0, patience=15, most_steps=96)
        for part in slices(points, 4 * start[0].size):
            problem = take_all(core, part)
            ends = find_fixed_point(
                riccati.newton_step, problem, start[part], [slice(None)], hasty
            ).x
            start[part] = np.where(per_point(largest(ends) < 1e12, ends), ends, 0.0)
        method = replace(method, most_steps=32)
    step = functools.partial(riccati.step, signs=np.ones(0), warm_up=0)
    return find_fixed_point(step, core, start, _blocks(core), method)


def _blocks(core: Core) -> list[slice]:
    return [slice(0, core.size), slice(core.size, None)]


def _signs(core: Core, multipliers: Array) -> Array:
    free = core.at.controls[: len(core.at.controls) - core.S.shape[-2]]
    return np.where(np.isin(free, multipliers), -1.0, 1.0)


def _attempt(
    find: Finder, way: FoundBy, committed: bool, space: StateSpace
) -> tuple[Solution, Array]:
    """Solve a simpler problem with the same w as `target`, and check the answer on `target`."""
    reduced, size = without_levels(space, committed=committed), loss_size(space)
    target, problem, multipliers = space, reduced, np.zeros(0, int)
    if committed:
        target, problem, multipliers = saddle_point_problem(space, size)
        if reduced is not space:
            problem = saddle_point_problem(reduced, size)[1]
    assert problem.W is not None
    assert target.W is not None
    core, forcing = blocks.split(problem, problem.W / per_point(size, problem.W))
    found, k = find(core, len(space), multipliers), core.size
    converged = found.ending == Ending.CONVERGED
    with np.errstate(all="ignore"):
        now = riccati.period(core, found.x)
        unique, minimum = riccati.second_order(core, now, _signs(core, multipliers))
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
    if not committed:
        V = core.on_states(core.on_states(now.X[..., :k, :]).mT)
        value = np.zeros((*G.shape[:2], G.shape[3] - 1, G.shape[3] - 1))
        value[..., core.at.core[:, None], core.at.core] = V * per_point(size, G)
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
        found_by=np.maximum(way, no_limit * FoundBy.LINEAR_SOLVE) + np.zeros(len(G), int),
        units=np.ones((1, G.shape[2])),
    )
    finite = finite_loss(solution, target.W, target.discount)[0].min(axis=1)
    status = np.where(solution.ok & ~finite, Status.INFINITE_LOSS, status)
    # A limit that exists must not give way to another equilibrium because it is rough.
    rough = (status == Status.INACCURATE) & (error < 1e-3)
    final = rough & (way == FoundBy.BACKWARD_INDUCTION) & bool(target.layout.leads)
    return replace(solution, status=status), final
