"""Start a loss from states that are not zero, by measuring the states from there."""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import mm
from msopt.solvers.solution import Solution


def origin_map(solution: Solution) -> Array:
    """L (B, N, nx, nx), such that x = L z if z is measured from the regime's origin."""
    origin, states = solution.space.origin, len(solution.layout.states)
    assert origin is not None
    L = np.tile(np.eye(states), (*origin.shape[:2], 1, 1))
    L[..., : origin.shape[2], -1:] = origin  # any promises come after these, and start at zero
    return L


def from_origin(solution: Solution) -> Solution:
    """The same solution as w = G z, where z is zero at the origin. It is good only for losses."""
    space = solution.space
    if space.origin is None:
        return solution
    L = origin_map(solution)
    states, width = space.T.shape[-2:]
    T = space.T - (L - np.eye(states))[:, None] @ np.eye(states, width)
    return replace(solution, space=replace(space, T=T, origin=None), G=mm(solution.G, L))
