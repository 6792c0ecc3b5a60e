"""Optimal policy under discretion and under commitment.

A model is balanced (`units`), one way after another is tried on its core (`iteration`), and each
answer is checked (`diagnosis`).
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import per_point
from msopt.solvers import blocks
from msopt.solvers.attempts import first_success
from msopt.solvers.diagnosis import diagnosed
from msopt.solvers.iteration import (
    LARGEST_NEWTON,
    STARTS,
    Finder,
    Start,
    curvature_signs,
    from_seeds,
    polished,
)
from msopt.solvers.levels import without_levels
from msopt.solvers.saddle import saddle_point_problem, units_with_multipliers
from msopt.solvers.solution import FoundBy, Solution, Status
from msopt.solvers.units import loss_size, units_of

_NEWTON_STARTS = 12
_SLOW = 0.9995  # discount * radius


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
    unique = FoundBy.BACKWARD_INDUCTION  # every start leads to the same solution
    attempts = [functools.partial(_attempt, start, unique, True) for start in STARTS]
    target = saddle_point_problem(space, np.ones(1))[0]
    scales = units_with_multipliers(space, units, loss_size(balanced))
    return first_success(balanced, attempts).in_user_units(target, scales)


def discretion_from_seeds(space: StateSpace, seed: Sequence[int], newton: bool) -> Solution:
    """For each point of a balanced model, the equilibrium that its own seeded start leads to."""
    find = functools.partial(from_seeds, seed, newton, False)
    return _attempt(find, FoundBy.SEARCH, False, space)[0]


def _ways_to_discretion(space: StateSpace) -> Iterator[tuple[Finder, FoundBy]]:
    layout = space.layout
    if not layout.leads:
        # Only one solution has a finite loss, so any path to it will do.
        yield STARTS[0], FoundBy.BACKWARD_INDUCTION
    yield Start(0.0, by_horizons=True), FoundBy.BACKWARD_INDUCTION
    if layout.leads:
        # A faint last weight reins in an explosive state, and leaves the rest on the same path.
        yield Start(1e-6, by_horizons=True), FoundBy.RESTART
    for start in STARTS if layout.leads else STARTS[1:]:
        yield start, FoundBy.RESTART
    core = blocks.movable(space).sum()
    unknowns = len(layout.regimes) * (core + len(layout.names) - len(layout.states)) * core
    for seed in range(_NEWTON_STARTS if layout.leads and 0 < unknowns <= LARGEST_NEWTON else 0):
        yield functools.partial(from_seeds, [seed], True, True), FoundBy.SEARCH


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
    core, forcing = blocks.split(problem, problem.W / per_point(size, problem.W))
    found = find(core, len(space), multipliers)
    signs = curvature_signs(core, multipliers)
    solution = diagnosed(target, core, forcing, found, signs)
    slow = np.flatnonzero(solution.ok & (target.discount * solution.radius.max(axis=1) > _SLOW))
    if len(slow) and polished(core, found, slow):
        solution = diagnosed(target, core, forcing, found, signs)
    # A limit that exists must not give way to another equilibrium because it is rough.
    rough = (solution.status == Status.INACCURATE) & (solution.residual < 1e-3)
    final = rough & (way == FoundBy.BACKWARD_INDUCTION and bool(problem.layout.leads))
    return replace(solution, found_by=np.maximum(way, solution.found_by)), final
