"""Try one way to solve after another, each on just the points that still lack a solution."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.fixed_point import Ending
from msopt.solvers.solution import Solution, Status

# An attempt also says at which points its failure proves that no other can succeed.
Attempt: TypeAlias = Callable[[StateSpace], tuple[Solution, Array]]
_STATUS_OF = {
    Ending.CONVERGED: Status.OK,
    Ending.SINGULAR: Status.SINGULAR,
    Ending.DIVERGED: Status.DIVERGED,
    Ending.STALLED: Status.NOT_CONVERGED,
    Ending.UNFINISHED: Status.NOT_CONVERGED,
}
RESIDUAL_LIMIT = 1e-6
BALANCED = np.ones((1, 1))  # the units of a model that is already balanced


def status_of(ending: Array, *failures: tuple[Array, Status]) -> Array:
    """How an iteration ended or, if it converged, the first of the `failures` that applies."""
    status = np.array([_STATUS_OF[each] for each in Ending])[ending]
    for applies, failure in failures:
        status = np.where((status == Status.OK) & applies, failure, status)
    return status


def first_success(space: StateSpace, attempts: Iterable[Attempt]) -> Solution:
    """The first attempt that succeeds at each point, or else the most telling failure."""
    first, *others = attempts
    best = _in_turn(space, first, others)
    pending = np.flatnonzero(~best.ok & space.valid & ~np.all(space.counted(), axis=1))
    if len(pending):
        # Regimes that cannot follow `start` must not stand in the way of those that can.
        part = space.take(pending)
        found = _in_turn(_without_unreachable(part), first, others)
        counted = part.counted()
        G, radius = found.G * counted[..., None, None], np.where(counted, found.radius, np.nan)
        best = _merged(best, pending, replace(found, G=G, radius=radius))
    return replace(
        best,
        status=np.where(space.valid, best.status, Status.INVALID_PARAMETERS),
        radius=np.where(space.valid[:, None], best.radius, np.nan),
        forward_radius=np.where(space.valid, best.forward_radius, np.nan),
    )


def _in_turn(space: StateSpace, first: Attempt, others: Iterable[Attempt]) -> Solution:
    best, final = first(space)
    pending = np.flatnonzero(~best.ok & ~final & space.valid)
    for attempt in others:
        if not len(pending):
            break
        found, final = attempt(space.take(pending))
        best = _merged(best, pending, found)
        pending = pending[~found.ok & ~final]
    return best


def _merged(best: Solution, points: Array, found: Solution) -> Solution:
    tied = found.status == best.status[points]
    better = (found.status < best.status[points]) | (
        tied & (np.fmax.reduce(found.radius, axis=1) < np.fmax.reduce(best.radius[points], axis=1))
    )
    return best.overwritten(points[better], found, better)


def _without_unreachable(space: StateSpace) -> StateSpace:
    """The model with each regime that cannot follow `start` made a copy of `start`."""
    source = np.where(space.counted(), np.arange(space.P.shape[1]), space.layout.start or 0)

    def copied(array: Array) -> Array:
        if array.shape[1] == 1:
            return array
        return array[np.arange(len(space))[:, None] % len(array), source]

    return space.mapped(copied, "PTHSW")
